"""What is believed of the track that is being localised, in the forms that its planners need."""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.resampling import resample
from tracking_core.datatypes import Tracks
from tracking_core.planning.common.platform import as_xy
from tracking_core.planning.safety.screening import LARGEST, usable_particles
from tracking_core.planning.strategy import Target

GOLDEN_ANGLE = np.pi * (3.0 - 5.0**0.5)


@dataclass(frozen=True)
class StateSamples:
    """N equally likely `states` (N, 4) of x, y, vx, vy, each with the position `covariance`."""

    states: Floats
    covariance: Floats
    """(2, 2)."""
    speed_variance: float = 0.0
    """Per axis, m²/s²."""

    def ground(self, times: Floats) -> Floats:
        """Positions (N, S, 2) after `times` (S,)."""
        return np.asarray(self.states[:, None, :2] + times[:, None] * self.states[:, None, 2:])


@dataclass(frozen=True)
class Belief:
    """A `target`, and its `particles` (P, 4) with their `weights` (P,) if it has any."""

    target: Target
    speed_variance: float = 0.0
    particles: Floats | None = None
    weights: Floats | None = None

    @classmethod
    def of(cls, target: Target, tracks: Tracks, stamp: float) -> "Belief":
        """The belief about one of `tracks` at `stamp`. Numbers that are not valid are left out."""
        rows = np.flatnonzero(tracks.ids == target.id)
        if not len(rows):
            return cls(target)
        row = rows[0]
        variance = sum(float(tracks.covariances[row, k, k]) for k in (2, 3)) / 2.0
        variance = variance if 0.0 < variance < LARGEST else 0.0
        if (particles := usable_particles(tracks, row)) is None:
            return cls(target, variance)
        states, weights = particles[0].astype(float), particles[1]
        states[:, :2] += (stamp - tracks.stamp) * states[:, 2:]
        return cls(target, variance, states, weights / weights.sum())

    def estimate(self) -> StateSamples:
        """The track's own estimate, taken as true."""
        state = np.concatenate([self.target.position, self.target.velocity])
        return StateSamples(state[None], self.target.covariance, self.speed_variance)

    def samples(self, count: int) -> StateSamples:
        """`count` hypotheses, each with that fraction of the covariance.

        They are spread evenly and not drawn at random, so that successive plans agree.
        """
        if count == 1:
            return self.estimate()
        if self.particles is not None and self.weights is not None:
            centred = self.particles[:, :2] - self.weights @ self.particles[:, :2]
            longest = np.linalg.eigh(centred.T * self.weights @ centred)[1][:, -1]
            order = np.argsort(centred @ longest, kind="stable")
            states = self.particles[order[resample(self.weights[order], count)]]
        else:
            ranks = np.arange(count)
            radii = np.sqrt(-2.0 * np.log((ranks + 0.5) / count))
            normal = as_xy(radii * np.exp(1j * GOLDEN_ANGLE * ranks))
            root = np.linalg.cholesky(self.target.covariance)
            states = np.tile(self.estimate().states, (count, 1))
            states[:, :2] += (normal - normal.mean(axis=0)) @ root.T
        return StateSamples(states, self.target.covariance / count, self.speed_variance)
