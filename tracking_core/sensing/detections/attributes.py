"""The classes, features and 3D boxes of a detector's reading, checked and in the fixed frame."""

from collections.abc import Mapping
from functools import lru_cache
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_CLASS_NAME, MAX_CLASSES, MAX_FEATURES
from tracking_core.datatypes import DetectionAttributes
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import FARTHEST
from tracking_core.inputs import Boxes, Detections

JOINERS = "\u200c\u200d"
"""Not printable themselves, but part of words in Persian and other scripts."""


def attributes_of(
    found: Detections | Boxes, count: int, pose: Floats | None = None
) -> DetectionAttributes | None:
    """Those of all the `count` detections, or None if they have none. Raises InputError.

    `pose` (4, 4) is that of the frame of Detections.
    """
    boxes = _boxes(found, count, pose) if isinstance(found, Detections) else None
    if not count or (found.classes is None and found.features is None and boxes is None):
        return None
    features: Floats = np.empty((count, 0))
    if found.features is not None:
        features = _numbers(found.features, "features", count)
        if features.ndim != 2 or features.shape[1] > MAX_FEATURES:
            raise InputError(
                f"`features` has the shape {features.shape}. Give a row of at most "
                f"{MAX_FEATURES} numbers for each detection."
            )
        features[np.isnan(features).any(axis=1)] = np.nan
    boxes = np.full((count, 5), np.nan) if boxes is None else boxes
    return DetectionAttributes(*_class_scores(found, count), features, boxes)


@lru_cache(maxsize=4 * MAX_CLASSES)
def _class_name(label: str) -> str:
    """`label` as one line of printable text."""
    letters = (c if c.isprintable() or c in JOINERS else " " for c in normalize("NFKC", label))
    return " ".join("".join(letters).split())[:MAX_CLASS_NAME]


def _class_scores(found: Detections | Boxes, count: int) -> tuple[tuple[str, ...], Floats]:
    """The names, and scores (count, C) whose rows sum to at most 1."""
    if found.classes is None:
        return (), np.empty((count, 0))
    if not isinstance(found.classes, list | tuple | np.ndarray) or len(found.classes) != count:
        raise InputError(f"`classes` does not fit the {count} detections. Give a list of as many.")
    weights = np.ones(count) if found.scores is None else np.nan_to_num(found.scores, nan=0.5)
    names: dict[str, int] = {}
    rows, columns, values = [], [], []
    for row, (entry, weight) in enumerate(zip(found.classes, weights.tolist(), strict=True)):
        for label, score in entry.items() if isinstance(entry, Mapping) else [(entry, weight)]:
            name = "" if label is None else _class_name(str(label)[:MAX_CLASS_NAME])
            # One past the limit, so that the estimator finds it passed and says so.
            if name and (name in names or len(names) <= MAX_CLASSES):
                rows.append(row)
                columns.append(names.setdefault(name, len(names)))
                values.append(score)
    scores = np.zeros((count, len(names)))
    given = np.nan_to_num(_numbers(values, "classes", len(values))).clip(0.0, 1.0)
    np.add.at(scores, (rows, columns), given)
    return tuple(names), scores / np.maximum(scores.sum(axis=1, keepdims=True), 1.0)


def _boxes(found: Detections, count: int, pose: Floats | None) -> Floats | None:
    """(count, 5), as in DetectionAttributes.

    Of a box's three axes, the steepest in the fixed frame gives its height. The first of the
    other two gives its length and yaw. So boxes in a camera's optical frame come out upright.
    """
    if not count or (found.sizes is None and found.orientations is None and found.ground_z is None):
        return None
    pose, each = np.eye(4) if pose is None else pose, np.arange(count)
    sizes = np.full((count, 3), np.nan)
    if found.sizes is not None:
        sizes = _numbers(found.sizes, "sizes", count, (3,))
        sizes[sizes <= 0.0] = np.nan
    rotations, turned = _rotations(found.orientations, count)
    axes = pose[:3, :3] @ rotations
    up = np.abs(axes[:, 2]).argmax(axis=1)
    along = (up == 0).astype(int)
    heights, lengths, widths = (sizes[each, axis] for axis in (up, along, 3 - up - along))
    yaws = np.where(turned, np.arctan2(axes[each, 1, along], axes[each, 0, along]), np.nan)

    flat = np.reshape(found.points, (count, 2)) @ pose[2, :2] + pose[2, 3]
    ground_z = np.full(count, np.nan)
    if found.ground_z is not None:
        ground_z = flat + pose[2, 2] * _numbers(found.ground_z, "ground_z", count, ())
    elif found.z is not None:
        ground_z = flat + pose[2, 2] * np.asarray(found.z, float) - 0.5 * heights
    return np.column_stack([ground_z, heights, lengths, widths, yaws])


def _rotations(orientations: Floats | None, count: int) -> tuple[Floats, Floats]:
    """Matrices (count, 3, 3), and whether each was given. One that was not is no rotation."""
    given = np.full(count, np.nan) if orientations is None else orientations
    given = _numbers(given, "orientations", count, (), (4,))
    if given.ndim == 1:
        given = np.column_stack([np.zeros((count, 2)), np.sin(given / 2.0), np.cos(given / 2.0)])
    known = np.square(given).sum(axis=1) > 1e-12
    given[~known] = 0.0, 0.0, 0.0, 1.0
    return Rotation.from_quat(given).as_matrix(), known


def _numbers(values: ArrayLike, name: str, count: int, *rows: tuple[int, ...]) -> Floats:
    """A copy of `count` rows, of one of the shapes `rows` if any is named. The absurd is NaN."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` is not a table of numbers. Check the detector.") from None
    if array.shape[:1] != (count,) or (rows and array.shape[1:] not in rows):
        wanted = " or ".join(str((count, *row)) for row in rows) or f"{count} rows"
        raise InputError(f"`{name}` has the shape {array.shape}. Give {wanted}.")
    array[~(np.abs(array) < FARTHEST)] = np.nan
    return array
