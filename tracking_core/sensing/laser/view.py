"""What one scan could have seen.

A target of radius R at the range d fills n = 2 R / (d step) beams. If the share s of them reaches
it, it is detected with the probability PEAK min(s / ENOUGH, 1)^2 (1 - exp(-s n / 1.5)).
"""

from dataclasses import dataclass, field

import numpy as np

from tracking_core.common.arrays import Bools, Floats, kernel
from tracking_core.datatypes import View
from tracking_core.sensing.laser.sweep import ClassifiedBeams, beam_directions

PEAK = 0.95
"""Chance of detecting a target in full view."""
ENOUGH = 0.45
"""Share of a target's width that counts as full view."""
RAYS = 7
FRONT = 1.6
"""A return up to this many radii before a target's centre may be the target's own."""
DRAWN_RANGE = 30.0


@dataclass(frozen=True, eq=False)
class ScanView(View):
    """The View of a planar scanner: its field, its range and the shadows in this very scan."""

    beams: ClassifiedBeams = field()  # No default, though View has one.
    bounds_scene = casts_shadows = True

    @property
    def origin(self) -> Floats:
        """Position of the scanner, (3,)."""
        return self.beams.sweep.origin

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        sweep, scenery, _ = self.beams
        fan = sweep.first, sweep.step, sweep.range_max
        return _detection(sweep.local(points), float(radius), sweep.ranges, scenery, *fan)

    def covers(self, points: Floats) -> Bools:
        """Which of `points` (N, 2) are inside range and field of view, hidden or not."""
        sweep = self.beams.sweep
        span = np.inf if sweep.closed else sweep.step * len(sweep.ranges)
        return _covers(sweep.local(points), sweep.first, span, sweep.range_max)

    def footprint(self) -> Floats:
        """Boundary of the ground that the beams crossed, (V, 2)."""
        sweep, count = self.beams.sweep, len(self.beams.sweep.ranges)
        corners = np.empty((count + bool(count and not sweep.closed), 2))
        directions = beam_directions(sweep.first, sweep.step, count)
        farthest = min(sweep.range_max, DRAWN_RANGE)
        _reach(sweep.ranges, farthest, directions, sweep.origin, sweep.axes, corners)
        return corners


@kernel
def _reach(
    ranges: Floats, farthest: float, directions: Floats, origin: Floats, axes: Floats, ends: Floats
) -> None:
    """Fill `ends` with the end of each beam, and any row beyond them with the origin."""
    for b in range(len(ends)):
        x = y = 0.0
        if b < len(ranges) and ranges[b] > 0.0:
            reach = min(ranges[b], farthest)
            x, y = reach * directions[b, 0], reach * directions[b, 1]
        for i in range(2):
            ends[b, i] = axes[i, 0] * x + axes[i, 1] * y + origin[i]


@kernel
def _covers(local: Floats, first: float, span: float, range_max: float) -> Bools:
    inside = np.empty(len(local), np.bool_)
    for n in range(len(local)):
        distance = np.sqrt(local[n, 0] ** 2 + local[n, 1] ** 2)
        inside[n] = distance < range_max
        if inside[n] and span < np.inf:
            angle = np.arctan2(local[n, 1], local[n, 0]) - first
            angle -= 2.0 * np.pi * np.floor(angle / (2.0 * np.pi))
            inside[n] = min(angle, span - angle) * distance > 0.0
    return inside


@kernel
def _detection(
    local: Floats,
    radius: float,
    ranges: Floats,
    scenery: Bools,
    first: float,
    step: float,
    range_max: float,
) -> Floats:
    chances = np.zeros(len(local))
    circle = 2.0 * np.pi / step
    for n in range(len(local)):
        distance = np.sqrt(local[n, 0] ** 2 + local[n, 1] ** 2)
        if not distance - radius < range_max:
            continue
        middle = (np.arctan2(local[n, 1], local[n, 0]) - first) / step + 0.5
        middle -= circle * np.floor(middle / circle)
        width = 2.0 * min(radius / max(distance, 1e-9), 1.0) / step
        clear = 0
        for ray in range(RAYS):
            place = middle + width * ((ray + 0.5) / RAYS - 0.5)
            beam = int(
                place + circle if place < 0.0 else place - circle if place >= circle else place
            )
            if 0 <= beam < len(ranges):
                reach = distance + radius if scenery[beam] else distance - FRONT * radius
                clear += ranges[beam] > max(reach, 0.0)
        if not clear:
            continue
        share = clear / RAYS
        enough = 1.0 - np.exp(-share * width / 1.5) if radius > 0.0 else 1.0
        fading = min((range_max - distance + radius) / (0.1 * range_max), 1.0)
        chances[n] = PEAK * min(share / ENOUGH, 1.0) ** 2 * enough * fading
    return chances
