"""The attributes of tracks and of detections as keepsight's messages, and back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import DetectionAttributes, Frame, Tracks
from tracking_core.errors import InputError
from tracking_core.messages.encode import Fields, header
from tracking_core.messages.frame_messages import track_columns
from tracking_core.messages.wire.cdr import Rows

OBJECTS = "objects"
BOX_FIELDS = ("box_x", "box_y", "length", "width", "yaw")


def object_array(frame: Frame) -> Fields:
    """keepsight/TrackedObjectArray."""
    tracks = frame.tracks
    boxes = [None] * 5 if tracks.oriented_boxes is None else tracks.oriented_boxes.T
    numbers = {"ground_z": tracks.ground_z, "height": tracks.heights}
    numbers |= dict(zip(BOX_FIELDS, boxes, strict=True))
    lists = {"class_probabilities": tracks.class_probabilities, "features": tracks.features}
    columns: Fields = {"track": track_columns(tracks)}
    columns |= {name: math.nan if values is None else values for name, values in numbers.items()}
    columns |= {name: values for name, values in lists.items() if values is not None}
    return {
        "header": header(tracks.stamp, frame.fixed_frame),
        "objects": Rows(len(tracks), columns),
        "labels": tracks.labels(),
        "class_names": tracks.class_names,
        "mode_names": tracks.mode_names,
        "scale": float(frame.observation.scale),
    }


def adds_to_outlines(tracks: Tracks) -> bool:
    """Whether the objects of `tracks` hold more than follows from their keepsight/TrackArray."""
    learned = tracks.class_probabilities, tracks.features, tracks.ground_z, tracks.heights
    return any(values is not None for values in learned)


def with_attributes(tracks: Tracks, message: Any) -> Tracks:
    """`tracks`, with what a keepsight/TrackedObjectArray of the same tracks adds to them."""
    rows, names = message.objects, tuple(message.class_names)
    if [row.track.id for row in rows] != tracks.ids.tolist():
        raise InputError("The objects are not those of the tracks. Check their publisher.")
    return replace(
        tracks,
        class_names=names,
        class_probabilities=_known([row.class_probabilities for row in rows]),
        features=_known([row.features for row in rows]),
        ground_z=_known([row.ground_z for row in rows]),
        heights=_known([row.height for row in rows]),
        oriented_boxes=_known([[getattr(row, name) for name in BOX_FIELDS] for row in rows]),
    )


def detection_attributes(frame: Frame) -> Fields | None:
    """keepsight/DetectionAttributes, if the frame's Observation has any."""
    seen, labels = frame.observation, frame.clusters.labels
    if (found := seen.attributes) is None:
        return None
    if seen.cues:  # A run keeps the clusters, and not the sensor's own grouping.
        targets = np.zeros(len(frame.clusters.means), np.int64)
        targets[labels[labels >= 0]] = seen.cues.labels[labels >= 0]
        found = found.take(targets)
    return {"header": header(seen.stamp, frame.fixed_frame), **vars(found)}


def decode_attributes(message: Any) -> DetectionAttributes:
    """What `detection_attributes` encoded. Raises ValueError if its arrays do not fit."""
    boxes, names = np.array(message.boxes, float).reshape(-1, 5), tuple(message.class_names)
    scores = np.array(message.class_scores, float).reshape(len(boxes), len(names))
    features = np.array(message.features, float).reshape(len(boxes), -1 if len(boxes) else 0)
    return DetectionAttributes(names, scores, features, boxes)


def _known(rows: list[Any]) -> Floats | None:
    values = np.array(rows, float)
    return values if np.isfinite(values).any() else None
