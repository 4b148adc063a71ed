"""Smoothed paths that take in one more measurement, at any time, in a single pass.

Veibäck's thesis (Linköping, 2018), algorithm 5.6.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.geometry.gaussians import applied, carried, transposed
from tracking_core.smoothing.smoothers.chain import sandwich, solve

SETTLED = 1e-24
"""A pass stops where the squared correlation with the changed state falls below this."""


@dataclass
class History:
    """N paths at the same K rising `stamps`."""

    stamps: Floats
    means: Floats
    """(N, K, D)."""
    covariances: Floats
    crosses: Floats
    """(N, K - 1, D, D): the covariance of each state with the next."""

    def copy(self) -> "History":
        """One that can be changed apart from this."""
        return History(self.stamps, fresh(self.means), fresh(self.covariances), fresh(self.crosses))

    def inject(
        self, stamp: float, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
    ) -> None:
        """Add the state at a `stamp` between two others, given F and Q up to it and on from it."""
        k = int(self.stamps.searchsorted(stamp))
        (early, early_spread), (late, late_spread) = first, second
        whole = carried(early_spread, late) + late_spread
        gain = early_spread @ transposed(late) @ np.linalg.pinv(whole, hermitian=True)
        kept = np.eye(self.means.shape[2]) - gain @ late
        weights = np.concatenate([kept @ early, gain], axis=-1)
        (before, after), cross = self.covariances[:, k - 1 : k + 1].swapaxes(0, 1), self.crosses
        joint = np.block([[before, cross[:, k - 1]], [transposed(cross[:, k - 1]), after]])
        mean = applied(weights, np.concatenate([self.means[:, k - 1], self.means[:, k]], axis=1))
        covariance = carried(joint, weights) + carried(early_spread, kept)
        backward, forward = np.split(weights @ joint, 2, axis=-1)
        self.stamps = np.insert(self.stamps, k, stamp)
        self.means = np.insert(self.means, k, mean, axis=1)
        self.covariances = np.insert(
            self.covariances, k, covariance + carried(late_spread, gain), 1
        )
        self.crosses = np.insert(cross, k - 1, transposed(backward), axis=1)
        self.crosses[:, k] = forward

    def update(self, k: int, values: Floats, noise: Floats, remove: bool = False) -> None:
        """Add a measurement `values` (N, d) of the first entries of state `k`, or take it back."""
        width = values.shape[1]
        spread = self.covariances[:, k, :width, :width] + (-noise if remove else noise)
        inverse = np.linalg.inv(spread)
        pull = applied(inverse, values - self.means[:, k, :width])
        _sweep(self.means, self.covariances, self.crosses, k, fresh(pull), fresh(-inverse))

    def revise(self, k: int, means: Floats, covariances: Floats) -> None:
        """Let state `k` have these moments, (N, D) and (N, D, D), and all others follow."""
        inverse = np.linalg.pinv(self.covariances[:, k], hermitian=True)
        pull = applied(inverse, means - self.means[:, k])
        change = carried(covariances - self.covariances[:, k], inverse)
        _sweep(self.means, self.covariances, self.crosses, k, fresh(pull), fresh(change))

    def linked(self, k: int) -> Floats:
        """The covariance, (N, D, D), of state `k` with the last."""
        link = self.covariances[:, -1]
        later = np.linalg.pinv(self.covariances[:, k + 1 :], hermitian=True)
        for gain in (self.crosses[:, k:] @ later).swapaxes(0, 1)[::-1]:
            link = gain @ link
        return link


@kernel
def _sweep(
    means: Floats, covariances: Floats, crosses: Floats, at: int, pull: Floats, change: Floats
) -> None:
    """With C a state's covariance with the first d entries of state `at`, add C `pull` to its mean.

    Its covariance gains C `change` C'. Each C comes from the old moments of its neighbour.
    """
    count, size, width = means.shape[1], means.shape[2], pull.shape[1]
    links, matrix = np.empty((count, size, width)), np.empty((size, size))
    solved, half = np.empty((size, width)), np.empty((size, width))
    for n in range(len(means)):
        ends = np.array([at, at])
        for i in range(size):
            for j in range(width):
                links[at, i, j] = covariances[n, at, i, j]
        for side in range(2):
            k, step = at, 2 * side - 1
            while 0 <= k + step < count:
                correlation = 0.0
                for i in range(size):
                    for j in range(size):
                        matrix[i, j] = covariances[n, k, i, j]
                    for j in range(width):
                        solved[i, j] = links[k, i, j]
                solve(matrix, solved)
                cross = crosses[n, k - 1 + side]
                for i in range(size):
                    for j in range(width):
                        correlation += links[k, i, j] * solved[i, j] / covariances[n, at, j, j]
                        total = 0.0
                        for m in range(size):
                            total += (cross[m, i] if side else cross[i, m]) * solved[m, j]
                        links[k + step, i, j] = total
                if correlation < SETTLED:
                    break
                k += step
            ends[side] = k
        for k in range(ends[0], ends[1] + 1):
            sandwich(links[k], change[n], covariances[n, k], half, covariances[n, k])
            for i in range(size):
                for j in range(width):
                    means[n, k, i] += links[k, i, j] * pull[n, j]
                    for m in range(size if k < ends[1] else 0):
                        crosses[n, k, i, m] += half[i, j] * links[k + 1, m, j]
