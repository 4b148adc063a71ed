"""How likely a target is to get from one state to another, seen or not.

Velocities revert to the mean (Ornstein and Uhlenbeck), so that speeds stay plausible in a long gap.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.smoothing.evidence import Evidence
from tracking_core.smoothing.habits import VAGUE, Habits, chain_along, measured_along
from tracking_core.smoothing.smoothers.chain import filtered, sandwich, solve

LEVELS = np.array([0.02, 0.2, 1.0, 5.0])
"""Multiples of the usual power of the motion noise: some targets hold their course, some turn."""
SHARES = np.array([0.15, 0.3, 0.35, 0.2])
ODD, ODD_SPREAD = 0.02, 9.0
"""Share of states that are further off than their covariance admits, and by what factor of it."""
OUTLIER = 5.0
"""The most by which one cluster lowers a track's log density."""
BACKWARDS = np.array([1.0, 1.0, -1.0, -1.0])


class Sides(NamedTuple):
    """The state at each of M clusters by its track's past, [0], and by its future, [1]."""

    means: Floats
    """(2, M, 4). Both sides include the cluster itself."""
    covariances: Floats
    times: Floats
    scales: Floats
    power: float
    """The square of the motion noise."""
    speed: float

    @classmethod
    def blank(cls, evidence: Evidence, habits: Habits) -> "Sides":
        """To be filled by `follow`."""
        count = len(evidence.times)
        states = np.zeros((2, count, 4)), np.zeros((2, count, 4, 4))
        return cls(*states, evidence.times, evidence.scales, habits.noise**2, habits.speed)

    def follow(self, evidence: Evidence, path: Ints) -> float:
        """Filter a track's clusters both ways. Returns their log density, given the first."""
        total = 0.0
        for side, (own, sign) in enumerate(((path, 1.0), (path[::-1], -1.0))):
            paces, speed = np.sqrt(self.power) * self.scales[own], VAGUE**side * self.speed
            chain = chain_along(evidence, own, sign * self.times[own], paces, speed)
            means, covariances, logs = filtered(chain, measured_along(evidence, own))
            total += (1 - side) * float(np.maximum(logs, np.median(logs) - OUTLIER)[1:].sum())
            flips = BACKWARDS**side
            self.means[side, own] = means * flips
            self.covariances[side, own] = covariances * flips * flips[:, None]
        return total


@kernel
def drift(dt: float, power: float, speed: float, scales: Floats, dynamics: Floats) -> None:
    """Fill `dynamics` (2, 4, 4), which is otherwise zero, with F and Q."""
    time = 2.0 * speed**2 / power
    kept = np.exp(-dt / time)
    lost = -np.expm1(-dt / time)
    far = dt**3 / 3.0
    if dt > 0.01 * time:
        far = time**2 * (dt - 2.0 * time * lost + 0.5 * time * lost * (1.0 + kept))
    for i in range(2):
        own = power * scales[i] ** 2
        dynamics[0, i, i], dynamics[0, i, i + 2], dynamics[0, i + 2, i + 2] = 1.0, time * lost, kept
        dynamics[1, i, i], dynamics[1, i + 2, i + 2] = (
            own * far,
            0.5 * own * time * lost * (1 + kept),
        )
        dynamics[1, i, i + 2] = dynamics[1, i + 2, i] = 0.5 * own * (time * lost) ** 2


@kernel
def passages(sides: Sides, earlier: Ints, later: Ints) -> Floats:
    """(E, L): the log density of the `later` states given the `earlier`, and each of the LEVELS."""
    logs = np.empty((len(earlier), len(LEVELS)))
    dynamics, half, total = np.zeros((2, 4, 4)), np.empty((4, 4)), np.empty((4, 4))
    errors, solved = np.empty(4), np.empty((4, 1))
    for e in range(len(earlier)):
        a, b = earlier[e], later[e]
        for level in range(len(LEVELS)):
            dt, power = sides.times[b] - sides.times[a], LEVELS[level] * sides.power
            drift(dt, power, sides.speed, sides.scales[a], dynamics)
            sandwich(dynamics[0], sides.covariances[0, a], dynamics[1], half, total)
            for i in range(4):
                errors[i] = sides.means[1, b, i]
                for j in range(4):
                    errors[i] -= dynamics[0, i, j] * sides.means[0, a, j]
                    total[i, j] += sides.covariances[1, b, i, j]
                solved[i, 0] = errors[i]
            log = np.log(SHARES[level]) - 0.5 * solve(total, solved) - 2.0 * np.log(2.0 * np.pi)
            square = 0.0
            for i in range(4):
                square += errors[i] * solved[i, 0]
            odd = np.log(ODD / ODD_SPREAD**2) - 0.5 * square / ODD_SPREAD
            logs[e, level] = log + np.logaddexp(np.log(1.0 - ODD) - 0.5 * square, odd)
    return logs
