"""How likely a target is to get from one state to another, seen or not.

Velocities revert to the mean (Ornstein and Uhlenbeck), so that speeds stay plausible in a long gap:

    dv/dt = -v / T + white noise of spectral density q,    T = 2 speed² / q

From (m_a, P_a) to (m_b, P_b), the density is N(m_b; F m_a, F P_a F' + Q + P_b), with heavy tails.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.smoothing.measurements import RunMeasurements
from tracking_core.smoothing.run_statistics import VAGUE, RunStatistics, chain_along, measured_along
from tracking_core.smoothing.smoothers.chain import filtered, sandwich, solve

LEVELS = np.array([0.02, 0.2, 1.0, 5.0])
"""Multiples of the usual process noise Q: some targets hold their course, some turn."""
LEVEL_PRIORS = np.array([0.15, 0.3, 0.35, 0.2])
TAIL_WEIGHT, TAIL_FACTOR = 0.02, 9.0
"""Fraction of states that are further off than their covariance admits, and by what factor."""
OUTLIER = 5.0
"""The most by which one cluster lowers a track's log density."""
BACKWARDS = np.array([1.0, 1.0, -1.0, -1.0])


class TwoWayStates(NamedTuple):
    """The state at each of M clusters by its track's past, [0], and by its future, [1]."""

    means: Floats
    """(2, M, 4). Both sides include the cluster itself."""
    covariances: Floats
    times: Floats
    scales: Floats
    density: float
    """Of the process noise: the square of motion.noise."""
    speed: float

    @classmethod
    def blank(cls, run: RunMeasurements, stats: RunStatistics) -> "TwoWayStates":
        """To be filled by `follow`."""
        count = len(run.times)
        moments = np.zeros((2, count, 4)), np.zeros((2, count, 4, 4))
        return cls(*moments, run.times, run.scales, stats.noise**2, stats.speed)

    def follow(self, run: RunMeasurements, path: Ints) -> float:
        """Filter a track's clusters both ways. Returns their log density, given the first."""
        total = 0.0
        for side, (own, sign) in enumerate(((path, 1.0), (path[::-1], -1.0))):
            sigmas, speed = np.sqrt(self.density) * self.scales[own], VAGUE**side * self.speed
            chain = chain_along(run, own, sign * self.times[own], sigmas, speed)
            means, covariances, logs = filtered(chain, measured_along(run, own))
            total += (1 - side) * float(np.maximum(logs, np.median(logs) - OUTLIER)[1:].sum())
            flips = BACKWARDS**side
            self.means[side, own] = means * flips
            self.covariances[side, own] = covariances * flips * flips[:, None]
        return total


@kernel
def reverting_transition(
    dt: float, density: float, speed: float, scales: Floats, dynamics: Floats
) -> None:
    """Fill `dynamics` (2, 4, 4), which is otherwise zero, with F and Q."""
    time = 2.0 * speed**2 / density
    kept = np.exp(-dt / time)
    lost = -np.expm1(-dt / time)
    far = dt**3 / 3.0
    if dt > 0.01 * time:
        far = time**2 * (dt - 2.0 * time * lost + 0.5 * time * lost * (1.0 + kept))
    for i in range(2):
        own = density * scales[i] ** 2
        dynamics[0, i, i], dynamics[0, i, i + 2], dynamics[0, i + 2, i + 2] = 1.0, time * lost, kept
        dynamics[1, i, i] = own * far
        dynamics[1, i + 2, i + 2] = 0.5 * own * time * lost * (1 + kept)
        dynamics[1, i, i + 2] = dynamics[1, i + 2, i] = 0.5 * own * (time * lost) ** 2


@kernel
def transition_logs(states: TwoWayStates, earlier: Ints, later: Ints) -> Floats:
    """(E, L): the log density of the `later` states given the `earlier`, and each of the LEVELS."""
    logs = np.empty((len(earlier), len(LEVELS)))
    dynamics, half, total = np.zeros((2, 4, 4)), np.empty((4, 4)), np.empty((4, 4))
    residuals, solved = np.empty(4), np.empty((4, 1))
    for e in range(len(earlier)):
        a, b = earlier[e], later[e]
        for level in range(len(LEVELS)):
            dt, density = states.times[b] - states.times[a], LEVELS[level] * states.density
            reverting_transition(dt, density, states.speed, states.scales[a], dynamics)
            sandwich(dynamics[0], states.covariances[0, a], dynamics[1], half, total)
            for i in range(4):
                residuals[i] = states.means[1, b, i]
                for j in range(4):
                    residuals[i] -= dynamics[0, i, j] * states.means[0, a, j]
                    total[i, j] += states.covariances[1, b, i, j]
                solved[i, 0] = residuals[i]
            log = (
                np.log(LEVEL_PRIORS[level]) - 0.5 * solve(total, solved) - 2.0 * np.log(2.0 * np.pi)
            )
            square = 0.0
            for i in range(4):
                square += residuals[i] * solved[i, 0]
            tail = np.log(TAIL_WEIGHT / TAIL_FACTOR**2) - 0.5 * square / TAIL_FACTOR
            logs[e, level] = log + np.logaddexp(np.log(1.0 - TAIL_WEIGHT) - 0.5 * square, tail)
    return logs
