"""Rules that score a run's tracks.csv. Each takes the recording's folder and the run's."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.scoreboard.bags import sensor_poses
from benchmarks.scoreboard.tables import read_boxes, read_columns
from benchmarks.scoreboard.tally import Comparison, Figures, Tally, tally
from tracking_core.common.arrays import Floats
from tracking_core.metrics.alignment import Targets, Timeline


@dataclass(frozen=True)
class Points:
    """As `keepsight score --cutoff`, at the stamps of the truth."""

    cutoff: float
    truth: str = "truth.csv"
    all_labelled: bool = True
    """If not, a track that follows no labelled target costs nothing."""

    def __call__(self, folder: Path, run: Path) -> Tally:
        truth = read_columns(folder / self.truth)
        return tally(_at_true_stamps(truth, run, not self.all_labelled), self.cutoff)


@dataclass(frozen=True)
class OnGround:
    """The same, against the positions in metres that follow the boxes of a gt.txt."""

    cutoff: float
    fps: float

    def __call__(self, folder: Path, run: Path) -> Tally:
        boxes = read_boxes(folder / "gt.txt", 9)
        truth = boxes[boxes[:, 6] != 0][:, [0, 1, 7, 8]]
        truth[:, 0] = (truth[:, 0] - 1) / self.fps
        return tally(_at_true_stamps(truth, run), self.cutoff)


@dataclass(frozen=True)
class Sector:
    """Only some scans of a bag, and some bearings from the scanner, are labelled.

    Each of those scans is scored, also if no one is in it. Tracks at other bearings are left out.
    """

    cutoff: float
    bag: str
    scans: range
    bearings: tuple[float, float]
    """Degrees."""

    def __call__(self, folder: Path, run: Path) -> Tally:
        stamps, poses = sensor_poses(folder / self.bag)
        truth = read_columns(folder / "truth.csv")
        scan_of = np.abs(truth[:, :1] - stamps).argmin(axis=1)
        times = []
        for scan, found in zip(self.scans, _tracks_at(run, stamps[self.scans]), strict=True):
            true, bearings = truth[scan_of == scan], _polar(found.positions, poses[scan])[1]
            inside = (bearings >= self.bearings[0]) & (bearings <= self.bearings[1])
            distances = cdist(true[:, 2:], found.positions[inside])
            times.append(Comparison(true[:, 1].astype(int), found.ids[inside], distances))
        return tally(times, self.cutoff)


@dataclass(frozen=True)
class Footprints:
    """The truth has a box for each object, and a track's distance is that from its footprint.

    A target moves, shows enough points and is within reach. A track costs nothing on any other
    box, out of reach, or outside the labelled bearings.
    """

    half_angle: float = 180.0
    """Degrees from straight ahead that are labelled."""
    cutoff: float = 1.0
    reach: float = 40.0
    least_points: int = 10

    def __call__(self, folder: Path, run: Path) -> Tally:
        stamps, poses = sensor_poses(folder / "bag")
        truth = read_columns(folder / "truth.csv", "t id x y length width yaw points moving")
        cloud_of = np.abs(truth[:, :1] - stamps).argmin(axis=1)
        times = []
        for cloud, found in enumerate(_tracks_at(run, stamps)):
            boxes = truth[cloud_of == cloud]
            target = (boxes[:, 8] == 1) & (boxes[:, 7] >= self.least_points)
            target &= _polar(boxes[:, 2:4], poses[cloud])[0] <= self.reach
            distances = footprint_distances(boxes[:, 2:7], found.positions)
            ranges, bearings = _polar(found.positions, poses[cloud])
            ignorable = (ranges > self.reach) | (np.abs(bearings) > self.half_angle)
            ignorable |= (distances[~target] <= self.cutoff).any(axis=0)
            ids = boxes[target, 1].astype(int)
            times.append(Comparison(ids, found.ids, distances[target], ignorable))
        return tally(times, self.cutoff)


@dataclass(frozen=True)
class Count:
    """The truth is only how many targets there are, so the run should have as many ids."""

    targets: int
    ignored: tuple[float, float, float] | None = None
    """x, y and radius of a circle. A track that never leaves it is not counted."""

    def __call__(self, folder: Path, run: Path) -> Figures:
        rows = read_columns(run / "tracks.csv")
        if self.ignored:
            rows = rows[np.hypot(*(rows[:, 2:] - self.ignored[:2]).T) > self.ignored[2]]
        ids = len(np.unique(rows[:, 1]))
        return {"counted": ids, "targets": self.targets, "count_error": abs(ids - self.targets)}


def footprint_distances(boxes: Floats, points: Floats) -> Floats:
    """(N, M) from `boxes` (N, 5) of x, y, length, width, yaw to `points` (M, 2); 0 inside."""
    dx, dy = (points[:, axis] - boxes[:, axis, None] for axis in (0, 1))
    cos, sin = np.cos(boxes[:, 4:]), np.sin(boxes[:, 4:])
    along = np.abs(cos * dx + sin * dy) - boxes[:, 2:3] / 2
    across = np.abs(cos * dy - sin * dx) - boxes[:, 3:4] / 2
    return np.hypot(np.maximum(along, 0), np.maximum(across, 0))


def _at_true_stamps(table: Floats, run: Path, ignorable: bool = False) -> Iterator[Comparison]:
    truth = Timeline(table, "truth")
    for index, found in enumerate(_tracks_at(run, truth.stamps)):
        true = truth.frame(index)
        yield Comparison(true.ids, found.ids, cdist(true.positions, found.positions), ignorable)


def _tracks_at(run: Path, stamps: Floats) -> Iterator[Targets]:
    return Timeline(read_columns(run / "tracks.csv"), "tracks").sample(stamps)


def _polar(points: Floats, pose: Floats) -> tuple[Floats, Floats]:
    """Ranges, and bearings in degrees, of `points` (M, 2) from a sensor at `pose` (4, 4)."""
    x, y = ((points - pose[:2, 3]) @ pose[:2, :2]).T
    return np.hypot(x, y), np.degrees(np.arctan2(y, x))
