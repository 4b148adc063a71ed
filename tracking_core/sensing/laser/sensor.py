"""From scans to Observations."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.clustering.parts import contour_parts
from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.common.limits import MAX_PIECES
from tracking_core.datatypes import LEAST_WEIGHT, Frame, Observation, PointKind, Tracks
from tracking_core.inputs import Scan
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.laser.scan_background import PlacedMap, ScanBackground, Weighing
from tracking_core.sensing.laser.sweep import ClassifiedBeams, Sweep, standard_sweep
from tracking_core.sensing.laser.view import ScanView
from tracking_core.sensing.sensor import PosedReading, Read_contra, Sensor

if TYPE_CHECKING:
    from tracking_core.settings import Settings

MIXED_WEIGHT = 0.12
"""Weight of a lone return between a near and a far surface: most often a beam that hit both."""
LONGEST_STEP = 0.3
"""Seconds of evidence that one scan can give."""


class PlanarSensor(Sensor[Read_contra]):
    """What stands out from the background of a sensor whose readings can be made into scans."""

    _background: ScanBackground | None
    _weighing: Weighing | None
    _previous: tuple[float, Floats] | None
    _marks_no_return: bool

    def __init__(self, settings: "Settings", context: SensorContext) -> None:
        self._settings, self._context = settings.laser, context
        self.restart()

    def observe(self, posed: PosedReading[Read_contra], predicted: Tracks) -> Observation:
        if self._background is None:
            self._background = self._context.backgrounds.add(posed.source, posed.reading.frame)
        scan, pose = self._scan(posed.reading, posed.pose)
        dt, twist = self._motion(scan.stamp, pose)
        self._marks_no_return = self._marks_no_return or bool(np.equal(scan.ranges, np.inf).any())
        invalid = self._settings.invalid
        free = invalid == "no_return" or (invalid == "auto" and not self._marks_no_return)
        sweep, self._weighing = standard_sweep(scan, pose, free, twist), None
        if not len(sweep.ranges):
            return _observation(sweep, sweep.ranges, sweep.ranges, self._settings.sigma)
        self._background.advance(sweep, predicted, twist, dt, self._map(posed.fixed_frame))
        self._weighing = found = self._background.weigh(sweep)
        return _observation(sweep, found.weights, found.ranges, self._settings.sigma)

    def learn(self, frame: Frame) -> None:
        if self._background is not None and self._weighing is not None:
            self._background.learn(self._weighing)

    def relearn(self) -> None:
        if self._background is not None:
            self._background.relearn()

    def restart(self) -> None:
        self._background = self._weighing = self._previous = None
        self._marks_no_return = False

    @abstractmethod
    def _scan(self, reading: Read_contra, pose: Floats) -> tuple[Scan, Floats]:
        """The reading as a scan, and the pose (4, 4) of that."""

    def _map(self, fixed_frame: str) -> PlacedMap | None:
        """Localisation corrects slowly, so its latest pose will do."""
        known = self._context.backgrounds.map
        pose = None if known is None else self._context.transforms.latest(known.frame, fixed_frame)
        return None if known is None or pose is None else (known, pose)

    def _motion(self, stamp: float, pose: Floats) -> tuple[float, Floats]:
        """Time since the previous scan, and the scanner's vx, vy and yaw rate over it."""
        previous, self._previous = self._previous, (stamp, pose)
        if previous is None:
            return 0.1, np.zeros(3)
        dt = min(max(stamp - previous[0], 1e-3), LONGEST_STEP)
        (a, b), (c, d) = pose[:2, :3].dot(previous[1][:2, :3].T).tolist()
        moved = pose[0, 3] - previous[1][0, 3], pose[1, 3] - previous[1][1, 3]
        return dt, np.array([*moved, math.atan2(c - b, a + d)]) / max(stamp - previous[0], dt)


class LaserSensor(PlanarSensor[Scan]):
    """A planar scanner."""

    reads = Scan

    def _scan(self, reading: Scan, pose: Floats) -> tuple[Scan, Floats]:
        return reading, pose


def _observation(sweep: Sweep, weights: Floats, ranges: Floats, sigma: float) -> Observation:
    chosen, scenery, still = _split(sweep.points, weights, sweep.closed)
    if len(chosen) > MAX_PIECES:
        chosen = _largest_pieces(sweep, chosen, sigma)
    points, weights, spacing, cut = _foreground(
        sweep.points, sweep.ranges, weights, chosen, scenery, sweep.step, sweep.closed, float(sigma)
    )
    return Observation(
        sweep.stamp,
        PointKind.CONTOUR,
        points,
        weights,
        np.full(len(chosen), sigma),
        spacing,
        ScanView(ClassifiedBeams(sweep.with_ranges(ranges), scenery, chosen)),
        scenery=still,
        cut=cut,
    )


def _largest_pieces(sweep: Sweep, chosen: Ints, sigma: float) -> Ints:
    """Snow or spray gives a fine scanner more pieces than can be clustered in time."""
    noise, spacing = np.full(len(chosen), sigma), sweep.step * sweep.ranges[chosen]
    parts = contour_parts(sweep.points[chosen], noise, spacing)
    widths = np.bincount(parts, spacing)
    return chosen[np.isin(parts, np.argsort(-widths, kind="stable")[:MAX_PIECES])]


@kernel
def _split(points: Floats, weights: Floats, closed: bool) -> tuple[Ints, Bools, Floats]:
    """The beams of the foreground, which other beams returned, and the points of those."""
    count = len(weights)
    beams, scenery = np.empty(count, np.int64), np.zeros(count, np.bool_)
    still, found, others = np.empty((count, 2)), 0, 0
    for b in range(count):
        if weights[b] >= LEAST_WEIGHT:
            beams[found] = b
            found += 1
        elif not np.isnan(points[b, 0]):
            scenery[b], still[others, 0], still[others, 1] = True, points[b, 0], points[b, 1]
            others += 1
    first = 0
    if closed and found > 1:  # Begin in a gap, so that the seam splits no target.
        widest = beams[0] - beams[found - 1] + count
        for k in range(1, found):
            if beams[k] - beams[k - 1] > widest:
                first, widest = k, beams[k] - beams[k - 1]
    chosen = np.empty(found, np.int64)
    for k in range(found):
        chosen[k] = beams[first + k if first + k < found else first + k - found]
    return chosen, scenery, still[:others]


@kernel
def _foreground(
    returns: Floats,
    ranges: Floats,
    weights: Floats,
    chosen: Ints,
    scenery: Bools,
    step: float,
    closed: bool,
    sigma: float,
) -> tuple[Floats, Floats, Floats, Bools]:
    """Points, weights and spacing of the `chosen` beams, and which of them are cut off.

    Those may go on behind something or into scenery.
    """
    count, last = len(chosen), len(ranges) - 1
    points, worth, spacing = np.empty((count, 2)), np.empty(count), np.empty(count)
    cut = np.empty(count, np.bool_)
    for k in range(count):
        b = chosen[k]
        left, right = b - 1 if b else last, b + 1 if b < last else 0
        before = (ranges[left] if closed or b > 0 else 0.0) - ranges[b]
        after = (ranges[right] if closed or b < last else 0.0) - ranges[b]
        points[k, 0], points[k, 1], spacing[k] = returns[b, 0], returns[b, 1], step * ranges[b]
        jump = 4.0 * sigma + 2.5 * spacing[k]
        behind = (before < -jump) | (after < -jump)
        mixed = behind & ((before > jump) | (after > jump))
        worth[k] = weights[b] * (MIXED_WEIGHT if mixed else 1.0)
        cut[k] = behind | (scenery[left] & (before < jump)) | (scenery[right] & (after < jump))
    return points, worth, spacing, cut
