"""A road network as flat arrays, and the kernels between its coordinates and the fixed frame."""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.geometry.cells import UniformGrid, cell_of


class RoadArrays(NamedTuple):
    """R roads with V vertices in all, for kernels."""

    starts: Ints
    """(R + 1,): the vertices of road r are `starts[r]:starts[r + 1]`."""
    points: Floats
    """(V, 2)."""
    along: Floats
    """(V,): distance of each vertex from the start of its road."""
    tangents: Floats
    """(V, 2): unit direction of the segment that leaves each vertex, or reaches a road's last."""
    headings: Floats
    """(V,): the same as an angle."""
    owners: Ints
    """(V,): road of each vertex."""
    lengths: Floats
    widths: Floats
    speeds: Floats
    one_way: Bools
    footpath: Bools
    exit_starts: Ints
    """(2 R + 1,): the exits of road r at end e are `exit_starts[k]:exit_starts[k + 1]`, with
    k = 2 r + e. There is always at least one."""
    exit_roads: Ints
    exit_ends: Ints
    """The end, START or END, at which each exit enters its road."""
    exit_priors: Floats
    cells: UniformGrid
    """Of the segments, each named by its first vertex."""


@kernel
def locate_one(
    roads: RoadArrays, road: int, along: float, across: float
) -> tuple[float, float, float]:
    """x, y and the road's heading at one place."""
    low, high = roads.starts[road], roads.starts[road + 1] - 2
    while low < high:
        middle = (low + high + 1) // 2
        if roads.along[middle] <= along:
            low = middle
        else:
            high = middle - 1
    ahead, cos, sin = along - roads.along[low], roads.tangents[low, 0], roads.tangents[low, 1]
    x = roads.points[low, 0] + ahead * cos - across * sin
    y = roads.points[low, 1] + ahead * sin + across * cos
    return x, y, roads.headings[low]


@kernel
def nearest_one(roads: RoadArrays, x: float, y: float) -> tuple[int, float, float]:
    """Road, along and across for one point, as RoadNetwork.nearest."""
    cells = roads.cells
    road, along, side, least = 0, 0.0, 1.0, np.inf
    if not abs(x) + abs(y) < 1e150:
        return road, along, np.inf
    east, north = x - cells.x, y - cells.y
    column, row = cell_of(east, cells.size, cells.columns), cell_of(north, cells.size, cells.rows)
    outside = (
        max(-east, east - cells.columns * cells.size, 0.0) ** 2
        + max(-north, north - cells.rows * cells.size, 0.0) ** 2
    )
    for ring in range(max(cells.columns, cells.rows)):
        for j in range(max(row - ring, 0), min(row + ring + 1, cells.rows)):
            for i in range(
                column - ring, column + ring + 1, 1 if abs(j - row) == ring else 2 * ring
            ):
                if not 0 <= i < cells.columns:
                    continue
                cell = j * cells.columns + i
                for entry in range(cells.starts[cell], cells.starts[cell + 1]):
                    v = cells.items[entry]
                    dx, dy = x - roads.points[v, 0], y - roads.points[v, 1]
                    ahead = dx * roads.tangents[v, 0] + dy * roads.tangents[v, 1]
                    left = dy * roads.tangents[v, 0] - dx * roads.tangents[v, 1]
                    foot = min(max(ahead, 0.0), roads.along[v + 1] - roads.along[v])
                    square = (ahead - foot) ** 2 + left**2
                    if square < least:
                        road, along, least = roads.owners[v], roads.along[v] + foot, square
                        side = 1.0 if left >= 0.0 else -1.0
        if least <= outside + (ring * cells.size) ** 2:
            break
    return road, along, side * np.sqrt(least)


@kernel
def locate_all(
    arrays: RoadArrays, roads: Ints, along: Floats, across: Floats
) -> tuple[Floats, Floats]:
    """Positions (N, 2) and headings (N,), by `locate_one`."""
    xy, headings = np.empty((len(roads), 2)), np.empty(len(roads))
    for n in range(len(roads)):
        xy[n, 0], xy[n, 1], headings[n] = locate_one(arrays, roads[n], along[n], across[n])
    return xy, headings


@kernel
def nearest_all(arrays: RoadArrays, xy: Floats) -> tuple[Ints, Floats, Floats]:
    """Roads, along and across (N,), by `nearest_one`."""
    roads, along, across = np.empty(len(xy), np.int64), np.empty(len(xy)), np.empty(len(xy))
    for n in range(len(xy)):
        roads[n], along[n], across[n] = nearest_one(arrays, xy[n, 0], xy[n, 1])
    return roads, along, across
