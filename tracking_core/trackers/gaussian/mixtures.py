"""Many Gaussian mixtures at once, each a few labelled rows: their reduction."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.gaussians import applied
from tracking_core.motion.constant_velocity import KINEMATIC

ALIKE = 1.0
"""Squared Mahalanobis distance within which a component joins a heavier one."""


def leaders(owners: Ints, weights: Floats, means: Floats, covariances: Floats, most: int) -> Ints:
    """The component that each should join, so that each of the `owners` keeps at `most` so many.

    The heaviest gathers its like, as in Vo and Ma (IEEE TSP 54(11), 2006). The last gathers all
    that are left, so the mixture keeps its moments.
    """
    labels, free = np.arange(len(owners)), np.lexsort((-weights, owners))
    for left in range(most - 1, -1, -1):
        heads = free[owners[free].searchsorted(owners[free])]
        free, heads = free[heads != free], heads[heads != free]
        if not len(free):
            break
        offsets = means[free, :KINEMATIC] - means[heads, :KINEMATIC]
        inverse = np.linalg.pinv(covariances[heads, :KINEMATIC, :KINEMATIC], hermitian=True)
        near = ((offsets * applied(inverse, offsets)).sum(axis=1) < ALIKE) | (left == 0)
        labels[free[near]] = heads[near]
        free = free[indices(~near)]
    return labels
