"""What the View says about Gaussian tracks that have no particles to follow them into a shadow."""

import numpy as np

from tracking_core.arrays import Bools, Floats, indices
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.sensing.scan_view import ScanView
from tracking_core.trackers.lower_level import Look
from tracking_core.trackers.modelled import BLIND
from tracking_core.trackers.table import TrackTable
from tracking_core.trackers.two_level import HIDDEN_AFTER, TwoLevelTracker
from tracking_core.trackers.upper_level import chances_at, probed


def sheltered_chances(table: TrackTable, look: Look, interval: float) -> Floats:
    """Chance (N,) of detecting each track: 0 for a coasting one while part of it is hidden.

    That part is where the target is, however many misses there are.
    """
    chances = chances_at(table, np.empty((0, 1, KINEMATIC)), look, interval)[0]
    coasting = table.missed | (table.last_seen < look.observation.stamp - interval - HIDDEN_AFTER)
    if len(rows := indices(coasting & (table.ids > 0))):
        places = probed(table)[rows]
        shown = look.observation.view.detection_probability(
            places.reshape(-1, 2), look.sizes.radius
        )
        chances[rows[(shown.reshape(len(rows), -1) < BLIND).any(axis=1)]] = 0.0
    return chances


class GaussianCoasting(TwoLevelTracker):
    """A hidden track keeps its Gaussian, and is withheld by the same rules as one of particles."""

    def _hide(self, look: Look) -> None:
        """No particles are drawn."""

    def _estimate(self, states: Floats, spreads: Floats, shown: Bools) -> None:
        if any(isinstance(source.view, ScanView) for source in self._sources.values()):
            table, reach = self._table, self._settings.max_error * self._scale
            rows = indices(shown & (table.last_seen < self._at - HIDDEN_AFTER))
            if len(rows):
                masses = -np.expm1(-(reach**2) / table.position_variances()[rows])
                shown[rows] = self._is_placed(rows, states[rows, :2], masses)
