"""What a path is worth to the information map, with the gimbal put to its best use along it.

A path long enough for triangulation holds hundreds of images, too many to schedule one by one for
each candidate. So it is cut into a few segments. In each, the directions from the camera are
divided into cells as large as the image, and the gimbal visits as many of the best as its slew and
the image rate allow. What they add is counted before the next segment, so a second view from the
same side earns little.
"""

import math
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, fresh, kernel
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.information_kernels import (
    Viewpoints,
    ViewProblem,
    add_step,
    cost_after,
    set_bearing,
    view_problem,
)
from tracking_core.planning.explore.information_map import GroundPoints

CELLS = 4093
"""Cells of direction are hashed into so many slots."""


class _Sweep(NamedTuple):
    side: float
    """Of a cell, in radians."""
    rate: float
    """Different views a second."""
    lowest: float
    highest: float
    """Sines of the steepest and the shallowest line of sight that the image reaches."""
    middle_x: float
    middle_y: float
    least_cosine: float
    """The middle of the pan's range, and the cosine of the widest bearing from it."""


def path_gains(
    ground: GroundPoints, viewpoints: Viewpoints, rig: Rig, image_rate: float, yaws: bool
) -> Floats:
    """The fall in cost (K, S) that each segment of each path brings, from its `viewpoints`.

    A vehicle that `yaws` at will is not bound by the pan stops.
    """
    limits, (wide, tall) = rig.limits, np.arctan(rig.half_field)
    side = 2.0 * math.sqrt(wide * tall)
    middle, half = (limits.pan_max + limits.pan_min) / 2.0, (limits.pan_max - limits.pan_min) / 2.0
    free = yaws or limits.endless_pan or half + wide >= math.pi
    sweep = _Sweep(
        side,
        float(min(image_rate, limits.max_rate / side)),
        math.sin(max(limits.tilt_min - tall, -math.pi / 2.0)),
        math.sin(min(limits.tilt_max + tall, math.pi / 2.0)),
        math.cos(middle),
        math.sin(middle),
        -2.0 if free else math.cos(half + wide),
    )
    gains = np.zeros(viewpoints.origins.shape[:2])
    problem = view_problem(ground, viewpoints)
    _path_gains(problem, fresh(ground.areas), float(ground.accuracy), sweep, gains)
    return gains


@kernel
def _within(sweep: _Sweep, x: float, y: float, z: float) -> bool:
    """Whether the gimbal can bring the unit vector (x, y, z) of its base into the image."""
    along = x * sweep.middle_x + y * sweep.middle_y
    level = math.sqrt(x * x + y * y)
    return sweep.lowest - 1e-9 <= z <= sweep.highest and along >= sweep.least_cosine * level


@kernel
def _need(known: Floats, steps: Floats, g: int, accuracy: float) -> float:
    """`InformationMap.needs` of point g."""
    return 1.0 / (1.0 + (accuracy**2 / cost_after(known, steps, g, 0.0, True)) ** 2)


@kernel
def _choose(cell_gains: Floats, sizes: Floats, views: float, chosen: Bools) -> float:
    """Mark the cells that pay best, until `views` are spent. Returns how many were."""
    spent = 0.0
    while spent < views:
        best, value = -1, 0.0
        for cell in range(len(cell_gains)):
            if not chosen[cell] and cell_gains[cell] > value * max(sizes[cell], 1.0):
                best, value = cell, cell_gains[cell] / max(sizes[cell], 1.0)
        if best < 0:
            break
        chosen[best] = True
        spent += max(sizes[best], 1.0)
    return spent


@kernel
def _path_gains(
    problem: ViewProblem, areas: Floats, accuracy: float, sweep: _Sweep, gains: Floats
) -> None:
    (origins, axes, precisions, times), points, weights, information, trace = problem
    count = len(points)
    known, steps, costs = np.empty((count, 6)), np.zeros((count, 6)), np.empty(count)
    needs = np.empty(count)
    cells, slots = np.empty(count, np.int64), np.empty(CELLS, np.int64)
    cell_gains, sizes, chosen = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    for k in range(len(origins)):
        for g in range(count):
            for i in range(6):
                known[g, i] = information[g, i]
            costs[g] = cost_after(known, steps, g, 0.0, trace)
            needs[g] = weights[g]
        views = max(sweep.rate * times[k], 1.0)
        for s in range(origins.shape[1]):
            slots[:], used, base = -1, 0, axes[k, s]
            for g in range(count):
                cells[g] = -1
                if not precisions[k, s, g] > 0.0:
                    continue
                x, y = points[g, 0] - origins[k, s, 0], points[g, 1] - origins[k, s, 1]
                z = -origins[k, s, 2]
                inverse = 1.0 / math.sqrt(max(x * x + y * y + z * z, 1e-6))
                x, y, z = x * inverse, y * inverse, z * inverse
                if not _within(
                    sweep,
                    x * base[0, 0] + y * base[1, 0] + z * base[2, 0],
                    x * base[0, 1] + y * base[1, 1] + z * base[2, 1],
                    x * base[0, 2] + y * base[1, 2] + z * base[2, 2],
                ):
                    continue
                set_bearing(steps, g, x, y, z, precisions[k, s, g] * inverse**2)
                scale = math.sqrt(2.0 / max(1.0 - z, 1e-6)) / sweep.side  # Lambert's equal areas.
                slot = (math.floor(x * scale + 0.5) * 61 + math.floor(y * scale + 0.5)) % CELLS
                if slots[slot] < 0:
                    slots[slot], cell_gains[used], sizes[used], chosen[used] = used, 0.0, 0.0, False
                    used += 1
                cell = cells[g] = slots[slot]
                gain = costs[g] - cost_after(known, steps, g, 1.0 / views, trace)
                cell_gains[cell] += needs[g] * gain
                # A sampled point may stand for more ground than one image holds.
                sizes[cell] += areas[g] * abs(z) * (inverse / sweep.side) ** 2
            spent = _choose(cell_gains[:used], sizes[:used], views, chosen[:used])
            for g in range(count):
                if cells[g] >= 0 and chosen[cells[g]]:
                    before = _need(known, steps, g, accuracy)
                    add_step(known, steps, g, 1.0 / spent)
                    cost = cost_after(known, steps, g, 0.0, trace)
                    gains[k, s] += needs[g] * (costs[g] - cost)
                    needs[g] *= _need(known, steps, g, accuracy) / before
                    costs[g] = cost
