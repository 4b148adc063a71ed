"""Factors of a pair's likelihood, and a frame's outcome, for methods that weigh by themselves."""

from dataclasses import replace

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.trackers.correction import Pairs
from tracking_core.trackers.lower_level import Look
from tracking_core.trackers.table import TrackTable
from tracking_core.trackers.upper_level import Association, weigh

PLAIN = 0.5
"""Least chance of detection at a place where something was detected."""


def chances_there(look: Look) -> Floats:
    """Chance (M,) of detecting a target at the place of each cluster."""
    view, places = look.observation.view, look.measured.positions
    if not len(places):
        return np.empty(0)
    return np.maximum(view.detection_probability(places, look.sizes.radius), PLAIN)


def affinities(table: TrackTable, look: Look, pairs: Pairs) -> Floats:
    """How many times likelier (E,) each pair's looks are for its track than for any target."""
    cues, ratios = look.observation.cues, np.ones(len(pairs.tracks))
    if cues and len(cues.ids):
        ids = table.ids[pairs.tracks]
        known = np.isin(ids, cues.ids)
        ratios[known] = cues.affinity[cues.ids.searchsorted(ids[known]), pairs.clusters[known]]
    return ratios


def settled(
    table: TrackTable,
    look: Look,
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
