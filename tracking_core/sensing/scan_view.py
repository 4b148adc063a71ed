"""What one scan could have seen."""

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, kernel
from tracking_core.sensing.sweep import Sweep

PEAK = 0.95
"""Chance of detecting a target in full view."""
ENOUGH = 0.45
"""Share of a target's width that counts as full view."""
RAYS = 7
FRONT = 1.6
"""A return up to this many radii before a target's centre may be the target's own."""
DRAWN_RANGE = 30.0


class ScanView:
    """The View of a planar scanner: its field, its range and the shadows in this very scan."""

    def __init__(
        self, sweep: Sweep, ranges: Floats, scenery: Bools, hits: Ints | None = None
    ) -> None:
        """`ranges` (B,) is as in Sweep. A target at a `scenery` (B,) return would be ignored.

        `hits` (K,) is the beam of each point of the scan's Observation.
        """
        self.hits = np.empty(0, np.int64) if hits is None else hits
        self.sweep, self.ranges, self.scenery = sweep, ranges, scenery
        (a, b), (c, d) = sweep.axes
        self._inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)

    @property
    def origin(self) -> Floats:
        """Position of the scanner, (3,)."""
        return self.sweep.origin

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        sweep = self.sweep
        local = self._local(points)
        return _detection(
            local,
            float(radius),
            self.ranges,
            self.scenery,
            sweep.first,
            sweep.step,
            sweep.range_max,
        )

    def bearings(self, points: Floats) -> Floats:
        """Angles (N,) of `points` (N, 2), anticlockwise from the scanner's x axis."""
        x, y = self._local(points).T
        return np.asarray(np.arctan2(y, x))

    def covers(self, points: Floats, margin: float = 0.0) -> Bools:
        """Which of `points` (N, 2) are `margin` inside range and field of view, hidden or not."""
        sweep = self.sweep
        x, y = self._local(points).T
        distances = np.hypot(x, y)
        inside = distances < sweep.range_max - margin
        if not sweep.closed:
            angles = (np.arctan2(y, x) - sweep.first) % (2.0 * np.pi)
            inside &= (
                np.minimum(angles, sweep.step * len(self.ranges) - angles) * distances > margin
            )
        return np.asarray(inside)

    def _local(self, points: Floats) -> Floats:
        return (np.asarray(points, float).reshape(-1, 2) - self.sweep.origin[:2]) @ self._inverse.T

    def footprint(self) -> Floats:
        """Boundary of the ground that the beams crossed, (V, 2)."""
        sweep = self.sweep
        reach = np.minimum(np.nan_to_num(self.ranges), min(sweep.range_max, DRAWN_RANGE))
        angles = sweep.first + sweep.step * np.arange(len(reach))
        local = np.column_stack([reach * np.cos(angles), reach * np.sin(angles)])
        if len(local) and not sweep.closed:
            local = np.vstack([local, np.zeros(2)])
        return np.asarray(local @ sweep.axes.T + sweep.origin[:2])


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
        share = clear / RAYS
        enough = 1.0 - np.exp(-share * width / 1.5) if radius > 0.0 else 1.0
        fading = min((range_max - distance + radius) / (0.1 * range_max), 1.0)
        chances[n] = PEAK * min(share / ENOUGH, 1.0) ** 2 * enough * fading
    return chances
