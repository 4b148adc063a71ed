"""From ready-made detections to Observations.

Each is z = R p + t in the fixed frame, for the sensor's pose (R, t), with the covariance
detections.sigma^2 I. A score s is taken as the likelihood ratio s / (1 - s) against clutter.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from tracking_core.common.arrays import Bools, Floats, fresh, kernel
from tracking_core.datatypes import Cues, Frame, Observation, PointKind, Tracks, View
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import FARTHEST
from tracking_core.inputs import Detections
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.attributes import attributes_of
from tracking_core.sensing.detections.settings import DetectionSettings
from tracking_core.sensing.detections.thinning import THINNED, thin_detections
from tracking_core.sensing.sensor import PosedReading, Sensor

if TYPE_CHECKING:
    from tracking_core.settings import Settings

KINDS = {"interior": PointKind.INTERIOR, "boundary": PointKind.BOUNDARY}
NEIGHBOUR = 3
WIDEST_GAP = 0.6
"""Radii."""


@dataclass(frozen=True)
class OpenView(View):
    """The View of a detector whose field is unknown: the same chance everywhere."""

    origin: Floats
    probability: float

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target at each of `points` (N, 2) is detected."""
        return np.full(len(points), self.probability)

    def footprint(self) -> Floats:
        """It has no boundary."""
        return np.empty((0, 2))

    @property
    def uniform_probability(self) -> float:
        return self.probability


class PointSensor(Sensor[Detections]):
    """Takes ready-made positions, thinned where they are too crowded to pair with tracks."""

    reads, uses_tracks = Detections, False

    def __init__(self, settings: "Settings", context: SensorContext) -> None:
        self._notices, self._tracked = context.notices, -math.inf
        self._gate = settings.tracker.gate
        self.retune(settings)

    def observe(self, posed: PosedReading[Detections], predicted: Tracks) -> Observation:
        reading, reach = posed.reading, 0.2 * self._radius
        if self._own.kind not in KINDS:
            interval = min(max(reading.stamp - self._tracked, 0.1), 1.0)
            sigma = 2.0 * self._own.sigma + self._speed * interval
            reach = self._gate * sigma + 2.0 * self._radius
        found = thin_detections(reading, reach)
        if found is not reading:
            self._notices.once(f"{posed.source} {THINNED}")
        return observe_detections(found, posed.pose, self._own, self._radius)

    def learn(self, frame: Frame) -> None:
        self._tracked = frame.tracks.stamp

    def restart(self) -> None:
        self._tracked = -math.inf

    def retune(self, settings: "Settings") -> None:
        own = settings.detections
        if own.kind == "auto" and settings.tracker.kind == "convolution_particle":
            own = own.model_copy(update={"kind": "interior"})
        self._own, self._radius, self._speed = own, settings.extent.radius, settings.motion.speed


def observe_detections(
    detections: Detections, pose: Floats, settings: DetectionSettings, radius: float = 1.0
) -> Observation:
    """`detections`, whose frame has the `pose` (4, 4), in the fixed frame. NaN is left out.

    `radius` is that of a typical target.
    """
    points = fresh(detections.points).reshape(-1, 2)
    heights = np.zeros(len(points))
    if detections.z is not None:
        heights[:] = detections.z
    odds = score_odds(detections.scores, len(points))
    attributes = attributes_of(detections, len(points), pose)
    points, usable = _placed(points, heights, fresh(pose))
    attributes = attributes and attributes.take(usable)
    noise, ones = np.full(len(points), settings.sigma), np.ones(len(points))
    cues = (
        None if odds is None else Cues(np.arange(len(points)), odds[usable], np.ones_like(points))
    )
    view = OpenView(pose[:3, 3].copy(), settings.probability)
    kind, spacing = PointKind.DETECTION, noise
    if settings.kind in KINDS:
        kind, spacing = KINDS[settings.kind], np.full(len(points), _spacing(points, radius))
        cues = None
    return Observation(
        detections.stamp, kind, points, ones, noise, spacing, view, cues=cues, attributes=attributes
    )


@kernel
def _placed(points: Floats, heights: Floats, pose: Floats) -> tuple[Floats, Bools]:
    """The `points` that are usable, moved by `pose` in place, and which they were."""
    usable, count = np.empty(len(points), np.bool_), 0
    for k in range(len(points)):
        x, y, z = points[k, 0], points[k, 1], heights[k]
        usable[k] = (abs(x) < FARTHEST) & (abs(y) < FARTHEST) & (abs(z) < FARTHEST)
        for i in range(2):
            points[count, i] = pose[i, 0] * x + pose[i, 1] * y + pose[i, 2] * z + pose[i, 3]
        count += usable[k]
    return points[:count], usable


def _spacing(points: Floats, radius: float) -> float:
    """Most points lie on targets, so their usual gaps are those within one."""
    if len(points) <= NEIGHBOUR:
        return WIDEST_GAP * radius
    gaps = KDTree(points).query(points[:: len(points) // 200 + 1], NEIGHBOUR + 1)[0][:, -1]
    return float(np.clip(1.3 * np.median(gaps), 0.05 * radius, WIDEST_GAP * radius))


def score_odds(scores: Floats | None, count: int) -> Floats | None:
    """The odds (count,) that a detector's `scores` stand for, short of certainty. NaN is even."""
    if scores is None:
        return None
    if np.shape(scores) != (count,):
        raise InputError(
            f"There are {np.size(scores)} scores for {count} detections. Give one each."
        )
    chances = np.clip(np.nan_to_num(np.asarray(scores, float), nan=0.5), 0.002, 0.998)
    return np.asarray(chances / (1.0 - chances))
