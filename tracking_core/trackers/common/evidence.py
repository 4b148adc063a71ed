"""Factors of a pair's likelihood, and a frame's outcome, for methods that weigh by themselves."""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.datatypes import PointKind
from tracking_core.trackers.common.association import OBVIOUS, Association, weigh
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import GONE

PLAIN = 0.5
"""Least chance of detection at a place where something was detected."""


def chances_there(look: ClusteredMeasurements) -> Floats:
    """Chance (M,) of detecting a target at the place of each cluster."""
    view, places = look.observation.view, look.measured.positions
    if not len(places):
        return np.empty(0)
    return np.maximum(view.detection_probability(places, look.sizes.radius), PLAIN)


def far_fetched(
    table: TrackTable, look: ClusteredMeasurements, pairs: Pairs, densities: Floats, fresh: Floats
) -> Bools:
    """Which pairs (E,) would give a track that a scanner has long lost a cluster not obviously its.

    Such a cluster starts a new track, which inherits the id if its velocity then fits too.
    """
    lost = (table.last_seen < look.observation.stamp - GONE) & (table.ids > 0)
    unclear = table.existence[pairs.tracks] * densities < OBVIOUS * fresh[pairs.clusters]
    return np.asarray(lost[pairs.tracks] & unclear & (look.observation.kind == PointKind.CONTOUR))


def settled(
    table: TrackTable,
    look: ClusteredMeasurements,
    pairs: Pairs,
    densities: Floats,
    shares: Floats,
    existence: Floats,
    fresh: Floats,
    false: Floats,
) -> Association:
    """What `weigh` gives, for a method that has found the `shares` and `existence` by itself."""
    lost, detection = np.zeros(len(table), bool), np.zeros(len(table))
    found = weigh(table, look, pairs, densities, lost, detection, fresh, false, lambda *_: shares)
    return replace(found, existence=np.clip(existence, 1e-12, 1.0 - 1e-9))
