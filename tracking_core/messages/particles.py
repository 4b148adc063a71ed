"""Particle clouds, thinned for messages and drawings, and read back from messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tracking_core.common.resampling import resample
from tracking_core.datatypes import Particles
from tracking_core.errors import InputError

ROAD_MODES = ("on_road", "off_road")
"""The `mode_names` of a TrackArray with particles."""


def thinned(particles: Particles, most: int) -> Particles:
    """At most `most` particles a track, by systematic resampling with a fixed offset."""
    tracks, count = particles.weights.shape
    if count <= most:
        return particles
    chosen = np.array([resample(row, most) for row in particles.weights], int).reshape(-1, most)
    states = particles.states[np.arange(tracks)[:, None], chosen]
    return Particles(states, np.full((tracks, most), 1.0 / most), particles.on_road)


def decode_particles(tracks: Sequence[Any], mode_names: Sequence[str]) -> Particles | None:
    """Those of the keepsight/Track messages `tracks`, if all have some. Raises InputError."""
    counts = [len(track.particle_weights) for track in tracks]
    if any(len(track.particles) != 4 * count for track, count in zip(tracks, counts, strict=True)):
        raise InputError("A track needs four numbers for each particle. Check its publisher.")
    if not min(counts):
        return None
    states, weights = np.empty((len(tracks), max(counts), 4)), np.zeros((len(tracks), max(counts)))
    with np.errstate(invalid="ignore"):
        for row, track in enumerate(tracks):
            states[row] = np.resize(track.particles, states.shape[1:])
            weights[row, : counts[row]] = track.particle_weights
    sound = np.isfinite(states).all() and np.isfinite(weights).all() and weights.min() >= 0.0
    if not (sound and weights.sum(axis=1).all()):
        raise InputError(
            "A track's particles must be finite, with weights from 0 up that are not all 0. "
            "Check its publisher."
        )
    modes = [dict(zip(mode_names, track.mode_probabilities, strict=False)) for track in tracks]
    on_road = np.nan_to_num([float(chances.get(ROAD_MODES[0], 0.0)) for chances in modes])
    return Particles(states, weights / weights.sum(axis=1, keepdims=True), on_road.clip(0.0, 1.0))
