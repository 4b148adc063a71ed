"""Bootstrap particle filters of constant velocity, the same number of particles in each."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.common.resampling import resample
from tracking_core.geometry.gaussians import power, transposed
from tracking_core.geometry.transforms import mapped
from tracking_core.motion.constant_velocity import KINEMATIC, transition

BANDWIDTH = 0.3
"""Of the kernel that resampled particles are drawn from, in their cloud's standard deviations."""
JOLTED = 0.05


class BootstrapFilters:
    """N components of `size` particles."""

    def __init__(self, size: int) -> None:
        self.size, self.random = size, np.random.default_rng(0)
        self.states: Floats = np.empty((0, size, KINEMATIC))
        self.weights: Floats = np.empty((0, size))
        """Each row sums to 1."""

    def keep(self, kept: Bools) -> None:
        """Drop all other components."""
        if not kept.all():
            self.states, self.weights = self.states[kept], self.weights[kept]

    def add(self, states: Floats, weights: Floats) -> None:
        """Append components, whose `weights` need not sum to 1."""
        self.states = np.concatenate([self.states, states])
        self.weights = np.concatenate([self.weights, weights / weights.sum(axis=1, keepdims=True)])

    def advance(self, dt: float, noises: Floats) -> None:
        """Move on by `dt` seconds. `noises` (N, 2) is the process noise along x and y."""
        motion, process_noise = transition(dt, 1.0)
        kicks = self.random.standard_normal(self.states.shape) @ power(process_noise, 0.5)
        self.states = self.states @ motion.T + kicks * np.tile(noises, 2)[:, None]

    def jolt(self, rows: Ints, sigmas: Floats) -> None:
        """Displace the share JOLTED of the particles in these `rows` (R,) by `sigmas` (R,)."""
        chosen = self.random.integers(self.size, size=(len(rows), round(JOLTED * self.size)))
        jumps = sigmas[:, None, None] * self.random.standard_normal((*chosen.shape, 2))
        self.states[rows[:, None], chosen, :2] += jumps

    def warp(self, homography: Floats) -> None:
        """Carry the particles into the coordinates that `homography` (3, 3) leads to."""
        places, velocities = np.split(self.states.reshape(-1, KINEMATIC), 2, axis=1)
        both = mapped(homography, np.concatenate([places, places + 0.01 * velocities]))
        here, there = np.split(np.clip(np.nan_to_num(both, nan=-1e6), -1e6, 1e6), 2)
        self.states = np.hstack([here, (there - here) / 0.01]).reshape(self.states.shape)

    def weigh(self, likelihoods: Floats) -> Floats:
        """Apply `likelihoods` (N, P), which are above 0, and return each component's mean one."""
        self.weights = self.weights * likelihoods
        totals = self.weights.sum(axis=1)
        self.weights /= totals[:, None]
        return np.asarray(totals)

    def moments(self) -> tuple[Floats, Floats]:
        """Means (N, 4) and covariances (N, 4, 4)."""
        means = self.weights[:, None] @ self.states
        offsets = self.states - means
        return means[:, 0], transposed(offsets * self.weights[:, :, None]) @ offsets

    def draw(self, weights: Floats) -> Ints:
        """Indices (P,) by systematic resampling."""
        return resample(weights, self.size, self.random.random())

    def renew(self, means: Floats, covariances: Floats, variances: Floats) -> None:
        """Resample the components whose weight has gathered on few particles.

        Each keeps its moments (Liu and West, 2001), but gains the variances `variances` (N, 4) over
        the number of particles that count: a sample of few is too sure of itself.
        """
        counts = 1.0 / np.square(self.weights).sum(axis=1)
        rows = indices(counts < 0.5 * self.size)
        if len(rows):
            chosen = np.array([self.draw(self.weights[row]) for row in rows])
            offsets = self.states[rows[:, None], chosen] - means[rows, None]
            lacking = (variances[rows] / counts[rows, None])[:, :, None] * np.eye(KINEMATIC)
            roots = power(BANDWIDTH**2 * covariances[rows] + lacking, 0.5)
            jitter = self.random.standard_normal(offsets.shape) @ roots
            self.states[rows] = means[rows, None] + np.sqrt(1.0 - BANDWIDTH**2) * offsets + jitter
            self.weights[rows] = 1.0 / self.size
