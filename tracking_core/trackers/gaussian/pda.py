"""Probabilistic data association of blobs, after C. Veibäck (Linköping, 2018), section 6.3.

Each track weighs the pieces in its own gate by their size and confidence. Their spread stays in its
covariance, which thus gives the target's ellipse. Any other outline is fitted to the clusters, with
the weights of their pieces. Ready-made detections get the standard filter.

With the likelihood ratio l_j of each piece against clutter, its association probability is
l_j / L, where L = 1 - P_D + sum_j l_j. The track's odds of existence are multiplied by L.
"""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import PointKind
from tracking_core.geometry.gaussians import applied, pooled
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association, affinities, decided, far_fetched
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import GaussianCoasting
from tracking_core.trackers.common.correction import Form, Pairs
from tracking_core.trackers.common.detection import detectability
from tracking_core.trackers.common.kalman import KalmanFilters, kalman_filters
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.update import LEAST_PROBABILITY, fit_scatter
from tracking_core.trackers.gaussian.filter import GaussianFilter
from tracking_core.trackers.gaussian.pieces import Pieces, cut
from tracking_core.trackers.method_settings import PdaSettings

PART = 0.25
"""Greatest size of a further blob that a track takes, over that of its best one."""


def bhattacharyya(means: Floats, covariances: Floats, first: Ints, second: Ints) -> Floats:
    """The distance (E,) between the Gaussians in the rows `first` and `second`, equation 6.20."""
    offsets, both = means[first] - means[second], covariances[first] + covariances[second]
    squares = (offsets * applied(np.linalg.pinv(both, hermitian=True), offsets)).sum(axis=1)
    own, joint = np.linalg.slogdet(covariances)[1], np.linalg.slogdet(0.5 * both)[1]
    return np.asarray(0.25 * squares + 0.5 * joint - 0.25 * (own[first] + own[second]))


class PdaFilter(GaussianFilter[KalmanFilters, GaussianCoasting]):
    """Confirmed tracks gate first, tentative ones take what is left, and the rest start tracks."""

    def __init__(self, state: TrackerState, parts: TrackerParts, settings: PdaSettings) -> None:
        self._table, self._outline, self._settings = state.table, parts.outline, settings
        self._coarse_gate = parts.settings.gate
        super().__init__(kalman_filters(state.table, state, parts), GaussianCoasting(state, parts))

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, quality = self._table, scan.measured.quality
        detection = self.coasting.detection_probabilities(table, scan)
        pairs, likelihoods = candidates(table, scan, self._coarse_gate)
        affinity, worth = affinities(table, scan, pairs), quality / (birth * quality + clutter)
        which, parts, scatter, ratios = self._gate(scan, pairs, cut(scan, self._settings.pieces))
        ratios *= (affinity * (detectability(scan) * worth)[pairs.clusters])[which]
        gated = np.bincount(which, ratios, len(likelihoods)) > 0.0
        gated &= ~far_fetched(table, scan, pairs, likelihoods, birth)
        allowed = self._allowed(scan, pairs, likelihoods * affinity, gated)
        ratios *= allowed[which]

        # Equations 6.15, 6.16 and 6.25. Their sum also moves the track's score, here its existence.
        total = 1.0 - detection + np.bincount(parts.tracks, ratios, len(table))
        existence = table.existence * total / (1.0 - table.existence + table.existence * total)
        weights = ratios / total[parts.tracks]
        given = np.bincount(which, weights, len(likelihoods)).astype(float)
        outcome = given * existence[pairs.tracks], existence, detection
        found = decided(table, scan, pairs, likelihoods, birth, clutter, *outcome)
        found.newborn[pairs.clusters[allowed & found.seen[pairs.tracks]]] = 0.0
        table.existence = found.existence
        if scan.fit.form == Form.CENTRE:
            used, sure = indices(weights > 0.0), pairs.where(indices(given > 0.5))
            self._fit_pieces(
                scan, parts.where(used), weights[used], scatter[used], sure, found.seen
            )
        else:
            used = indices(given > LEAST_PROBABILITY)
            self.gaussians.update(scan, pairs.where(used), given[used], found.seen)
        self.gaussians.settle()
        return found

    def _gate(
        self, scan: ClusteredMeasurements, pairs: Pairs, pieces: Pieces
    ) -> tuple[Ints, Pairs, Floats, Floats]:
        """One row for each piece of each of `pairs`.

        Returns which pair it comes of, the piece as a pair, its scatter, and its worth times its
        density, which is 0 outside the gate.
        """
        counts = np.diff(pieces.starts)[pairs.clusters]
        which = np.arange(len(counts)).repeat(counts)
        own = np.arange(len(which)) + (pieces.starts[pairs.clusters + 1] - counts.cumsum())[which]
        tracks, clusters, positions, noise = pairs.where(which)
        scatter, table, gate = pieces.scatter[own], self._table, self._settings.gate
        parts = Pairs(tracks, clusters, positions + pieces.offsets[own], noise + scatter)
        errors = parts.positions - table.means[tracks, :2]
        spreads = table.covariances[tracks, :2, :2] + parts.noise
        if scan.fit.form != Form.CENTRE:  # The extent is in the outline, not in the covariance.
            spreads += scan.expected.scatter[tracks]
        squares = (errors * applied(np.linalg.inv(spreads), errors)).sum(axis=1)
        # A target's pieces are spread evenly over the gate, equation 6.26.
        level = np.full(len(squares), 1.0 / gate**2)
        if scan.observation.kind == PointKind.DETECTION:
            level = 0.5 * np.exp(-0.5 * squares)
        likelihoods = (squares < gate**2) * level / (np.pi * np.sqrt(np.linalg.det(spreads)))
        return which, parts, scatter, pieces.worth[own] * likelihoods

    def _allowed(
        self, scan: ClusteredMeasurements, pairs: Pairs, fits: Floats, gated: Bools
    ) -> Bools:
        """Which of the `gated` (E,) pairs count."""
        table, tracks, clusters = self._table, pairs.tracks, pairs.clusters
        count, confirmed = len(scan.clusters.counts), table.ids[tracks] > 0
        if scan.observation.kind == PointKind.DETECTION:
            held = np.bincount(clusters, gated & confirmed, count) > 0
            return np.asarray(gated & (confirmed | ~held[clusters]))
        # An even density would let a track spread over its neighbours, and never draw back. So
        # each blob goes to the track that fits best, which takes only small ones beside it.
        allowed, spans = np.zeros(len(tracks), bool), scan.clusters.spans.tolist()
        free, room = [True] * count, [np.inf] * len(table)
        order = np.lexsort((-fits * table.existence[tracks], ~(confirmed & ~table.missed[tracks])))
        order = order[gated[order]]
        for e, n, m in zip(
            *(each.tolist() for each in (order, tracks[order], clusters[order])), strict=True
        ):
            if free[m] and spans[m] < room[n]:
                allowed[e], free[m], room[n] = True, False, min(room[n], PART * spans[m])
        return allowed

    def _fit_pieces(
        self,
        scan: ClusteredMeasurements,
        pieces: Pairs,
        weights: Floats,
        scatter: Floats,
        sure: Pairs,
        seen: Bools,
    ) -> None:
        """Equation 6.19, over `pieces`. `sure` are the pairs of tracks and whole clusters."""
        table, outline = self._table, self._outline
        self.gaussians.update(replace(scan, form=Form.CENTRE), pieces, weights, seen)
        if not outline.random_matrix or scan.form == Form.CENTRE:
            return
        if scan.form != Form.INTERIOR:  # Points on an edge do not spread as the body does.
            fit_scatter(table, outline, scan, sure)
        elif len(weights):
            centres = np.zeros((len(weights), 2))
            rows, found, _, own = pooled(pieces.tracks, weights, centres, scatter)
            rows, own = rows[found > 0.9], own[found > 0.9]  # It would grow with each miss.
            table.means[rows, KINEMATIC:] = outline.filled_by(table.covariances[rows, :2, :2] + own)

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        """Merge like tracks that were both detected, equation 6.21. The older id lives on."""
        table = self._table
        rows = indices(alive & (table.last_seen >= scan.observation.stamp))
        means, covariances = table.means[rows], table.covariances[rows]
        reach = 4.0 * np.sqrt(self._settings.merge * table.position_variances()[rows])
        first, second = within(means[:, :2], means[:, :2], reach)
        first, second = first[first != second], second[first != second]
        merged = np.zeros(len(table), bool)
        if len(first):
            moments = means[:, :KINEMATIC], covariances[:, :KINEMATIC, :KINEMATIC]
            close = bhattacharyya(*moments, first, second) < self._settings.merge
            for both in np.column_stack([rows[first[close]], rows[second[close]]]):
                if alive[both].all():
                    alive[self._merge(both)], merged[both] = False, True
        self.gaussians.keep(alive)
        if merged.any():
            self.gaussians.settle(restarted=indices(merged[alive]))

    def _merge(self, both: Ints) -> int:
        """Make one of two rows stand for `both`, and return the other."""
        table = self._table
        kept, gone = sorted(both.tolist(), key=lambda row: (table.ids[row] or np.inf, row))
        sizes = np.linalg.slogdet(table.covariances[both, :KINEMATIC, :KINEMATIC])[1]
        weights, moments = np.exp(sizes - sizes.max()), (table.means[both], table.covariances[both])
        _, _, mean, covariance = pooled(0 * both, weights, *moments)
        table.means[kept], table.covariances[kept] = mean[0], covariance[0]
        table.existence[kept] = table.existence[both].max()
        return int(gone)
