"""Probabilistic data association of blobs, after C. Veibäck (Linköping, 2018), section 6.3.

Each track weighs the pieces in its own gate by their size and confidence. Their spread stays in its
covariance, which thus gives the target's extent. Ready-made detections get the standard filter.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import PointKind
from tracking_core.extent.ellipse import MAX_STRETCH, EllipseModel
from tracking_core.geometry.gaussians import applied
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association, affinities
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, fit_ellipses
from tracking_core.trackers.common.correction import Form, Pairs, correct
from tracking_core.trackers.common.evidence import chances_there, far_fetched, settled
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.shadows import GaussianCoasting, sheltered_chances
from tracking_core.trackers.gaussian.mixtures import pooled
from tracking_core.trackers.gaussian.pieces import Pieces, cut
from tracking_core.trackers.gaussian.variants import Variant
from tracking_core.trackers.method_settings import PdaSettings

PART = 0.25
"""Greatest size of a further blob that a track takes, over that of its best one."""


def bhattacharyya(means: Floats, covariances: Floats, first: Ints, second: Ints) -> Floats:
    """The distance (E,) between the Gaussians in the rows `first` and `second`, equation 6.20."""
    offsets, both = means[first] - means[second], covariances[first] + covariances[second]
    squares = (offsets * applied(np.linalg.pinv(both, hermitian=True), offsets)).sum(axis=1)
    own, joint = np.linalg.slogdet(covariances)[1], np.linalg.slogdet(0.5 * both)[1]
    return np.asarray(0.25 * squares + 0.5 * joint - 0.25 * (own[first] + own[second]))


class PdaTracker(Variant[PdaSettings], GaussianCoasting):
    """Confirmed tracks gate first, tentative ones take what is left, and the rest start tracks."""

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, quality = self._table, look.measured.quality
        detection = sheltered_chances(table, look, interval)
        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        likeness, worth = affinities(table, look, pairs), quality / (fresh * quality + false)
        which, parts, scatter, ratios = self._gate(look, pairs, cut(look, self._own.pieces))
        ratios *= (likeness * (chances_there(look) * worth)[pairs.clusters])[which]
        gated = np.bincount(which, ratios, len(densities)) > 0.0
        gated &= ~far_fetched(table, look, pairs, densities, fresh)
        allowed = self._allowed(look, pairs, densities * likeness, gated)
        ratios *= allowed[which]

        # Equations 6.15, 6.16 and 6.25. Their sum also moves the track's score, here its existence.
        total = 1.0 - detection + np.bincount(parts.tracks, ratios, len(table))
        existence = table.existence * total / (1.0 - table.existence + table.existence * total)
        weights = ratios / total[parts.tracks]
        used = indices(weights > 0.0)
        self._parts = parts.where(used), weights[used], scatter[used]
        shares = np.bincount(which, weights, len(densities)) * existence[pairs.tracks]
        found = settled(table, look, pairs, densities, shares, existence, fresh, false)
        found.newborn[pairs.clusters[allowed & found.seen[pairs.tracks]]] = 0.0
        return found, detection, np.empty((0, 0))

    def _gate(
        self, look: ClusteredMeasurements, pairs: Pairs, pieces: Pieces
    ) -> tuple[Ints, Pairs, Floats, Floats]:
        """One row for each piece of each of `pairs`.

        Returns which pair it comes of, the piece as a pair, its scatter, and its worth times its
        density, which is 0 outside the gate.
        """
        counts = np.diff(pieces.starts)[pairs.clusters]
        which = np.arange(len(counts)).repeat(counts)
        own = np.arange(len(which)) + (pieces.starts[pairs.clusters + 1] - counts.cumsum())[which]
        tracks, clusters, positions, noise = pairs.where(which)
        scatter, table, gate = pieces.scatter[own], self._table, self._own.gate
        parts = Pairs(tracks, clusters, positions + pieces.offsets[own], noise + scatter)
        errors = parts.positions - table.means[tracks, :2]
        spreads = table.covariances[tracks, :2, :2] + parts.noise
        squares = (errors * applied(np.linalg.inv(spreads), errors)).sum(axis=1)
        # A target's pieces are spread evenly over the gate, equation 6.26.
        level = np.full(len(squares), 1.0 / gate**2)
        if look.observation.kind == PointKind.DETECTION:
            level = 0.5 * np.exp(-0.5 * squares)
        densities = (squares < gate**2) * level / (np.pi * np.sqrt(np.linalg.det(spreads)))
        return which, parts, scatter, pieces.worth[own] * densities

    def _allowed(
        self, look: ClusteredMeasurements, pairs: Pairs, fits: Floats, gated: Bools
    ) -> Bools:
        """Which of the `gated` (E,) pairs count."""
        table, tracks, clusters = self._table, pairs.tracks, pairs.clusters
        count, confirmed = len(look.clusters.counts), table.ids[tracks] > 0
        if look.observation.kind == PointKind.DETECTION:
            held = np.bincount(clusters, gated & confirmed, count) > 0
            return np.asarray(gated & (confirmed | ~held[clusters]))
        # An even density would let a track spread over its neighbours, and never draw back. So
        # each blob goes to the track that fits best, which takes only small ones beside it.
        allowed, spans = np.zeros(len(tracks), bool), look.clusters.spans.tolist()
        free, room = [True] * count, [np.inf] * len(table)
        order = np.lexsort((-fits * table.existence[tracks], ~(confirmed & ~table.missed[tracks])))
        order = order[gated[order]]
        for e, n, m in zip(
            *(each.tolist() for each in (order, tracks[order], clusters[order])), strict=True
        ):
            if free[m] and spans[m] < room[n]:
                allowed[e], free[m], room[n] = True, False, min(room[n], PART * spans[m])
        return allowed

    def _fit(self, look: ClusteredMeasurements, pairs: Pairs, shares: Floats) -> None:
        """Equation 6.19, over pieces."""
        table, (parts, weights, scatter) = self._table, self._parts
        fit = look.fit._replace(form=int(Form.CENTRE))
        correct(table.means, table.covariances, parts, weights, look.points, look.clusters, fit)
        if not isinstance(self._outline, EllipseModel) or look.form == Form.CENTRE:
            return
        if look.form != Form.INTERIOR:  # Points on an edge do not spread as the body does.
            fit_ellipses(table, self._outline, look, pairs.where(indices(shares > 0.5)))
        elif len(weights):
            rows, found, _, own = pooled(
                parts.tracks, weights, np.zeros((len(weights), 2)), scatter
            )
            rows, own = rows[found > 0.9], own[found > 0.9]  # It would grow with each miss.
            table.means[rows, KINEMATIC:] = _ellipses(table.covariances[rows, :2, :2] + own)

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        """Merge like tracks that were both detected, equation 6.21. The older id lives on."""
        table = self._table
        rows = indices(alive & (table.last_seen >= look.observation.stamp))
        means, covariances = table.means[rows], table.covariances[rows]
        reach = 4.0 * np.sqrt(self._own.merge * table.position_variances()[rows])
        first, second = within(means[:, :2], means[:, :2], reach)
        first, second = first[first != second], second[first != second]
        if len(first):
            moments = means[:, :KINEMATIC], covariances[:, :KINEMATIC, :KINEMATIC]
            close = bhattacharyya(*moments, first, second) < self._own.merge
            for both in np.column_stack([rows[first[close]], rows[second[close]]]):
                if alive[both].all():
                    alive[self._merge(both)] = False
        super()._prune(look, alive)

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


def _ellipses(spreads: Floats) -> Floats:
    """The shapes (N, 4), as in EllipseModel, that points with these `spreads` fill evenly."""
    values, axes = np.linalg.eigh(4.0 * spreads)
    logs = np.log(np.maximum(values, values[:, 1:] / MAX_STRETCH**2))
    stretch, turn = 0.5 * (logs[:, 1] - logs[:, 0]), 2.0 * np.arctan2(axes[:, 1, 1], axes[:, 0, 1])
    radii = np.exp(0.25 * logs.sum(axis=1))
    return np.column_stack([radii, stretch * np.cos(turn), stretch * np.sin(turn), 0.0 * radii])
