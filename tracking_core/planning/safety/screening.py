"""Checks on the planner's inputs, so that nothing stale or absurd turns into a command."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Tracks
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import CameraInfo
from tracking_core.planning.strategy import Target

LARGEST = 1e8
"""No coordinate, speed or variance is larger. Map grids such as UTM stay below it."""
MIN_VARIANCE = 1e-6
NOMINAL_LENS = Lens(640, 480, (554.0, 554.0), (319.5, 239.5))
"""Sixty degrees wide: assumed until a calibrated CameraInfo arrives."""


def plausible(*values: Floats | float) -> bool:
    """False if any value is NaN, infinite or absurdly large."""
    return all(bool((np.abs(value) < LARGEST).all()) for value in values)


def usable_lens(info: CameraInfo | None) -> Lens:
    """The lens that `info` describes, or the nominal one."""
    try:
        lens = Lens.from_info(info) if info is not None else NOMINAL_LENS
    except InputError:
        return NOMINAL_LENS
    return lens if min(lens.focal) >= 1.0 and plausible(np.array(lens.focal)) else NOMINAL_LENS


def usable_targets(tracks: Tracks, stamp: float) -> list[Target]:
    """The tracks whose numbers are valid, moved on to `stamp`, with positive covariances."""
    states, covariances = tracks.states, tracks.covariances[:, :2, :2]
    valid = (np.abs(np.hstack([states, covariances.reshape(-1, 4)])) < LARGEST).all(axis=1)
    variances, axes = np.linalg.eigh(covariances[valid])
    variances = np.maximum(variances, MIN_VARIANCE * np.maximum(variances[:, 1:], 1.0))
    repaired = axes * variances[:, None] @ axes.transpose(0, 2, 1)
    return [
        Target(state[:2] + (stamp - tracks.stamp) * state[2:], state[2:], covariance, int(name))
        for name, state, covariance in zip(tracks.ids[valid], states[valid], repaired, strict=True)
    ]


def usable_particles(tracks: Tracks, row: int) -> tuple[Floats, Floats] | None:
    """The valid states (P, 4) of one track, and their weights (P,); None if there are none."""
    if tracks.particles is None or row >= len(tracks.particles.states):
        return None
    states, weights = tracks.particles.states[row], tracks.particles.weights[row]
    valid = (np.abs(states) < LARGEST).all(axis=1) & (weights > 0.0) & (weights < LARGEST)
    return (states[valid], weights[valid]) if valid.any() else None
