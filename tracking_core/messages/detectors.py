"""What the detections of vision_msgs' Detection2DArray and Detection3DArray say, as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.inputs import Classes

SCORE_ROUNDING = 1e-3


def bounds(detections: Sequence[Any]) -> Floats:
    """Left, top, right and bottom (K, 4) of each box, in pixels. A turned box gives its bounds.

    Rows that are not finite, or have no size, are NaN.
    """
    boxes = [detection.bbox for detection in detections]
    rows = [
        (b.center.position.x, b.center.position.y, b.size_x, b.size_y, b.center.theta)
        for b in boxes
    ]
    table = np.array(rows, float).reshape(-1, 5)
    table[~(np.isfinite(table).all(axis=1) & (table[:, 2:4] > 0).all(axis=1))] = np.nan
    centres, halves, angles = table[:, :2], table[:, 2:4] / 2, table[:, 4:]
    reach = np.abs(np.cos(angles)) * halves + np.abs(np.sin(angles)) * halves[:, ::-1]
    return np.hstack([centres - reach, centres + reach])


def centres(detections: Sequence[Any]) -> Floats:
    """(K, 3), in metres. A detector that leaves the box at zero gives its hypothesis a pose."""
    rows = []
    for detection in detections:
        point, best = detection.bbox.center.position, _best(detection)
        if best is not None and not (point.x or point.y or point.z):
            point = best.pose.pose.position
        rows.append((point.x, point.y, point.z))
    points = np.array(rows, float).reshape(-1, 3)
    if not np.isfinite(points).all():
        raise InputError("A detection holds NaN or infinity. Check its publisher.")
    return points


def best_scores(detections: Sequence[Any]) -> Floats | None:
    """(K,): of each one's best hypothesis, or the median of the others' if it has none.

    None if all are unset, or if they are on another scale than 0 to 1.
    """
    results = map(_best, detections)
    scores = np.array([np.nan if best is None else best.hypothesis.score for best in results])
    given = scores[~np.isnan(scores)]
    if not given.any() or given.min() < 0 or given.max() > 1 + SCORE_ROUNDING:
        return None
    return np.where(np.isnan(scores), np.median(given), scores).clip(0, 1)


def classes(detections: Sequence[Any], scored: bool) -> Classes | None:
    """Each one's labels with their scores or, unless `scored`, its best. None if none has any."""
    if not any(str(r.hypothesis.class_id) for each in detections for r in each.results):
        return None
    if scored:
        return [dict(sorted(map(_scored_label, each.results))) for each in detections]
    return [
        "" if best is None else str(best.hypothesis.class_id) for best in map(_best, detections)
    ]


def boxes_3d(detections: Sequence[Any]) -> tuple[Floats | None, Floats | None]:
    """Sizes (K, 3) and quaternions (K, 4), as in Detections. A box with no size has neither."""
    parts = ((each.bbox.size, each.bbox.center.orientation) for each in detections)
    rows = [(size.x, size.y, size.z, turn.x, turn.y, turn.z, turn.w) for size, turn in parts]
    table = np.array(rows, float).reshape(-1, 7)
    sized = (table[:, :3] > 0.0).any(axis=1)
    table[~sized] = np.nan
    return (table[:, :3], table[:, 3:]) if sized.any() else (None, None)


def _scored_label(result: Any) -> tuple[str, float]:
    return str(result.hypothesis.class_id), result.hypothesis.score


def _best(detection: Any) -> Any:
    return max(detection.results, key=lambda result: result.hypothesis.score, default=None)
