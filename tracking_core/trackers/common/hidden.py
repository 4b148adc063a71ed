"""Where a track can be, given that sensors keep failing to see it.

A target that stays undetected is in a shadow, which no Gaussian describes. So a track that a
scanner has lost sight of carries particles, which are thinned wherever a sensor looks. Its mean
and covariance are theirs until it is found again. At each miss, a particle x of weight w gets

    w' ~ w (1 - P_D(x)),

with the View's probability of detection P_D (negative information; Skoglar, Linköping, 2012).
"""

import numpy as np

from tracking_core.clustering.variational import squared_distance
from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel, lean_kernel
from tracking_core.common.resampling import resample
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.table import TrackTable

PARTICLES = 256
MAX_CLOUDS = 64
TURN_RATE = 1.0
"""Manoeuvres per second. Most of the process noise comes in these, and little between them."""
STEADY_SHARE = 0.15
STOPPING = 0.2
"""Share of manoeuvres that are stops."""
STANDING = 0.5
"""Whoever is slower than this share of a second's process noise when lost is standing."""
DAWDLING = 0.5
"""Motion noise at the slowest pace, as a share of that at the typical speed."""
PAUSE = 4.0
"""Mean length of a stop, in seconds."""
LEAVING = 2.0
"""Mean seconds for which a target that has left the field of view may still turn back."""
SHIFTS = 6
SETTLED = 1e-3
"""Share of its reach under which a step ends the search for a mode."""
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
        return table.serials.searchsorted(self.serials) if len(self.serials) else self.serials

    def keep(self, kept: Bools) -> None:
        """Drop all other clouds."""
        if np.count_nonzero(kept) < len(kept):
            self.serials, self.particles = self.serials[kept], self.particles[kept]
            self.weights = self.weights[kept]

    def add(self, table: TrackTable, rows: Ints, noise: float) -> None:
        """Give these tracks, whose motion has this `noise`, particles as far as there is room."""
        rows = rows[: MAX_CLOUDS - len(self)]
        draws = self._random.standard_normal((len(rows), PARTICLES // 2, KINEMATIC))
        variances, axes = np.linalg.eigh(table.covariances[rows, :KINEMATIC, :KINEMATIC])
        offsets = (draws * np.sqrt(np.abs(variances))[:, None]) @ axes.transpose(0, 2, 1)
        particles = table.means[rows, None, :KINEMATIC] + np.concatenate(
            [offsets, -offsets], axis=1
        )
        particles[np.hypot(particles[:, :, 2], particles[:, :, 3]) < STANDING * noise, 2:] = 0.0
        weights = np.full((len(rows), PARTICLES), 1.0 / PARTICLES)
        self.serials = np.concatenate([self.serials, table.serials[rows]])
        self.particles = np.concatenate([self.particles, particles])
        self.weights = np.concatenate([self.weights, weights])

    def advance(self, table: TrackTable, dt: float, noise: float, speed: float) -> None:
        """Move the particles by `dt` seconds, with this motion `noise` and typical `speed`."""
        if len(self):
            kicks = self._random.standard_normal((len(self), PARTICLES, 2))
            draws = self._random.random((len(self), PARTICLES))
            _move(self.particles, kicks, draws, dt, noise, speed)
            _describe(
                self.particles, self.weights, self.rows(table), table.means, table.covariances
            )

    def likeliest(self, means: Floats, reach: float) -> tuple[Floats, Floats]:
        """Each cloud's mode (H, 2), sought from `means` (H, 2), and its mass within `reach`."""
        return _modes(self.particles, self.weights, means, reach)

    def leave(self, table: TrackTable, staying: Floats) -> None:
        """Let particles go for good, given the chance (H, PARTICLES) that each is `staying`."""
        if staying.min() < 1.0:
            table.existence[self.rows(table)] *= _thin(self.weights, staying)[0]

    def unseen(self, table: TrackTable, detection: Floats) -> None:
        """Condition on a miss, given each particle's chance of `detection` (H, PARTICLES)."""
        squares = _thin(self.weights, 1.0 - detection)[1]
        _describe(self.particles, self.weights, self.rows(table), table.means, table.covariances)
        for h in indices(squares > 2.0 / PARTICLES):
            chosen = resample(self.weights[h], PARTICLES, self._random.random())
            self.particles[h], self.weights[h] = self.particles[h, chosen], 1.0 / PARTICLES


@kernel
def _thin(weights: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Scale `weights` by `chances` and normalise them, in place.

    Returns the share (H,) of each cloud that was left, and the sum of its squared weights.
    """
    left, squares = np.empty(len(weights)), np.empty(len(weights))
    for h in range(len(weights)):
        total = square = 0.0
        for p in range(PARTICLES):
            weights[h, p] *= chances[h, p]
            total, square = total + weights[h, p], square + weights[h, p] ** 2
        for p in range(PARTICLES):
            weights[h, p] /= total
        left[h], squares[h] = total, square / total**2
    return left, squares


@lean_kernel
def _move(
    particles: Floats, kicks: Floats, draws: Floats, dt: float, noise: float, speed: float
) -> None:
    """Each particle keeps its course, manoeuvres, stops or sets off again."""
    time = dt if noise > 0.0 else 0.0
    turns, starts = 1.0 - np.exp(-TURN_RATE * time), 1.0 - np.exp(-time / PAUSE)
    steady = noise * np.sqrt(STEADY_SHARE * time)
    sharp = noise * np.sqrt(max(1.0 / TURN_RATE, time))
    for h in range(len(particles)):
        for p in range(PARTICLES):
            pace, draw = np.sqrt(particles[h, p, 2] ** 2 + particles[h, p, 3] ** 2), draws[h, p]
            agility = min(DAWDLING + (1.0 - DAWDLING) * pace / speed, 1.0)
            if pace == 0.0:
                keep, size = 0.0, sharp if draw < starts else 0.0
            elif draw < STOPPING * turns and pace < 3.0 * sharp:
                keep, size = 0.0, 0.0
            elif draw < turns:
                size = agility * sharp
                keep = np.sqrt(max(1.0 - (size / speed) ** 2, 0.0))  # So that speeds stay typical.
            else:
                keep, size = 1.0, agility * steady
            for i in range(2):
                velocity = keep * particles[h, p, 2 + i] + size * kicks[h, p, i]
                particles[h, p, i] += 0.5 * dt * (particles[h, p, 2 + i] + velocity)
                particles[h, p, 2 + i] = velocity


@lean_kernel
def _describe(
    particles: Floats, weights: Floats, rows: Ints, means: Floats, covariances: Floats
) -> None:
    """Give each cloud's track the cloud's moments."""
    for h in range(len(rows)):
        mean, covariance = means[rows[h]], covariances[rows[h]]
        for i in range(KINEMATIC):
            # A cloud that has lost its variety must not look certain.
            floor = 0.02 * covariance[i, i] + 1e-4 * mean[KINEMATIC] ** 2
            mean[i] = 0.0
            for p in range(PARTICLES):
                mean[i] += weights[h, p] * particles[h, p, i]
            for j in range(i + 1):
                total = floor if i == j else 0.0
                for p in range(PARTICLES):
                    deviation = particles[h, p, i] - mean[i]
                    total += weights[h, p] * deviation * (particles[h, p, j] - mean[j])
                covariance[i, j] = covariance[j, i] = total
            for j in range(KINEMATIC, len(mean)):
                covariance[i, j] = covariance[j, i] = 0.0


@kernel
def _modes(
    particles: Floats, weights: Floats, means: Floats, reach: float
) -> tuple[Floats, Floats]:
    """Mean shift, with a Gaussian kernel of standard deviation `reach`."""
    modes, masses = means.copy(), np.zeros(len(means))
    for h in range(len(means)):
        for _ in range(SHIFTS):
            total, x, y, masses[h] = 1e-12, 0.0, 0.0, 0.0
            for p in range(PARTICLES):
                dx, dy = particles[h, p, 0] - modes[h, 0], particles[h, p, 1] - modes[h, 1]
                square = (dx * dx + dy * dy) / reach**2
                pull = weights[h, p] * np.exp(-0.5 * square)
                total, x, y = total + pull, x + pull * dx, y + pull * dy
                masses[h] += weights[h, p] * (square < 1.0)
            modes[h, 0] += x / total
            modes[h, 1] += y / total
            if x * x + y * y < (SETTLED * reach * total) ** 2:
                break
    return modes, masses


@lean_kernel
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
