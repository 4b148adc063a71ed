"""Junctions for lines that were drawn without them: where one ends at another, or crosses it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator

import numpy as np
from numpy.typing import NDArray

from tracking_core.common.arrays import Floats, Ints
from tracking_core.errors import InputError
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.areas import segments
from tracking_core.geometry.maps import tags as map_tags
from tracking_core.geometry.maps.features import CUT_IT, Line

SNAP = 1.0
"""Metres by which a loose end may miss a road, or overshoot it."""
MAX_PAIRS = 20_000_000


def join(lines: list[Line]) -> list[Line]:
    """`lines`, in metres, with a shared node wherever two on one level meet."""
    return _Linework(_Linework(lines).snapped()).crossed() if len(lines) > 1 else lines


class _Linework:
    """All vertices in one array. A segment is named by its first vertex."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines = lines
        self._points = np.concatenate([line.points for line in lines])
        self._names = [name for line in lines for name in line.nodes]
        self._starts = np.cumsum([0, *(len(line.points) for line in lines)])
        self._owners = np.arange(len(lines)).repeat(np.diff(self._starts))
        levels = np.unique([map_tags.level(line.tags) for line in lines], return_inverse=True)[1]
        self._levels = levels[self._owners]
        known = np.isfinite(np.diff(self._points[:, 0]))
        self._used = used = np.flatnonzero(known & (np.diff(self._owners) == 0))
        self._segments = np.full(len(self._points), None)
        self._segments[used] = segments(self._points[used], self._points[used + 1])
        self._added: dict[int, list[tuple[float, Hashable]]] = defaultdict(list)
        """For each segment, new vertices: the fraction of the way along it, and the name."""

    def snapped(self) -> list[Line]:
        """The lines, with each loose end moved onto the road that it nearly touches."""
        points, names, uses = self._points, self._names, Counter(self._names)
        ends = np.concatenate([self._starts[:-1], self._starts[1:] - 1])
        loose = np.isfinite(points[:, 0]) & [uses[name] == 1 for name in names]
        ends = ends[loose[ends]]
        ends, others = self._near(
            ends, shapely.box(*(points[ends] - SNAP).T, *(points[ends] + SNAP).T)
        )
        tips, roads = shapely.points(points[ends]), self._segments[others]
        gaps = shapely.distance(tips, roads)
        for k in np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps < SNAP)]:
            end, other, road = ends[k], others[k], roads[k]
            if not loose[end]:
                continue
            along = road.project(tips[k])
            if min(along, road.length - along) < SNAP:
                vertex = other + (along > road.length / 2.0)
                points[end], names[end], loose[vertex] = points[vertex], names[vertex], False
            else:
                points[end] = road.interpolate(along).coords[0]
                self._added[other].append((along / road.length, names[end]))
            loose[end] = False
        return list(self._rebuilt())

    def crossed(self) -> list[Line]:
        """The lines, with a node at each crossing that has none."""
        names, shapes = self._names, self._segments
        for a, b in self._near(self._used, shapes[self._used], "intersects").T.tolist():
            if a > b or {*names[a : a + 2]} & {*names[b : b + 2]}:
                continue
            crossing, name = shapes[a] & shapes[b], object()
            if crossing.geom_type == "Point":  # Otherwise they run along one another.
                fractions = shapely.line_locate_point(shapes[[a, b]], crossing, normalized=True)
                if (fractions < 1.0).all():  # A vertex belongs to the segment that leaves it.
                    self._added[a].append((fractions[0], name))
                    self._added[b].append((fractions[1], name))
        return list(self._rebuilt())

    def _near(
        self, vertices: Ints, shapes: NDArray[np.object_], predicate: str | None = None
    ) -> Ints:
        """Pairs (2, P) of one of `vertices` and a segment of another line on its level.

        The segment meets the box round that vertex's one of `shapes`, and the STRtree `predicate`.
        """
        tree, pairs, count = shapely.STRtree(self._segments), [np.empty((2, 0), int)], 0
        step = max(MAX_PAIRS // len(self._segments), 1)  # So that no one query can fill the memory.
        for start in range(0, len(shapes), step):
            rows, others = tree.query(shapes[start : start + step], predicate)
            if (count := count + len(rows)) > MAX_PAIRS:
                raise InputError(
                    f"too many of its lines lie on one another. Remove repeats, or: {CUT_IT}"
                )
            own = vertices[start + rows]
            kept = self._owners[own] != self._owners[others]
            kept &= self._levels[own] == self._levels[others]
            pairs.append(np.array([own[kept], others[kept]]))
        return np.hstack(pairs)

    def _rebuilt(self) -> Iterator[Line]:
        for line, start, stop in zip(self._lines, self._starts, self._starts[1:], strict=False):
            points: list[Floats] = []
            names: list[Hashable] = []
            for vertex in range(start, stop):
                here = self._points[vertex]
                points.append(here)
                names.append(self._names[vertex])
                for fraction, name in sorted(self._added.get(vertex, ()), key=lambda new: new[0]):
                    points.append(here + fraction * (self._points[vertex + 1] - here))
                    names.append(name)
            yield Line(np.array(points), names, line.tags)
