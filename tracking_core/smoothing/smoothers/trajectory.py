"""A smoothed path that takes in one more measurement z, at any step k, in a single pass.

With C_j the covariance of state j with the measured entries of state k, and S = H P_k H' + R:

    m_j' = m_j + C_j inverse(S) (z - H m_k),    P_j' = P_j - C_j inverse(S) C_j'

Veibäck's thesis (Linköping, 2018), algorithm 5.6.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.geometry.gaussians import applied
from tracking_core.smoothing.smoothers.chain import sandwich, solve

SETTLED = 1e-24
"""A pass stops where the squared correlation with the changed state falls below this."""


class SmoothedPath(NamedTuple):
    """K states, which `update` changes in place."""

    means: Floats
    """(K, D)."""
    covariances: Floats
    crosses: Floats
    """(K - 1, D, D): the covariance of each state with the next."""

    def copy(self) -> "SmoothedPath":
        """One that can be changed apart from this."""
        return SmoothedPath(*map(fresh, self))

    def update(self, k: int, value: Floats, noise: Floats, remove: bool = False) -> None:
        """Add z = `value` (d,), measured at step `k`, with R = `noise`; or undo it."""
        width = len(value)
        inverse = np.linalg.inv(self.covariances[k, :width, :width] + (-noise if remove else noise))
        pull = applied(inverse, value - self.means[k, :width])
        _sweep(*self, k, fresh(pull), fresh(-inverse))


@kernel
def _sweep(
    means: Floats, covariances: Floats, crosses: Floats, at: int, pull: Floats, change: Floats
) -> None:
    """With C a state's covariance with the first d entries of state `at`, add C `pull` to its mean.

    Its covariance gains C `change` C'. Each C comes from the old moments of its neighbour.
    """
    (count, size), width = means.shape, len(pull)
    links, matrix = np.empty((count, size, width)), np.empty((size, size))
    solved, half = np.empty((size, width)), np.empty((size, width))
    ends = np.array([at, at])
    for i in range(size):
        for j in range(width):
            links[at, i, j] = covariances[at, i, j]
    for side in range(2):
        k, step = at, 2 * side - 1
        while 0 <= k + step < count:
            correlation = 0.0
            for i in range(size):
                for j in range(size):
                    matrix[i, j] = covariances[k, i, j]
                for j in range(width):
                    solved[i, j] = links[k, i, j]
            solve(matrix, solved)
            cross = crosses[k - 1 + side]
            for i in range(size):
                for j in range(width):
                    correlation += links[k, i, j] * solved[i, j] / covariances[at, j, j]
                    total = 0.0
                    for m in range(size):
                        total += (cross[m, i] if side else cross[i, m]) * solved[m, j]
                    links[k + step, i, j] = total
            if correlation < SETTLED:
                break
            k += step
        ends[side] = k
    for k in range(ends[0], ends[1] + 1):
        sandwich(links[k], change, covariances[k], half, covariances[k])
        for i in range(size):
            for j in range(width):
                means[k, i] += links[k, i, j] * pull[j]
                for m in range(size if k < ends[1] else 0):
                    crosses[k, i, m] += half[i, j] * links[k + 1, m, j]
