"""The background of a moving scanner: a rolling grid of where beams lately passed and stopped.

A return is foreground only if beams have passed through all the ground around it, behind it too.
That is never so for a wall, however the odometry drifts, nor for anything seen for the first time.
With f the least time for which a cell within the pose's error was seen free, its weight is

    w = 1 - exp(-f / FREE_TIME),

and at least the prior DOUBTFUL if no scenery is near. Evidence lapses as the scanner travels on.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.datatypes import DOUBTFUL, SUSTAINING
from tracking_core.sensing.laser.beam_background import (
    FREE_TIME,
    SILENCE_WORTH,
    STATIC_SHARE,
    STATIC_TIME,
)
from tracking_core.sensing.laser.sweep import Sweep, beam_directions
from tracking_core.sensing.laser.update_mask import MOVED, MOVED_WEIGHT, TRACKED

MAX_SIDE = 1024
MEMORY = 3.0
"""Seconds over which a cell's evidence is replaced."""
FOREGROUND_RATE = 0.1
"""An untracked foreground return counts this much as scenery."""
STALE = 4.0
"""Metres of travel after which odometry is too unsure for a cell to count."""
SCENERY_STALE = 30.0
"""The same for scenery, which does less harm when it is misplaced."""
TURN_TRAVEL = 3.0
"""Metres of travel that one radian of turning counts as."""
BEARING_ERROR = 0.012
TIMING_ERROR = 0.03
"""Seconds by which a pose may lead or lag its scan."""
DROPOUT_SHARE, DROPOUT_SAMPLE, DROPOUT_MEMORY = 0.02, 1e4, 30.0
"""No return means free space only for a scanner that, over this many recent returns and seconds,
has hardly missed scenery. For others, dark and distant walls would seem to spring from nowhere."""
MAX_MARGIN = 5
FREE, SOLID, TRAVEL, SWEEP = range(4)


class RollingGrid(NamedTuple):
    """A square grid that wraps round, so that it rolls along with the scanner."""

    layers: Floats
    """(S, S, 4) float32: FREE and SOLID evidence, TRAVEL and SWEEP at the latest update."""
    size: float
    travel: float
    sweep: float


class GridBackground:
    """Free space about the scanner, in the fixed frame."""

    def __init__(self, cell: float, reach: float) -> None:
        """`cell` is the size of a cell and `reach` the scanner's range, in metres."""
        side = min(1 << int(np.ceil(np.log2(2.0 * (reach + STALE) / cell + 32.0))), MAX_SIDE)
        self.cells = RollingGrid(np.zeros((side, side, 4), np.float32), cell, 0.0, 0.0)
        self._dropouts = self._returns = self._error = 0.0

    def advance(self, twist: Floats, dt: float) -> None:
        """Begin a sweep, after `dt` seconds of moving with `twist` (vx, vy, yaw rate)."""
        cells = self.cells
        travel = cells.travel + dt * (np.hypot(twist[0], twist[1]) + TURN_TRAVEL * abs(twist[2]))
        if travel > 1e3:  # Keeps float32 precise.
            cells.layers[:, :, TRAVEL] -= travel
            travel = 0.0
        self.cells = cells._replace(travel=float(travel), sweep=(cells.sweep + 1.0) % 2.0**23)
        self._error = BEARING_ERROR + TIMING_ERROR * abs(twist[2])

    def weigh(self, sweep: Sweep, cover: Ints) -> tuple[Floats, Bools]:
        """Foreground weights, and which returns are unexplored; both (B,)."""
        return _weigh(self.cells, sweep.points, sweep.ranges, cover, self._error, self._reach)

    def learn(self, sweep: Sweep, cover: Ints, weights: Floats, dt: float) -> None:
        """Take in the sweep that was just weighed, with its final `weights`."""
        rays = beam_directions(sweep.first, sweep.step, len(sweep.ranges)) @ sweep.axes.T
        _mark(self.cells, sweep.points, sweep.ranges, cover, weights, self._reach, dt)
        trusted = self._dropouts < DROPOUT_SHARE * (self._returns - DROPOUT_SAMPLE)
        reach = min(sweep.range_max, self._reach)
        dropouts = _clear(self.cells, sweep.origin, rays, sweep.ranges, reach, dt, trusted)
        fading = np.exp(-dt / DROPOUT_MEMORY)
        self._dropouts = fading * self._dropouts + dropouts
        self._returns = fading * self._returns + np.isfinite(sweep.ranges).sum()

    @property
    def _reach(self) -> float:
        """Beyond this range the grid would meet its own stale side."""
        return max(0.5 * len(self.cells.layers) * self.cells.size - STALE, STALE)


@kernel
def _is_static(cells: RollingGrid, u: int, v: int) -> bool:
    layers = cells.layers
    stopped, recent = layers[u, v, SOLID], cells.travel - layers[u, v, TRAVEL] <= SCENERY_STALE
    return bool(
        recent and stopped > max(STATIC_TIME, STATIC_SHARE * (stopped + layers[u, v, FREE]))
    )


@kernel
def _weigh(
    cells: RollingGrid, points: Floats, ranges: Floats, cover: Ints, error: float, reach: float
) -> tuple[Floats, Bools]:
    layers, mask = cells.layers, len(cells.layers) - 1
    weights, unexplored = np.zeros(len(ranges)), np.zeros(len(ranges), np.bool_)
    for b in range(len(ranges)):
        if not 0.0 < ranges[b] < reach:
            continue
        x, y = int(np.floor(points[b, 0] / cells.size)), int(np.floor(points[b, 1] / cells.size))
        margin = min(1 + int(ranges[b] * error / cells.size), MAX_MARGIN)
        if _is_static(cells, x & mask, y & mask):
            continue
        wide = 2 * margin
        free, nearest_static = np.inf, wide + 1
        for i in range(-wide, wide + 1):
            for j in range(-wide, wide + 1):
                u, v = (x + i) & mask, (y + j) & mask
                age = cells.travel - layers[u, v, TRAVEL]
                passed = layers[u, v, FREE] if age <= STALE else 0.0
                stopped = layers[u, v, SOLID] if age <= SCENERY_STALE else 0.0
                if stopped > STATIC_SHARE * (stopped + passed):
                    passed = 0.0
                    if stopped > STATIC_TIME:
                        nearest_static = min(nearest_static, max(abs(i), abs(j)))
                if max(abs(i), abs(j)) <= margin:
                    free = min(free, passed)
        weights[b] = 1.0 - np.exp(-free / FREE_TIME)
        if nearest_static > wide:
            unexplored[b] = cover[b] != MOVED and weights[b] <= DOUBTFUL
            weights[b] = max(weights[b], MOVED_WEIGHT if cover[b] == MOVED else DOUBTFUL)
        elif cover[b] == MOVED and nearest_static >= margin:
            weights[b] = max(weights[b], SUSTAINING)
        elif cover[b] < TRACKED:
            weights[b] = min(weights[b], SUSTAINING)
    return weights, unexplored


@kernel
def _update(cells: RollingGrid, u: int, v: int, free: float, solid: float, fading: float) -> None:
    """Add evidence to a cell, unless this sweep already has."""
    layers = cells.layers
    if layers[u, v, SWEEP] != cells.sweep:
        age = cells.travel - layers[u, v, TRAVEL]
        layers[u, v, FREE] = (age <= STALE) * fading * layers[u, v, FREE] + free
        layers[u, v, SOLID] = (age <= SCENERY_STALE) * fading * layers[u, v, SOLID] + solid
        layers[u, v, TRAVEL], layers[u, v, SWEEP] = cells.travel, cells.sweep


@kernel
def _mark(
    cells: RollingGrid,
    points: Floats,
    ranges: Floats,
    cover: Ints,
    weights: Floats,
    reach: float,
    dt: float,
) -> None:
    fading, mask = np.exp(-dt / MEMORY), len(cells.layers) - 1
    for b in range(len(ranges)):
        if 0.0 < ranges[b] < reach:
            u = int(np.floor(points[b, 0] / cells.size)) & mask
            v = int(np.floor(points[b, 1] / cells.size)) & mask
            rate = 1.0 if weights[b] <= DOUBTFUL else FOREGROUND_RATE * (cover[b] < TRACKED)
            _update(cells, u, v, 0.0, rate * dt, fading if rate else 1.0)


@kernel
def _clear(
    cells: RollingGrid,
    origin: Floats,
    rays: Floats,
    ranges: Floats,
    reach: float,
    dt: float,
    trust_silence: bool,
) -> int:
    """Pass the beams through the grid, and count those that met scenery without a return."""
    mask, dropouts = len(cells.layers) - 1, 0
    for silent in (False, True):  # Returns go first, since they are worth more.
        worth = SILENCE_WORTH * dt if silent else dt
        gain, fading = worth * (trust_silence or not silent), np.exp(-worth / MEMORY)
        for b in range(len(ranges)):
            if ranges[b] > 0.0 and (ranges[b] == np.inf) == silent:
                met = False
                for step in range(int(min(ranges[b], reach) / cells.size - 0.5)):
                    x = origin[0] / cells.size + step * rays[b, 0]
                    y = origin[1] / cells.size + step * rays[b, 1]
                    u, v = int(np.floor(x)) & mask, int(np.floor(y)) & mask
                    if cells.layers[u, v, SWEEP] != cells.sweep:
                        met = met or (silent and _is_static(cells, u, v))
                        _update(cells, u, v, gain, 0.0, fading)
                dropouts += met
    return dropouts
