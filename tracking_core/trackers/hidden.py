"""Where a track can be, given that sensors keep failing to see it.

A target that stays undetected is in a shadow, which no Gaussian describes. So a coasting track
carries particles. They are thinned wherever a sensor looked, and at each prediction they are
fitted to the Kalman mean and covariance, so that they add shape and no sampling noise.
"""

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, kernel
from tracking_core.clustering.variational import squared_distance
from tracking_core.extent.rows import KINEMATIC
from tracking_core.trackers.table import TrackTable

PARTICLES = 256
MAX_CLOUDS = 64
TURN_RATE = 1.0
"""Manoeuvres per second. Most of the motion noise comes in these, and little between them."""
STEADY_SHARE = 0.15
LEAVING = 2.0
"""Mean seconds for which a target that has left the field of view may still turn back."""
BANDWIDTH = 0.08
"""Variance of each particle's kernel, as a share of its cloud's."""


class HiddenTracks:
    """The particles of the coasting tracks in a TrackTable."""

    def __init__(self) -> None:
        self.serials: Ints = np.empty(0, np.int64)
        self.particles: Floats = np.empty((0, PARTICLES, KINEMATIC))
        self.weights: Floats = np.empty((0, PARTICLES))
        self._random = np.random.default_rng(0)

    def __len__(self) -> int:
        return len(self.serials)

    def rows(self, table: TrackTable) -> Ints:
        """Row in `table` of each cloud."""
        return np.searchsorted(table.serials, self.serials)

    def keep(self, kept: Bools) -> None:
        """Drop all other clouds."""
        if not kept.all():
            self.serials, self.particles = self.serials[kept], self.particles[kept]
            self.weights = self.weights[kept]

    def add(self, table: TrackTable, rows: Ints) -> None:
        """Give these tracks particles, as far as there is room."""
        rows = rows[: MAX_CLOUDS - len(self)]
        particles = self._random.standard_normal((len(rows), PARTICLES, KINEMATIC))
        weights = np.full((len(rows), PARTICLES), 1.0 / PARTICLES)
        _fit(particles, weights, rows, table.means, table.covariances)
        self.serials = np.concatenate([self.serials, table.serials[rows]])
        self.particles = np.concatenate([self.particles, particles])
        self.weights = np.concatenate([self.weights, weights])

    def advance(self, table: TrackTable, dt: float, noise: float, speed: float) -> None:
        """Move the particles by `dt` seconds, after `table` itself was predicted.

        Their velocities fade, just enough that motion `noise` leaves them at the typical `speed`.
        """
        if not len(self):
            return
        rows = self.rows(table)
        kept = np.exp(-max(dt, 0.0) * (noise / speed) ** 2)
        table.means[rows, 2:KINEMATIC] *= kept
        table.covariances[rows, 2:KINEMATIC] *= kept
        table.covariances[rows, :, 2:KINEMATIC] *= kept
        turns = 1.0 - np.exp(-TURN_RATE * max(dt, 1e-9))
        power = noise * noise * max(dt, 0.0)
        steady, sharp = np.sqrt(STEADY_SHARE * power), np.sqrt(power / turns)
        kicks = self._random.standard_normal((len(self), PARTICLES, 2))
        draws = self._random.random((len(self), PARTICLES))
        _move(self.particles, kicks, draws, dt, turns, steady, sharp)
        _fit(self.particles, self.weights, rows, table.means, table.covariances)

    def leave(self, table: TrackTable, outside: Bools, dt: float) -> None:
        """Let the particles `outside` (H, PARTICLES) all sensors' fields go for good, in time."""
        self.weights *= np.where(outside, np.exp(-min(dt, LEAVING) / LEAVING), 1.0)
        staying = self.weights.sum(axis=1)
        self.weights /= staying[:, None]
        table.existence[self.rows(table)] *= staying

    def unseen(self, table: TrackTable, detection: Floats) -> None:
        """Condition on a miss, given each particle's chance of `detection` (H, PARTICLES)."""
        offsets = self._random.random(len(self))
        rows = self.rows(table)
        _thin(
            self.particles, self.weights, detection, offsets, rows, table.means, table.covariances
        )


@kernel
def _move(
    particles: Floats,
    kicks: Floats,
    draws: Floats,
    dt: float,
    turns: float,
    steady: float,
    sharp: float,
) -> None:
    for h in range(len(particles)):
        for p in range(PARTICLES):
            size = sharp if draws[h, p] < turns else steady
            for i in range(2):
                kick = size * kicks[h, p, i]
                particles[h, p, i] += dt * (particles[h, p, 2 + i] + 0.5 * kick)
                particles[h, p, 2 + i] += kick


@kernel
def _moments(cloud: Floats, weights: Floats, mean: Floats, covariance: Floats) -> None:
    for i in range(KINEMATIC):
        mean[i] = 0.0
        for p in range(PARTICLES):
            mean[i] += weights[p] * cloud[p, i]
        for j in range(i + 1):
            total = 0.0
            for p in range(PARTICLES):
                total += weights[p] * (cloud[p, i] - mean[i]) * (cloud[p, j] - mean[j])
            covariance[i, j] = covariance[j, i] = total


@kernel
def _cholesky(covariance: Floats) -> Floats:
    lower = np.zeros((KINEMATIC, KINEMATIC))
    for i in range(KINEMATIC):
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if i == j:
                lower[i, i] = np.sqrt(max(rest, 1e-9 * covariance[i, i], 1e-18))
            else:
                lower[i, j] = rest / lower[j, j]
    return lower


@kernel
def _fit(
    particles: Floats, weights: Floats, rows: Ints, means: Floats, covariances: Floats
) -> None:
    """Stretch each cloud, in place, to the mean and covariance of its track."""
    mean, covariance = np.empty(KINEMATIC), np.empty((KINEMATIC, KINEMATIC))
    white = np.empty(KINEMATIC)
    for h in range(len(rows)):
        _moments(particles[h], weights[h], mean, covariance)
        held, wanted = _cholesky(covariance), _cholesky(covariances[rows[h]])
        for p in range(PARTICLES):
            for i in range(KINEMATIC):
                rest = particles[h, p, i] - mean[i]
                for k in range(i):
                    rest -= held[i, k] * white[k]
                white[i] = rest / held[i, i]
                particles[h, p, i] = means[rows[h], i]
                for k in range(i + 1):
                    particles[h, p, i] += wanted[i, k] * white[k]


@kernel
def _thin(
    particles: Floats,
    weights: Floats,
    detection: Floats,
    offsets: Floats,
    rows: Ints,
    means: Floats,
    covariances: Floats,
) -> None:
    for h in range(len(rows)):
        total = squares = 0.0
        for p in range(PARTICLES):
            weights[h, p] *= 1.0 - detection[h, p]
            total += weights[h, p]
        for p in range(PARTICLES):
            weights[h, p] /= total
            squares += weights[h, p] ** 2
        covariance = covariances[rows[h]]
        floor = 0.02 * covariance[0, 0], 0.02 * covariance[1, 1]
        _moments(particles[h], weights[h], means[rows[h]], covariance)
        covariance[0, 0], covariance[1, 1] = (
            max(covariance[0, 0], floor[0]),
            max(covariance[1, 1], floor[1]),
        )
        covariance[:KINEMATIC, KINEMATIC:] = 0.0
        covariance[KINEMATIC:, :KINEMATIC] = 0.0
        if squares * PARTICLES > 2.0:  # Systematic resampling.
            cloud, source, reached = particles[h].copy(), 0, weights[h, 0]
            for p in range(PARTICLES):
                while reached < (p + offsets[h]) / PARTICLES and source < PARTICLES - 1:
                    source += 1
                    reached += weights[h, source]
                for i in range(KINEMATIC):
                    particles[h, p, i] = cloud[source, i]
            weights[h, :] = 1.0 / PARTICLES


@kernel
def cloud_density(
    cloud: Floats, weights: Floats, covariance: Floats, x: float, y: float, noise: Floats
) -> float:
    """Density of a cloud with this `covariance` at a position measured with `noise` (2, 2)."""
    xx = BANDWIDTH * covariance[0, 0] + noise[0, 0]
    xy = BANDWIDTH * covariance[0, 1] + noise[0, 1]
    yy = BANDWIDTH * covariance[1, 1] + noise[1, 1]
    total = 0.0
    for p in range(PARTICLES):
        square = squared_distance(x - cloud[p, 0], y - cloud[p, 1], xx, xy, yy)
        if square < 30.0:
            total += weights[p] * np.exp(-0.5 * square)
    return float(total / (2.0 * np.pi * np.sqrt(xx * yy - xy * xy)))
