"""Rules that score a run's mot.txt. Each takes the recording's folder and the run's."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.scoreboard.tables import by_frame, read_boxes
from benchmarks.scoreboard.tally import Comparison, Figures, Tally, tally
from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.metrics.boxes import centre_distances, overlap_distances

HALF = 0.5
"""The public benchmarks' least IoU, and so also their cut-off of 1 - IoU."""
MOT17_PEDESTRIAN = 1
MOT17_DISTRACTORS = (2, 7, 8, 12)
"""A person on a vehicle, a static person, a distractor, a reflection."""
KITTI_MAX_OCCLUSION, KITTI_MIN_HEIGHT = 2, 25.0


@dataclass(frozen=True)
class Boxes:
    """As MOTChallenge 2015: truth of confidence 0 is left out, and a track on it is false."""

    iou: float = HALF
    pixels: float | None = None
    """Match centres within this distance, whatever the overlap."""
    all_labelled: bool = True
    """If not, a track that follows no labelled target costs nothing."""

    def __call__(self, folder: Path, run: Path) -> Tally:
        truth = read_boxes(folder / "gt.txt", 7)
        measure = centre_distances if self.pixels else overlap_distances
        times = (
            Comparison(
                _ids(true), _ids(found), measure(true[:, 2:6], found[:, 2:6]), not self.all_labelled
            )
            for true, found in _frames(truth[truth[:, 6] != 0], run)
        )
        return tally(times, self.pixels or 1 - self.iou, by_overlap=not self.pixels)


def mot17(folder: Path, run: Path) -> Tally:
    """Pedestrians are the targets, and a track on a distractor is left out (Milan et al., 2016)."""
    times = []
    for true, found in _frames(read_boxes(folder / "gt.txt", 8), run):
        distances = overlap_distances(true[:, 2:6], found[:, 2:6])
        target = (true[:, 6] != 0) & (true[:, 7] == MOT17_PEDESTRIAN)
        kept = ~_assigned_to(np.isin(true[:, 7], MOT17_DISTRACTORS), distances)
        times.append(Comparison(_ids(true[target]), _ids(found[kept]), distances[target][:, kept]))
    return tally(times, HALF, by_overlap=True)


def kitti_cars(folder: Path, run: Path) -> Tally:
    """KITTI's rule for cars.

    A track on a van, or on a truncated or wholly occluded car, is left out. So is a track on no
    vehicle that is 25 pixels high or less, or lies mostly in a DontCare region.
    """
    vehicles, regions = _kitti_labels(folder / "gt.txt")
    times = []
    for true, found in _frames(vehicles, run):
        boxes, target = found[:, 2:6], true[:, 6] == 1
        distances = overlap_distances(true[:, 2:6], boxes)
        unlabelled = regions[np.isin(regions[:, 0], found[:1, 0]), 2:6]
        ignorable = (boxes[:, 3] <= KITTI_MIN_HEIGHT) | _mostly_inside(boxes, unlabelled)
        kept = _assigned_to(target, distances) | ~(_assigned_to(~target, distances) | ignorable)
        times.append(Comparison(_ids(true[target]), _ids(found[kept]), distances[target][:, kept]))
    return tally(times, HALF, by_overlap=True)


@dataclass(frozen=True)
class Masks:
    """The truth marks moving pixels and has no ids: F1 of the boxes against its blobs' bounds.

    A blob of fewer than `least_area` pixels is no target. A track that follows no target costs
    nothing on such a blob, or if its centre is outside the labelled region.
    """

    frames: range
    least_area: int = 100
    moving: int = 255
    unlabelled: int = 85

    def __call__(self, folder: Path, run: Path) -> Figures:
        matched = missed = false = 0
        tracks = by_frame(read_boxes(run / "mot.txt"), self.frames)
        with zipfile.ZipFile(folder / "masks.zip") as masks:
            for frame, found in zip(self.frames, tracks, strict=True):
                encoded = np.frombuffer(masks.read(f"gt{frame:06}.png"), np.uint8)
                mask = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
                moving = (mask == self.moving).astype(np.uint8)
                blobs = cv2.connectedComponentsWithStats(moving)[2][1:].astype(float)
                boxes, target = found[:, 2:6] - (1, 1, 0, 0), blobs[:, 4] >= self.least_area
                hit = _assigned_to(target, overlap_distances(blobs[:, :4], boxes))
                centres = (boxes[:, :2] + boxes[:, 2:] / 2).astype(int)
                columns, rows = np.clip(centres, 0, np.array(mask.shape[::-1]) - 1).T
                ignorable = mask[rows, columns] == self.unlabelled
                ignorable |= _mostly_inside(blobs[~target, :4], boxes, axis=0)
                matched += int(hit.sum())
                missed += int(target.sum() - hit.sum())
                false += int((~hit & ~ignorable).sum())
        f1 = 2 * matched / (2 * matched + missed + false)
        return {"f1": f1, "matched": matched, "missed": missed, "false": false}


def _frames(truth: Floats, run: Path) -> Iterator[tuple[Floats, Floats]]:
    """The true rows and the tracks' rows of each frame, up to the last of either."""
    tracks = read_boxes(run / "mot.txt")
    frames = range(1, int(max(truth[:, 0].max(), tracks[:, 0].max(initial=0))) + 1)
    return zip(by_frame(truth, frames), by_frame(tracks, frames), strict=True)


def _ids(rows: Floats) -> Ints:
    return rows[:, 1].astype(np.int64)


def _assigned_to(chosen: Bools, distances: Floats) -> Bools:
    """(M,): the tracks that the assignment of most IoU gives to one of the `chosen` (N,) boxes."""
    overlaps = np.where(distances <= HALF, 1 - distances, 0.0)
    rows, columns = linear_sum_assignment(overlaps, maximize=True)
    assigned = np.zeros(distances.shape[1], bool)
    assigned[columns] = chosen[rows] & (overlaps[rows, columns] > 0)
    return assigned


def _mostly_inside(boxes: Floats, regions: Floats, axis: int = 1) -> Bools:
    """Whether each box has over half of its area in one region; by axis 0, each region one box."""
    a, b = boxes[:, None], regions[None]
    ends = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:])
    shared = np.maximum(ends - np.maximum(a[..., :2], b[..., :2]), 0.0).prod(axis=2)
    return np.asarray((shared > a[..., 2:].prod(axis=2) / 2).any(axis=axis))


def _kitti_labels(path: Path) -> tuple[Floats, Floats]:
    """Cars and vans, and DontCare regions, as MOTChallenge rows whose confidence marks a target."""
    vehicles, regions = [], []
    for line in path.read_text().splitlines():
        frame, identity, kind, *words = line.split()
        truncation, occlusion, _, left, top, right, bottom = map(float, words[:7])
        target = kind == "Car" and truncation <= 0 and occlusion <= KITTI_MAX_OCCLUSION
        row = int(frame) + 1, int(identity), left, top, right - left, bottom - top, target
        if kind in ("Car", "Van"):
            vehicles.append(row)
        elif kind == "DontCare":
            regions.append(row)
    return np.array(vehicles, float).reshape(-1, 7), np.array(regions, float).reshape(-1, 7)
