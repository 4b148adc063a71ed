"""Association probabilities of JPDA (Fortmann, Bar-Shalom and Scheffe, IEEE JOE 8, 1983).

A joint event A pairs tracks i with clusters j one to one. With the likelihood ratios r_ij,

    P(A) ∝ product over (i, j) in A of r_ij,    beta_ij = sum of P(A) over all A that hold (i, j).

Gating splits the pairs into independent groups. A small group is summed exactly, and a large one by
loopy belief propagation (Williams and Lau, IEEE TAES 50(4), 2014), so the cost stays linear.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, fresh, kernel, lean_kernel
from tracking_core.geometry.neighbours import components, grouped

EXACT_LIMIT = 7
"""A group is solved exactly if it has at most this many tracks, or this many clusters."""
MAX_RATIO = 1e30
"""Keeps a product of EXACT_LIMIT ratios within a float."""


def marginals(tracks: Ints, clusters: Ints, ratios: Floats, limit: int = EXACT_LIMIT) -> Floats:
    """beta (E,) of E gated pairs, each of a track in `tracks` and a cluster in `clusters`.

    `ratios` (E,) is r: the likelihood of the pair, over that of a missed detection of its track
    with its cluster being clutter or a birth.
    """
    if not len(ratios):
        return np.empty(0)
    return _solve(
        np.ascontiguousarray(tracks), np.ascontiguousarray(clusters), fresh(ratios), limit
    )


@kernel
def _solve(tracks: Ints, clusters: Ints, ratios: Floats, limit: int) -> Floats:
    """Solve each independent group. To save an array, beta overwrites `ratios` and is returned."""
    offset = count = 0
    for e in range(len(ratios)):
        offset, count = max(offset, tracks[e] + 1), max(count, clusters[e] + 1)
        ratios[e] = min(ratios[e], MAX_RATIO)
    count += offset
    nodes, groups = np.empty(len(ratios), np.int64), np.empty(len(ratios), np.int64)
    for e in range(len(ratios)):
        nodes[e] = clusters[e] + offset
    local = components(count, tracks, nodes)
    for e in range(len(ratios)):
        groups[e] = local[tracks[e]]
    starts, members = grouped(groups, count)
    for node in range(count):
        local[node] = -1
    for group in range(len(starts) - 1):
        size = starts[group + 1] - starts[group]
        if size == 0:
            continue
        if size == 1:
            e = members[starts[group]]
            ratios[e] = ratios[e] / (1.0 + ratios[e])
            continue
        rows, columns, weights = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        height = width = 0
        for i in range(size):
            e = members[starts[group] + i]
            if local[tracks[e]] < 0:
                local[tracks[e]] = height
                height += 1
            if local[nodes[e]] < 0:
                local[nodes[e]] = width
                width += 1
            rows[i], columns[i], weights[i] = local[tracks[e]], local[nodes[e]], ratios[e]
        if width > height:
            rows, columns, height, width = columns, rows, width, height
        if width == 1 <= limit:
            probabilities, total = weights, 1.0
            for i in range(size):
                total += weights[i]
            for i in range(size):
                probabilities[i] /= total
        elif width <= limit:
            probabilities = _exact(rows, columns, weights, height, width)
        else:
            probabilities = _propagate(rows, columns, weights, height, width)
        for i in range(size):
            ratios[members[starts[group] + i]] = probabilities[i]
    return ratios


@lean_kernel
def _without(others: int, bit: int) -> int:
    """The bit mask made of `others` by inserting a zero at the position of `bit`."""
    return others + (others & -bit)


@kernel
def _exact(rows: Ints, columns: Ints, weights: Floats, height: int, width: int) -> Floats:
    """Forward and backward sums over the rows, indexed by the set of columns that are taken."""
    starts, members = grouped(rows, height)
    sets = 1 << width
    forward, backward = np.zeros((height + 1, sets)), np.ones((height + 1, sets))
    forward[0, 0] = 1.0
    for row in range(height):
        back = height - 1 - row
        for taken in range(sets):
            forward[row + 1, taken], backward[back, taken] = (
                forward[row, taken],
                backward[back + 1, taken],
            )
        for i in range(starts[row], starts[row + 1]):
            bit, weight = 1 << columns[members[i]], weights[members[i]]
            for others in range(sets // 2):
                taken = _without(others, bit)
                forward[row + 1, taken | bit] += forward[row, taken] * weight
        for i in range(starts[back], starts[back + 1]):
            bit, weight = 1 << columns[members[i]], weights[members[i]]
            for others in range(sets // 2):
                taken = _without(others, bit)
                backward[back, taken] += weight * backward[back + 1, taken | bit]
    probabilities = np.empty(len(rows))
    for e in range(len(rows)):
        row, bit, total = rows[e], 1 << columns[e], 0.0
        for others in range(sets // 2):
            taken = _without(others, bit)
            total += forward[row, taken] * backward[row + 1, taken | bit]
        probabilities[e] = total * weights[e] / backward[0, 0]
    return probabilities


@kernel
def _propagate(rows: Ints, columns: Ints, weights: Floats, height: int, width: int) -> Floats:
    """Iterate the messages from rows i to columns j and back, until nu settles:

        mu_ij = r_ij / (1 + sum over k ≠ j of r_ik nu_ik),
        nu_ij = 1 / (1 + sum over k ≠ i of mu_kj).

    Then beta_ij = r_ij nu_ij / (1 + sum over k of r_ik nu_ik).
    """
    size = len(rows)
    mu, nu = np.empty(size), np.ones(size)
    row_sums, column_sums = np.zeros(height), np.zeros(width)
    change = np.inf
    for sweep in range(201):
        row_sums[:] = 0.0
        for e in range(size):
            row_sums[rows[e]] += weights[e] * nu[e]
        if change < 1e-5 or sweep == 200:
            break
        column_sums[:] = 0.0
        for e in range(size):
            mu[e] = weights[e] / (1.0 + max(row_sums[rows[e]] - weights[e] * nu[e], 0.0))
            column_sums[columns[e]] += mu[e]
        change = 0.0
        for e in range(size):
            message = 1.0 / (1.0 + max(column_sums[columns[e]] - mu[e], 0.0))
            change = max(change, abs(message / nu[e] - 1.0))
            nu[e] = message
    for e in range(size):  # beta takes the place of mu.
        mu[e] = weights[e] * nu[e] / (1.0 + row_sums[rows[e]])
    return mu
