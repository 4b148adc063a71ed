"""norfair-rs as a rival in speed.py. It is optional, since it needs Python 3.12."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from time import process_time

import numpy as np

from benchmarks.scoreboard.peers.gnn import Frames, Result

INSTALLED = find_spec("norfair_rs") is not None


@dataclass(frozen=True)
class Tuning:
    """Norfair counts in frames, and its variances are in the detections' unit."""

    reach: float
    hits: int
    """A track's store of hits, of which each miss takes one."""
    delay: int
    measurement_variance: float
    process_variance: float
    velocity_variance: float


POINTS = Tuning(8.0, 4, 2, 1.0, 0.09, 16.0)
CROWD = Tuning(1.0, 35, 5, 0.01, 1e-4, 0.0025)


class Norfair:
    """As gnn.Baseline. With `conversions`, it is timed from arrays to arrays, as keepsight is."""

    def __init__(self, frames: Frames, tuning: Tuning, conversions: bool) -> None:
        norfair = import_module("norfair_rs")
        self._frames, self._conversions, self._detection = frames, conversions, norfair.Detection
        filters = norfair.OptimizedKalmanFilterFactory(
            R=tuning.measurement_variance,
            Q=tuning.process_variance,
            pos_variance=tuning.measurement_variance,
            vel_variance=tuning.velocity_variance,
        )
        self._tracker = norfair.Tracker(
            "euclidean", tuning.reach, tuning.hits, tuning.delay, filter_factory=filters
        )
        self._rows: list[tuple[float, ...]] = []
        self._seconds = 0.0

    def __iter__(self) -> Iterator[float]:
        for stamp, points in self._frames:
            start = process_time()
            detections = [self._detection(point) for point in points[:, None]]
            before = process_time()
            tracks = self._tracker.update(detections)
            after = process_time()
            estimates = [(track.id, track.estimate) for track in tracks]
            self._seconds += process_time() - start if self._conversions else after - before
            self._rows += [(stamp, name, *estimate[0]) for name, estimate in estimates]
            yield stamp

    @property
    def result(self) -> Result:
        """Once all frames are tracked."""
        return Result(np.array(self._rows).reshape(-1, 4), 1e3 * self._seconds / len(self._frames))
