"""Gaussian mixtures: their canonical form, their reduction, and the filter of one target in clutter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tracking_core.arrays import Floats, Ints
from tracking_core.geometry.gaussians import applied, carried, merged, updated
from tracking_core.smoothing.chain import Chain

MISS = -1


class Mixture(NamedTuple):
    """H weighted Gaussians."""

    logs: Floats
    """(H,): log weights."""
    means: Floats
    covariances: Floats

    def take(self, chosen: Ints) -> "Mixture":
        """Some of the components."""
        return Mixture(self.logs[chosen], self.means[chosen], self.covariances[chosen])

    def shares(self) -> Floats:
        """The weights, summing to 1."""
        weights = np.exp(self.logs - self.logs.max())
        return np.asarray(weights / weights.sum())

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the whole."""
        return merged(self.shares(), self.means, self.covariances)

    def terms(self) -> "Terms":
        """The same in canonical form."""
        precisions = np.linalg.inv(self.covariances)
        slopes = applied(precisions, self.means)
        volumes = np.linalg.slogdet(2.0 * np.pi * self.covariances)[1]
        levels = self.logs - 0.5 * (volumes + (slopes * self.means).sum(axis=-1))
        return Terms(levels, slopes, precisions)


class Terms(NamedTuple):
    """H functions exp(g + h'x - x'Lx / 2). Products add the three parts; L may be singular."""

    levels: Floats
    slopes: Floats
    precisions: Floats

    def take(self, chosen: Ints) -> "Terms":
        """Some of the terms."""
        return Terms(self.levels[chosen], self.slopes[chosen], self.precisions[chosen])

    def times(self, other: "Terms", power: float = 1.0) -> "Terms":
        """Each term times the like one of `other` to this power."""
        return Terms(*(mine + power * its for mine, its in zip(self, other, strict=True)))

    def mixture(self) -> Mixture:
        """The same as Gaussians. No L may be singular."""
        covariances = np.linalg.inv(self.precisions)
        means = applied(covariances, self.slopes)
        volumes = np.linalg.slogdet(2.0 * np.pi * covariances)[1]
        logs = self.levels + 0.5 * (volumes + (self.slopes * means).sum(axis=-1))
        return Mixture(logs, means, covariances)


class Scan(NamedTuple):
    """The J measurements that may be of one target, at one step."""

    values: Floats
    """(J, d)."""
    noise: Floats
    odds: Floats
    """(J,): the chance of detection, over the density of clutter."""
    miss: float
    """The chance that the target is not detected."""


class Limits(NamedTuple):
    """How a mixture is kept small."""

    least: float = 1e-4
    """Components of less weight are dropped."""
    most: int = 10


class Step(NamedTuple):
    """One step of the filter, as the smoothers need it."""

    children: Mixture
    """Before merging."""
    parents: Ints
    """Of each child, among the nodes of the step before."""
    choices: Ints
    """The measurement that each child took, or MISS."""
    nodes: Mixture
    """After merging."""
    groups: Ints
    """The node into which each child went."""


class Hindsight(NamedTuple):
    """One step, smoothed."""

    mixture: Mixture
    choices: Ints
    """The measurement that each component took at this step, or MISS."""


def joined(parts: Sequence[Sequence[Floats]]) -> list[Floats]:
    """The columns of several Mixtures, or of several Terms, end to end."""
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def weighty(mixture: Mixture, least: float) -> Ints:
    """The components with at least this share of the weight, and always the heaviest."""
    shares = mixture.shares()
    return np.flatnonzero(shares >= min(least, shares.max()))


def merging_costs(mixture: Mixture, first: Ints, second: Ints) -> tuple[Floats, Mixture]:
    """Runnalls' bound (IEEE TAES 43(3), 2007) on what merging each pair loses, and the results."""
    pairs = mixture.take(np.column_stack([first, second]))
    logs = np.logaddexp(*pairs.logs.T)
    means, covariances = merged(np.exp(pairs.logs - logs[:, None]), *pairs[1:])
    grown = np.linalg.slogdet(covariances)[1][:, None] - np.linalg.slogdet(pairs.covariances)[1]
    weights = np.exp(pairs.logs - logsumexp(mixture.logs))
    return 0.5 * (weights * grown).sum(axis=1), Mixture(logs, means, covariances)


def reduced(mixture: Mixture, most: int, kinds: Ints | None = None) -> tuple[Mixture, Ints]:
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


def mixture_filter(chain: Chain, scans: Sequence[Scan], limits: Limits, merge: bool) -> list[Step]:
    """Follow every association of one target. Without `merge`, only the likeliest are kept.

    Weights are not normalised: with nothing dropped, they sum to the likelihood of the scans.
    """
    nodes, steps = Mixture(np.zeros(1), chain.mean[None], chain.covariance[None]), []
    for motion, spread, scan in zip(chain.motions, chain.spreads, scans, strict=True):
        means, covariances = nodes.means @ motion.T, carried(nodes.covariances, motion) + spread
        children = Mixture(nodes.logs + np.log(scan.miss), means, covariances)
        choices, parents = np.divmod(np.arange((len(scan.odds) + 1) * len(means)), len(means))
        choices += MISS
        if len(scan.odds):
            own, whose = choices[len(means) :], parents[len(means) :]
            *states, logs = updated(
                means[whose], covariances[whose], scan.values[own], scan.noise[own]
            )
            found = Mixture(nodes.logs[whose] + np.log(scan.odds[own]) + logs, *states)
            children = Mixture(*joined([children, found]))
        kept = weighty(children, limits.least)
        if not merge:
            kept = kept[np.argsort(-children.logs[kept])[: limits.most]]
        children = children.take(kept)
        nodes, groups = reduced(children, limits.most)
        steps.append(Step(children, parents[kept], choices[kept], nodes, groups))
    return steps
