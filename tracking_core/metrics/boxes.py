"""Distances between boxes, which are rows of left, top, width, height."""

import numpy as np
from scipy.spatial.distance import cdist

from tracking_core.common.arrays import Floats


def centres(boxes: Floats) -> Floats:
    """(N, 2), of `boxes` (N, 4)."""
    return boxes[:, :2] + boxes[:, 2:] / 2


def centre_distances(first: Floats, second: Floats) -> Floats:
    """(N, M), in the boxes' unit."""
    return np.asarray(cdist(centres(first), centres(second)))


def overlap_distances(first: Floats, second: Floats) -> Floats:
    """1 - intersection over union, (N, M), which is a metric. A box with no area overlaps none."""
    a, b = first[:, None], second[None]
    ends = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:])
    shared = np.maximum(ends - np.maximum(a[..., :2], b[..., :2]), 0.0).prod(axis=2)
    union = a[..., 2:].prod(axis=2) + b[..., 2:].prod(axis=2) - shared
    overlap = np.divide(shared, union, out=np.zeros_like(shared), where=union > 0)
    return np.asarray(np.maximum(1 - overlap, 0.0))
