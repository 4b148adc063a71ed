"""Constant velocity, driven by white-noise acceleration (Aftab, Sheffield, 2020, equation 3.56).

Over a step T, with the spectral density q = `noise`², each axis has

    F = [[1, T], [0, 1]],    Q = q [[T³ / 3, T² / 2], [T² / 2, T]].
"""

import numpy as np

from tracking_core.common.arrays import Floats

KINEMATIC = 4
"""x, y, vx and vy, with which every state begins."""


def transition(dt: float, noise: float) -> tuple[Floats, Floats]:
    """The transition matrix F and the process noise Q, both (4, 4), of (x, y, vx, vy) over `dt`.

    `noise` is the standard deviation of the change of velocity over one second. Q is the exact
    integral, so two short steps equal one long one, however many sensors share the time.
    """
    q = noise * noise
    position, cross, velocity = q * dt**3 / 3.0, q * dt**2 / 2.0, q * dt
    matrix = (1.0, 0.0, dt, 0.0), (0.0, 1.0, 0.0, dt), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    process_noise = (
        (position, 0.0, cross, 0.0),
        (0.0, position, 0.0, cross),
        (cross, 0.0, velocity, 0.0),
        (0.0, cross, 0.0, velocity),
    )
    return np.array(matrix), np.array(process_noise)


def coasted(means: Floats, covariances: Floats, dt: float) -> tuple[Floats, Floats]:
    """Moments (..., D) and (..., D, D) after `dt` seconds in a straight line, with no noise."""
    if not dt:
        return means, covariances
    matrix = np.eye(means.shape[-1])
    matrix[0, 2] = matrix[1, 3] = dt
    return means @ matrix.T, matrix @ covariances @ matrix.T
