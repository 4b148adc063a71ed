"""Thins readings so crowded that pairing them with tracks would take the square of their size."""

from collections.abc import Sized

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.limits import MAX_HEAP, MAX_NEIGHBOURS
from tracking_core.geometry.transforms import FARTHEST
from tracking_core.inputs import Boxes, Detections, per_detection, subset

THINNED = (
    "has more detections in one place than can be told apart, so some are left out. Raise the "
    "detector's threshold, or check detections.sigma."
)


def thin_detections(found: Detections, reach: float) -> Detections:
    """`found` itself, unless too many lie within about `reach` metres of each other."""
    if np.size(found.points) <= 2 * MAX_HEAP or not _fits(found, found.points, 2):
        return found
    points = np.asarray(found.points, float)
    kept = _kept(points, reach, found.scores)
    return found if len(kept) == len(points) else subset(found, kept)


def thin_boxes(found: Boxes) -> Boxes:
    """`found` itself, unless too many lie within a typical box's length of each other."""
    if np.size(found.boxes) <= 4 * MAX_HEAP or not _fits(found, found.boxes, 4):
        return found
    boxes = np.nan_to_num(np.asarray(found.boxes, float)).clip(-FARTHEST, FARTHEST)
    length = max(float(np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1))), 1.0)
    kept = _kept(0.5 * (boxes[:, :2] + boxes[:, 2:]), length, found.scores)
    return found if len(kept) == len(boxes) else subset(found, kept)


def _kept(points: Floats, side: float, scores: Floats | None) -> Ints:
    """Indices of the `points` (K, 2) that stay, once crowded cells of this `side` are cut back.

    Nothing goes while the pairs within cells, beyond MAX_NEIGHBOURS for each point, are no more
    than in one heap of MAX_HEAP. Past that, the crowded cells share the pairs of such a heap.
    """
    x, y = (np.nan_to_num(points).clip(-FARTHEST, FARTHEST) / side).T
    keys = np.floor(x) * 2.0**26 + np.floor(y) % 2.0**26
    counts = np.unique(keys, return_counts=True)[1]
    crowded = counts > MAX_NEIGHBOURS
    excess = counts[crowded] @ (counts[crowded] - MAX_NEIGHBOURS)
    if excess <= MAX_HEAP * (MAX_HEAP - MAX_NEIGHBOURS):
        return np.arange(len(points))
    room = np.where(crowded, int(MAX_HEAP / np.sqrt(crowded.sum())), counts)
    # Equal scores go by the low digits of the place, which favour neither a side nor an order.
    ranks = np.zeros(len(points)) if scores is None else -np.asarray(scores, float)
    order = np.lexsort(((1e3 * (x + np.pi * y)) % 1.0, ranks, keys))
    places = np.arange(len(points)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(order[places < np.repeat(room, counts)])


def _fits(found: Detections | Boxes, rows: Floats, width: int) -> bool:
    """A reading of another shape is left for its sensor to refuse."""
    shape, columns = np.shape(rows), per_detection(found).values()
    whole = all(isinstance(each, Sized) and len(each) == shape[0] for each in columns)
    return shape[1:] == (width,) and whole and (found.scores is None or np.ndim(found.scores) == 1)
