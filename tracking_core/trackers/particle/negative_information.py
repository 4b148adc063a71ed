"""Negative information: what it says about each particle that a sensor has missed its target.

P. Skoglar's thesis (Linköping, 2012) takes misses to be independent, and targets to be points.
Either would let a moment's bad view rule out the right street, so both are relaxed here.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import View

ENDS = 1.5
"""Radii from a target's centre to its front and its back."""
VEILED, VEIL_TIME = 0.1, 2.0
"""Share of the time in which a tree, glare or the like hides a target, and mean seconds of it."""


def partly_hidden(view: View, states: Floats, chances: Floats, radius: float) -> Floats:
    """The `chances` (C, P) of detection at `states` (C, P, 4), less where buildings hide ends."""
    if view.buildings is None or not chances.any():
        return chances
    shown = chances.nonzero()
    places, velocities = states[shown][:, :2], states[shown][:, 2:]
    reach = ENDS * radius * velocities / (np.hypot(velocities[:, :1], velocities[:, 1:]) + 1e-9)
    ends = np.zeros((2, len(places), 3))
    ends[0, :, :2], ends[1, :, :2] = places + reach, places - reach
    chances[shown] *= view.buildings.clear(view.origin, ends).mean(axis=0)
    return chances


def unveiled(veiled: Floats, chances: Floats, interval: float) -> Floats:
    """The `chances` (H, P) of detection of particles that may be `veiled` (H, P).

    `veiled` is as of `interval` seconds ago, and is changed to what another miss would make it.
    """
    now = VEILED + (veiled - VEILED) * np.exp(-interval / VEIL_TIME)
    chances = chances * (1.0 - now)
    veiled[:] = now / (1.0 - chances)
    return np.asarray(chances)
