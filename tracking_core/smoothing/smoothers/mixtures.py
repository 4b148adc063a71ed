"""Gaussian mixtures, their reduction, and the filter of one target in clutter.

A component of weight w has a child of weight w (1 - PD) for a miss, and a Kalman-updated one of
weight w PD N(z; H m, S) / clutter for each measurement z (Rahmathullah's thesis, Chalmers, 2016).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.gaussians import applied, carried, merged, updated
from tracking_core.smoothing.smoothers.chain import Chain

MISS = -1


class GaussianMixture(NamedTuple):
    """H weighted Gaussians."""

    logs: Floats
    """(H,): log weights."""
    means: Floats
    covariances: Floats

    def take(self, chosen: Ints) -> "GaussianMixture":
        """Some of the components."""
        return GaussianMixture(self.logs[chosen], self.means[chosen], self.covariances[chosen])

    def weights(self) -> Floats:
        """The weights, summing to 1."""
        weights = np.exp(self.logs - self.logs.max())
        return np.asarray(weights / weights.sum())

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the whole."""
        return merged(self.weights(), self.means, self.covariances)

    def terms(self) -> "CanonicalTerms":
        """The same in canonical form."""
        precisions = np.linalg.inv(self.covariances)
        slopes = applied(precisions, self.means)
        volumes = np.linalg.slogdet(2.0 * np.pi * self.covariances)[1]
        levels = self.logs - 0.5 * (volumes + (slopes * self.means).sum(axis=-1))
        return CanonicalTerms(levels, slopes, precisions)


class CanonicalTerms(NamedTuple):
    """H functions exp(g + h'x - x'Lx / 2). Products add the three parts; L may be singular."""

    levels: Floats
    slopes: Floats
    precisions: Floats

    def take(self, chosen: Ints) -> "CanonicalTerms":
        """Some of the terms."""
        return CanonicalTerms(self.levels[chosen], self.slopes[chosen], self.precisions[chosen])

    def times(self, other: "CanonicalTerms", power: float = 1.0) -> "CanonicalTerms":
        """Each term times the like one of `other` to this power."""
        return CanonicalTerms(*(mine + power * its for mine, its in zip(self, other, strict=True)))

    def mixture(self) -> GaussianMixture:
        """The same as Gaussians. No L may be singular."""
        covariances = np.linalg.inv(self.precisions)
        means = applied(covariances, self.slopes)
        volumes = np.linalg.slogdet(2.0 * np.pi * covariances)[1]
        logs = self.levels + 0.5 * (volumes + (self.slopes * means).sum(axis=-1))
        return GaussianMixture(logs, means, covariances)


class GatedMeasurements(NamedTuple):
    """The J measurements that may be of one target, at one step."""

    values: Floats
    """(J, d)."""
    noise: Floats
    odds: Floats
    """(J,): PD over the clutter intensity."""
    miss: float
    """1 - PD."""


class MixtureReduction(NamedTuple):
    """How a mixture is kept small."""

    least: float = 1e-4
    """Components of less weight are dropped."""
    most: int = 10


class FilterStep(NamedTuple):
    """One step of the filter, as the smoothers need it."""

    children: GaussianMixture
    """Before merging."""
    parents: Ints
    """Of each child, among the nodes of the step before."""
    choices: Ints
    """The measurement that each child took, or MISS."""
    nodes: GaussianMixture
    """After merging."""
    groups: Ints
    """The node into which each child went."""


class SmoothedMixture(NamedTuple):
    """One step, smoothed."""

    mixture: GaussianMixture
    choices: Ints
    """The measurement that each component took at this step, or MISS."""


def joined(parts: Sequence[Sequence[Floats]]) -> list[Floats]:
    """The columns of several GaussianMixtures, or CanonicalTerms, end to end."""
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def significant(mixture: GaussianMixture, least: float) -> Ints:
    """The components with at least this fraction of the weight, and always the heaviest."""
    weights = mixture.weights()
    return np.flatnonzero(weights >= min(least, weights.max()))


def merging_costs(
    mixture: GaussianMixture, first: Ints, second: Ints
) -> tuple[Floats, GaussianMixture]:
    """Runnalls' bound (IEEE TAES 43(3), 2007) on what merging each pair loses, and the results.

    It is (w_i (ln det P - ln det P_i) + w_j (ln det P - ln det P_j)) / 2, for the merged P.
    """
    pairs = mixture.take(np.column_stack([first, second]))
    logs = np.logaddexp(*pairs.logs.T)
    means, covariances = merged(np.exp(pairs.logs - logs[:, None]), *pairs[1:])
    grown = np.linalg.slogdet(covariances)[1][:, None] - np.linalg.slogdet(pairs.covariances)[1]
    weights = np.exp(pairs.logs - logsumexp(mixture.logs))
    return 0.5 * (weights * grown).sum(axis=1), GaussianMixture(logs, means, covariances)


def reduced(
    mixture: GaussianMixture, most: int, kinds: Ints | None = None
) -> tuple[GaussianMixture, Ints]:
    """Merge the cheapest pairs, each of one of the `kinds` (H,), until `most` components are left.

    Also returns the component into which each one went.
    """
    groups = np.arange(len(mixture.logs))
    kinds = np.zeros_like(groups) if kinds is None else kinds
    while (count := len(kinds)) > most:
        first, second = np.nonzero(np.triu(kinds[:, None] == kinds, 1))
        if not len(first):
            break
        costs, results = merging_costs(mixture, first, second)
        mixture, into = mixture.take(np.arange(count)), np.arange(count)
        used: set[int] = set()
        # The cheapest half of the merges that are due hardly change each other's costs.
        for pair in np.argsort(costs)[: (count - most + 1) // 2].tolist():
            if used.isdisjoint(both := (first[pair], second[pair])):
                used.update(both)
                into[both[1]] = both[0]
                for column, result in zip(mixture, results, strict=True):
                    column[both[0]] = result[pair]
        kept, places = np.unique(into, return_inverse=True)
        mixture, kinds, groups = mixture.take(kept), kinds[kept], places[groups]
    return mixture, groups


def mixture_filter(
    chain: Chain, scans: Sequence[GatedMeasurements], limits: MixtureReduction, merge: bool
) -> list[FilterStep]:
    """Follow every association of one target. Without `merge`, only the likeliest are kept.

    Weights are not normalised: with nothing dropped, they sum to the likelihood of the scans.
    """
    nodes, steps = GaussianMixture(np.zeros(1), chain.mean[None], chain.covariance[None]), []
    for transition, noise, scan in zip(chain.transitions, chain.process_noises, scans, strict=True):
        means = nodes.means @ transition.T
        covariances = carried(nodes.covariances, transition) + noise
        children = GaussianMixture(nodes.logs + np.log(scan.miss), means, covariances)
        choices, parents = np.divmod(np.arange((len(scan.odds) + 1) * len(means)), len(means))
        choices += MISS
        if len(scan.odds):
            own, whose = choices[len(means) :], parents[len(means) :]
            *states, logs = updated(
                means[whose], covariances[whose], scan.values[own], scan.noise[own]
            )
            found = GaussianMixture(nodes.logs[whose] + np.log(scan.odds[own]) + logs, *states)
            children = GaussianMixture(*joined([children, found]))
        kept = significant(children, limits.least)
        if not merge:
            kept = kept[np.argsort(-children.logs[kept])[: limits.most]]
        children = children.take(kept)
        nodes, groups = reduced(children, limits.most)
        steps.append(FilterStep(children, parents[kept], choices[kept], nodes, groups))
    return steps
