"""A made-up town, about 700 m across and centred on the origin, that a seed repeats exactly."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tracking_core.common.arrays import Floats
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.areas import SQUARE
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import Road, RoadNetwork
from tracking_core.geometry.maps.world import World

LINES = 6
"""Streets in each direction."""
SPAN = 660.0
MAIN, SIDE = (9.0, 50.0 / 3.6), (6.5, 30.0 / 3.6)
"""Width and speed limit of the two main streets that cross the town, and of the rest."""
REMOVED, DEAD_ENDS, ONE_WAY = 7, 4, 7
CURVED = 0.3
PAVEMENT = 2.5
STOREY = 3.0
CENTRE = 200.0
"""Metres from the middle at which blocks of flats give way to houses."""

Streets = dict[tuple[int, int], Road]
"""By the junctions at their start and end."""


def generate_town(seed: int = 0) -> World:
    """Irregular blocks with curved, one-way and dead-end streets, each reachable from any other."""
    rng = np.random.default_rng(seed)
    streets = _streets(_junctions(rng), rng)
    side = [key for key, road in streets.items() if road.width == SIDE[0]]
    order = [side[k] for k in rng.permutation(len(side))]
    cut = _thin(streets, order)
    _make_one_way(streets, order, rng)
    stubs = [replace(road, points=road.points[: len(road.points) // 2 + 1]) for road in cut]
    roads = RoadNetwork([*streets.values(), *stubs[:DEAD_ENDS]])
    return World(roads, _buildings(roads, rng))


def _junctions(rng: np.random.Generator) -> Floats:
    """A grid (LINES², 2) with uneven gaps, bent as a whole and shaken point by point."""
    lines = np.cumsum(rng.uniform(0.7, 1.3, (2, LINES)), axis=1)
    lines = SPAN * ((lines - lines[:, :1]) / (lines[:, -1:] - lines[:, :1]) - 0.5)
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    bends = 20.0 * np.sin(grid[:, ::-1] / 130.0 + rng.uniform(0.0, 2.0 * np.pi, 2))
    return np.asarray(grid + bends + rng.uniform(-14.0, 14.0, grid.shape))


def _streets(junctions: Floats, rng: np.random.Generator) -> Streets:
    main_row, main_column = rng.integers(LINES // 2 - 1, LINES // 2 + 1, 2)
    streets = {}
    for a in range(LINES * LINES):
        row, column = divmod(a, LINES)
        east = a + 1, column < LINES - 1, row == main_row
        north = a + LINES, row < LINES - 1, column == main_column
        for b, exists, main in (east, north):
            if exists:
                curved = not main and rng.random() < CURVED
                bulge = rng.choice([-1.0, 1.0]) * rng.uniform(0.08, 0.15) if curved else 0.0
                fractions = np.linspace(0.0, 1.0, 13 if curved else 3)[:, None]
                dx, dy = junctions[b] - junctions[a]
                points = (1.0 - fractions) * junctions[a] + fractions * junctions[b]
                points += 4.0 * bulge * fractions * (1.0 - fractions) * [-dy, dx]
                streets[a, b] = Road(points, *(MAIN if main else SIDE))
    return streets


def _connected(streets: Streets) -> bool:
    links = [*streets, *(key[::-1] for key, road in streets.items() if not road.one_way)]
    graph = coo_array((np.ones(len(links)), tuple(np.array(links, np.int32).T)), (LINES**2,) * 2)
    return bool(connected_components(graph, connection="strong")[0] == 1)


def _thin(streets: Streets, order: list[tuple[int, int]]) -> list[Road]:
    """Take streets out, so that blocks merge, and return them."""
    cut: list[Road] = []
    for key in order:
        if len(cut) < REMOVED and min(sum(end in other for other in streets) for end in key) > 2:
            road = streets.pop(key)
            if _connected(streets):
                cut.append(road)
            else:
                streets[key] = road
    return cut


def _make_one_way(streets: Streets, order: list[tuple[int, int]], rng: np.random.Generator) -> None:
    for key in order:
        if key in streets and sum(road.one_way for road in streets.values()) < ONE_WAY:
            road, sense = streets.pop(key), int(rng.choice([-1, 1]))
            turned = key[::sense][0], key[::sense][1]
            directed = {turned: replace(road, points=road.points[::sense], one_way=True)}
            streets.update(directed if _connected(streets | directed) else {key: road})


def _buildings(roads: RoadNetwork, rng: np.random.Generator) -> Buildings:
    """Rectangles along both sides of each street: tall and close in the middle, low further out."""
    outlines, heights, built = [], [], np.empty(0, object)
    for road in np.argsort(-roads.widths, kind="stable"):
        for side in (-1.0, 1.0):
            along = rng.uniform(6.0, 12.0)
            while along < roads.lengths[road] - 15.0:
                urban = np.exp(-np.square(roads.locate(road, along)[0] / CENTRE).sum() / 2.0)
                flats = rng.random() < 0.1 + 0.9 * urban
                front = rng.uniform(18.0, 36.0) if flats else rng.uniform(10.0, 18.0)
                depth = rng.uniform(12.0, 20.0) if flats else rng.uniform(8.0, 12.0)
                garden = rng.uniform(0.5, 3.0) if flats else rng.uniform(3.0, 8.0)
                storeys = rng.integers(3, 6 + round(5 * urban)) if flats else rng.integers(2, 4)
                across = side * (roads.widths[road] / 2.0 + PAVEMENT + garden + depth / 2.0)
                outline = _rectangle(*roads.locate(road, along + front / 2.0, across), front, depth)
                plot = shapely.Polygon(outline)
                if _off_the_streets(outline, roads) and not plot.intersects(built).any():
                    built = np.append(built, plot)
                    outlines.append(outline)
                    heights.append(STOREY * storeys)
                    along += front + (rng.uniform(1.0, 6.0) if flats else rng.uniform(6.0, 20.0))
                else:
                    along += 5.0
    return Buildings(outlines, heights)


def _rectangle(centre: Floats, heading: Floats, front: float, depth: float) -> Floats:
    cos, sin = np.cos(heading), np.sin(heading)
    corners = SQUARE * (front / 2.0, depth / 2.0)
    return np.asarray(centre + corners @ [[cos, sin], [-sin, cos]])


def _off_the_streets(outline: Floats, roads: RoadNetwork) -> bool:
    fractions = np.arange(8)[:, None, None] / 8.0
    nearest, _, across = roads.nearest(outline + fractions * (outline[[1, 2, 3, 0]] - outline))
    return bool((np.abs(across) > roads.widths[nearest] / 2.0 + PAVEMENT).all())
