"""The k best assignments in order (Murty, Operations Research 16(3), 1968).

An assignment A has the log weight w(A) = sum over its pairs of log r_ij, with r the likelihood
`ratios`. The problem is split about its best solution: the n-th part keeps that solution's first
n - 1 pairs and forbids the n-th. Over the k best, the association probabilities are

    beta_ij = sum of exp w(A) over those that hold (i, j), divided by the sum over all k.
"""

import numpy as np

from tracking_core.association.marginals import marginals
from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel
from tracking_core.geometry.neighbours import components, grouped

WINDOW = 9.2
"""Assignments whose log weight lies this far below the best one's, 1 in 10,000, are left out."""
RANKED_LIMIT = 120
"""Gated pairs in a group. In a larger one, the k best hold little of the probability."""


def ranked_marginals(
    tracks: Ints, clusters: Ints, ratios: Floats, count: int, window: float = WINDOW
) -> Floats:
    """As `marginals`, from the best k = `count` assignments of each independent group."""
    probabilities, kept = np.zeros(len(ratios)), indices(ratios > np.exp(-window))
    if not len(kept):
        return probabilities
    tracks, clusters, ratios = tracks[kept], clusters[kept], ratios[kept]
    offset = int(tracks.max()) + 1
    nodes = offset + int(clusters.max()) + 1
    groups = components(nodes, tracks, clusters + offset)[tracks]
    large = np.bincount(groups)[groups] > RANKED_LIMIT
    starts, members = grouped(np.where(large, -1, groups), nodes)
    found = _accumulate(tracks, clusters, np.log(ratios), starts, members, count, float(window))
    found[large] = marginals(tracks[large], clusters[large], ratios[large])
    probabilities[kept] = found
    return probabilities


@kernel
def _accumulate(
    tracks: Ints,
    clusters: Ints,
    log_ratios: Floats,
    starts: Ints,
    members: Ints,
    count: int,
    window: float,
) -> Floats:
    probabilities = np.zeros(len(log_ratios))
    for group in range(len(starts) - 1):
        size = starts[group + 1] - starts[group]
        if size == 0:
            continue
        rows, columns, own = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        for i in range(size):
            e = members[starts[group] + i]
            rows[i], columns[i], own[i] = tracks[e], clusters[e], log_ratios[e]
        totals, chosen = ranked(rows, columns, own, count, window)
        normaliser = 0.0
        for total in totals:
            normaliser += np.exp(total - totals[0])
        for h in range(len(totals)):
            weight = np.exp(totals[h] - totals[0]) / normaliser
            for i in range(size):
                probabilities[members[starts[group] + i]] += weight * chosen[h, i]
    return probabilities


@kernel
def ranked(
    tracks: Ints, clusters: Ints, log_ratios: Floats, count: int, window: float
) -> tuple[Floats, Bools]:
    """The log weights (H,) of the best `count` or fewer, and which of E pairs each has, (H, E).

    The pairs (`tracks`, `clusters`) have finite `log_ratios`. Leaving a member unpaired adds 0.
    The log weights descend, and none lies more than `window` below the first.
    """
    size = len(log_ratios)
    pair_rows, height = _renumbered(tracks)
    pair_columns, width = _renumbered(clusters)
    edges = size + height
    rows, columns, costs = np.empty(edges, np.int64), np.empty(edges, np.int64), np.zeros(edges)
    for e in range(edges):
        if e < size:
            rows[e], columns[e], costs[e] = pair_rows[e], pair_columns[e], -log_ratios[e]
        else:  # Each track has a column of its own, for staying unpaired.
            rows[e], columns[e] = e - size, width + e - size
    starts, members = grouped(rows, height)
    problem = starts, members, rows, columns, costs, width + height

    # Subproblems wait in slots, `order[:done]` ranked and `order[done:used]` not yet. One is spare.
    allowed = np.ones((count + 1, edges), np.bool_)
    picks, totals = np.zeros((count + 1, height), np.int64), np.empty(count + 1)
    order, done, used = np.arange(count + 1), 0, 1
    totals[0] = -_assign(problem, allowed[0], picks[0])
    least = totals[0] - window
    while done < used:
        for k in range(done + 1, used):
            if totals[order[k]] > totals[order[done]]:
                order[k], order[done] = order[done], order[k]
        parent = order[done]
        done += 1
        for row in range(height if done < count else 0):
            child = order[used]
            for e in range(edges):
                picked = picks[parent, rows[e]] == e
                kept = picked if rows[e] < row else not picked if rows[e] == row else True
                allowed[child, e] = allowed[parent, e] and kept
            totals[child] = -_assign(problem, allowed[child], picks[child])
            if totals[child] == -np.inf or totals[child] < least:
                continue
            if used < count:
                used += 1
                continue
            for k in range(done, used):  # The worst becomes the spare.
                if totals[order[k]] < totals[order[used]]:
                    order[k], order[used] = order[used], order[k]
    found, chosen = np.empty(used), np.zeros((used, size), np.bool_)
    for h in range(used):
        found[h] = totals[order[h]]
        for e in range(size):
            chosen[h, e] = picks[order[h], rows[e]] == e
    return found, chosen


@kernel
def _renumbered(names: Ints) -> tuple[Ints, int]:
    """Numbers from 0 for `names`, and how many differ."""
    numbers, seen, count = np.empty(len(names), np.int64), np.empty(len(names), np.int64), 0
    for e in range(len(names)):
        k = count - 1
        while k >= 0 and seen[k] != names[e]:
            k -= 1
        if k < 0:
            k, seen[count] = count, names[e]
            count += 1
        numbers[e] = k
    return numbers, count


@kernel
def _assign(
    problem: tuple[Ints, Ints, Ints, Ints, Floats, int], allowed: Bools, picks: Ints
) -> float:
    """Fill `picks` with each row's edge, and return their least cost: infinity if there is none.

    Shortest augmenting paths (Jonker and Volgenant, Computing 38, 1987) over the `allowed` edges.
    """
    starts, members, rows, columns, costs, width = problem
    row_prices, column_prices = np.zeros(len(picks)), np.zeros(width)
    holders, distances = np.full(width, -1), np.full(width, np.inf)
    via, reached = np.empty(width, np.int64), np.empty(width, np.int64)
    settled = np.zeros(width, np.bool_)
    for first in range(len(picks)):
        row, length, count, column = first, 0.0, 0, -1
        while row >= 0:
            for i in range(starts[row], starts[row + 1]):
                e = members[i]
                c = columns[e]
                distance = length + costs[e] - row_prices[row] - column_prices[c]
                if allowed[e] and not settled[c] and distance < distances[c]:
                    if distances[c] == np.inf:
                        reached[count] = c
                        count += 1
                    distances[c], via[c] = distance, e
            length = np.inf
            for i in range(count):
                if not settled[reached[i]] and distances[reached[i]] < length:
                    column, length = reached[i], distances[reached[i]]
            if length == np.inf:
                return np.inf
            settled[column], row = True, holders[column]
        row_prices[first] += length
        for i in range(count):
            c = reached[i]
            if settled[c] and holders[c] >= 0:
                row_prices[holders[c]] += length - distances[c]
                column_prices[c] -= length - distances[c]
            distances[c], settled[c] = np.inf, False
        while row != first:
            row = rows[via[column]]
            holders[column], former, picks[row] = row, picks[row], via[column]
            column = columns[former]
    total = 0.0
    for e in picks:
        total += costs[e]
    return total
