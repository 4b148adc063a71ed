"""Fixed-radius neighbour search in the plane, in time linear in the pairs found."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel, lean_kernel

FEW = 40_000
"""Up to this many comparisons, trying them all is quicker than sorting."""


def within(points: Floats, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Index pairs (centre, point) of all `points` (K, 2) within `radii` (N,) of `centres` (N, 2).

    Pairs are ordered by centre. A point that is NaN is in none.
    """
    points, centres = np.ascontiguousarray(points), np.ascontiguousarray(centres)
    radii = np.ascontiguousarray(radii)
    if len(points) * len(centres) <= FEW:
        return _try_all(points, centres, radii)
    height = max(2.0 * float(radii.mean()), 1e-9)
    strips = np.floor(points[:, 1] / height)
    order = np.lexsort((points[:, 0], strips))
    return _search(points, order, strips[order], height, centres, radii)


@kernel
def _try_all(points: Floats, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    # Loops over whole columns, with no branch in them, compile to vector instructions.
    count = len(points)
    xs, ys = np.empty(count), np.empty(count)
    for k in range(count):
        xs[k], ys[k] = points[k, 0], points[k, 1]
    spans, room = np.empty((len(centres), 2), np.int64), 0
    for n in range(len(centres)):
        x, y, square = centres[n, 0], centres[n, 1], radii[n] * radii[n]
        low, high = count, 0
        for k in range(count):
            near = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 <= square
            low, high = min(low, k if near else count), max(high, k + 1 if near else 0)
        spans[n, 0], spans[n, 1] = low, high
        room += max(high - low, 0)
    rows, columns, found = np.empty(room, np.int64), np.empty(room, np.int64), 0
    for n in range(len(centres)):
        x, y, square = centres[n, 0], centres[n, 1], radii[n] * radii[n]
        for k in range(spans[n, 0], spans[n, 1]):
            if (xs[k] - x) ** 2 + (ys[k] - y) ** 2 <= square:
                rows[found], columns[found] = n, k
                found += 1
    return rows[:found], columns[:found]


@lean_kernel
def _first(points: Floats, order: Ints, strips: Floats, strip: float, x: float) -> int:
    """Place of (strip, x) among the sorted points."""
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) // 2
        if strips[middle] < strip or (strips[middle] == strip and points[order[middle], 0] < x):
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _search(
    points: Floats, order: Ints, strips: Floats, height: float, centres: Floats, radii: Floats
) -> tuple[Ints, Ints]:
    rows = columns = np.empty(0, np.int64)
    for storing in range(2):  # The first pass only counts.
        found = 0
        for n in range(len(centres)):
            x, y, radius = centres[n, 0], centres[n, 1], radii[n]
            place = _first(points, order, strips, np.floor((y - radius) / height), x - radius)
            top = np.floor((y + radius) / height)
            while place < len(order) and strips[place] <= top:
                k = order[place]
                if points[k, 0] > x + radius:
                    place = _first(points, order, strips, strips[place], np.inf)
                elif points[k, 0] < x - radius:
                    place = _first(points, order, strips, strips[place], x - radius)
                else:
                    if (points[k, 0] - x) ** 2 + (points[k, 1] - y) ** 2 <= radius * radius:
                        if storing:
                            rows[found], columns[found] = n, k
                        found += 1
                    place += 1
        if not storing:
            rows, columns = np.empty(found, np.int64), np.empty(found, np.int64)
    return rows, columns


@lean_kernel
def root(parents: Ints, item: int) -> int:
    """Representative of `item` in a union-find forest, which is flattened on the way."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label, from 0, the connected components of `count` items joined in pairs."""
    parents = np.arange(count)
    for e in range(len(first)):
        a, b = root(parents, first[e]), root(parents, second[e])
        parents[max(a, b)] = min(a, b)
    labels = np.empty(count, np.int64)
    used = 0
    for item in range(count):
        top = root(parents, item)
        if top == item:
            labels[item] = used
            used += 1
        else:
            labels[item] = labels[top]
    return labels


@kernel
def grouped(labels: Ints, count: int) -> tuple[Ints, Ints]:
    """Items by label: those of label m are `members[starts[m]:starts[m + 1]]`, in their order.

    Negative labels are left out.
    """
    starts = np.zeros(count + 1, np.int64)
    for label in labels:
        if label >= 0:
            starts[label + 1] += 1
    for m in range(count):
        starts[m + 1] += starts[m]
    members, filled = np.empty(starts[count], np.int64), np.zeros(count, np.int64)
    for item in range(len(labels)):
        label = labels[item]
        if label >= 0:
            members[starts[label] + filled[label]] = item
            filled[label] += 1
    return starts, members


def alike(
    kinds: Ints, points: Floats, centre_kinds: Ints, centres: Floats, radii: Floats
) -> tuple[Ints, Ints]:
    """As `within`, but only among those of one kind, such as one scan. Places may be (K, 1)."""
    if not len(points) or not len(centres):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    sides = [
        np.pad(each - points[0], ((0, 0), (0, 2 - points.shape[1]))) for each in (points, centres)
    ]
    reach = 2.0 * max(float(np.abs(each).max()) for each in sides) + 1.0
    radii = np.minimum(radii, 1.5 * reach)
    for places, own in zip(sides, (kinds, centre_kinds), strict=True):
        places[:, 0] += 3.0 * reach * own  # Each kind has a stretch of the plane to itself.
    return within(sides[0], sides[1], radii)
