"""The labelled multi-Bernoulli filter, as reformulated by C. Veibäck (Linköping, 2018), section 6.

Each label has a probability of existence and a mixture of Gaussians, or particles while a scanner
cannot see it. One ranked assignment problem for each group of nearby labels weighs their updates.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tracking_core.association.ranked import ranked_marginals
from tracking_core.common.arrays import Bools, Floats, indices
from tracking_core.trackers.common.association import Association, detection_chances, weigh
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.evidence import chances_there
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.gaussian.branches import rows_of
from tracking_core.trackers.gaussian.mixtures import leaders, pooled
from tracking_core.trackers.gaussian.variants import Branching
from tracking_core.trackers.method_settings import LmbSettings

LEAST_WEIGHT = 1e-3
"""Of a component in its track's mixture."""


def adaptive_births(unexplained: Floats, likely: Floats, settings: LmbSettings) -> Floats:
    """The existence (M,) of a new label at each cluster, by the thesis's equation 6.41.

    `unexplained` is the chance that no label caused it, and `likely` that it is then a new target.
    """
    shares = unexplained * likely
    if settings.births:
        shares = settings.births * shares / max(float(shares.sum()), 1e-12)
    return np.minimum(np.minimum(shares, unexplained), settings.max_birth)


class LmbTracker(Branching[LmbSettings]):
    """The table holds each label's moments. Between frames, only true mixtures keep branches."""

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._weights: Floats = np.empty(0)
        """Of each branch within its label."""

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, hidden = self._table, self._hidden
        detection, particles = detection_chances(table, hidden, look, interval)
        pairs, densities = self._candidates(look)
        densities *= chances_there(look)[pairs.clusters]
        lost = np.zeros(len(table), bool)
        lost[hidden.rows(table)] = True
        solver = partial(ranked_marginals, count=self._own.assignments)
        found = weigh(table, look, pairs, densities, lost, detection, fresh, false, solver)
        new = fresh * look.measured.quality
        births = adaptive_births(np.maximum(1.0 - found.taken, 0.0), new / (new + false), self._own)
        return replace(found, newborn=births * (found.taken < 0.5)), detection, particles

    def _candidates(self, look: ClusteredMeasurements) -> tuple[Pairs, Floats]:
        """The pairs of labels and clusters, and the density (E,) of each under its mixture."""
        table, branches = self._table, self._branches
        plain = indices(~np.isin(table.serials, branches.table.serials))
        branches.table.extend(rows_of(table, plain))
        order = branches.table.serials.argsort(kind="stable")
        branches.table = rows_of(branches.table, order)
        self._weights = np.concatenate([self._weights, np.ones(len(plain))])[order]

        own = branches.seen_in(look)
        pairs, densities = candidates(branches.table, self._hidden, own.expected, look.measured)
        densities *= self._weights[pairs.tracks]
        owners = branches.owners(table)[pairs.tracks]
        keys = owners * len(look.clusters.counts) + pairs.clusters
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(which, densities, len(firsts)).astype(float)
        self._offered = own, pairs, keys, densities / (totals[which] + 1e-300)
        return pairs._replace(tracks=owners).where(firsts), totals

    def _fit(self, look: ClusteredMeasurements, pairs: Pairs, shares: Floats) -> None:
        """Equation 6.43: each label becomes the mixture of its updates and its prediction."""
        table, branches = self._table, self._branches
        if not len(table):
            return
        own, offered, keys, parts = self._offered
        used = np.append(pairs.tracks * len(look.clusters.counts) + pairs.clusters, -1)
        places = used[:-1].searchsorted(keys)
        hits = np.where(used[places] == keys, np.append(shares, 0.0)[places] * parts, 0.0)
        left = 1.0 - np.bincount(pairs.tracks, shares, len(table))
        misses = self._weights * left[branches.owners(table)]
        missed, hit = indices(misses > LEAST_WEIGHT), indices(hits > LEAST_WEIGHT)
        branches.grow(own, missed, offered.where(hit))

        grown, weights = branches.table, np.concatenate([misses[missed], hits[hit]])
        moments = grown.means, grown.covariances
        labels = leaders(grown.serials, weights, *moments, self._own.components)
        heads, weights, means, covariances = pooled(labels, weights, *moments)
        branches.table = grown = rows_of(grown, heads)
        grown.means, grown.covariances = means, covariances
        owners = branches.owners(table)
        rows, totals, means, covariances = pooled(owners, weights, means, covariances)
        self._weights = weights / totals[rows.searchsorted(owners)]
        free = ~np.isin(rows, self._hidden.rows(table))  # A cloud has moments of its own.
        table.means[rows[free]], table.covariances[rows[free]] = means[free], covariances[free]

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        super()._prune(look, alive)
        serials = self._branches.table.serials
        kept = np.isin(serials, self._table.serials) & (self._weights < 1.0)
        kept &= ~np.isin(serials, self._hidden.serials)
        self._branches.table.keep(kept)
        self._weights = self._weights[kept]
