"""What the page keeps of the ground: the map, and the planner's maps. assets/ground.js draws it."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Flow, GroundMap
from tracking_core.geometry.maps.world import World
from tracking_core.report.packing import pack
from tracking_core.report.thinning import Record, Thinned

PERIOD = 0.999
"""Least seconds between two of the planner's maps."""
MAX_MAPS, MAX_VALUES = 1200, 2_000_000
MAX_LAYOUTS, MAX_PLACES = 32, 20_000
"""A layout is the places of a map. They change only with the mode or the area."""
LEVELS = 8
"""Values are kept as their logarithm, in this many steps for each doubling."""


def world_data(world: World) -> dict[str, Any]:
    """Roads with their width and whether they are footpaths, and buildings as their rings."""
    roads = [
        {"line": road.points, "head": np.array([road.width, road.footpath, road.tunnel], float)}
        for road in (world.roads.roads if world.roads else ())
    ]
    buildings: list[Record] = []
    if world.buildings:
        for outline, holes in zip(
            world.buildings.outlines, world.buildings.courtyards, strict=True
        ):
            rings = [outline, *holes]
            sizes = np.array([len(ring) for ring in rings], float)
            buildings.append({"line": np.concatenate(rings), "head": sizes})
    shapes = {"roads": pack(roads), "buildings": pack(buildings)}
    return shapes | {"origin": world.origin, "credit": world.credit}


class GroundMaps:
    """The planner's maps and the learned field through a run, in bounded memory."""

    def __init__(self) -> None:
        self._maps = Thinned(MAX_MAPS, MAX_VALUES)
        self._flows = Thinned(MAX_MAPS, MAX_VALUES // 4)
        self._last_flow: list[Record] = []
        self._layouts: list[Record] = []
        self._stamp = -math.inf

    def add(self, stamp: float, known: GroundMap) -> None:
        """Take the map as it stands at `stamp`."""
        if abs(stamp - self._stamp) < PERIOD or not len(known.points):
            return
        self._stamp, turn = stamp, self._maps.offer()
        step = -(-len(known.points) // MAX_PLACES)
        if turn is None or (layout := self._layout(known.points[::step])) is None:
            return
        values = np.nan_to_num(known.values).clip(1e-12, 1e12)
        informs = known.kind == "information"
        statistic = np.quantile(values, 0.9) if informs else values.sum()
        levels = np.rint(LEVELS * np.log2(values[::step])) / LEVELS
        head = np.array([informs, layout, statistic], float)
        self._maps.keep(turn, {"stamp": np.array([stamp]), "head": head, "levels": levels})

    def add_flow(self, stamp: float, flow: Flow) -> None:
        """Take a learned field as it stands at `stamp`. The last is always kept."""
        head = np.array([flow.spacing, flow.kind == "velocity"])
        arrows = np.column_stack([flow.points, flow.vectors, flow.sigmas])
        self._last_flow = [{"stamp": np.array([stamp]), "head": head, "arrows": arrows}]
        if (turn := self._flows.offer()) is not None:
            self._flows.keep(turn, self._last_flow[0])

    def data(self) -> dict[str, Any]:
        """For the page."""
        flows = pack(self._flows.records() + self._last_flow)
        return {"layouts": pack(self._layouts), "maps": pack(self._maps.records()), "flows": flows}

    def _layout(self, points: Floats) -> int | None:
        for index, layout in enumerate(self._layouts):
            if np.array_equal(layout["line"], points):
                return index
        if len(self._layouts) == MAX_LAYOUTS or not np.isfinite(points).all():
            return None
        gaps = KDTree(points).query(points, 2)[0][:, 1]
        spacing = np.quantile(gaps, 0.75) if len(points) > 1 else 1.0
        self._layouts.append({"line": np.array(points, float), "head": np.array([spacing])})
        return len(self._layouts) - 1
