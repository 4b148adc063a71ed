"""One particle filter for each of many targets.

The multiple-model filter, its Rao-Blackwellised form and the use of misses follow P. Skoglar's
thesis (Linköping, 2012), papers A and B.
"""

import math

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.common.resampling import resample
from tracking_core.geometry.gaussians import drawn
from tracking_core.geometry.transforms import mapped
from tracking_core.motion.roads.driver import leaders
from tracking_core.motion.roads.particle import ARRIVING, OFF_ROAD, PARTICLE, Records
from tracking_core.motion.roads.particle_motion import ParticleMotion
from tracking_core.trackers.particle.estimates import likeliest, summarise
from tracking_core.trackers.particle.likelihood import Blur, densities, update

BANDWIDTH = 0.1
"""Share of the process noise since the last detection that makes each particle's kernel."""
WIDEST = 0.8
"""Greatest standard deviation of a kernel, in seconds of travel at the typical speed."""
REACH = 2.0
"""An estimate is of use within this many seconds of travel, at the typical speed, of its target."""


class ParticleFilters:
    """H clouds of `size` particles, for targets of this `radius`.

    Measurements have Student-t noise with `dof` degrees of freedom, or Gaussian noise if that is
    0. `states`, `weights`, `means`, `covariances` and `on_road` are as `summarise` gives them,
    as of the latest `refresh`.
    """

    def __init__(
        self, motion: ParticleMotion, size: int, radius: float, dof: float, seed: int = 0
    ) -> None:
        self.motion, self.size = motion, size
        self._radius, self._dof, self._carried = radius, dof, motion.dynamics.max_sigma > 0.0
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
        self.extend(np.array([serial]), mean[None], covariance[None])

    def extend(self, serials: Ints, means: Floats, covariances: Floats) -> None:
        """As `add` for each row. All particles are copied once, not once for each new cloud."""
        drawn = [self._drawn(*each)[None] for each in zip(means, covariances, strict=True)]
        none = np.zeros(len(serials))
        self.serials = np.append(self.serials, serials)
        self.particles = np.concatenate([self.particles, *drawn])
        self.unseen, self.watched = np.append(self.unseen, none), np.append(self.watched, none)
        self.coasting = np.append(self.coasting, none > 0.0)
        self._estimates = np.vstack([self._estimates, means])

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

    def densities(
        self, owners: Ints, positions: Floats, noise: Floats, lag: float = 0.0
    ) -> tuple[Floats, Floats]:
        """As likelihood.densities, for measurements that were made `lag` seconds ago."""
        return densities(*self._columns(), owners, positions, noise, self._blur(lag))

    def detected(
        self,
        owners: Ints,
        positions: Floats,
        noise: Floats,
        probabilities: Floats,
        lag: float = 0.0,
    ) -> None:
        """As likelihood.update, likewise."""
        update(
            *self._columns(), owners, positions, noise, probabilities, self._blur(lag), self._random
        )
        updated = np.bincount(owners, minlength=len(self)) > 0
        self.motion.settle(self.particles, updated, self.unseen, self._random)
        self.unseen[updated] = self.watched[updated] = 0.0

    def shift(self, h: int, shift: Floats) -> None:
        """Move cloud `h` by `shift` (2,). It is drawn anew, since it may come to another road."""
        self.particles[h] = self._drawn(self.means[h] + (*shift, 0.0, 0.0), self.covariances[h])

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

    def estimates(self, reach: float = 0.0) -> Floats:
        """The state (H, 4) that each is likeliest to be within `reach` of, by default REACH's."""
        estimates, reach = self.means.copy(), reach or self._reach
        for h in (self._variances() > reach**2 / 9.0).nonzero()[0].tolist():
            last = self._estimates[h]
            estimates[h] = likeliest(self.states[h], self.weights[h], self.means[h], last, reach)
        self._estimates = estimates
        return estimates.copy()

    @property
    def _reach(self) -> float:
        return REACH * self.motion.dynamics.speed * self.scale

    def _variances(self) -> Floats:
        return self.covariances[:, 0, 0] + self.covariances[:, 1, 1]

    def _columns(self) -> tuple[Records, Floats, Floats, Floats]:
        return self.particles, self.means, self.covariances, self.unseen

    def _blur(self, lag: float) -> Blur:
        dynamics, scale = self.motion.dynamics, float(self.scale)
        noise, widest = dynamics.noise * scale, WIDEST * dynamics.speed * scale
        power = BANDWIDTH * noise**2
        longest = (3.0 * widest**2 / (power + 1e-30)) ** (1.0 / 3.0)
        slack, dof = self._radius * scale, float(self._dof)
        return Blur(power, longest, float(lag), dof, slack, noise, self._carried)

    def _drawn(self, mean: Floats, covariance: Floats) -> Records:
        """Particles from a Gaussian. Those that carry covariances keep most of it in them."""
        cloud, carried = np.zeros(self.size, PARTICLE), 0.0
        if self._carried:
            spread = math.sqrt(abs(covariance[0, 0] + covariance[1, 1])) + 1e-12
            carried = min(0.7, (self.motion.dynamics.max_sigma / spread) ** 2)
        draws = drawn((1.0 - carried) * covariance, self.size, self._random)
        cloud["mean"] = cloud["world"] = mean + draws
        cloud["covariance"] = carried * covariance
        cloud["weight"], cloud["road"], cloud["cos"] = 1.0 / self.size, OFF_ROAD, 1.0
        cloud["exit"] = ARRIVING
        self.motion.arrive(cloud, self._random)
        return cloud
