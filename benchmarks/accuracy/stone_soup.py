"""The baseline: Stone Soup's global nearest neighbour tracker, set up to run as fast as it can.

`points100()` and `crowd()` run it on those scenes; speed.py prints their results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from time import process_time

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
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

from benchmarks.accuracy.laser_data import DATA
from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan, Transform
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings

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
CROWD = Tuning(0.1, 0.3, 1.0, 5.0, 1.5, 2, 6, 2, 35)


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


def points100() -> Result:
    return track(detections(), POINTS)


def crowd() -> Result:
    return track(centroids(), CROWD)


def detections(name: str = "synthetic/points100/detections.csv") -> Frames:
    """The frames of a CSV file with the columns t, x, y."""
    rows = np.loadtxt(DATA / name, delimiter=",", skiprows=1)
    return [(float(t), rows[rows[:, 0] == t, 1:3]) for t in np.unique(rows[:, 0])]


def centroids(name: str = "synthetic/crowd/bag") -> Frames:
    """Euclidean clusters of what stands before the median of a fixed scanner's whole recording."""
    with open_recording(DATA / name, Settings()) as recording:
        items = [item for _, item in recording.items]
    scans = [item for item in items if isinstance(item, Scan)]
    links = {item.child: item for item in items if isinstance(item, Transform)}
    pose, frame = np.eye(4), scans[0].frame
    while frame in links:
        pose, frame = links[frame].matrix @ pose, links[frame].parent
    ranges = np.array([scan.ranges for scan in scans], float)
    ranges[~(ranges > scans[0].range_min)] = np.inf
    background = np.median(ranges, axis=0)
    angles = scans[0].angle_min + scans[0].angle_increment * np.arange(ranges.shape[1])
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ pose[:2, :2].T
    frames = []
    for scan, own in zip(scans, ranges, strict=True):
        near = own < background - 0.2
        frames.append((scan.stamp, _clusters(own[near, None] * directions[near]) + pose[:2, 3]))
    return frames


def _clusters(points: Floats, gap: float = 0.2, least: int = 3, depth: float = 0.1) -> Floats:
    """Centres of the clusters of `points` about a sensor at 0, `depth` behind their means."""
    first, second = KDTree(points).query_pairs(gap, output_type="ndarray").T
    links = coo_array((np.ones(len(first)), (first, second)), (len(points),) * 2)
    labels = connected_components(links, directed=False)[1]
    large = np.flatnonzero(np.bincount(labels) >= least)
    means = np.array([points[labels == label].mean(axis=0) for label in large]).reshape(-1, 2)
    return means * (1.0 + depth / np.linalg.norm(means, axis=1, keepdims=True))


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
