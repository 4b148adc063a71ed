"""The boxes in a run folder's mot.txt files, given back to the Frames that they came from."""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Frame
from tracking_core.errors import InputError
from tracking_core.recordings.runs.reader import StoredRun
from tracking_core.recordings.tables.motchallenge import CORNER, read_labelled


def restore_boxes(run: StoredRun, frames: list[Frame]) -> float | None:
    """Fill in the boxes of `frames`, and return the rate that numbers them, if any does."""
    fps = None
    for source, name in run.mot_files.items():
        own = [k for k, frame in enumerate(frames) if frame.source == source]
        table = read_labelled(run.path / name, as_truth=False)
        table = table[table[:, 0].argsort(kind="stable")]
        stamps = np.array([frames[k].observation.stamp for k in own])
        for fps in (None, _rate(stamps)):
            numbers = np.rint(stamps * fps) + 1 if fps else np.arange(len(own)) + 1
            bounds = zip(
                *(table[:, 0].searchsorted(numbers + end) for end in (0, 0.5)), strict=True
            )
            parts = [table[first:last] for first, last in bounds]
            boxes = [_boxes(frames[k].tracks.ids, part) for k, part in zip(own, parts, strict=True)]
            if sum(np.isfinite(each[:, 0]).sum() for each in boxes) >= len(table):
                break
        else:
            raise InputError(
                f"{run.path / name} is not of the tracks in run.mcap. Restore it, or track again."
            )
        for k, each in zip(own, boxes, strict=True):
            frames[k] = replace(frames[k], boxes=each)
    return fps


def _rate(stamps: Floats) -> float | None:
    steps = np.diff(np.unique(stamps))
    return float(np.rint(steps / steps.min()).sum() / steps.sum()) if len(steps) else None


def _boxes(ids: Ints, table: Floats) -> Floats:
    boxes, (rows, lines) = np.full((len(ids), 4), np.nan), np.nonzero(ids[:, None] == table[:, 1])
    corners = table[lines, 2:4] - CORNER
    boxes[rows] = np.hstack([corners, corners + table[lines, 4:]])
    return boxes
