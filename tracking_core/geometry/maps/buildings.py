"""Buildings as flat-roofed prisms on the ground z = 0, and the lines of sight that they cut."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.errors import InputError
from tracking_core.geometry.cells import UniformGrid, cell_of, index_boxes

CELL = 20.0
FARTHEST = 1e7


class BuildingArrays(NamedTuple):
    """B buildings with W walls in all, for kernels."""

    starts: Ints
    """(B + 1,): the walls of building b are `starts[b]:starts[b + 1]`."""
    walls: Floats
    """(W, 4): x1, y1, x2, y2."""
    boxes: Floats
    """(B, 4): least x and y, greatest x and y."""
    heights: Floats
    tallest: float
    cells: UniformGrid


class Buildings:
    """`outlines`, each (V, 2) in either sense, their `heights` (m), and each one's `courtyards`.

    Buildings may overlap. Raises InputError if one is unusable.
    """

    def __init__(
        self,
        outlines: Sequence[ArrayLike],
        heights: ArrayLike,
        courtyards: Sequence[Sequence[ArrayLike]] | None = None,
    ) -> None:
        self.outlines = tuple(_ring(outline) for outline in outlines)
        self.heights: Floats = np.array(heights, float).ravel()
        courtyards = [()] * len(self) if courtyards is None else courtyards
        self.courtyards = tuple(tuple(map(_ring, holes)) for holes in courtyards)
        positive = ((self.heights > 0.0) & (self.heights < FARTHEST)).all()
        if not positive or not len(self) == len(self.heights) == len(self.courtyards):
            raise InputError("Each building needs one height, above 0 and in metres.")
        walls = [
            np.concatenate(
                [np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in (outer, *holes)]
            )
            for outer, holes in zip(self.outlines, self.courtyards, strict=True)
        ]
        boxes = np.reshape(
            [(*ring.min(axis=0), *ring.max(axis=0)) for ring in self.outlines], (-1, 4)
        )
        self.arrays = BuildingArrays(
            np.cumsum([0, *map(len, walls)]),
            np.concatenate([np.empty((0, 4)), *walls]),
            boxes,
            self.heights,
            float(self.heights.max(initial=0.0)),
            index_boxes(boxes[:, :2], boxes[:, 2:], CELL),
        )

    def __len__(self) -> int:
        return len(self.outlines)

    def clear(self, origins: ArrayLike, points: ArrayLike) -> Bools:
        """Whether (...) no building stands between `origins` and `points`, both (..., 3).

        They broadcast. A point inside a building is hidden, and so is one that is not finite.
        """
        shape = np.broadcast_shapes(np.shape(origins), np.shape(points))
        if shape[-1:] != (3,):
            raise ValueError("The ends of a line of sight need x, y and z.")
        ends = np.empty((2, *shape))
        ends[0], ends[1] = origins, points
        return _clear(self.arrays, ends.reshape(2, -1, 3)).reshape(shape[:-1])

    def outdoors(self, places: Floats) -> Bools:
        """Whether (N,) each of `places` (N, 2) on the ground is under no roof."""
        return self.clear(*(np.insert(places, 2, z, axis=1) for z in (FARTHEST, 0.0)))

    def walls_near(self, place: ArrayLike, reach: float) -> Floats:
        """Walls (W, 4) of the buildings that rise above `place` (3,) and may be within `reach`."""
        arrays, point = self.arrays, np.asarray(place, float)
        gaps = np.maximum(arrays.boxes[:, :2] - point[:2], point[:2] - arrays.boxes[:, 2:])
        near = (gaps.max(axis=1) < reach) & (self.heights > point[2])
        return np.asarray(arrays.walls[near.repeat(np.diff(arrays.starts))])


def _ring(outline: ArrayLike) -> Floats:
    ring = np.asarray(outline, float)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not (np.abs(ring) < FARTHEST).all():
        raise InputError("A building's outline needs three or more rows of x and y, in metres.")
    return ring[:-1] if len(ring) > 3 and (ring[0] == ring[-1]).all() else ring


@kernel
def clear_one(
    buildings: BuildingArrays, x: float, y: float, z: float, x2: float, y2: float, z2: float
) -> bool:
    """Whether no building stands between (x, y, z) and (x2, y2, z2)."""
    if not abs(x) + abs(y) + abs(z) + abs(x2) + abs(y2) + abs(z2) < 1e150:
        return False
    if z2 < z:
        x, y, z, x2, y2, z2 = x2, y2, z2, x, y, z
    if z >= buildings.tallest:
        return True
    cells, boxes, walls = buildings.cells, buildings.boxes, buildings.walls
    dx, dy, dz = x2 - x, y2 - y, z2 - z
    low = (
        1.0 if z2 <= buildings.tallest else (buildings.tallest - z) / dz
    )  # Fraction below all roofs.
    first = cell_of(min(y, y + low * dy) - cells.y, cells.size, cells.rows)
    last = cell_of(max(y, y + low * dy) - cells.y, cells.size, cells.rows)
    for row in range(first, last + 1):
        enters, leaves = 0.0, low
        if first < last:
            enters = min(max((cells.y + row * cells.size - y) / dy, 0.0), low)
            leaves = min(max((cells.y + (row + 1) * cells.size - y) / dy, 0.0), low)
        left = cell_of(x + min(enters * dx, leaves * dx) - cells.x, cells.size, cells.columns)
        right = cell_of(x + max(enters * dx, leaves * dx) - cells.x, cells.size, cells.columns)
        cell = row * cells.columns
        for entry in range(cells.starts[cell + left], cells.starts[cell + right + 1]):
            b = cells.items[entry]
            height = buildings.heights[b]
            if z >= height:
                continue
            below = 1.0 if z2 <= height else (height - z) / dz
            ex, ey = below * dx, below * dy
            if max(x, x + ex) < boxes[b, 0] or min(x, x + ex) > boxes[b, 2]:
                continue
            if max(y, y + ey) < boxes[b, 1] or min(y, y + ey) > boxes[b, 3]:
                continue
            inside = False
            for w in range(buildings.starts[b], buildings.starts[b + 1]):
                ax, ay, bx, by = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y
                turn, side_a, side_b = ax * by - ay * bx, ex * ay - ey * ax, ex * by - ey * bx
                if (side_a > 0.0) != (side_b > 0.0) and 0.0 < turn / (side_b - side_a) < 1.0:
                    return False
                if (ay > 0.0) != (by > 0.0) and (turn > 0.0) == (by > 0.0):
                    inside = not inside
            if inside:
                return False
    return True


@kernel
def _clear(buildings: BuildingArrays, ends: Floats) -> Bools:
    clear = np.empty(ends.shape[1], np.bool_)
    for n in range(len(clear)):
        x, y, z = ends[0, n, 0], ends[0, n, 1], ends[0, n, 2]
        clear[n] = clear_one(buildings, x, y, z, ends[1, n, 0], ends[1, n, 1], ends[1, n, 2])
    return clear
