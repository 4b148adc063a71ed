"""One particle filter for each of many targets.

The multiple-model filter, its Rao-Blackwellised form and the use of misses follow P. Skoglar's
thesis (Linköping, 2012), papers A and B.
"""

import math

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints
from tracking_core.geometry.transforms import mapped
from tracking_core.motion.driver import leaders
from tracking_core.motion.particle import OFF_ROAD, PARTICLE, Records
from tracking_core.motion.particle_motion import ParticleMotion
from tracking_core.trackers.cloud_estimate import likeliest, summarise
from tracking_core.trackers.cloud_update import Blur, likelihoods, resample, update

BANDWIDTH = 0.1
"""Share of the motion noise since the last detection that makes each particle's kernel."""
WIDEST = 0.8
"""Greatest standard deviation of a kernel, in seconds of travel at the typical speed."""
SWAY = 0.2
"""Noise across a road, in m/√s, over that of the speed."""
SURPRISE = 0.005
"""Share of detections that no particle foresees: a sudden turn, or a way that the map lacks."""
REACH = 2.0
"""An estimate is of use within this many seconds of travel, at the typical speed, of its target."""


class Clouds:
    """H clouds of `size` particles, for targets of this `radius`.

    Measurements have Student-t noise with `dof` degrees of freedom, or Gaussian noise if that is
    0. `states`, `weights`, `means`, `covariances` and `on_road` are as `summarise` gives them,
    as of the latest `refresh`.
    """

    def __init__(
        self, motion: ParticleMotion, size: int, radius: float, dof: float, seed: int = 0
    ) -> None:
        self.motion, self.size = motion, size
        self._radius, self._dof, self._carried = radius, dof, motion.dynamics.grain > 0.0
        self._random = np.random.default_rng(seed)
        self.scale = 1.0
        """Units per metre."""
        self.serials: Ints = np.empty(0, np.int64)
        self.particles: Records = np.zeros((0, size), PARTICLE)
        self.unseen: Floats = np.empty(0)
        """Seconds since each one's last detection."""
        self.watched: Floats = np.empty(0)
        """Those of them in which a sensor looked at it. The tracker counts them."""
        self.coasting: Bools = np.empty(0, bool)
        """Which the latest frame did not show. The tracker sets that too."""
        self._estimates: Floats = np.empty((0, 4))
        self.refresh()

    def __len__(self) -> int:
        return len(self.serials)

    def refresh(self) -> None:
        """Bring the summaries up to date."""
        summary = summarise(self.particles, self._carried)
        self.states, self.weights, self.means, self.covariances, self.on_road = summary

    def add(self, serial: int, mean: Floats, covariance: Floats) -> None:
        """Start a cloud from a Gaussian over x, y, vx and vy."""
        cloud = self._drawn(mean, covariance, self.size)
        self.serials = np.append(self.serials, serial)
        self.particles = np.concatenate([self.particles, cloud[None]])
        self.unseen, self.watched = np.append(self.unseen, 0.0), np.append(self.watched, 0.0)
        self.coasting = np.append(self.coasting, False)
        self._estimates = np.vstack([self._estimates, mean])

    def keep(self, kept: Bools) -> None:
        """Drop all other clouds."""
        if not kept.all():
            self.serials, self.particles = self.serials[kept], self.particles[kept]
            self.unseen, self.watched = self.unseen[kept], self.watched[kept]
            self.coasting, self._estimates = self.coasting[kept], self._estimates[kept]

    def advance(self, dt: float, scales: Floats) -> None:
        """Move on by `dt` seconds. `scales` (H, 2) is as in TrackTable."""
        sure = (self.on_road > 0.5) * (self._reach**2 / 4.0 - self._variances())
        ahead = leaders(self.means, sure, 4.0 * self._radius)
        noises = self.motion.dynamics.noise * self.scale * scales
        self.motion.advance(self.particles, dt, noises, self.unseen, ahead, self._random)
        self.unseen += dt
        self._estimates[:, :2] += dt * self._estimates[:, 2:]

    def warp(self, homography: Floats) -> None:
        """Carry free particles into the coordinates that `homography` (3, 3) leads to."""
        states = self.particles["mean"].reshape(-1, 4)
        here, there = (
            np.nan_to_num(mapped(homography, states[:, :2] + time * states[:, 2:]), nan=-1e6)
            for time in (0.0, 0.01)
        )
        velocities = np.clip((there - here) / 0.01, -1e6, 1e6)
        moved = np.hstack([here, velocities]).reshape(-1, self.size, 4)
        self.particles["mean"] = self.particles["world"] = moved

    def density(
        self, h: int, position: Floats, noise: Floats, lag: float = 0.0
    ) -> tuple[float, Floats]:
        """Density of cloud `h` at a `position` measured with `noise` (2, 2), `lag` seconds ago.

        Also each particle's part (P,) in it, which leaves out the share of surprises.
        """
        parts = likelihoods(self.particles[h], position, noise, self._blur(h, lag))
        (xx, xy), (_, yy) = (2.0 * (self.covariances[h, :2, :2] + noise)).tolist()
        slack = (self._radius * self.scale) ** 2
        xx, yy = xx + slack, yy + slack
        dx, dy = (position - self.means[h, :2] + lag * self.means[h, 2:]).tolist()
        determinant = max(xx * yy - xy * xy, slack * slack)
        square = abs(yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / determinant
        surprise = SURPRISE * math.exp(-0.5 * square) / (2.0 * math.pi * math.sqrt(determinant))
        parts *= 1.0 - SURPRISE
        return float(parts.sum()) + surprise + 1e-300, parts

    def detected(
        self, h: int, positions: Floats, noise: Floats, shares: Floats, lag: float = 0.0
    ) -> None:
        """Update cloud `h` by E measurements, of which each is its own with the chance `shares`.

        `positions` is (E, 2) and `noise` (E, 2, 2). What the shares lack of 1 keeps the prediction.
        """
        cloud, size, random = self.particles[h], self.size, self._random
        odds = np.empty((len(shares) + 1, size + 1))  # The last column is for surprises.
        odds[-1, :-1], odds[-1, -1] = max(1.0 - shares.sum(), 0.0) * cloud["weight"], 0.0
        for e, share in enumerate(shares.tolist()):
            total, parts = self.density(h, positions[e], noise[e], lag)
            odds[e, :-1], odds[e, -1] = share / total * parts, share * (1.0 - parts.sum() / total)
        causes, parents = np.divmod(resample(odds.ravel(), size, random.random()), size + 1)
        cloud[:] = cloud.take(parents, mode="clip")
        bounds = np.searchsorted(causes, np.arange(len(shares) + 1)).tolist()
        for e in range(len(shares)):
            start, stop = bounds[e : e + 2]
            foreseen = start + int(np.searchsorted(parents[start:stop], size))
            blur = self._blur(h, lag)
            update(cloud[start:foreseen], positions[e], noise[e], blur, self._carried, random)
            if foreseen < stop:
                cloud[foreseen:stop] = self._surprised(
                    h, positions[e], noise[e], lag, stop - foreseen
                )
        cloud["weight"] = 1.0 / size
        self.motion.settle(cloud, float(self.unseen[h]), random)
        if shares.sum() > 0.5:
            self.unseen[h] = self.watched[h] = 0.0

    def thin(self, chosen: Ints, kept: Floats) -> Floats:
        """Weigh the particles of the `chosen` (C,) clouds by `kept` (C, P), which is above 0.

        A miss keeps 1 minus the chance of detection. Returns the share (C,) of each that is left.
        """
        weights = self.particles["weight"][chosen] * kept
        left = weights.sum(axis=1)
        weights /= left[:, None]
        self.particles["weight"][chosen] = weights
        for row in np.flatnonzero(np.square(weights).sum(axis=1) > 1.5 / self.size).tolist():
            cloud = self.particles[chosen[row]]
            cloud[:] = cloud.take(resample(weights[row], self.size, self._random.random()))
            cloud["weight"] = 1.0 / self.size
        return np.asarray(left)

    def estimates(self) -> tuple[Floats, Floats]:
        """The likeliest state (H, 4) of each, and the cloud's second moments about it."""
        estimates, reach = self.means.copy(), self._reach
        for h in np.flatnonzero(self._variances() > reach**2 / 9.0).tolist():
            last = self._estimates[h]
            estimates[h] = likeliest(self.states[h], self.weights[h], self.means[h], last, reach)
        self._estimates, shifts = estimates, estimates - self.means
        return estimates.copy(), self.covariances + shifts[:, :, None] * shifts[:, None, :]

    @property
    def _reach(self) -> float:
        return REACH * self.motion.dynamics.speed * self.scale

    def _variances(self) -> Floats:
        return self.covariances[:, 0, 0] + self.covariances[:, 1, 1]

    def _blur(self, h: int, lag: float) -> Blur:
        dynamics, unseen = self.motion.dynamics, float(self.unseen[h])
        power = BANDWIDTH * (dynamics.noise * self.scale) ** 2
        widest = WIDEST * dynamics.speed * self.scale
        time = min(unseen, (3.0 * widest**2 / (power + 1e-300)) ** (1.0 / 3.0))
        return Blur(power, time, power * SWAY**2 * min(unseen, 60.0), float(lag), self._dof)

    def _surprised(
        self, h: int, position: Floats, noise: Floats, lag: float, count: int
    ) -> Records:
        """Particles for a detection that none foresaw, from a wide Gaussian in place of cloud h."""
        jolt = self.motion.dynamics.noise * self.scale, self._radius * self.scale
        prior = 2.0 * self.covariances[h] + np.diag(np.square([jolt[1]] * 2 + [jolt[0]] * 2))
        gain = np.linalg.solve(prior[:2, :2] + noise, prior[:2]).T
        mean = self.means[h] + gain @ (position + lag * self.means[h, 2:] - self.means[h, :2])
        return self._drawn(mean, prior - gain @ prior[:2], count)

    def _drawn(self, mean: Floats, covariance: Floats, count: int) -> Records:
        """Particles from a Gaussian. Those that carry covariances keep most of it in them."""
        cloud, carried = np.zeros(count, PARTICLE), 0.0
        if self._carried:
            spread = math.sqrt(abs(covariance[0, 0] + covariance[1, 1])) + 1e-12
            carried = min(0.7, (self.motion.dynamics.grain / spread) ** 2)
        variances, axes = np.linalg.eigh((1.0 - carried) * covariance)
        draws = self._random.standard_normal((count, 4)) * np.sqrt(np.abs(variances))
        cloud["mean"] = cloud["world"] = mean + draws @ axes.T
        cloud["covariance"] = carried * covariance
        cloud["weight"], cloud["road"], cloud["cos"] = 1.0 / self.size, OFF_ROAD, 1.0
        self.motion.arrive(cloud, self._random)
        return cloud
