"""The trajectory metric's weights by ADMM, for runs too tangled for a simplex solver.

This is ADMM in its linearised form, with the diagonal steps of Pock and Chambolle (ICCV 2011). Its
multipliers are a price on each load, which is the sum of a target's or a track's weights at one
step, and a tension between each pair's successive spells. An iteration is linear in the spells.
"""

import numpy as np
from scipy import sparse

from tracking_core.common.arrays import Bools, Floats
from tracking_core.metrics.spells import Spells

TOLERANCE = 1e-7
"""The gap between the bounds at which to stop, as a share of the cost."""
MAX_WORK = 600_000_000
"""Spells times iterations. A count and not a time, so that a score can be repeated."""
MAX_ITERATIONS, ROUND = 20_000, 50
RELAXATION = 1.8


class _Loads:
    """The linear map from weights to loads, by running sums: a lull may be in thousands of them."""

    def __init__(self, spells: Spells) -> None:
        steps, count = spells.stop.max(), len(spells.start)
        owners = np.append(spells.target, spells.target.max() + 1 + spells.track) * steps
        moments, self._first = np.unique(owners + np.tile(spells.start, 2), return_inverse=True)
        self._last = np.searchsorted(moments, owners + np.tile(spells.stop, 2))
        self.count = len(moments)
        places = np.append(self._first, self._last), np.tile(np.arange(count), 4)
        signs = np.repeat([1.0, -1.0], 2 * count)
        self._edges = sparse.csc_matrix((signs, places), (self.count + 1, count))

    def of(self, weights: Floats) -> Floats:
        """All loads."""
        return np.cumsum(self._edges @ weights)[:-1]

    def summed(self, prices: Floats) -> Floats:
        """For each spell, the sum of `prices` over the loads that it is in."""
        return np.asarray(self._edges.T @ np.append(0.0, -np.cumsum(prices)))

    def within_limits(self, weights: Floats) -> Floats:
        """Each weight over the greatest load that it is in, where that exceeds 1."""
        peaks, greatest = np.maximum(self.of(weights), 1.0), np.empty(len(self._first))
        levels = np.log2(self._last - self._first).astype(int)
        for level in range(levels.max() + 1):  # `peaks` holds maxima over `width` loads.
            these, width = np.flatnonzero(levels == level), 2**level
            greatest[these] = np.maximum(
                peaks[self._first[these]], peaks[self._last[these] - width]
            )
            peaks = np.maximum(peaks[:-width], peaks[width:])
        return np.asarray(weights / greatest.reshape(2, -1).max(axis=0))


def iterated_weights(spells: Spells, change_cost: float, unpaired: float) -> tuple[Floats, float]:
    """Allowed weights for the spells, and how much more than they the optimum may save.

    `unpaired` is the cost with all weights at 0.
    """
    loads, settled = _Loads(spells), spells.settled(change_cost)
    low, high = np.nan_to_num(settled, nan=0.0), np.nan_to_num(settled, nan=1.0)
    limit = change_cost * np.append(spells.start > 0, False)
    weight_step, price_step, tension_step = _steps(loads, high > low, change_cost)
    weights, prices, tensions = low.copy(), np.zeros(loads.count), np.zeros(len(limit))

    def profits() -> Floats:
        return spells.saving - loads.summed(prices) + np.diff(tensions)

    best, bound = low, np.inf
    for _ in range(max(min(MAX_WORK // len(low), MAX_ITERATIONS) // ROUND, 1)):
        for iteration in range(ROUND):
            # Only a plain step leaves the multipliers within their limits, as the bound needs.
            share = RELAXATION if iteration < ROUND - 1 else 1.0
            move = np.clip(weights + weight_step * profits(), low, high) - weights
            ahead = weights + 2 * move
            weights += share * move
            prices += share * np.maximum(price_step * (loads.of(ahead) - 1), -prices)
            pulled = tensions + tension_step * np.diff(ahead, prepend=0.0, append=0.0)
            tensions += share * (np.clip(pulled, -limit, limit) - tensions)
        profit = profits()
        bound = min(bound, prices.sum() + profit @ np.where(profit > 0, high, low))
        # The optimum is nearly always whole, so rounding tends to reach it first.
        tried = (loads.within_limits(each) for each in (weights, np.round(weights)))
        best = max(best, *tried, key=lambda each: spells.saved(each, change_cost))
        saved = spells.saved(best, change_cost)
        if bound - saved <= TOLERANCE * (unpaired - saved) + 1e-12 * unpaired:
            break
    return best, max(float(bound - saved), 0.0)


def _steps(loads: _Loads, free: Bools, change_cost: float) -> tuple[Floats, Floats, Floats]:
    """Step sizes of the weights, the prices and the tensions.

    Any positive `scale`, `balance` and `stiffness` converge. These keep the many lulls in a load
    from slowing its price, and let the multipliers grow faster where changes are dear.
    """
    root = np.sqrt(max(change_cost, 0.25))
    balance, stiffness = 2.5 / root, max(root, 1.0)
    lengths = loads.summed(np.ones(loads.count))
    scale = free / np.sqrt(lengths / 2)
    beside = np.append(scale, 0.0) + np.append(0.0, scale)
    return (
        balance * scale / (lengths + 2 * stiffness),
        1 / (balance * np.maximum(loads.of(scale), 1e-3)),
        stiffness / (balance * np.maximum(beside, 1e-3)),
    )
