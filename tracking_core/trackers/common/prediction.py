"""The Kalman prediction of the tracks: m' = F m and P' = F P F' + Q.

F and Q are block diagonal, with the motion model's block for x, y, vx and vy, and the outline
model's for the shape.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.extent.outline import OutlineModel
from tracking_core.geometry.gaussians import carried, transposed
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.table import TrackTable

LONGEST_CHANGE = 1e4
"""Seconds. An outline changes no more in a longer step."""


def predict(
    table: TrackTable, outline: OutlineModel, transition: Floats, noise: Floats, elapsed: float
) -> None:
    """Move the tracks by F and Q, both (4, 4), and their outlines by `elapsed` seconds."""
    means, covariances = table.means, table.covariances
    size = outline.size
    change = outline.transition(elapsed) if outline.diagonal else (np.ones(size), np.zeros(size))
    advance(means, covariances, table.scales, transition, noise, *change)
    if elapsed and not outline.diagonal:
        shape = slice(KINEMATIC, None)
        means[:, shape], motion, process_noise = outline.step(
            means[:, shape], min(elapsed, LONGEST_CHANGE)
        )
        covariances[:, shape, shape] = carried(covariances[:, shape, shape], motion) + process_noise
        covariances[:, shape, :KINEMATIC] = motion @ covariances[:, shape, :KINEMATIC]
        covariances[:, :KINEMATIC, shape] = transposed(covariances[:, shape, :KINEMATIC])


def joint_step(
    means: Floats, outline: OutlineModel, dt: float, transition: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """The same step over `dt`: `means` (N, D) after it, and the whole F and Q, both (N, D, D)."""
    moving, shape = slice(KINEMATIC), slice(KINEMATIC, None)
    moved, (motion, process_noise) = (
        np.empty_like(means),
        np.zeros((2, *means.shape, means.shape[1])),
    )
    motion[:, moving, moving], process_noise[:, moving, moving] = transition, noise
    moved[:, moving] = means[:, moving] @ transition.T
    change = outline.step(means[:, shape], min(dt, LONGEST_CHANGE))
    moved[:, shape], motion[:, shape, shape], process_noise[:, shape, shape] = change
    return moved, motion, process_noise


@kernel
def advance(
    means: Floats,
    covariances: Floats,
    scales: Floats,
    motion: Floats,
    process_noise: Floats,
    kept: Floats,
    added: Floats,
) -> None:
    """Kalman prediction in place.

    `motion` and `process_noise` are F and Q of the kinematic part. Each outline coefficient is
    scaled by `kept`, and gains the variance `added` times the squared mean radius.
    """
    size = means.shape[1]
    half, moved = np.empty((size, size)), np.empty(KINEMATIC)
    for n in range(len(means)):
        mean, covariance = means[n], covariances[n]
        for i in range(KINEMATIC):
            moved[i] = 0.0
            for k in range(KINEMATIC):
                moved[i] += motion[i, k] * mean[k]
        for j in range(size):
            for i in range(KINEMATIC):
                total = 0.0
                for k in range(KINEMATIC):
                    total += motion[i, k] * covariance[k, j]
                half[i, j] = total
        for i in range(KINEMATIC):
            mean[i] = moved[i]
            for j in range(i + 1):
                total = process_noise[i, j] * scales[n, i % 2] * scales[n, j % 2]
                for k in range(KINEMATIC):
                    total += half[i, k] * motion[j, k]
                covariance[i, j] = covariance[j, i] = total
            for j in range(KINEMATIC, size):
                covariance[i, j] = covariance[j, i] = half[i, j] * kept[j - KINEMATIC]
        for i in range(KINEMATIC, size):
            mean[i] *= kept[i - KINEMATIC]
            for j in range(KINEMATIC, size):
                covariance[i, j] *= kept[i - KINEMATIC] * kept[j - KINEMATIC]
            covariance[i, i] += added[i - KINEMATIC] * mean[KINEMATIC] ** 2
