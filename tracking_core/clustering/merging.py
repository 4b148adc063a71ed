"""Joins clusters that are pieces of one target: two legs, or a body cut by a stray beam."""

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary
from tracking_core.common.arrays import Bools, Ints, kernel, lean_kernel
from tracking_core.geometry.neighbours import components, root, within

SAMPLES = 24
"""Points of a cluster that are compared when measuring it against another."""


def merged(points: Points, clusters: Summary, seeded: Bools, sizes: Sizes) -> Ints:
    """New label, (M,), of each cluster.

    `seeded` (M,) says which clusters a track seeded. Two of those merge only if they touch.
    """
    reach = np.minimum(1.5 * clusters.spans + (4.0 * sizes.limb + sizes.smallest), sizes.largest)
    first, second = within(clusters.means, clusters.means, reach)
    if len(first) == len(seeded):  # Each is near itself alone.
        return np.arange(len(seeded))
    offsets = clusters.means.take(first, 0) - clusters.means.take(second, 0)
    order = np.hypot(offsets[:, 0], offsets[:, 1]).argsort(kind="stable")
    return _join(points, clusters, seeded.copy(), sizes, first[order], second[order])


@lean_kernel
def _compare(points: Points, clusters: Summary, a: int, b: int) -> tuple[float, float]:
    """Least and greatest distance between two clusters. The least is 0 if they share a part."""
    starts, members, xy = clusters.starts, clusters.members, points.positions
    size_a, size_b = starts[a + 1] - starts[a], starts[b + 1] - starts[b]
    take_a, take_b = min(size_a, SAMPLES), min(size_b, SAMPLES)
    gap, span = np.inf, 0.0
    for i in range(take_a):
        p = members[starts[a] + i * (size_a - 1) // max(take_a - 1, 1)]
        for j in range(take_b):
            q = members[starts[b] + j * (size_b - 1) // max(take_b - 1, 1)]
            square = (xy[p, 0] - xy[q, 0]) ** 2 + (xy[p, 1] - xy[q, 1]) ** 2
            gap = 0.0 if points.parts[p] == points.parts[q] else min(gap, square)
            if (
                points.weights[p] >= 0.5 * clusters.strength[a]
                and points.weights[q] >= 0.5 * clusters.strength[b]
            ):
                span = max(span, square)
    return np.sqrt(gap), np.sqrt(span) + clusters.spacing[a]


@lean_kernel
def _overlap(points: Points, clusters: Summary, a: int, b: int) -> bool:
    """Whether one of two clusters of a scan goes on behind the other's end."""
    for p, q in (
        (clusters.ends[a, 1], clusters.ends[b, 0]),
        (clusters.ends[b, 1], clusters.ends[a, 0]),
    ):
        if 0 < q - p <= 3 and (points.cut[p] or points.cut[q]):
            return True
    return False


@kernel
def _join(
    points: Points, clusters: Summary, seeded: Bools, sizes: Sizes, first: Ints, second: Ints
) -> Ints:
    count = len(seeded)
    parents = np.arange(count)
    spans, legs = clusters.spans.copy(), clusters.leg_counts.copy()
    for e in range(len(first)):
        a, b = root(parents, first[e]), root(parents, second[e])
        if a == b:
            continue
        gap, span = _compare(points, clusters, first[e], second[e])
        span = max(span, spans[a], spans[b])
        if spans[a] > clusters.spans[first[e]] or spans[b] > clusters.spans[second[e]]:
            for i in (a, first[e]):
                for j in (b, second[e]):
                    span = max(span, _compare(points, clusters, i, j)[1])
        if span > sizes.largest:
            continue
        both = seeded[a] and seeded[b]
        joined = gap == 0.0 or (not both and _overlap(points, clusters, first[e], second[e]))
        if joined and not sizes.limb and span < 0.35 * sizes.largest:
            join = True  # Bodies without limbs seldom touch, and often hide parts of themselves.
        elif both:
            join = gap == 0.0 and span < (1.5 if sizes.leg else 2.4) * sizes.radius
        elif sizes.leg:
            join = legs[a] + legs[b] < 2.6 or span < 2.5 * sizes.radius
        else:
            near = min(0.3 * max(spans[a], spans[b]), sizes.radius) + 0.5 * sizes.smallest
            join = gap < near + clusters.spacing[a]
            if sizes.limb:
                hand = min(spans[a], spans[b]) < sizes.limb
                join = join or span < (3.0 if hand else 2.6) * sizes.radius
        if join:
            keep, drop = (a, b) if clusters.spans[a] >= clusters.spans[b] else (b, a)
            parents[drop] = keep
            spans[keep], legs[keep] = span, legs[a] + legs[b]
            seeded[keep] = seeded[a] or seeded[b]
    return components(count, np.arange(count), parents)
