"""Weighs the unbroken parts (segments) of a scan by their size and shape."""

from typing import NamedTuple

import numpy as np

from tracking_core.clustering.parts import contour_parts
from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.datatypes import DOUBTFUL, FAINT, SUSTAINING
from tracking_core.geometry.neighbours import within
from tracking_core.sensing.laser.sweep import Sweep

GRAZING = 0.4
"""A straight part this much narrower than long is a surface seen edge on."""
ROW_GAP = 4.0
"""Radii between two parts of one row."""
SHAPE_WEIGHT = 0.9
MOVING_SHARE = 0.25
"""A part moves as a whole once this share of it is foreground."""


class Parts(NamedTuple):
    """The P parts of a sweep with R returns."""

    beams: Ints
    """(R,)."""
    labels: Ints
    """(R,)."""
    counts: Floats
    centres: Floats
    ends: Floats
    """(P, 2, 2): first and last return."""
    lengths: Floats
    """(P,): from end to end."""
    widths: Floats
    """(P,): across the line of sight."""
    bulges: Floats
    """(P,): mean distance of the returns before that chord, towards the scanner."""
    hidden_ends: Floats
    """(P,): how many of the two ends pass behind something."""


def find_parts(sweep: Sweep, sigma: float) -> Parts:
    """Split the returns of `sweep`, whose ranges have the error `sigma`, at their gaps."""
    beams = np.flatnonzero(~np.isnan(sweep.points[:, 0]))
    points = sweep.points[beams]
    if sweep.closed and len(beams) > 1:  # Begin at a gap, so that the seam splits no part.
        steps = np.abs(points - np.roll(points, 1, axis=0)).sum(axis=1)
        beams = np.roll(beams, -int(np.argmax(steps)))
        points = sweep.points[beams]
    spacing = sweep.step * sweep.ranges[beams]
    labels = contour_parts(points, np.full(len(beams), sigma), spacing)
    return _describe(beams, labels, points, spacing, sweep.ranges, *sweep.neighbours())


@kernel
def _describe(
    beams: Ints,
    labels: Ints,
    points: Floats,
    spacing: Floats,
    ranges: Floats,
    before: Floats,
    after: Floats,
) -> Parts:
    count = 0
    for label in labels:
        count = max(count, label + 1)
    counts, centres, ends = np.zeros(count), np.zeros((count, 2)), np.zeros((count, 2), np.int64)
    for k in range(len(labels)):
        p = labels[k]
        if counts[p] == 0.0:
            ends[p, 0] = k
        ends[p, 1] = k
        counts[p] += 1.0
        for i in range(2):
            centres[p, i] += (points[k, i] - centres[p, i]) / counts[p]
    lengths, bulges, hidden = np.zeros(count), np.zeros(count), np.zeros(count)
    widths, tips = np.zeros(count), np.empty((count, 2, 2))
    for p in range(count):
        a, b = ends[p, 0], ends[p, 1]
        dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        for i in range(2):
            tips[p, 0, i], tips[p, 1, i] = points[a, i], points[b, i]
        chord = np.hypot(dx, dy)
        lengths[p] = chord + spacing[a]
        widths[p] = (abs(b - a) + 1) * 0.5 * (spacing[a] + spacing[b])
        if chord > 0.0:
            ox, oy = centres[p, 0] - points[a, 0], centres[p, 1] - points[a, 1]
            bulges[p] = (dx * oy - dy * ox) / chord
        hidden[p] = int(before[beams[a]] < ranges[beams[a]]) + int(
            after[beams[b]] < ranges[beams[b]]
        )
    return Parts(beams, labels, counts, centres, tips, lengths, widths, bulges, hidden)


def by_parts(weights: Floats, unexplored: Bools, parts: Parts, sizes: Sizes) -> Floats:
    """Foreground `weights` (B,) made consistent within each part, since a part moves as a whole.

    `unexplored` (B,) returns count only where most of a part of a target's size is new.
    """
    return _by_parts(weights, unexplored, parts, row_lengths(parts, sizes.radius), sizes.largest)


@kernel
def row_lengths(parts: Parts, radius: float) -> Floats:
    """Length, (P,), of the row of nearby parts that each is in. A dark wall shows as such a row."""
    ends = parts.ends
    rows, first = np.empty(len(ends)), 0
    for p in range(len(ends)):
        q = min(p + 1, len(ends) - 1)
        gap = np.hypot(ends[q, 0, 0] - ends[p, 1, 0], ends[q, 0, 1] - ends[p, 1, 1])
        if q == p or gap > ROW_GAP * radius:
            length = np.hypot(ends[first, 0, 0] - ends[p, 1, 0], ends[first, 0, 1] - ends[p, 1, 1])
            for member in range(first, p + 1):
                rows[member] = length
            first = p + 1
    return rows


@kernel
def _by_parts(
    weights: Floats, unexplored: Bools, parts: Parts, rows: Floats, largest: float
) -> Floats:
    clear, new = np.zeros(len(parts.counts)), np.zeros(len(parts.counts))
    for k in range(len(parts.beams)):
        p, weight = parts.labels[k], weights[parts.beams[k]]
        clear[p] += (weight > DOUBTFUL) * weight / parts.counts[p]
        new[p] += (weight >= DOUBTFUL) / parts.counts[p]
    result = np.zeros(len(weights))
    for k in range(len(parts.beams)):
        p, weight = parts.labels[k], weights[parts.beams[k]]
        small = parts.lengths[p] <= largest
        if (
            parts.widths[p] < GRAZING * parts.lengths[p]
            and parts.bulges[p] < 0.05 * parts.lengths[p]
        ):
            weight = min(weight, SUSTAINING)
        elif small and clear[p] > MOVING_SHARE:
            weight = max(weight, min(DOUBTFUL + clear[p], 0.9))
        elif small and new[p] > 0.6:
            alone = parts.hidden_ends[p] < 2 and rows[p] < 2.0 * largest
            weight = max(weight, DOUBTFUL) if alone else weight if weight > DOUBTFUL else SUSTAINING
        elif clear[p] <= MOVING_SHARE or parts.lengths[p] > 2.5 * largest:
            weight = 0.0 if unexplored[parts.beams[k]] else min(weight, SUSTAINING)
        result[parts.beams[k]] = weight
    return result


def by_shape(beam_count: int, parts: Parts, sizes: Sizes) -> Floats:
    """Weights, (B,), with no background at all: high for a pair of legs or one rounded body.

    A lone leg, or a body partly hidden, is too like furniture to start a track.
    """
    lengths, clear = parts.lengths, (parts.hidden_ends == 0) & (parts.counts >= 3)
    least = 1.2 * sizes.leg if sizes.leg else 2.0 * sizes.smallest
    body = clear & (parts.bulges > 0.1 * lengths) & (lengths > least)
    body &= row_lengths(parts, sizes.radius) < 2.0 * sizes.largest
    weights = np.where(body | leg_pairs(parts, sizes), SHAPE_WEIGHT, FAINT)
    result = np.zeros(beam_count)
    result[parts.beams] = (weights * (lengths <= sizes.largest))[parts.labels]
    return result


def leg_pairs(parts: Parts, sizes: Sizes) -> Bools:
    """Which parts, (P,), are one of two rounded things of a leg's size, a step apart."""
    lengths, paired = parts.lengths, np.zeros(len(parts.lengths), bool)
    like = (lengths > sizes.smallest) & (lengths < 1.2 * sizes.leg) & (parts.counts >= 3)
    like &= row_lengths(parts, 0.5 * sizes.radius) < 1.5 * sizes.largest
    legs = np.flatnonzero(like & (parts.bulges > -0.02 * lengths))
    if len(legs) > 1:
        centres = parts.centres[legs]
        first, second = within(centres, centres, np.full(len(legs), 2.5 * sizes.radius))
        first, second = legs[first], legs[second]
        clear = np.minimum(parts.hidden_ends[first], parts.hidden_ends[second]) == 0
        paired[first[(first != second) & clear]] = True
    return paired
