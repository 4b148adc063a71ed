"""A road network as one kind of traveller uses it: which ways are likely, and how fast.

A bend through the angle a over the length l limits the speed to v² ≤ CORNERING l / a. At a distance
d before it, the limit is higher by 2 BRAKING d.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.maps.roads import END, RoadNetwork
from tracking_core.motion.roads.particle import Records

CORNERING = 2.5
"""Sideways acceleration that drivers accept, m/s²."""
BRAKING = 2.0
"""Comfortable deceleration, m/s²."""
FORBIDDEN = 0.02
"""How likely a vehicle is to take a footpath or go the wrong way, against a lawful road."""

_ROAD = np.dtype(
    [
        *((name, float) for name in ("length", "width", "speed", "forwards", "backwards")),
        *((name, np.int64) for name in ("first", "last")),  # Its segments.
        ("exits", np.int64, 3),  # Bounds of those at its START and at its END.
    ]
)
_VERTEX = np.dtype(
    [(name, float) for name in ("x", "y", "along", "cos", "sin", "forwards", "backwards")]
)
_EXIT = np.dtype(
    [("road", np.int64), ("end", np.int64), ("prior", float), ("angle", float), ("limit", float)]
)


class RoadTables(NamedTuple):
    """Record arrays for kernels."""

    roads: Records
    """`forwards` and `backwards` are the odds of travel in each sense, 1 where it is lawful."""
    vertices: Records
    """`forwards` and `backwards` are the greatest squared speeds that the bends ahead allow."""
    exits: Records
    """`angle` is that of the turn, and `limit` the greatest squared speed in it."""


NO_ROADS = RoadTables(np.zeros(0, _ROAD), np.zeros(0, _VERTEX), np.zeros(0, _EXIT))


def for_walkers(network: RoadNetwork, speed: float) -> RoadNetwork:
    """`network` with every road open both ways, at this `speed`."""
    roads = [replace(road, speed=speed, one_way=False, footpath=False) for road in network.roads]
    return RoadNetwork(roads, network.ends.tolist())


def road_tables(network: RoadNetwork) -> RoadTables:
    """The tables of `network`. A turn is taken to be spread over one width of the road."""
    a = network.arrays
    roads = np.zeros(len(network), _ROAD)
    roads["length"], roads["width"], roads["speed"] = a.lengths, a.widths, a.speeds
    roads["first"], roads["last"] = a.starts[:-1], a.starts[1:] - 2
    roads["forwards"] = np.where(a.footpath, FORBIDDEN, 1.0)
    roads["backwards"] = np.where(a.footpath | a.one_way, FORBIDDEN, 1.0)
    roads["exits"] = a.exit_starts[2 * np.arange(len(network))[:, None] + np.arange(3)]

    vertices = np.zeros(len(a.points), _VERTEX)
    vertices["x"], vertices["y"], vertices["along"] = *a.points.T, a.along
    vertices["cos"], vertices["sin"] = a.tangents.T
    spans = a.widths[a.owners]
    before, after = (network.locate(a.owners, a.along + half * spans)[1] for half in (-0.5, 0.5))
    vertices["forwards"] = vertices["backwards"] = _limit(_angle(after - before), spans)
    _brake(roads, vertices)

    exits = np.zeros(len(a.exit_roads), _EXIT)
    exits["road"], exits["end"] = a.exit_roads, a.exit_ends
    groups = np.arange(2 * len(network)).repeat(np.diff(a.exit_starts))
    left, left_end = np.divmod(groups, 2)
    odds = a.exit_priors * roads["forwards"][a.exit_roads]
    exits["prior"] = odds / np.bincount(groups, odds)[groups]
    old = np.where(left_end == END, a.starts[left + 1] - 1, a.starts[left])
    new = np.where(a.exit_ends == END, a.starts[a.exit_roads + 1] - 1, a.starts[a.exit_roads])
    exits["angle"] = _angle(a.headings[new] - a.headings[old] + np.pi * (left_end == a.exit_ends))
    beyond = np.where(a.exit_ends == END, vertices["backwards"][new], vertices["forwards"][new])
    exits["limit"] = np.minimum(_limit(exits["angle"], a.widths[left]), beyond)
    return RoadTables(roads, vertices, exits)


def _angle(turns: Floats) -> Floats:
    return np.asarray(np.abs(wrap(turns)))


def _limit(angles: Floats, spans: Floats) -> Floats:
    return np.asarray(CORNERING * spans / np.maximum(angles, 1e-6))


@kernel
def _brake(roads: Records, vertices: Records) -> None:
    """Lower each vertex's limits to those from which the later ones can be reached."""
    for road in roads:
        for v in range(road.first, road.last + 1):
            here, there = vertices[v], vertices[v + 1]
            margin = 2.0 * BRAKING * (there.along - here.along)
            there.backwards = min(there.backwards, here.backwards + margin)
        for v in range(road.last, road.first - 1, -1):
            here, there = vertices[v], vertices[v + 1]
            margin = 2.0 * BRAKING * (there.along - here.along)
            here.forwards = min(here.forwards, there.forwards + margin)
