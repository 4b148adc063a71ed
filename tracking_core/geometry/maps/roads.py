"""Roads as a graph of polylines, and the way between road and world coordinates.

A place on the network is a road, the distance `along` it from its start, and the distance `across`
it, positive to the left. The model is that of P. Skoglar's thesis (Linköping, 2012):

    position = p(along) + across (-sin h, cos h),    for the centre line p and its heading h
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.errors import InputError
from tracking_core.geometry.cells import index_boxes
from tracking_core.geometry.maps.road_arrays import RoadArrays, locate_all, nearest_all

START, END = 0, 1
CELL = 15.0
SAME_PLACE = 1e-3
"""Metres. Vertices that round to the same multiple of this are one."""
FARTHEST = 1e7
MAX_BRANCHES = 64


@dataclass(frozen=True, eq=False)
class Road:
    """A centre line `points` (V, 2), its full `width` (m) and its usual `speed` (m/s).

    A one-way road is driven from its first point to its last.
    """

    points: Floats
    width: float = 7.0
    speed: float = 50.0 / 3.6
    one_way: bool = False
    footpath: bool = False
    tunnel: bool = False


class RoadNetwork:
    """Roads that meet only at their ends. Raises InputError if there is none, or one is unusable.

    Ends meet where they coincide, or, given `junctions` (a pair of names for each road), where
    they have the same name. `ends` (R, 2) numbers the junction at each road's START and END.
    """

    def __init__(
        self, roads: Sequence[Road], junctions: Sequence[Sequence[Hashable]] | None = None
    ) -> None:
        if not len(roads):
            raise InputError("There are no roads. Give at least one.")
        self.roads = tuple(_checked(road) for road in roads)
        if junctions is None:
            junctions = [places(road.points[[0, -1]]) for road in self.roads]
        numbers: dict[Hashable, int] = {}
        self.ends: Ints = np.array(
            [[numbers.setdefault(name, len(numbers)) for name in pair] for pair in junctions]
        )
        self.widths: Floats = np.array([road.width for road in self.roads], float)
        self.speeds: Floats = np.array([road.speed for road in self.roads], float)
        self.one_way: Bools = np.array([road.one_way for road in self.roads], bool)
        self.footpath: Bools = np.array([road.footpath for road in self.roads], bool)
        self.tunnel: Bools = np.array([road.tunnel for road in self.roads], bool)
        self.arrays = self._flatten()
        self.lengths = self.arrays.lengths

    @classmethod
    def of(
        cls,
        polylines: Sequence[Road | ArrayLike],
        nodes: Sequence[Sequence[Hashable]] | None = None,
    ) -> "RoadNetwork":
        """Roads, or bare (V, 2) lines, split wherever they share a vertex.

        Given `nodes`, a name for each vertex, they share those of one name and no others.
        """
        lines = [
            replace(line, points=_vertices(line.points))
            if isinstance(line, Road)
            else Road(_vertices(line))
            for line in polylines
        ]
        nodes = [places(line.points) for line in lines] if nodes is None else nodes
        uses = Counter(
            name for names in nodes for k, name in enumerate(names) if not k or name != names[k - 1]
        )
        same: dict[Hashable, Hashable] = {}

        def junction(name: Hashable) -> Hashable:
            while name in same:
                name = same[name]
            return name

        roads, junctions = [], []
        for line, names in zip(lines, nodes, strict=True):
            cuts = [k for k, name in enumerate(names) if uses[name] > 1 or k in (0, len(names) - 1)]
            for a, b in pairwise(cuts):
                points = line.points[a : b + 1]
                if _advances(points).any():
                    roads.append(replace(line, points=points))
                    junctions.append((names[a], names[b]))
                elif junction(names[a]) != junction(names[b]):  # It has no length, yet it connects.
                    same[junction(names[b])] = junction(names[a])
        return cls(roads, [(junction(a), junction(b)) for a, b in junctions])

    def __len__(self) -> int:
        return len(self.roads)

    def subset(self, kept: Bools) -> "RoadNetwork":
        """The roads marked in `kept` (R,), in their order."""
        return RoadNetwork([self.roads[r] for r in np.flatnonzero(kept)], self.ends[kept].tolist())

    def exits(self, road: int, end: int) -> tuple[Ints, Ints, Floats]:
        """Where one can go on leaving `road` at `end`: roads, the ends entered, and probabilities.

        Where nothing else is allowed the one exit is a U-turn, even on a one-way road.
        """
        a = self.arrays
        rows = slice(*a.exit_starts[2 * road + end : 2 * road + end + 2])
        return a.exit_roads[rows], a.exit_ends[rows], a.exit_priors[rows]

    def locate(
        self, roads: ArrayLike, along: ArrayLike, across: ArrayLike = 0.0
    ) -> tuple[Floats, Floats]:
        """Positions (..., 2) and road headings (...). Beyond its ends a road runs straight on."""
        roads, along, across = np.broadcast_arrays(roads, along, across)
        if roads.size and not 0 <= roads.min() <= roads.max() < len(self):
            raise IndexError(f"Roads are numbered from 0 to {len(self) - 1}.")
        flat = roads.astype(np.int64).ravel(), along.astype(float).ravel()
        xy, headings = locate_all(self.arrays, *flat, across.astype(float).ravel())
        return xy.reshape(*roads.shape, 2), headings.reshape(roads.shape)

    def nearest(self, xy: ArrayLike) -> tuple[Ints, Floats, Floats]:
        """Road, along and across (...) of the network's point nearest to each of `xy` (..., 2).

        The size of `across` is the distance to that point, and is infinite if `xy` is not finite.
        """
        points = np.array(xy, float, order="C")
        roads, along, across = nearest_all(self.arrays, points.reshape(-1, 2))
        shape = points.shape[:-1]
        return roads.reshape(shape), along.reshape(shape), across.reshape(shape)

    def sample(self, spacing: float) -> tuple[Ints, Floats, Floats]:
        """Roads (N,), along (N,) and xy (N, 2) of the middles of pieces at most `spacing` long.

        The pieces of one road are equal, consecutive and in order.
        """
        counts = np.maximum(np.ceil(self.lengths / spacing - 1e-9), 1).astype(np.int64)
        roads = np.arange(len(self)).repeat(counts)
        ranks = np.arange(len(roads)) - (counts.cumsum() - counts)[roads]
        along = (ranks + 0.5) * (self.lengths / counts)[roads]
        return roads, along, self.locate(roads, along)[0]

    def _flatten(self) -> RoadArrays:
        counts = [len(road.points) for road in self.roads]
        starts, owners = np.append(0, np.cumsum(counts)), np.arange(len(self)).repeat(counts)
        points, lasts = np.concatenate([road.points for road in self.roads]), starts[1:] - 1
        steps = np.diff(points, axis=0, append=points[-1:])
        steps[lasts] = steps[lasts - 1]
        spans = np.hypot(steps[:, 0], steps[:, 1])
        along = spans.cumsum() - spans
        along -= along[starts[owners]]
        segments = np.delete(np.arange(len(points)), lasts)
        tails, heads = points[segments], points[segments + 1]
        cells = index_boxes(np.minimum(tails, heads), np.maximum(tails, heads), CELL)
        return RoadArrays(
            starts,
            points,
            along,
            steps / spans[:, None],
            np.arctan2(steps[:, 1], steps[:, 0]),
            owners,
            along[lasts],
            self.widths,
            self.speeds,
            self.one_way,
            self.footpath,
            *_exits(self.ends, self.one_way),
            cells._replace(items=segments[cells.items]),
        )


def places(points: Floats) -> list[Hashable]:
    """A name for each of `points` (V, 2), the same for those that coincide."""
    return [(x, y) for x, y in np.rint(points / SAME_PLACE).astype(np.int64).tolist()]


def _vertices(line: ArrayLike) -> Floats:
    points = np.asarray(line, float)
    if points.ndim != 2 or points.shape[1] != 2 or not (np.abs(points) < FARTHEST).all():
        raise InputError("A road's points must be rows of x and y, finite and in metres.")
    return points


def _advances(points: Floats) -> Bools:
    return np.asarray((np.abs(points[1:] - points[:-1]) > 1e-6).any(axis=1))


def _checked(road: Road) -> Road:
    points = _vertices(road.points)
    advances = _advances(points)
    if not advances.any() or not (0.0 < road.width < np.inf and 0.0 < road.speed < np.inf):
        raise InputError("A road needs two different points, and a width and a speed above 0.")
    return replace(road, points=points[np.append(True, advances)])


def _exits(ends: Ints, one_way: Bools) -> tuple[Ints, Ints, Ints, Floats]:
    junctions, entrances = ends.ravel().tolist(), defaultdict(list)
    for k, junction in enumerate(junctions):
        if k % 2 == START or not one_way[k // 2]:
            entrances[junction].append(k)
    if max(Counter(junctions).values()) > MAX_BRANCHES:
        raise InputError(f"Over {MAX_BRANCHES} roads meet in one place. Remove repeated roads.")
    choices = [
        [other for other in entrances[junction] if other != k] or [k]
        for k, junction in enumerate(junctions)
    ]
    counts = np.array([len(choice) for choice in choices])
    roads, entered = np.divmod(np.array([k for choice in choices for k in choice]), 2)
    return np.append(0, counts.cumsum()), roads, entered, (1.0 / counts).repeat(counts)
