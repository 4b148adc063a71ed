"""A scan in one standard form, whatever the scanner's mount, direction and special values.

Beam b with the range z_b ends at origin + axes z_b (cos a_b, sin a_b), where a_b = first + b step.
De-skewing adds the scanner's motion over b time increments. Special values follow REP 117.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, fresh, kernel
from tracking_core.errors import InputError
from tracking_core.inputs import Scan

MAX_RANGE = 1e4
"""Metres. It stands in for a range limit that is missing or infinite."""
LEAST_UPRIGHT = 0.3
"""Cosine of the steepest tilt at which a scan plane still tells where things stand."""


@dataclass(frozen=True)
class Sweep:
    """B beams in anticlockwise order, seen from above in the fixed frame."""

    stamp: float
    origin: Floats
    """(3,)."""
    axes: Floats
    """(2, 2): carries the scan plane to the ground."""
    first: float
    """Angle of beam 0 in the scan plane."""
    step: float
    """Angle between beams; positive."""
    ranges: Floats
    """(B,): metres; infinity for no return, 0 for too close, NaN for unknown."""
    range_max: float
    points: Floats
    """(B, 2): the returns on the ground; NaN where there is none."""

    @property
    def closed(self) -> bool:
        """Whether the last beam is next to the first."""
        return (len(self.ranges) + 1.5) * self.step > 2.0 * np.pi

    def with_ranges(self, ranges: Floats) -> "Sweep":
        """The same beams with other `ranges`, at a fraction of the cost of `replace`."""
        fan = self.origin, self.axes, self.first, self.step
        return Sweep(self.stamp, *fan, ranges, self.range_max, self.points)

    def neighbours(self) -> tuple[Floats, Floats]:
        """Range of the beam before and after each beam; 0 beyond the field of view."""
        ends = self.ranges[[-1, 0]] if self.closed else np.zeros(2)
        padded = np.concatenate([ends[:1], self.ranges, ends[1:]])
        return padded[:-2], padded[2:]

    def local(self, points: Floats) -> Floats:
        """Ground `points` (N, 2) in the scan plane."""
        return _in_scan_plane(fresh(points).reshape(-1, 2), self.origin, self.axes)


class ClassifiedBeams(NamedTuple):
    """What each beam of a sweep met."""

    sweep: Sweep
    """With dropouts made unknown."""
    scenery: Bools
    """(B,): returns that were taken for background. A target there would be ignored."""
    hits: Ints
    """(K,): the beam of each point of the scan's Observation."""


@lru_cache(maxsize=16)
def beam_directions(first: float, step: float, count: int) -> Floats:
    """Unit vectors (B, 2) in the scan plane. Callers share them, and must not write to them."""
    angles = first + step * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def standard_sweep(scan: Scan, pose: Floats, invalid_is_free: bool, twist: Floats) -> Sweep:
    """Standardise `scan`, whose scanner was at `pose` (4, 4) in the fixed frame at its stamp.

    `twist` is the scanner's vx, vy and yaw rate. It undoes the skew of beams taken in motion.
    """
    ranges = np.array(scan.ranges, float).ravel()
    count, first, step = len(ranges), float(scan.angle_min), float(scan.angle_increment)
    if not (abs(first) < 100.0 and 1e-5 < abs(step) < np.pi):
        raise InputError(
            f"A scan has {count} beams from {first:g} rad in steps of {step:g} rad. "
            "Check the driver's angle_min and angle_increment."
        )
    axes = fresh(pose[:2, :2])
    (a, b), (c, d) = axes.tolist()
    upright = a * d - b * c
    if abs(upright) < LEAST_UPRIGHT:
        raise InputError(
            f"The scanner '{scan.frame}' is tilted by more than 70 degrees in the fixed frame. "
            "Check its mount, or choose a level frame with input.frame."
        )
    if upright < 0.0:
        axes[:, 1], first, step = -axes[:, 1], -first, -step

    top = float(scan.range_max) if 0.0 < scan.range_max < MAX_RANGE else MAX_RANGE
    least = 0.0 if math.isnan(scan.range_min) else float(scan.range_min)
    tick = scan.time_increment if 0.0 < scan.time_increment < 0.5 / max(count, 1) else 0.0
    step += twist[2] * tick if abs(twist[2] * tick) < 0.5 * abs(step) else 0.0
    origin, directions = fresh(pose[:3, 3]), beam_directions(first, step, count)
    points = _returns(ranges, least, top, bool(invalid_is_free), directions, axes, origin)
    if tick and (twist[0] or twist[1]):
        points += np.outer(tick * np.arange(count), twist[:2])
    if step < 0.0:
        first, step = first + step * (count - 1), -step
        ranges, points = ranges[::-1].copy(), points[::-1].copy()
    return Sweep(scan.stamp, origin, axes, first, step, ranges, top, points)


@kernel
def _in_scan_plane(points: Floats, origin: Floats, axes: Floats) -> Floats:
    """In place."""
    determinant = axes[0, 0] * axes[1, 1] - axes[0, 1] * axes[1, 0]
    for n in range(len(points)):
        x, y = (points[n, 0] - origin[0]) / determinant, (points[n, 1] - origin[1]) / determinant
        points[n, 0] = axes[1, 1] * x - axes[0, 1] * y
        points[n, 1] = axes[0, 0] * y - axes[1, 0] * x
    return points


@kernel
def _returns(
    ranges: Floats,
    least: float,
    top: float,
    invalid_is_free: bool,
    directions: Floats,
    axes: Floats,
    origin: Floats,
) -> Floats:
    """The points of a Sweep. `ranges` are given its special values, in place."""
    points, blind = np.empty((len(ranges), 2)), True
    for reach in ranges:
        blind = blind and not (reach > 1e-3 and least <= reach < top)
    for b in range(len(ranges)):
        reach, x, y = ranges[b], np.nan, np.nan
        if reach > 1e-3 and least <= reach < top:
            x, y = reach * directions[b, 0], reach * directions[b, 1]
        elif reach == -np.inf or 0.02 < reach < least:
            ranges[b] = 0.0
        elif reach in (np.inf, top) or (invalid_is_free and not blind):
            ranges[b] = np.inf
        else:
            ranges[b] = np.nan
        for i in range(2):
            points[b, i] = axes[i, 0] * x + axes[i, 1] * y + origin[i]
    return points
