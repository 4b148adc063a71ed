"""Runs the pipeline on the public recordings in KEEPSIGHT_DATA (default ../shared/data)."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame
from tracking_core.errors import InputError
from tracking_core.inputs import Message
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.sources import open_recording
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import Settings, load_settings

DATA = Path(os.environ.get("KEEPSIGHT_DATA", Path(__file__).resolve().parents[3] / "shared/data"))


def have_data() -> bool:
    """Says so if there is none, and lets `make bench` go on to the benchmarks that need none."""
    if not DATA.is_dir():
        print(f"Skipped: no {DATA}. Set KEEPSIGHT_DATA to the folder of recordings.")
    return DATA.is_dir()


@dataclass(frozen=True)
class Run:
    frames: list[Frame]
    milliseconds: float
    """Mean CPU time of sensing and tracking for one frame."""

    @property
    def rows(self) -> Floats:
        """t, id, x, y."""
        tables = [
            np.column_stack([np.full(len(t), t.stamp), t.ids, t.states[:, :2]])
            for t in (frame.tracks for frame in self.frames)
        ]
        return np.vstack(tables)

    @property
    def ids(self) -> int:
        return len(np.unique(self.rows[:, 1]))

    def nearest(self, stamps: Floats) -> list[Frame]:
        own = np.array([frame.tracks.stamp for frame in self.frames])
        return [self.frames[k] for k in np.searchsorted(0.5 * (own[1:] + own[:-1]), stamps)]


def run(name: str, preset: str = "people", overrides: dict[str, Any] | None = None) -> Run:
    settings = load_settings(preset, overrides)
    with open_recording(DATA / name, settings) as recording:
        items = [item for item in recording.items if not isinstance(item[1], InputError)]
    return track(items, settings)


def track(items: Iterable[tuple[str, Message]], settings: Settings) -> Run:
    pipeline = Pipeline(settings)
    pipeline.warm_up()
    start = process_time()
    frames = [frame for source, item in items for frame in pipeline.feed(source, item)]
    frames += pipeline.flush()
    return Run(frames, 1e3 * (process_time() - start) / len(frames))


def table(name: str) -> Floats:
    return read_tracks(DATA / name)


def pairings(result: Run, truth: Floats, cutoff: float) -> list[tuple[Frame, Floats, Floats]]:
    """At each of the truth's times: the frame, the true rows, and each one's track row or -1."""
    stamps, paired = np.unique(truth[:, 0]), []
    for stamp, frame in zip(stamps, result.nearest(stamps), strict=True):
        true = truth[truth[:, 0] == stamp]
        distances = np.linalg.norm(true[:, None, 2:] - frame.tracks.states[:, :2], axis=2)
        rows = np.full(len(true), -1)
        for target, row in zip(*linear_sum_assignment(np.minimum(distances, cutoff)), strict=True):
            rows[target] = row if distances[target, row] < cutoff else -1
        paired.append((frame, true, rows))
    return paired


def anees(result: Run, truth: Floats, cutoff: float) -> float:
    """Mean squared Mahalanobis error per axis of the paired tracks, coasting ones too."""
    squares = []
    for frame, true, rows in pairings(result, truth, cutoff):
        for target, row in zip(true[rows >= 0], rows[rows >= 0], strict=True):
            error = frame.tracks.states[row, :2] - target[2:]
            squares.append(error @ np.linalg.solve(frame.tracks.covariances[row, :2, :2], error))
    return float(np.mean(squares)) / 2.0
