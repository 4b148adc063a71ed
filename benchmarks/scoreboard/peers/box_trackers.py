"""The box trackers of `trackers` and `pyxtrackers`, at their defaults and without images."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pyxtrackers
import supervision
import trackers

from benchmarks.scoreboard.tables import Floats

Step = Callable[[Floats], Floats]
"""From a frame's left, top, right, bottom, score (N, 5) to left, top, right, bottom, id (M, 5)."""


def stepper(tracker: Any) -> Step:
    """For a tracker of the package `trackers`."""

    def step(boxes: Floats) -> Floats:
        found = tracker.update(supervision.Detections(boxes[:, :4], confidence=boxes[:, 4]))
        if not len(found):
            return np.empty((0, 5))
        return np.column_stack([found.xyxy, found.tracker_id])[found.tracker_id >= 0]

    return step


def _at_rate(kind: Callable[..., Any], fps: float) -> Step:
    return stepper(kind(frame_rate=fps))


TRACKERS: dict[str, Callable[[float], Step]] = {
    "SORT": partial(_at_rate, trackers.SORTTracker),
    "ByteTrack": partial(_at_rate, trackers.ByteTrackTracker),
    "OC-SORT": partial(_at_rate, trackers.OCSORTTracker),
    "BoT-SORT": partial(_at_rate, partial(trackers.BoTSORTTracker, enable_cmc=False)),
    "SORT (pyx)": lambda fps: pyxtrackers.Sort().update,
    "ByteTrack (pyx)": lambda fps: pyxtrackers.BYTETracker(frame_rate=round(fps)).update,
    # This threshold has no default. It is that of `trackers`.
    "OC-SORT (pyx)": lambda fps: pyxtrackers.OCSort(det_thresh=0.6).update,
}


def track(frames: Iterable[Floats], step: Step) -> Floats:
    """Rows of frame from 1, id, left, top, width, height."""
    rows = [
        (number, identity, left, top, right - left, bottom - top)
        for number, boxes in enumerate(frames, start=1)
        for left, top, right, bottom, identity in step(np.ascontiguousarray(boxes, float))
    ]
    return np.array(rows).reshape(-1, 6)
