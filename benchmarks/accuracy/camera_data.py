"""Runs the pipeline on the public videos and detections, and scores it with py-motmetrics."""

from dataclasses import dataclass
from pathlib import Path
from time import thread_time
from typing import Any

import motmetrics
import numpy as np

from benchmarks.accuracy.laser_data import DATA
from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import load_settings


@dataclass(frozen=True)
class Run:
    rows: Floats
    """Frame number from 1, id, box (left, top, right, bottom; NaN out of view), x, y."""
    milliseconds: float
    """Mean CPU time of sensing and tracking for one frame."""


def frames_of(path: Path, preset: str, fps: float | None, overrides: dict[str, Any], keep=False):
    """Each Frame, with the CPU seconds that it took."""
    pipeline = Pipeline(load_settings(preset, overrides))
    pipeline.warm_up()
    pipeline.keep_pictures = keep
    with open_recording(path, pipeline.settings, fps) as recording:
        for source, item in recording.items:
            start = thread_time()
            frames = pipeline.feed(source, item)
            seconds = thread_time() - start
            yield from ((frame, seconds / len(frames)) for frame in frames)
    yield from ((frame, 0.0) for frame in pipeline.flush())
    assert not pipeline.dropped, pipeline.problems


def rows_of(number: int, frame: Frame) -> Floats:
    tracks = frame.tracks
    return np.column_stack(
        [np.full(len(tracks), number), tracks.ids, frame.boxes, tracks.states[:, :2]]
    )


def run(name: str, preset: str = "people", fps: float | None = None, **overrides: Any) -> Run:
    """Keywords are settings of the `camera` group."""
    rows, total = [], 0.0
    for frame, seconds in frames_of(DATA / name, preset, fps, {"camera": overrides}):
        rows.append(rows_of(len(rows) + 1, frame))
        total += seconds
    return Run(np.vstack(rows), 1e3 * total / len(rows))


def truth_of(folder: str) -> Floats:
    """gt.txt in the columns of Run.rows, and a last one that is 0 for rows that are not scored."""
    table = np.loadtxt(DATA / folder / "gt.txt", delimiter=",")
    corner = table[:, 2:4] - 1.5
    return np.column_stack(
        [table[:, :2], corner, corner + table[:, 4:6], table[:, 7:9], table[:, 6]]
    )


def overlaps(first: Floats, second: Floats) -> Floats:
    """Intersection over union (N, M) of the boxes of two sets of rows."""
    a, b = first[:, None, 2:6], second[:, 2:6]
    shared = np.prod(np.maximum(np.minimum(a, b)[..., 2:] - np.maximum(a, b)[..., :2], 0), axis=2)
    return shared / (
        np.prod(a[..., 2:] - a[..., :2], axis=2) + np.prod(b[:, 2:] - b[:, :2], axis=1) - shared
    )


def by_overlap(truth: Floats, rows: Floats) -> Floats:
    costs = 1.0 - overlaps(truth, rows)
    return np.where(costs <= 0.5, costs, np.nan)


def by_centre(cutoff: float):
    def costs(truth: Floats, rows: Floats) -> Floats:
        centres = [0.5 * (table[:, 2:4] + table[:, 4:6]) for table in (truth, rows)]
        distances = np.linalg.norm(centres[0][:, None] - centres[1], axis=2)
        return np.where(distances <= cutoff, distances, np.nan)

    return costs


def on_ground(truth: Floats, rows: Floats) -> Floats:
    distances = np.linalg.norm(truth[:, None, 6:8] - rows[:, 6:8], axis=2)
    return np.where(distances <= 1.0, distances, np.nan)


def accumulate(truth: Floats, rows: Floats, costs=by_overlap) -> motmetrics.MOTAccumulator:
    """As MOTChallenge 2015 does, unscored truth is left out, and tracks on it count as false."""
    truth = truth[truth[:, 8] > 0]
    rows = rows if costs is on_ground else rows[np.isfinite(rows[:, 2])]
    events = motmetrics.MOTAccumulator()
    for number in range(1, int(truth[:, 0].max()) + 1):
        true, found = truth[truth[:, 0] == number], rows[rows[:, 0] == number]
        events.update(true[:, 1].astype(int), found[:, 1].astype(int), costs(true, found), number)
    return events


def scores(truth: Floats, rows: Floats, costs=by_overlap) -> dict[str, float]:
    names = {
        "mota": "MOTA",
        "idf1": "IDF1",
        "num_switches": "switches",
        "num_misses": "missed",
        "num_false_positives": "false",
        "motp": "error",
    }
    table = motmetrics.metrics.create().compute(accumulate(truth, rows, costs), list(names))
    return {label: float(table[name].iloc[0]) for name, label in names.items()}


def line(title: str, figures: dict[str, float]) -> str:
    cells = (
        f"{name} {value:.{0 if value == int(value) else 3}f}" for name, value in figures.items()
    )
    return f"{title}: {', '.join(cells)}"
