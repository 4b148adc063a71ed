"""The labelled multi-Bernoulli filter, as reformulated by C. Veibäck (Linköping, 2018), section 6.

Each label has a probability of existence and a mixture of Gaussians, or particles while a scanner
cannot see it. One ranked assignment problem for each group of nearby labels weighs their updates.
A label of existence r weighs 1 - r P_D if it is missed or absent, and r P_D g / k if it takes a
cluster of likelihood g, where new targets and clutter have the intensity k. An assignment's weight
is the product over its labels, and a pair's probability is the sum over those that hold it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tracking_core.association.ranked import ranked_marginals
from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.geometry.gaussians import pooled
from tracking_core.trackers.common.association import Association, associate
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import ParticleCoasting
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.detection import detectability
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.update import LEAST_PROBABILITY
from tracking_core.trackers.gaussian.branches import Branches
from tracking_core.trackers.gaussian.filter import GaussianFilter
from tracking_core.trackers.gaussian.mixtures import leaders
from tracking_core.trackers.method_settings import LmbSettings

LEAST_WEIGHT = 1e-3
"""Of a component in its track's mixture."""


def adaptive_births(unexplained: Floats, likely: Floats, settings: LmbSettings) -> Floats:
    """The existence (M,) of a new label at each cluster, by the thesis's equation 6.41.

    `unexplained` is the chance that no label caused it, and `likely` that it is then a new target.
    """
    probabilities = unexplained * likely
    if settings.births:
        probabilities = settings.births * probabilities / max(float(probabilities.sum()), 1e-12)
    return np.minimum(np.minimum(probabilities, unexplained), settings.max_birth)


class LmbFilter(GaussianFilter[Branches, ParticleCoasting]):
    """The table holds each label's moments, and its Branches the components of its mixture."""

    def __init__(self, state: TrackerState, parts: TrackerParts, settings: LmbSettings) -> None:
        self._table, self._gate, self._settings = state.table, parts.settings.gate, settings
        super().__init__(Branches(state, parts), ParticleCoasting(state, parts))

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, coasting, hidden = self._table, self.coasting, self.coasting.rows()
        detection, particle_detection = coasting.detection_probabilities(scan)
        self.gaussians.keep(~np.isin(self.gaussians.table.serials, coasting.hidden.serials))
        self._complete()
        own = self.gaussians.expecting(scan)
        offered, each = candidates(self.gaussians.table, own, self._gate, coasting.hidden)

        # A label's likelihood is the weighted sum of its components'.
        each *= self.gaussians.weights[offered.tracks]
        owners = self.gaussians.owners()[offered.tracks]
        keys = owners * len(birth) + offered.clusters
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(which, each, len(firsts)).astype(float)
        pairs = offered._replace(tracks=owners).where(firsts)

        likelihoods = totals * detectability(scan)[pairs.clusters]
        solver = partial(ranked_marginals, count=self._settings.assignments)
        found = associate(
            table, scan, pairs, likelihoods, detection, birth, clutter, hidden, solver
        )
        coasting.update(scan, found, particle_detection)
        given = found.given_existence(hidden)
        given[given <= LEAST_PROBABILITY] = 0.0
        missed = 1.0 - np.bincount(pairs.tracks, given, len(table))
        self._correct(own, offered, given[which] * (each / (totals[which] + 1e-300)), missed)

        new, unexplained = birth * scan.measured.quality, np.maximum(1.0 - found.taken, 0.0)
        births = adaptive_births(unexplained, new / (new + clutter), self._settings)
        return replace(found, newborn=births * (found.taken < 0.5))

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        """Between frames a label keeps branches only if its row of the table would not do."""
        table, branches, coasting = self._table, self.gaussians, self.coasting
        coasting.keep(alive)
        table.keep(alive)
        coasting.hide(scan)
        serials = branches.table.serials
        needed = (branches.weights < 1.0) & ~np.isin(serials, coasting.hidden.serials)
        branches.keep(np.isin(serials, table.serials) & (needed | branches.stateful))
        if branches.stateful:
            self._complete()

    def _complete(self) -> None:
        """Give each label that has no branch its row as one, and order them by label."""
        branches = self.gaussians
        branches.add(indices(~np.isin(self._table.serials, branches.table.serials)))
        branches.take(branches.table.serials.argsort(kind="stable"))

    def _correct(
        self, scan: ClusteredMeasurements, pairs: Pairs, hits: Floats, missed: Floats
    ) -> None:
        """Equation 6.43: each label becomes the mixture of its updates and its prediction.

        `hits` (E,) weighs the `pairs` of components and clusters, and `missed` (N,) the labels.
        """
        branches, table = self.gaussians, self.gaussians.table
        if not len(table):
            return
        misses = branches.weights * missed[branches.owners()]
        kept, hit = indices(misses > LEAST_WEIGHT), indices(hits > LEAST_WEIGHT)
        weights = np.concatenate([misses[kept], hits[hit]])
        branches.grow(scan, kept, pairs.where(hit), weights)

        moments = table.means, table.covariances
        labels = leaders(table.serials, weights, *moments, self._settings.components)
        heads, weights, means, covariances = pooled(labels, weights, *moments)
        branches.take(heads)
        table.means, table.covariances, owners = means, covariances, branches.owners()
        branches.weights = weights / np.bincount(owners, weights)[owners]
        branches.summarise(self.coasting.rows())
