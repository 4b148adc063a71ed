"""The trajectory metric with p = 2, as a linear program (Rahmathullah, Chalmers thesis, 2016).

Leaving a target and a track unpaired costs c^2 / 2 each. Pairing them while they are d < c apart
saves c^2 - d^2, and each change of a pair's weight w costs gamma^2 |dw| / 2. The program maximises
the saving, with each target's and each track's weights adding up to at most 1 at every time.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from tracking_core.arrays import Floats, Ints
from tracking_core.metrics.spells import Spells, find_spells

BATCH = 3000
"""Unknowns per call of the solver, whose time grows faster than the size of its problem."""
MAX_TANGLE = 60_000
"""Unknowns that depend on each other. Beyond this the solver can take minutes."""
MAX_ENTRIES = 20_000_000


class _TooTangledError(Exception):
    pass


class TrajectoryMetric:
    """Takes ids and distances time by time, as the measures in identity.py do."""

    def __init__(self, cutoff: float, switch_cost: float) -> None:
        self.cutoff, self.switch_cost = cutoff, switch_cost
        self._rows = 0
        self._pairs: list[Ints] = []
        self._savings: list[Floats] = []

    def add(self, targets: Ints, tracks: Ints, distances: Floats) -> None:
        """Count one time."""
        rows, columns = np.nonzero(distances < self.cutoff)
        step = np.full(len(rows), len(self._pairs))
        self._pairs.append(np.array([step, targets[rows], tracks[columns]]))
        self._savings.append(1 - (distances[rows, columns] / self.cutoff) ** 2)
        self._rows += len(targets) + len(tracks)

    def root_mean_square(self) -> float | None:
        """The metric over the root of the number of times; None if it is too costly to find."""
        step, target, track = np.concatenate(self._pairs, axis=1)
        steps, saved = len(self._pairs), 0.0
        if len(step):
            spells = find_spells(step, target, track, np.concatenate(self._savings), steps)
            try:
                saved = _best_saving(spells, (self.switch_cost / self.cutoff) ** 2 / 2)
            except _TooTangledError:
                return None
        return float(self.cutoff * np.sqrt(max(self._rows / 2 - saved, 0.0) / steps))


def _best_saving(spells: Spells, change_cost: float) -> float:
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
        weights[free] = _solve(costs[free], links, sparse.vstack(loads, "csr"), change_cost)
    return float(spells.saving @ weights - change_cost * np.abs(changes @ weights).sum())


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
    costs: Floats, links: sparse.csr_matrix, loads: sparse.csr_matrix, change_cost: float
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
        result = linprog(costs[unknowns], rows[these][:, unknowns], limits[these], bounds=(0, 1))
        if not result.success:
            raise _TooTangledError
        solution[unknowns] = result.x
    return solution[:count]
