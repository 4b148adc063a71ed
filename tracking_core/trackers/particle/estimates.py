"""What a cloud of particles says in a few numbers."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.motion.roads.particle import OFF_ROAD, Records

CANDIDATES, SHIFTS = 16, 3
LOYALTY = 1.1
"""Another place must be this many times as likely to replace the last estimate."""
CENTRAL = 0.8
"""The mean is the estimate while it is this share as likely as the likeliest place."""


@kernel
def summarise(clouds: Records, carried: bool) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """States (H, P, 4), weights (H, P), means (H, 4), covariances and P(on road) of `clouds`.

    All are in the fixed frame. If `carried`, the particles' own covariances count too.
    """
    count, size = clouds.shape
    states, weights = np.empty((count, size, 4)), np.empty((count, size))
    means, covariances, on_road = np.zeros((count, 4)), np.zeros((count, 4, 4)), np.zeros(count)
    for h in range(count):
        for i in range(size):
            p = clouds[h, i]
            weights[h, i] = p.weight
            on_road[h] += p.weight * (p.road != OFF_ROAD)
            for k in range(4):
                states[h, i, k] = p.world[k]
                means[h, k] += p.weight * p.world[k]
        for i in range(size):
            p = clouds[h, i]
            for k in range(4):
                deviation = p.weight * (p.world[k] - means[h, k])
                for j in range(4):
                    covariances[h, k, j] += deviation * (p.world[j] - means[h, j])
            if carried:
                c, s, own, free = p.cos, p.sin, p.covariance, 1.0 * (p.road == OFF_ROAD)
                for k in (0, 2):
                    for j in (0, 2):
                        down, right = free if k else 1.0, free if j else 1.0  # Not acceleration.
                        a, b = p.weight * own[k, j], p.weight * own[k, j + 1] * right
                        d = p.weight * own[k + 1, j] * down
                        e = p.weight * own[k + 1, j + 1] * down * right
                        covariances[h, k, j] += c * c * a - c * s * (b + d) + s * s * e
                        covariances[h, k, j + 1] += c * s * (a - e) + c * c * b - s * s * d
                        covariances[h, k + 1, j] += c * s * (a - e) + c * c * d - s * s * b
                        covariances[h, k + 1, j + 1] += s * s * a + c * s * (b + d) + c * c * e
    return states, weights, means, covariances, np.minimum(on_road, 1.0)


@kernel
def describe(
    means: Floats,
    covariances: Floats,
    rows: Ints,
    table_means: Floats,
    table_covariances: Floats,
    lag: float,
    floor: float,
) -> None:
    """Write H clouds' moments, as of `lag` seconds ago, into these `rows` of a TrackTable.

    Each outline stays as correlated with the whitened state as it was, since a contour tells
    the two apart only in time.
    """
    old, new, white = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4)
    for h in range(len(rows)):
        mean, covariance = table_means[rows[h]], table_covariances[rows[h]]
        _factor(covariance, old)
        for i in range(4):
            mean[i] = means[h, i] - (lag * means[h, i + 2] if i < 2 else 0.0)
            for j in range(4):
                covariance[i, j] = covariances[h, i, j]
            covariance[i, i] += floor
        _factor(covariance, new)
        for j in range(4, len(mean)):
            for i in range(4):
                white[i] = covariance[i, j]
                for k in range(i):
                    white[i] -= old[i, k] * white[k]
                white[i] = white[i] / old[i, i] if old[i, i] > 0.0 else 0.0
                total = 0.0
                for k in range(i + 1):
                    total += new[i, k] * white[k]
                covariance[i, j] = covariance[j, i] = total


@kernel
def _factor(covariance: Floats, root: Floats) -> None:
    """The Cholesky factor `root` (4, 4) of the leading block, which may be singular."""
    for i in range(4):
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j:
                root[i, i] = np.sqrt(rest) if rest > 1e-12 * covariance[i, i] else 0.0
            else:
                root[i, j] = rest / root[j, j] if root[j, j] > 0.0 else 0.0


@kernel
def likeliest(states: Floats, weights: Floats, mean: Floats, last: Floats, reach: float) -> Floats:
    """The state (4,) that a target with these `states` (P, 4) is likeliest to be within `reach` of.

    The `mean` of a cloud that has split lies on none of its branches. Mean shift starts from the
    best of some particles and the `last` estimate.
    """
    x, y = last[0], last[1]
    best = LOYALTY * _mass(states, weights, x, y, reach)
    for i in range(0, len(states), max(len(states) // CANDIDATES, 1)):
        mass = _mass(states, weights, states[i, 0], states[i, 1], reach)
        if mass > best:
            best, x, y = mass, states[i, 0], states[i, 1]
    estimate = mean.copy()
    if _mass(states, weights, mean[0], mean[1], reach) < CENTRAL * best:
        for _ in range(SHIFTS):
            total, estimate[:] = 0.0, 0.0
            for i in range(len(states)):
                if (states[i, 0] - x) ** 2 + (states[i, 1] - y) ** 2 < reach * reach:
                    total += weights[i]
                    for k in range(4):
                        estimate[k] += weights[i] * states[i, k]
            for k in range(4):
                estimate[k] /= total
            x, y = estimate[0], estimate[1]
    return estimate


@kernel
def _mass(states: Floats, weights: Floats, x: float, y: float, reach: float) -> float:
    """Weight near (x, y), under the Epanechnikov kernel whose modes mean shift finds."""
    total, scale = 0.0, 1.0 / (reach * reach)
    for i in range(len(states)):
        square = (states[i, 0] - x) ** 2 + (states[i, 1] - y) ** 2
        total += weights[i] * max(1.0 - square * scale, 0.0)
    return total
