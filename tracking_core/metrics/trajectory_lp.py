"""The trajectory metric's weights by HiGHS, one independent group of spells after another."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from tracking_core.common.arrays import Floats, Ints
from tracking_core.metrics.spells import Spells

BATCH = 3000
"""Unknowns per call of the solver, whose time grows faster than the size of its problem."""
MAX_TANGLE = 60_000
"""Unknowns that depend on each other. Beyond this the solver can take minutes."""
MAX_ENTRIES = 20_000_000
SEARCH = {"mip_rel_gap": 0.0, "mip_max_nodes": 10_000}


class _TooTangledError(Exception):
    pass


def optimal_weights(spells: Spells, change_cost: float, whole: bool = False) -> Floats | None:
    """A weight for each spell, 0 or 1 if `whole`. None if that could take minutes."""
    try:
        return _weights(spells, change_cost, whole)
    except _TooTangledError:
        return None


def _weights(spells: Spells, change_cost: float, whole: bool) -> Floats:
    weights = spells.settled(change_cost)
    later = np.flatnonzero(spells.start > 0)
    pick = sparse.identity(len(weights), format="csr")
    changes = pick[later] - pick[later - 1]
    free = np.flatnonzero(np.isnan(weights))
    if len(free):
        # Beside a settled weight b of 0 or 1, a change is linear: |w - b| = b + (1 - 2 b) w.
        slopes = np.nan_to_num(1 - 2 * weights)
        costs = change_cost * (abs(changes).T @ (abs(changes) @ slopes)) - spells.saving
        links = changes[np.isnan(weights[later]) & np.isnan(weights[later - 1])][:, free]
        loads = [_loads(spells, free, owner) for owner in (spells.target, spells.track)]
        weights[free] = _solve(costs[free], links, sparse.vstack(loads, "csr"), change_cost, whole)
    return weights


def _loads(spells: Spells, free: Ints, owner: Ints) -> sparse.csr_matrix:
    """One row for each step at which a free spell of an owner starts: all that hold then."""
    base = owner[free] * spells.stop.max()
    moments, first = np.unique(base + spells.start[free], return_inverse=True)
    lengths = np.searchsorted(moments, base + spells.stop[free]) - first
    if lengths.sum() > MAX_ENTRIES:
        raise _TooTangledError
    columns = np.repeat(np.arange(len(free)), lengths)
    rows = np.arange(len(columns)) + np.repeat(first - (np.cumsum(lengths) - lengths), lengths)
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)))


def _solve(
    costs: Floats,
    links: sparse.csr_matrix,
    loads: sparse.csr_matrix,
    change_cost: float,
    whole: bool,
) -> Floats:
    """Minimise costs w + change_cost |links w| with loads w <= 1, group by independent group."""
    count, rises = len(costs), links.shape[0]
    # |x| = 2 max(x, 0) - x, with an unknown for each max(x, 0).
    costs = costs - change_cost * (links.T @ np.ones(rises))
    costs = np.append(costs, np.full(rises, 2 * change_cost))
    rows = sparse.bmat([[links, -sparse.identity(rises)], [loads, None]], format="csr")
    limits = np.append(np.zeros(rises), np.ones(loads.shape[0]))

    _, groups = connected_components(sparse.bmat([[None, rows], [rows.T, None]]), directed=False)
    row_groups, column_groups = groups[: len(limits)], groups[len(limits) :]
    if np.bincount(column_groups[:count]).max() > MAX_TANGLE:
        raise _TooTangledError
    batches = np.cumsum(np.bincount(column_groups)) // BATCH
    row_batches, column_batches = batches[row_groups], batches[column_groups]
    solution = np.empty(len(costs))
    for batch in np.unique(batches):
        these, unknowns = row_batches == batch, column_batches == batch
        program = costs[unknowns], rows[these][:, unknowns], limits[these]
        result = linprog(*program, bounds=(0, 1))
        if whole and result.success and np.abs(result.x - result.x.round()).max() > 1e-9:
            result = linprog(*program, bounds=(0, 1), integrality=1, options=SEARCH)
        if not result.success:
            raise _TooTangledError
        solution[unknowns] = result.x
    return solution[:count]
