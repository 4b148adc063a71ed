"""Batch association of several targets by expectation maximisation.

After Rahmathullah, Data association algorithms and metric design for trajectory estimation
(Chalmers, 2016), papers III and IV. Both methods climb from a start to a local optimum.
Against a miss, measurement z has for a smoothed state (m, P) the weight

    psi = PD N(z; H m, R) / ((1 - PD) clutter)

`em_states` turns psi into association probabilities b, and smooths the composite measurement of
precision sum b inverse(R). `em_associations` assigns by ln psi - tr(inverse(R) H P H') / 2.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tracking_core.association.assignment import best_pairs
from tracking_core.association.marginals import EXACT_LIMIT, marginals
from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.geometry.gaussians import applied
from tracking_core.geometry.neighbours import alike, components, grouped
from tracking_core.smoothing.smoothers.chain import Chain, Measured, smoothed

GATE = 5.0
"""In root mean square errors."""
ROUNDS = 10
BLOCK = 200
"""Pairs that one assignment solves together, if they can be parted."""
SWITCH_ROUNDS = 3
SWITCH_REACH = 40
"""Scans on either side of a switch by which it is judged."""
SWITCH_TRIES = 5
"""Scans of one encounter at which a switch is tried."""


class Candidates(NamedTuple):
    """E pairs of a row and a measurement."""

    rows: Ints
    found: Ints
    logs: Floats
    """The log weight of each over that of a miss."""


@dataclass(frozen=True)
class Batch:
    """T targets, with a row for each scan of their lives, and M measurements."""

    chains: list[Chain]
    scans: Ints
    """(R,): the scan of each row. A target's rows follow each other, and so do their scans."""
    detection: Floats
    """(R,): PD."""
    found_in: Ints
    """(M,): the scan of each measurement."""
    values: Floats
    """(M, d), with d 1 or 2."""
    noise: Floats
    clutter: Floats
    """(M,): the clutter intensity there."""

    @cached_property
    def starts(self) -> Ints:
        """(T + 1,): each target's first row."""
        return np.cumsum([0, *(len(chain.transitions) for chain in self.chains)])

    @cached_property
    def precisions(self) -> Floats:
        """The inverse of `noise`."""
        return np.linalg.inv(self.noise)

    def candidates(self, means: Floats, covariances: Floats | None = None) -> Candidates:
        """The pairs worth weighing if the states are `means`, give or take `covariances`."""
        width, sigmas = self.values.shape[1], np.sqrt(self.noise.trace(axis1=1, axis2=2))
        if covariances is None:
            found, rows = alike(
                self.scans, means[:, :width], self.found_in, self.values, GATE * sigmas
            )
            noise, precisions = self.noise[found], self.precisions[found]
        else:
            covariances, typical = covariances[:, :width, :width], np.median(sigmas)
            radii = GATE * np.sqrt(covariances.trace(axis1=1, axis2=2) + typical**2)
            rows, found = alike(self.found_in, self.values, self.scans, means[:, :width], radii)
            noise = self.noise[found] + covariances[rows]
            precisions = np.linalg.inv(noise)
        innovations, detection = self.values[found] - means[rows, :width], self.detection[rows]
        squares = (innovations * applied(precisions, innovations)).sum(axis=1)
        logs = np.log(detection / (1.0 - detection) / self.clutter[found])
        logs -= 0.5 * (squares + np.linalg.slogdet(2.0 * np.pi * noise)[1])
        return Candidates(rows, found, logs)

    def measured(self, taken: Ints) -> Measured:
        """What rows see that have `taken` these measurements, or -1."""
        return Measured(taken >= 0, self.values[taken], self.noise[taken])

    def smoothed(self, measured: Measured) -> tuple[Floats, Floats, float]:
        """The moments of all rows, and the log likelihood."""
        starts, (seen, values, noise) = self.starts, measured
        parts = [
            smoothed(chain, Measured(seen[first:last], values[first:last], noise[first:last]))
            for chain, first, last in zip(self.chains, starts, starts[1:], strict=False)
        ]
        means, covariances = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
        return means, covariances, sum(part.log_likelihood for part in parts)

    def score(self, taken: Ints) -> float:
        """The log probability of an association, up to a constant."""
        seen, detection = taken >= 0, self.detection
        hits = np.log(detection[seen] / self.clutter[taken[seen]]).sum()
        return float(
            self.smoothed(self.measured(taken))[2] + hits + np.log1p(-detection[~seen]).sum()
        )


def em_states(
    batch: Batch, means: Floats, rounds: int = ROUNDS, limit: int = EXACT_LIMIT
) -> tuple[Floats, Floats, Ints]:
    """The likeliest states with the associations summed out, and what each row probably took.

    Groups beyond `limit` use loopy belief propagation. The covariances are too small, since they
    take the associations' probabilities for certain.
    """
    count, width = len(means), batch.values.shape[1]
    for _ in range(rounds):
        rows, found, logs = batch.candidates(means)
        probabilities = marginals(rows, found, np.exp(logs), limit)
        noise, weighted = np.zeros((count, width, width)), np.zeros((count, width))
        own, before = probabilities[:, None, None] * batch.precisions[found], means
        np.add.at(noise, rows, own)
        np.add.at(weighted, rows, applied(own, batch.values[found]))
        seen = np.bincount(rows, probabilities, count) > 1e-9
        noise[seen] = np.linalg.inv(noise[seen])
        means, covariances, _ = batch.smoothed(Measured(seen, applied(noise, weighted), noise))
        if ((means - before) ** 2 <= 1e-14 * covariances.diagonal(0, 1, 2)).all():
            break
    taken = np.full(count, -1)
    chosen = _assigned(
        rows, found, probabilities - (1.0 - np.bincount(rows, probabilities, count))[rows]
    )
    taken[rows[chosen]] = found[chosen]
    return means, covariances, taken


def em_associations(batch: Batch, taken: Ints, switching: bool = True) -> Ints:
    """The likeliest association with the states integrated out: each row's measurement, or -1."""
    taken = _settled(batch, taken)
    for _ in range(SWITCH_ROUNDS if switching else 0):
        switched = _switched(batch, taken)
        if (switched == taken).all():
            break
        switched = _settled(batch, switched)
        if batch.score(switched) <= batch.score(taken):
            break
        taken = switched
    return taken


def _settled(batch: Batch, taken: Ints) -> Ints:
    width = batch.values.shape[1]
    for _ in range(ROUNDS):
        means, covariances, _ = batch.smoothed(batch.measured(taken))
        rows, found, logs = batch.candidates(means)
        traces = (batch.precisions[found] * covariances[rows, :width, :width]).sum(axis=(1, 2))
        chosen = _assigned(rows, found, logs - 0.5 * traces)
        before, taken = taken, np.full(len(taken), -1)
        taken[rows[chosen]] = found[chosen]
        if (before == taken).all():
            break
    return taken


def _assigned(rows: Ints, found: Ints, gains: Floats) -> Bools:
    """The best pairs of all scans, solved in blocks: one matrix of them all would be huge."""
    chosen, offset = gains > 0.0, int(rows.max(initial=0)) + 1
    count = offset + int(found.max(initial=0)) + 1
    groups = components(count, rows[chosen], found[chosen] + offset)[rows[chosen]]
    contested = np.bincount(groups)[groups] > 1
    pairs = np.flatnonzero(chosen)[contested][groups[contested].argsort(kind="stable")]
    ordered = np.sort(groups[contested])
    for block in np.split(pairs, np.unique(ordered.searchsorted(ordered[BLOCK::BLOCK]))):
        a, b = (np.unique(own[block], return_inverse=True)[1] for own in (rows, found))
        if len(block):
            chosen[block] = best_pairs(a, b, gains[block])
    return chosen


def _encounters(batch: Batch, taken: Ints, near: Candidates) -> Iterator[tuple[Ints, Ints]]:
    """For each interval in which one target could take another's measurements, the rows of both."""
    holders = np.full(len(batch.values), -1)
    holders[taken[taken >= 0]] = np.flatnonzero(taken >= 0)
    rivals = np.sort([near.rows, holders[near.found]], axis=0)
    rivals = np.unique(rivals[:, (rivals[0] >= 0) & (rivals[0] != rivals[1])], axis=1)
    targets = batch.starts.searchsorted(rivals, "right")
    rivals = rivals[:, np.lexsort((rivals[0], *targets))]
    apart = np.abs(np.diff(rivals, prepend=-SWITCH_REACH)).max(axis=0, initial=0) > SWITCH_TRIES
    spells = np.cumsum(apart | (np.diff(rivals[1] - rivals[0], prepend=0) != 0))
    starts, members = grouped(spells, int(spells.max(initial=0)) + 1)
    for first, last in pairwise(starts[1:]):
        own = members[np.unique(np.linspace(first, last - 1, SWITCH_TRIES).round().astype(int))]
        yield rivals[0, own], rivals[1, own]


def _switched(batch: Batch, taken: Ints) -> Ints:
    """Exchange what two targets take from some scan on, wherever that fits better nearby.

    What one of them takes after the other's end stays its own.
    """
    starts, taken = batch.starts, taken.copy()
    means, covariances, _ = batch.smoothed(batch.measured(taken))

    def likelihood(row: int, own: Ints) -> float:
        target = int(starts.searchsorted(row, "right")) - 1
        chain, offset = batch.chains[target], starts[target]
        first, last = max(row - SWITCH_REACH, offset), min(row + SWITCH_REACH, starts[target + 1])
        prior = chain[:2] if first == offset else (means[first - 1], 4.0 * covariances[first - 1])
        near = Chain(*prior, *(each[first - offset : last - offset] for each in chain[2:]))
        return smoothed(near, batch.measured(own[first:last])).log_likelihood

    def exchange(a: int, b: int, most: int) -> None:
        ends = starts[starts.searchsorted([a, b], "right")]
        count = min(ends[0] - a, ends[1] - b, most)
        both = taken[b : b + count].copy(), taken[a : a + count].copy()
        taken[a : a + count], taken[b : b + count] = both

    moves = []
    for firsts, seconds in _encounters(batch, taken, batch.candidates(means)):
        gains = []
        for a, b in zip(firsts.tolist(), seconds.tolist(), strict=True):
            kept = likelihood(a, taken) + likelihood(b, taken)
            exchange(a, b, SWITCH_REACH)
            gains.append((likelihood(a, taken) + likelihood(b, taken) - kept, a, b))
            exchange(a, b, SWITCH_REACH)
        moves += [max(gains)] * (max(gains)[0] > 0.0)
    # The latest first, so that each exchange carries the later ones along.
    for _, a, b in sorted(moves, key=lambda move: -batch.scans[move[1]]):
        exchange(a, b, len(taken))
    return taken
