"""The metric between sets of trajectories (Rahmathullah, Chalmers thesis, 2016).

With order p, leaving a target and a track unpaired costs c^p / 2 each. Pairing them while they are
d < c apart saves c^p - d^p, and each change of a pair's weight w costs gamma^p |dw| / 2. The saving
is maximised, with each target's and each track's weights adding up to at most 1 at every time.
Weights of 0 or 1 give the exact metric. Any weights give a linear program: a lower bound that is
itself a metric.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.metrics.spells import Spells, find_spells
from tracking_core.metrics.trajectory_admm import iterated_weights
from tracking_core.metrics.trajectory_lp import optimal_weights

PARTS = ("localisation", "missed", "false", "switch")
SOLVERS = ("auto", "lp", "admm", "exact")
MAX_SPELLS = 4_000_000
"""Beyond this ADMM would take gigabytes."""


@dataclass(frozen=True)
class TrajectoryCosts:
    """In units of the cut-off, raised to the order."""

    parts: Floats
    """(K, 4): each time's PARTS. A switch counts at the first time with the new pairing."""
    excess: float
    """The most by which their sum may exceed the optimum. It is 0 except after ADMM."""


class TrajectoryMetric:
    """Takes ids and distances time by time, as the measures in identity.py do."""

    def __init__(self, cutoff: float, switch_cost: float, order: float = 2.0) -> None:
        self.cutoff, self.switch_cost, self.order = cutoff, switch_cost, order
        self._sizes: list[tuple[int, int]] = []
        self._pairs: list[Ints] = []
        self._errors: list[Floats] = []

    def add(self, targets: Ints, tracks: Ints, distances: Floats) -> None:
        """Count one time."""
        rows, columns = np.nonzero(distances < self.cutoff)
        step = np.full(len(rows), len(self._pairs))
        self._pairs.append(np.array([step, targets[rows], tracks[columns]]))
        self._errors.append((distances[rows, columns] / self.cutoff) ** self.order)
        self._sizes.append((len(targets), len(tracks)))

    def costs(self, solver: str = "auto") -> TrajectoryCosts | None:
        """The costs by one of SOLVERS; None if they are too costly to find.

        `auto` takes `lp`, and `admm` where that would be slow.
        """
        step, target, track = np.concatenate(self._pairs, axis=1)
        errors, steps = np.concatenate(self._errors), len(self._pairs)
        parts = np.zeros((steps, len(PARTS)))
        parts[:, 1:3] = np.array(self._sizes) / 2
        if not len(step):
            return TrajectoryCosts(parts, 0.0)
        spells = find_spells(step, target, track, 1 - errors, steps)
        # No change can pay once it costs more than a pair can ever save, so the optimum is kept.
        ratio = min(self.switch_cost / self.cutoff, (2.0 * steps + 2) ** (1 / self.order))
        change_cost = ratio**self.order / 2
        if (found := _weights(spells, change_cost, parts.sum(), solver)) is None:
            return None
        weights, excess = found
        held = weights[spells.holding]
        parts[:, 0] = np.bincount(step, held * errors, steps)
        parts[:, 1:3] -= np.bincount(step, held, steps)[:, None] / 2
        parts[:, 3] = change_cost * np.bincount(spells.start, spells.changes(weights), steps)
        return TrajectoryCosts(np.maximum(parts, 0.0), excess)


def _weights(
    spells: Spells, change_cost: float, unpaired: float, solver: str
) -> tuple[Floats, float] | None:
    if solver != "admm":
        weights = optimal_weights(spells, change_cost, whole=solver == "exact")
        if weights is not None:
            return np.clip(weights, 0.0, 1.0), 0.0
    if solver in ("auto", "admm") and len(spells.start) <= MAX_SPELLS:
        return iterated_weights(spells, change_cost, unpaired)
    return None
