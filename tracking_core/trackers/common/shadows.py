"""What the View says about Gaussian tracks that have no particles to follow them into a shadow."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, indices
from tracking_core.datatypes import View
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.sensing.camera.view import Sight
from tracking_core.sensing.laser.view import ScanView
from tracking_core.trackers.common.association import chances_at, probed
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.hidden import LEAVING
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.two_level import HIDDEN_AFTER, TwoLevelTracker

BLIND = 0.005
"""Chance of detection under which a place counts as hidden."""


def sheltered_chances(table: TrackTable, look: ClusteredMeasurements, interval: float) -> Floats:
    """Chance (N,) of detecting each track: 0 for a coasting one while part of it is hidden.

    That part is where the target is, however many misses there are.
    """
    chances = chances_at(table, np.empty((0, 1, KINEMATIC)), look, interval)[0]
    coasting = table.missed | (table.last_seen < look.observation.stamp - interval - HIDDEN_AFTER)
    if len(rows := indices(coasting & (table.ids > 0))):
        hidden = blind(look.observation.view, probed(table)[rows], look.sizes.radius)
        chances[rows[hidden.any(axis=1)]] = 0.0
    return chances


def blind(view: View, places: Floats, radius: float) -> Bools:
    """Which of `places` (N, P, 2) hide a target of this `radius` from the `view`."""
    chances = view.detection_probability(places.reshape(-1, 2), radius)
    return chances.reshape(places.shape[:2]) < BLIND


def staying(fields: list[ScanView | Sight], places: Floats, interval: float) -> Floats:
    """Chance (N, P) that a target at each of `places` (N, P, 2) does not go for good in a frame."""
    inside = np.any([field.covers(places.reshape(-1, 2)) for field in fields], axis=0)
    outside = np.exp(-min(interval / len(fields), LEAVING) / LEAVING)
    return np.where(inside, 1.0, outside).reshape(places.shape[:2])


class GaussianCoasting(TwoLevelTracker):
    """A hidden track keeps its Gaussian, and is withheld by the same rules as one of particles."""

    def _hide(self, look: ClusteredMeasurements) -> None:
        """No particles are drawn."""

    def _let_leave(self, interval: float) -> None:
        super()._let_leave(interval)
        table, fields = self._table, self._fields()
        rows = indices(table.last_seen < self._at - HIDDEN_AFTER)
        if len(rows) and any(isinstance(field, ScanView) for field in fields):
            places, radius = probed(table)[rows], self._radius * self._scale
            views = [source.view for source in self._sources.values() if source.view is not None]
            hidden = np.all([blind(view, places, radius) for view in views], axis=0).mean(axis=1)
            existence = table.existence[rows] * staying(fields, places, interval).mean(axis=1)
            # Misses do not count while part of it is hidden, so the size of that part must.
            table.existence[rows] = np.minimum(existence, np.where(hidden, np.sqrt(hidden), 1.0))

    def _estimate(self, states: Floats, spreads: Floats, shown: Bools) -> None:
        if any(isinstance(source.view, ScanView) for source in self._sources.values()):
            table, reach = self._table, self._settings.max_error * self._scale
            rows = indices(shown & (table.last_seen < self._at - HIDDEN_AFTER))
            if len(rows):
                masses = -np.expm1(-(reach**2) / table.position_variances()[rows])
                shown[rows] = self._is_placed(rows, states[rows, :2], masses)
