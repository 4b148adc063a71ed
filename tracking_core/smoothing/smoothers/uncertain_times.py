"""Observations that are precise in place and vague in time, such as traces and witness reports.

    p(t_1 ... t_I | data) is proportional to prod_i p(t_i) N(z_i; H m(t_i), S(t_i))

m and S are those of the smoothed path, given the sightings before i at their times.
Veibäck's thesis (Linköping, 2018), section 5.6.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import logsumexp

from tracking_core.common.arrays import Floats, Ints, fresh
from tracking_core.common.resampling import resample
from tracking_core.geometry.gaussians import applied
from tracking_core.smoothing.smoothers.chain import Chain, Measured, smoothed
from tracking_core.smoothing.smoothers.trajectory import SmoothedPath

Estimator = Literal["mmse", "map", "map_time", "jmap", "gibbs"]

MOST_TUPLES = 1_000_000
MOST_BRANCHES = 1000
"""With more combinations of times, or more of all but the last, they are sampled instead."""
SAMPLES, BURN_IN = 200, 20
ROUNDS = 200
STARTS = 4


class Sighting(NamedTuple):
    """The first d entries of the state were `value` (d,), give or take `noise`, at some step."""

    value: Floats
    noise: Floats
    steps: Ints
    """(G,), rising: the steps that it may have been."""
    logs: Floats
    """(G,): the log prior of each."""


class Estimate(NamedTuple):
    """A path of K steps, and when its I sightings were made."""

    means: Floats
    covariances: Floats
    steps: Ints
    """(I,): the likeliest step of each."""
    posteriors: list[Floats]
    """For each, the probability (G,) of each of its steps."""


class UncertainTimes:
    """One path with its timed measurements, and `sightings` that may be `ordered` in time."""

    def __init__(
        self, chain: Chain, measured: Measured, sightings: Sequence[Sighting], ordered: bool = False
    ) -> None:
        self._chain, self._measured, self._ordered = chain, measured, ordered
        self._sightings, self._random = list(sightings), np.random.default_rng(0)
        self._base = SmoothedPath(*smoothed(chain, measured)[:3])
        self._table: tuple[Floats, Floats] | None = None

    def estimate(self, estimator: Estimator, samples: int = SAMPLES) -> Estimate:
        """The path's mean (`mmse`, or by sampling `gibbs`), or its mode (`map`).

        `map_time` is the path for the likeliest times, and `jmap` the mode of both together.
        A mean rests on `samples` combinations of times, unless there are no more than that.
        """
        sizes = [len(each.steps) for each in self._sightings]
        few = math.prod(sizes) <= MOST_TUPLES and math.prod(sizes[:-1]) <= MOST_BRANCHES
        if estimator == "gibbs" or (estimator == "mmse" and not few):
            tuples, counts = np.unique(self._gibbs(samples), axis=0, return_counts=True)
            return self._mixed(tuples, counts / samples)
        if estimator == "mmse":
            return self._mean(samples)
        if estimator != "map":
            return self._mixed(self._modes(few, float(estimator == "map_time"))[:1], np.ones(1))
        starts = np.unique(np.vstack([self._modes(few, 0.0), self._modes(few, 1.0)]), axis=0)
        trials = [self._climb(start) for start in starts]
        return max(trials, key=lambda trial: trial[0])[1]

    def posterior(self, volume: float = 1.0) -> Floats:
        """The log posterior (G1, G2, ...) of all times, up to a constant.

        With `volume` 0 it is that of the times together with the best path for them.
        """
        self._table = self._table or self._enumerate(self._base, 0)
        logs = -0.5 * (self._table[0] + volume * self._table[1])
        steps = np.ix_(*(each.steps for each in self._sightings))
        for prior in np.ix_(*(each.logs for each in self._sightings)):
            logs = logs + prior
        for earlier, later in zip(steps, steps[1:] if self._ordered else (), strict=False):
            logs = np.where(earlier <= later, logs, -np.inf)
        return logs

    def _fits(self, path: SmoothedPath, i: int) -> tuple[Floats, Floats]:
        """The squared Mahalanobis distance of sighting i at each of its steps, and log det S."""
        value, noise, steps, _ = self._sightings[i]
        innovations = value - path.means[steps, : len(value)]
        spreads = path.covariances[steps, : len(value), : len(value)] + noise
        squares = (innovations * np.linalg.solve(spreads, innovations[..., None])[..., 0]).sum(
            axis=1
        )
        return squares, np.linalg.slogdet(spreads)[1]

    def _apply(self, path: SmoothedPath, i: int, choice: int, remove: bool = False) -> SmoothedPath:
        value, noise, steps, _ = self._sightings[i]
        path.update(int(steps[choice]), value, noise, remove)
        return path

    def _given(self, choices: Ints) -> SmoothedPath:
        path = self._base.copy()
        for i, choice in enumerate(choices.tolist()):
            self._apply(path, i, choice)
        return path

    def _enumerate(self, path: SmoothedPath, i: int) -> tuple[Floats, Floats]:
        own = np.array(self._fits(path, i))
        if i + 1 < len(self._sightings):
            branches = (self._apply(path.copy(), i, choice) for choice in range(own.shape[1]))
            rest = np.stack([self._enumerate(branch, i + 1) for branch in branches], axis=1)
            own = rest + own.reshape(own.shape + (1,) * (rest.ndim - 2))
        return own[0], own[1]

    def _mean(self, samples: int) -> Estimate:
        logs = self.posterior()
        weights = np.exp(logs - logsumexp(logs))
        chosen = np.flatnonzero(weights)
        masses = weights.ravel()[chosen]
        if len(chosen) > samples:
            drawn = resample(masses, samples, self._random.random(samples))
            chosen, counts = np.unique(chosen[drawn], return_counts=True)
            masses = counts / samples
        mixed = self._mixed(np.column_stack(np.unravel_index(chosen, logs.shape)), masses)
        axes = range(logs.ndim)
        posteriors = [weights.sum(axis=tuple(j for j in axes if j != i)) for i in axes]
        return self._timed(mixed.means, mixed.covariances, posteriors)

    def _mixed(self, tuples: Ints, weights: Floats) -> Estimate:
        """The moments of the paths for these combinations (T, I) of times."""
        centre = self._base.means
        shift, squares = np.zeros_like(centre), np.zeros_like(self._base.covariances)
        for choices, weight in zip(tuples, weights, strict=True):
            path = self._given(choices)
            own = path.means - centre
            shift += weight * own
            squares += weight * (path.covariances + own[:, :, None] * own[:, None, :])
        sizes = (len(each.steps) for each in self._sightings)
        posteriors = [fresh(np.bincount(tuples[:, i], weights, n)) for i, n in enumerate(sizes)]
        return self._timed(
            centre + shift, squares - shift[:, :, None] * shift[:, None, :], posteriors
        )

    def _timed(self, means: Floats, covariances: Floats, posteriors: list[Floats]) -> Estimate:
        own = zip(self._sightings, posteriors, strict=True)
        steps = np.array([each.steps[posterior.argmax()] for each, posterior in own])
        return Estimate(means, covariances, steps, posteriors)

    def _posteriors(self, logs: Sequence[Floats]) -> tuple[list[Floats], float]:
        """Each time's posterior given independent log likelihoods, and the log of their total."""
        logs = [own + each.logs for own, each in zip(logs, self._sightings, strict=True)]
        past, future = list(logs), [np.zeros(len(own)) for own in logs]
        steps = [each.steps for each in self._sightings]
        for i in range(1, len(logs) if self._ordered else 0):
            sums = np.append(-np.inf, np.logaddexp.accumulate(past[i - 1]))
            past[i] = logs[i] + sums[steps[i - 1].searchsorted(steps[i], "right")]
            sums = np.append(np.logaddexp.accumulate((logs[-i] + future[-i])[::-1])[::-1], -np.inf)
            future[-i - 1] = sums[steps[-i].searchsorted(steps[-i - 1])]
        logs = [a + b for a, b in zip(past, future, strict=True)]
        totals = [float(np.logaddexp.reduce(own)) for own in logs]
        posteriors = [np.exp(own - total) for own, total in zip(logs, totals, strict=True)]
        return posteriors, totals[0] if self._ordered else sum(totals)

    def _draw(self, logs: Floats, greedy: bool = False) -> int:
        return int((logs + (0.0 if greedy else self._random.gumbel(size=len(logs)))).argmax())

    def _start(self) -> Ints:
        """Times drawn as if the sightings said nothing about each other."""
        fits = [-0.5 * np.add(*self._fits(self._base, i)) for i in range(len(self._sightings))]
        choices = np.zeros(len(fits), np.int64)
        earliest = 0
        for i, posteriors in enumerate(self._posteriors(fits)[0]):
            steps = self._sightings[i].steps
            logs = np.log(np.maximum(posteriors, 1e-300))
            choices[i] = self._draw(np.where(steps >= earliest, logs, -np.inf))
            earliest = steps[choices[i]] * self._ordered
        return choices

    def _gibbs_sweep(self, choices: Ints, volume: float, greedy: bool) -> float:
        """Choose each time anew, given the others. Returns the log posterior of the result."""
        path = self._given(choices)  # Afresh, since removals add up rounding errors.
        for i, (_, _, steps, prior) in enumerate(self._sightings):
            squares, volumes = self._fits(self._apply(path, i, int(choices[i]), True), i)
            logs = prior - 0.5 * (squares + volume * volumes)
            for j in (i - 1, i + 1) if self._ordered else ():
                if 0 <= j < len(choices):
                    logs[(steps - self._sightings[j].steps[choices[j]]) * (j - i) > 0] = -np.inf
            choices[i] = self._draw(logs, greedy)
            self._apply(path, i, int(choices[i]))
        if not greedy:
            return math.nan
        path, total = self._base.copy(), 0.0
        for i, choice in enumerate(choices.tolist()):
            squares, volumes = self._fits(path, i)
            total += self._sightings[i].logs[choice] - 0.5 * (squares + volume * volumes)[choice]
            self._apply(path, i, choice)
        return total

    def _gibbs(self, samples: int) -> Ints:
        """Several chains, since one may stay in a single mode."""
        drawn = []
        for part in np.array_split(np.arange(samples), STARTS):
            choices = self._start()
            for turn in range(-BURN_IN // STARTS, len(part)):
                self._gibbs_sweep(choices, 1.0, greedy=False)
                drawn += [choices.copy()] * (turn >= 0)
        return np.array(drawn)

    def _modes(self, few: bool, volume: float) -> Ints:
        """Combinations (T, I) of times at peaks of `posterior`, the highest first."""
        if few:
            logs = self.posterior(volume)
            return np.array([np.unravel_index(logs.argmax(), logs.shape)])
        peaks = {}
        for _ in range(4 * STARTS):
            choices, best = self._start(), -np.inf
            while (value := self._gibbs_sweep(choices, volume, greedy=True)) > best + 1e-9:
                best = value
            peaks[tuple(choices)] = best
        return np.array(sorted(peaks, key=peaks.__getitem__, reverse=True)[:STARTS])

    def expect(self, means: Floats) -> tuple[list[Floats], float]:
        """The posteriors of the times if the path is `means`, and the sightings' log likelihood."""
        logs = []
        for value, noise, steps, _ in self._sightings:
            innovations = value - means[steps, : len(value)]
            logs.append(-0.5 * (innovations * (innovations @ np.linalg.inv(noise))).sum(axis=1))
        return self._posteriors(logs)

    def maximise(self, posteriors: list[Floats]) -> tuple[Floats, Floats]:
        """The path with each sighting spread over its steps by these `posteriors`."""
        seen, values, noise = self._measured
        information = np.zeros(noise.shape)
        information[seen] = np.linalg.inv(noise[seen])
        weighted = applied(information, np.where(seen[:, None], values, 0.0))
        seen = seen.copy()
        for (value, own, steps, _), weights in zip(self._sightings, posteriors, strict=True):
            steps, weights = steps[weights > 1e-9], weights[weights > 1e-9]
            information[steps] += weights[:, None, None] * np.linalg.inv(own)
            weighted[steps] += weights[:, None] * np.linalg.solve(own, value)
            seen[steps] = True
        information[seen] = np.linalg.inv(information[seen])
        result = smoothed(self._chain, Measured(seen, applied(information, weighted), information))
        return result.means, result.covariances

    def log_density(self, means: Floats) -> float:
        """Of the path `means` (K, D) given all data, up to a constant."""
        base, innovations = self._base, means - self._base.means
        gains = base.crosses @ np.linalg.pinv(base.covariances[1:], hermitian=True)
        spreads = base.covariances.copy()
        spreads[:-1] -= gains @ base.crosses.swapaxes(1, 2)
        innovations[:-1] -= applied(gains, innovations[1:])
        squares = innovations * applied(np.linalg.pinv(spreads, hermitian=True), innovations)
        return self.expect(means)[1] - 0.5 * float(squares.sum())

    def _climb(self, choices: Ints) -> tuple[float, Estimate]:
        """Expectation maximisation of the path, with the times summed out."""
        means, before = self._given(choices).means, -np.inf
        for _ in range(ROUNDS):
            posteriors, value = self.expect(means)
            means, covariances = self.maximise(posteriors)
            if abs(value - before) < 1e-4:
                break
            before = value
        return self.log_density(means), self._timed(means, covariances, posteriors)
