"""The statistics of each cluster that association and birth need.

For points y_k of weight w_k: the mean is sum w y / sum w, the typical weight is sum w^2 / sum w,
and the count is the effective sample size, (sum w)^2 / sum w^2.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel, lean_kernel
from tracking_core.geometry.neighbours import grouped


class Points(NamedTuple):
    """The K points of an Observation, as kernels take them."""

    positions: Floats
    weights: Floats
    noise: Floats
    spacing: Floats
    cut: Bools
    parts: Ints


class Summary(NamedTuple):
    """M clusters. Sizes leave out points of low weight, such as mixed pixels."""

    starts: Ints
    """(M + 1,): the points of cluster m are `members[starts[m]:starts[m + 1]]`."""
    members: Ints
    means: Floats
    """(M, 2)."""
    scatter: Floats
    """(M, 2, 2)."""
    counts: Floats
    """(M,): number of points of the typical weight that they are worth."""
    strength: Floats
    """(M,): typical weight."""
    spacing: Floats
    spans: Floats
    """(M,): length along the longest axis."""
    widths: Floats
    """(M,): width across the line of sight."""
    ends: Ints
    """(M, 2): the outermost points, clockwise then anticlockwise about the sensor."""
    widest: Floats
    """(M,): length of the longest part."""
    leg_means: Floats
    """(M, 2): the centre, if the parts are legs."""
    leg_counts: Floats
    """(M,): how many legs that would be."""


@kernel
def summarise(points: Points, labels: Ints, count: int, origin: Floats, leg: float) -> Summary:
    """Describe `count` clusters, none empty, seen from `origin`. A leg is at most `leg` wide."""
    starts, members = grouped(labels, count)
    xy, weights = points.positions, points.weights
    means, scatter = np.zeros((count, 2)), np.zeros((count, 2, 2))
    mass, strength, spacing = np.zeros(count), np.zeros(count), np.zeros(count)
    spans, widths, ends = np.zeros(count), np.zeros(count), np.zeros((count, 2), np.int64)
    widest, leg_means, leg_counts = np.zeros(count), np.zeros((count, 2)), np.zeros(count)
    for m in range(count):
        if starts[m + 1] - starts[m] == 1 and leg == 0.0:  # As each ready-made detection is.
            k = ends[m, 0] = ends[m, 1] = members[starts[m]]
            means[m, 0], means[m, 1] = xy[k, 0], xy[k, 1]
            mass[m] = strength[m] = weights[k]
            spacing[m] = spans[m] = widths[m] = widest[m] = points.spacing[k]
            continue
        own = members[starts[m] : starts[m + 1]]
        for k in own:
            mass[m] += weights[k]
            strength[m] += weights[k] ** 2
            spacing[m] += weights[k] * points.spacing[k]
            means[m, 0] += weights[k] * xy[k, 0]
            means[m, 1] += weights[k] * xy[k, 1]
        x, y = means[m, 0] / mass[m], means[m, 1] / mass[m]
        means[m, 0], means[m, 1] = x, y
        strength[m], spacing[m] = strength[m] / mass[m], spacing[m] / mass[m]
        for k in own:
            dx, dy, share = xy[k, 0] - x, xy[k, 1] - y, weights[k] / mass[m]
            scatter[m, 0, 0] += share * dx * dx
            scatter[m, 0, 1] += share * dx * dy
            scatter[m, 1, 1] += share * dy * dy
        scatter[m, 1, 0] = scatter[m, 0, 1]

        axis = 0.5 * np.arctan2(2.0 * scatter[m, 0, 1], scatter[m, 0, 0] - scatter[m, 1, 1])
        bearing = np.arctan2(y - origin[1], x - origin[0])
        ux, uy = np.cos(bearing), np.sin(bearing)
        least = 0.5 * strength[m]
        spans[m] = _extent(points, own, least, np.cos(axis), np.sin(axis))[0] + spacing[m]
        width, ends[m, 0], ends[m, 1] = _extent(points, own, least, -uy, ux)
        widths[m] = width + spacing[m]

        total, first = 0.0, 0
        while first < len(own):
            part, last = points.parts[own[first]], first
            px = py = weight = 0.0
            while last < len(own) and points.parts[own[last]] == part:
                px += weights[own[last]] * xy[own[last], 0]
                py += weights[own[last]] * xy[own[last], 1]
                weight += weights[own[last]]
                last += 1
            a, b = own[first], own[last - 1]
            length = np.hypot(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]) + spacing[m]
            widest[m] = max(widest[m], length)
            if leg > 0.0:
                # Each leg counts once, however much of it shows; two that touch count twice.
                legs = min(4.0 * length / leg, 1.0) + min(max(2.0 * length / leg - 1.4, 0.0), 1.0)
                legs *= min(weight / (last - first) / strength[m], 1.0)
                depth = np.pi / 4.0 * min(max(0.5 * length, 0.2 * leg), 0.35 * leg)
                leg_means[m, 0] += legs * (px / weight + depth * ux)
                leg_means[m, 1] += legs * (py / weight + depth * uy)
                total += legs
            first = last
        if total > 0.0:
            leg_means[m, 0], leg_means[m, 1] = leg_means[m, 0] / total, leg_means[m, 1] / total
            leg_counts[m] = total
    for m in range(count):
        mass[m] /= strength[m]
    return Summary(
        starts, members, means, scatter, mass, strength, spacing, spans, widths, ends,
        widest, leg_means, leg_counts,
    )  # fmt: skip


@lean_kernel
def _extent(
    points: Points, own: Ints, least: float, ux: float, uy: float
) -> tuple[float, int, int]:
    """Length along (ux, uy) of the points of at least this weight, and the two outermost."""
    low, high, first, last = np.inf, -np.inf, own[0], own[0]
    for k in own:
        if points.weights[k] >= least:
            along = points.positions[k, 0] * ux + points.positions[k, 1] * uy
            if along < low:
                low, first = along, k
            if along > high:
                high, last = along, k
    return high - low, first, last
