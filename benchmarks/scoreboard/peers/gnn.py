"""Stone Soup's global nearest neighbour tracker, set up to run as fast as it can."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from time import process_time

import numpy as np
from stonesoup.dataassociator.tree import DetectionKDTreeGNN2D
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
    LinearGaussianTimeInvariantTransitionModel,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

from benchmarks.scoreboard.tables import Floats, read_columns

Frames = Sequence[tuple[float, Floats]]
"""Each frame's stamp and its detections (M, 2)."""


@dataclass(frozen=True)
class Tuning:
    """In metres and seconds."""

    sigma: float
    """Noise of a detection."""
    noise: float
    """Spectral density of the acceleration."""
    speed: float
    """Standard deviation of a new track's velocity."""
    gate: float
    """Mahalanobis distance at which a track is better left without a detection."""
    reach: float
    """Radius of the KD-tree's query."""
    neighbours: int
    """Most detections that the tree hands to one track."""
    confirm: int
    """Detections that confirm a track."""
    tentative_misses: int
    misses: int
    """Frames without a detection that end a confirmed track."""
    fixed_step: bool = True
    """Build F and Q once, for the usual step. Only right for frames at a constant rate."""


POINTS = Tuning(1.0, 0.09, 4.0, 4.0, 8.0, 2, 3, 1, 4)


def for_clusters(frames: Frames, preset: str) -> Tuning:
    """For the centres of people or of vehicles. Its counts follow from the frames' rate."""
    steps = np.diff([stamp for stamp, _ in frames])
    confirm, misses = (max(round(seconds / steps.mean()), 3) for seconds in (0.3, 1.75))
    even = bool(steps.max() < 1.2 * steps.min())
    if preset == "vehicles":
        return Tuning(0.3, 2.0, 5.0, 4.0, 3.0, 2, confirm + 2, 2, misses // 3, even)
    return Tuning(0.1, 0.3, 1.0, 5.0, 1.5, 2, confirm, 2, misses, even)


@dataclass(frozen=True)
class Result:
    rows: Floats
    """t, id, x, y of the confirmed tracks, coasting ones too: as `metrics.scoring.score` takes."""
    milliseconds: float
    """Mean CPU time of the tracker alone for one frame."""


class Baseline:
    """Iterating it tracks one frame at a time, so that a rival can be timed in between."""

    def __init__(self, frames: Frames, tuning: Tuning) -> None:
        self._stamps = [stamp for stamp, _ in frames]
        sensor = LinearGaussian(4, (0, 2), tuning.sigma**2 * np.eye(2))
        scans = []
        for stamp, points in frames:
            time = datetime(2000, 1, 1) + timedelta(seconds=stamp - self._stamps[0])
            scans.append((time, {Detection(point, time, sensor) for point in points}))
        step = timedelta(seconds=float(np.median(np.diff(self._stamps))))
        self._tracker = _tracker(scans, sensor, step, tuning)
        self._ids: dict[str, int] = {}
        self._rows: list[tuple[float, int, float, float]] = []
        self._seconds = 0.0

    def __iter__(self) -> Iterator[float]:
        steps = iter(self._tracker)
        for stamp in self._stamps:
            start = process_time()
            _, tracks = next(steps)
            self._seconds += process_time() - start
            for each in tracks:
                name = self._ids.setdefault(each.id, len(self._ids) + 1)
                self._rows.append((stamp, name, each.state_vector[0, 0], each.state_vector[2, 0]))
            yield stamp

    @property
    def result(self) -> Result:
        """Once all frames are tracked."""
        return Result(np.array(self._rows).reshape(-1, 4), 1e3 * self._seconds / len(self._stamps))


def track(frames: Frames, tuning: Tuning) -> Result:
    baseline = Baseline(frames, tuning)
    for _ in baseline:
        pass
    return baseline.result


def detections(path: Path) -> Frames:
    """The frames of a CSV file with the columns t, x, y."""
    rows = read_columns(path, "t x y")
    return [(float(t), rows[rows[:, 0] == t, 1:3]) for t in np.unique(rows[:, 0])]


def _tracker(
    scans: list[tuple[datetime, set[Detection]]],
    sensor: LinearGaussian,
    step: timedelta,
    tuning: Tuning,
) -> MultiTargetTracker:
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(tuning.noise)] * 2)
    if tuning.fixed_step:
        motion = LinearGaussianTimeInvariantTransitionModel(
            transition_matrix=motion.matrix(time_interval=step),
            covariance_matrix=motion.covar(time_interval=step),
        )
    predictor, updater = KalmanPredictor(motion), KalmanUpdater(sensor)
    hypothesiser = DistanceHypothesiser(predictor, updater, Mahalanobis(), tuning.gate)
    associator = DetectionKDTreeGNN2D(
        hypothesiser=hypothesiser,
        predictor=predictor,
        updater=updater,
        number_of_neighbours=tuning.neighbours,
        max_distance=tuning.reach,
    )
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), np.diag([0.0, tuning.speed**2] * 2)),
        deleter=UpdateTimeStepsDeleter(tuning.tentative_misses),
        data_associator=associator,
        updater=updater,
        measurement_model=sensor,
        min_points=tuning.confirm,
    )
    return MultiTargetTracker(
        initiator=initiator,
        deleter=UpdateTimeStepsDeleter(tuning.misses),
        detector=scans,
        data_associator=associator,
        updater=updater,
    )
