"""The intensity of undetected targets: how many that have no track to expect in each state.

    predict   w' = k A w + (1 - k) n0 prior,    k = exp(-dt / search.memory)
    observe   w' = w (1 - PD)^min(dt / CORRELATION, 1)

A is the SearchSpace's transition matrix, n0 is search.targets, and PD is the View's. This is the
point-mass search filter of P. Skoglar's thesis (Linköping, 2012, paper D), not normalised, so that
a fruitless search lowers the sum. The thesis has no rule for that sum. Here its scale has a gamma
prior of shape a, and the posterior mean (a + finds) / (a + expected finds).
"""

import numpy as np
from scipy.spatial import KDTree

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import GroundMap, View
from tracking_core.planning.search.space import SearchSpace
from tracking_core.planning.settings import SearchSettings

CORRELATION = 0.3
"""Seconds within which misses repeat each other, so that a faster camera proves no more."""
PRIOR_SHAPE = 2.0
"""Shape of the gamma prior: search.targets weighs as much as so many finds."""
MAX_TICKS = 50


class SearchGrid:
    """Expected numbers of undetected targets over a SearchSpace."""

    def __init__(self, ground: SearchSpace, settings: SearchSettings) -> None:
        self.ground, self._settings = ground, settings
        self._weights = settings.targets * ground.prior
        self._tree = KDTree(ground.points)
        self._place_priors = np.bincount(ground.places, ground.prior)
        self._stamp: float | None = None
        self._observed = -np.inf
        self._found = self._expected_finds = 0.0
        self._map: GroundMap | None = None

    @property
    def map(self) -> GroundMap:
        """The expected number at each place."""
        if self._map is None:
            values = self._scale * np.bincount(self.ground.places, self._weights)
            self._map = GroundMap("search", self.ground.points, values)
        return self._map

    @property
    def _scale(self) -> float:
        return (PRIOR_SHAPE + self._found) / (PRIOR_SHAPE + self._expected_finds)

    def predict(self, stamp: float) -> None:
        """Move the targets on to `stamp`, and let some leave and others arrive."""
        ground, settings = self.ground, self._settings
        self._stamp = stamp if self._stamp is None else self._stamp
        ticks = (stamp - self._stamp) // ground.tick
        if ticks < 1:
            return
        for _ in range(int(min(ticks, MAX_TICKS))):
            self._weights = ground.moves @ self._weights
        kept = np.exp(-ticks * ground.tick / settings.memory)
        self._weights = kept * self._weights + (1.0 - kept) * settings.targets * ground.prior
        self._found, self._expected_finds = kept * self._found, kept * self._expected_finds
        self._stamp, self._map = self._stamp + ticks * ground.tick, None

    def observe(self, stamp: float, view: View) -> None:
        """Take away what an image would have shown. What it did show gets a track."""
        if stamp <= self._observed:
            return
        self.predict(stamp)
        trials, self._observed = min((stamp - self._observed) / CORRELATION, 1.0), stamp
        probabilities = np.nan_to_num(view.detection_probability(self.ground.points))
        left = (
            self._weights * ((1.0 - np.clip(probabilities, 0.0, 1.0)) ** trials)[self.ground.places]
        )
        self._expected_finds += float(self._weights.sum() - left.sum())
        self._weights, self._map = left, None

    def found(self, count: int) -> None:
        """The search has started so many tracks."""
        self._found, self._map = self._found + count, None

    def lost(self, points: Floats, weights: Floats) -> None:
        """A target has no track any more. It is at `points` (K, 2), with `weights` (K,)."""
        if not len(points):
            return
        places = self.ground.places
        added = np.bincount(self._tree.query(points)[1], weights, len(self.ground.points))
        fractions = self.ground.prior / self._place_priors[places]
        self._weights, self._map = self._weights + added[places] * fractions / self._scale, None
