"""Junctions for lines that were drawn without them: where one ends at another, or crosses it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator

import numpy as np
from scipy.sparse import csr_array

from tracking_core.common.arrays import Floats, Ints
from tracking_core.errors import InputError
from tracking_core.geometry.cells import index_boxes
from tracking_core.geometry.maps import tags as map_tags
from tracking_core.geometry.maps.features import CUT_IT, Line

SNAP = 1.0
"""Metres by which a loose end may miss a road, or overshoot it."""
CELL = 10.0
MAX_PAIRS = 20_000_000


def join(lines: list[Line]) -> list[Line]:
    """`lines`, in metres, with a shared node wherever two on one level meet."""
    return _Sketch(_Sketch(lines).snapped()).crossed() if len(lines) > 1 else lines


class _Sketch:
    """All vertices in one array. A segment is named by its first vertex."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines = lines
        self._points = np.concatenate([line.points for line in lines])
        self._names = [name for line in lines for name in line.nodes]
        self._starts = np.cumsum([0, *(len(line.points) for line in lines)])
        self._added: dict[int, list[tuple[float, Hashable]]] = defaultdict(list)
        """For each segment, new vertices: the share of the way along it, and the name."""

    def snapped(self) -> list[Line]:
        """The lines, with each loose end moved onto the road that it nearly touches."""
        points, names, uses = self._points, self._names, Counter(self._names)
        loose = np.zeros(len(points), bool)
        for end in (*self._starts[:-1], *(self._starts[1:] - 1)):
            loose[end] = uses[names[end]] == 1
        own, others = self._neighbours()
        ends, others = np.concatenate([own, own + 1]), np.tile(others, 2)
        ends, others = ends[loose[ends]], others[loose[ends]]
        offsets, steps = points[ends] - points[others], points[others + 1] - points[others]
        squares = np.maximum(np.square(steps).sum(axis=1), 1e-12)
        shares = np.clip((offsets * steps).sum(axis=1) / squares, 0.0, 1.0)
        gaps = np.linalg.norm(offsets - shares[:, None] * steps, axis=1)
        for k in np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps < SNAP)]:
            end, other, share = ends[k], others[k], shares[k]
            if not loose[end]:
                continue
            if min(share, 1.0 - share) * np.sqrt(squares[k]) < SNAP:
                vertex = other + (share > 0.5)
                points[end], names[end], loose[vertex] = points[vertex], names[vertex], False
            else:
                points[end] = points[other] + share * steps[k]
                self._added[other].append((share, names[end]))
            loose[end] = False
        return list(self._rebuilt())

    def crossed(self) -> list[Line]:
        """The lines, with a node at each crossing that has none."""
        points, names = self._points, self._names
        first, second = self._neighbours()
        first, second = first[first < second], second[first < second]
        z = points[:, 0] + 1j * points[:, 1]
        ours, theirs, gap = z[first + 1] - z[first], z[second + 1] - z[second], z[second] - z[first]
        turn = (ours.conj() * theirs).imag
        turn[np.abs(turn) <= 1e-6 * np.abs(ours * theirs)] = np.nan  # Parallel.
        shares = np.array([(gap.conj() * theirs).imag, (gap.conj() * ours).imag]) / turn
        for k in np.flatnonzero(((shares >= 0.0) & (shares < 1.0)).all(axis=0)):
            a, b, name = first[k], second[k], object()
            if not {*names[a : a + 2]} & {*names[b : b + 2]}:
                self._added[a].append((shares[0, k], name))
                self._added[b].append((shares[1, k], name))
        return list(self._rebuilt())

    def _neighbours(self) -> tuple[Ints, Ints]:
        """Pairs of segments, in both orders, of different lines on one level that may be near."""
        owners = np.arange(len(self._lines)).repeat(np.diff(self._starts))
        known = np.isfinite(self._points[:, 0])
        segments = np.flatnonzero((owners[:-1] == owners[1:]) & known[:-1] & known[1:])
        tails, heads = self._points[segments], self._points[segments + 1]
        cells = index_boxes(np.minimum(tails, heads) - SNAP, np.maximum(tails, heads) + SNAP, CELL)
        if np.square(np.diff(cells.starts)).sum() > MAX_PAIRS:
            raise InputError(
                f"too many of its lines lie on one another. Remove repeats, or: {CUT_IT}"
            )
        shape = len(cells.starts) - 1, len(segments)
        inside = csr_array((np.ones(len(cells.items), bool), cells.items, cells.starts), shape)
        first, second = (segments[index] for index in (inside.T @ inside).nonzero())
        levels = np.array([map_tags.level(line.tags) for line in self._lines])
        levels = np.unique(levels, return_inverse=True)[1][owners]
        kept = (owners[first] != owners[second]) & (levels[first] == levels[second])
        return first[kept], second[kept]

    def _rebuilt(self) -> Iterator[Line]:
        for line, start, stop in zip(self._lines, self._starts, self._starts[1:], strict=False):
            points: list[Floats] = []
            names: list[Hashable] = []
            for vertex in range(start, stop):
                here = self._points[vertex]
                points.append(here)
                names.append(self._names[vertex])
                for share, name in sorted(self._added.get(vertex, ()), key=lambda new: new[0]):
                    points.append(here + share * (self._points[vertex + 1] - here))
                    names.append(name)
            yield Line(np.array(points), names, line.tags)
