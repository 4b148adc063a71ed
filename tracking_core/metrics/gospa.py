"""Distances between two sets of points at one time.

GOSPA is after Rahmathullah, Garcia-Fernandez and Svensson (FUSION 2017), and OSPA after
Schuhmacher, Vo and Vo (IEEE Transactions on Signal Processing, 2008).
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.common.arrays import Floats


class SetDistance:
    """The best pairing at one time. `distances` (N, M) runs from each true target to each track.

    Costs are distances raised to `order`, so that they add, over parts and over times.
    """

    def __init__(self, distances: Floats, cutoff: float, order: float = 2.0) -> None:
        errors = distances[linear_sum_assignment(np.minimum(distances, cutoff) ** order)]
        errors = errors[errors < cutoff]
        self._localisation = float((errors**order).sum())
        self._missed, self._false = (size - len(errors) for size in distances.shape)
        self._larger, self._penalty = max(distances.shape), cutoff**order

    def parts(self) -> tuple[float, float, float]:
        """Localisation, missed and false costs, which add up to GOSPA's with alpha = 2."""
        return self._localisation, self._penalty / 2 * self._missed, self._penalty / 2 * self._false

    def gospa_cost(self, alpha: float = 2.0) -> float:
        """A point that the other set is too small to pair costs 1 / `alpha` of a far pair."""
        far, surplus = min(self._missed, self._false), abs(self._missed - self._false)
        return self._localisation + self._penalty * (far + surplus / alpha)

    def ospa_cost(self) -> float:
        """The cost per point of the larger set; 0 if both are empty."""
        return self.gospa_cost(alpha=1.0) / max(self._larger, 1)
