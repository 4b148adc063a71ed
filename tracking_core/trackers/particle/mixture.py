"""The fully Bayesian mixture particle filter: one cloud of particles, with a component per target.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 6.
Every reading weighs every particle. Which cluster is whose is only read off afterwards, for the
outlines and the ids. A component's weight is its probability of existence.
"""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, Particles, PointKind, Tracks
from tracking_core.geometry.gaussians import applied, power
from tracking_core.geometry.neighbours import components
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.sensing.laser.view import ScanView
from tracking_core.trackers.common.association import FADED, Association, affinities, chances_at
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form, Pairs
from tracking_core.trackers.common.evidence import PLAIN, far_fetched, settled
from tracking_core.trackers.common.measurement import candidates, pair
from tracking_core.trackers.common.shadows import staying
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import LEAST_BIRTH
from tracking_core.trackers.gaussian.branches import rows_of
from tracking_core.trackers.gaussian.variants import Variant
from tracking_core.trackers.method_settings import MixtureSettings
from tracking_core.trackers.particle.bootstrap import BootstrapFilters
from tracking_core.trackers.particle.estimates import describe
from tracking_core.trackers.particle.mixture_likelihood import (
    point_ratios,
    reads_beams,
    scan_ratios,
)
from tracking_core.trackers.particle.particle_tracker import LEAST_SIGMA, MAX_PARTICLES, WATCHED
from tracking_core.trackers.particle.reclustering import recluster, reweighed
from tracking_core.trackers.two_level import HIDDEN_AFTER, LONGEST_STEP

DARK = 0.1
"""Chance that a body in plain view gives a scanner no returns."""
SHARP = 1.0
"""Radii of doubt about a component's place up to which a scan weighs it beam by beam."""
NEAREST = 12
"""Clusters that weigh one component, so that dense clutter costs bounded time and memory."""
BLUR = 0.02
"""Share of a component's covariance that is added to a measurement's, so that particles find it."""
MODE = 0.3
"""Share of a component that must explain one cluster for that part to be reclustered."""
ABREAST = 9.0
"""Squared Mahalanobis distance between velocities within which components may merge."""
PROPOSAL = 2.0
"""Variance of the places drawn for a new component, over that which its cluster leaves."""
MAX_GROUP = 8
"""Components that are reclustered together."""


class MixtureTracker(Variant[MixtureSettings]):
    """Each row of the table is a component, and holds its moments."""

    most_particles = MAX_PARTICLES

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._swarm = BootstrapFilters(self._settings.particles)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As for the two-level tracker."""
        super().shift(ids, shifts)
        rows, which = np.nonzero(self._table.ids[:, None] == ids)
        self._swarm.states[rows, :, :2] += shifts[which, None]

    def _advance(self, stamp: float) -> None:
        """Particles only go forwards. A late reading is compared with where they were."""
        step = stamp - self.stamp
        super()._advance(stamp)
        if step > 0.0 and len(self._table):
            noises = self._motion.noise * self._scale * self._table.scales
            self._swarm.advance(min(step, LONGEST_STEP), noises)

    def _follow(self, observation: Observation) -> None:
        super()._follow(observation)
        if observation.warp is not None:
            self._swarm.warp(observation.warp)

    def _let_leave(self, interval: float) -> None:
        super()._let_leave(interval)
        table, swarm, fields = self._table, self._swarm, self._fields()
        rows = indices(table.last_seen < self._at - HIDDEN_AFTER)
        if len(rows) and any(isinstance(field, ScanView) for field in fields):
            kept = np.ones(swarm.weights.shape)
            kept[rows] = staying(fields, swarm.states[rows, :, :2], interval)
            table.existence *= swarm.weigh(kept)

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, swarm = self._table, self._swarm
        if look.form != Form.CENTRE:  # A body's centre seems to jump, as when a limb is hidden.
            rows = indices(table.last_seen >= look.observation.stamp - 1.5 * interval)
            swarm.jolt(rows, table.means[rows, KINEMATIC])
        states = self._states_then(swarm.states)
        coasting = indices(table.last_seen < look.observation.stamp - 1.5 * interval)
        detection, own = chances_at(table, states[coasting], look, interval)
        chances = detection[:, None].repeat(swarm.size, axis=1)
        chances[coasting] = own
        detection = (chances * swarm.weights).sum(axis=1)

        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        nearest = _nearest(pairs, densities)
        pairs, densities = pairs.where(nearest), densities[nearest]
        likelihoods, labels = self._likelihoods(
            look, states, chances, pairs, densities, fresh, false
        )
        odds = table.existence * swarm.weigh(likelihoods)
        existence = odds / (1.0 - table.existence + odds)
        if look.observation.kind == PointKind.CONTOUR:
            least = np.minimum(table.existence, 0.99 * FADED) * (table.ids > 0)
            existence = np.maximum(existence, least)
        self._split: dict[int, tuple[float, Floats]] = {}
        """By cluster: the weight and the particles of a component that has just split off."""
        self._maintain(look, pairs, labels, existence)
        shares = self._explained(pairs, labels) * existence[pairs.tracks]
        found = settled(table, look, pairs, densities, shares, existence, fresh, false)
        for cluster, (weight, _) in self._split.items():
            found.newborn[cluster] = weight
        self._newborn, self._watched = found.newborn, detection > WATCHED
        self._stride = self._motion.speed * self._scale * min(interval, LONGEST_STEP)
        return found, detection, np.empty((0, 0))

    def _likelihoods(
        self,
        look: ClusteredMeasurements,
        states: Floats,
        chances: Floats,
        pairs: Pairs,
        densities: Floats,
        fresh: Floats,
        false: Floats,
    ) -> tuple[Floats, Ints]:
        """For each particle (N, P): its likelihood ratio, and the cluster it explains, or -1."""
        table, quality = self._table, look.measured.quality
        likeness = affinities(table, look, pairs)
        likeness[far_fetched(table, look, pairs, densities, fresh)] = 0.0
        offered = table.existence[pairs.tracks] * densities * likeness
        clutter = (fresh + false / np.maximum(quality, 1e-9))[pairs.clusters]
        total = np.bincount(pairs.clusters, offered, len(quality))[pairs.clusters]
        others = np.maximum(total - offered, 0.0)
        blurred = pairs._replace(noise=pairs.noise + BLUR * table.covariances[pairs.tracks, :2, :2])
        scales, dof = likeness / (clutter + others), float(self._settings.noise_dof)
        ratios, labels = point_ratios(states[..., :2].copy(), blurred, scales, dof)
        ratios *= np.maximum(chances, PLAIN)
        likelihoods, unlikely = 1.0 - chances + ratios, ratios < 1.0 - chances
        if reads_beams(look):
            # The beam model is so sharp that a wide cloud has no particle where it peaks.
            rows = indices(table.position_variances() < (SHARP * table.means[:, KINEMATIC]) ** 2)
            claims = np.ones((len(table), len(quality)))
            claims[pairs.tracks, pairs.clusters] = others / (total + clutter)
            bodies = table.means[rows], states[rows], self._outline
            ratios, labels[rows] = scan_ratios(look, *bodies, claims[rows], self._own.beams)
            likelihoods[rows], unlikely[rows] = DARK + (1.0 - DARK) * ratios, ratios < 2.0
        labels[unlikely] = -1
        return likelihoods, labels

    def _states_then(self, states: Floats) -> Floats:
        """`states` (N, P, 4) as they were at the stamp of the frame in hand."""
        if self._at == self.stamp:
            return states
        earlier = states.copy()
        earlier[..., :2] -= (self.stamp - self._at) * states[..., 2:]
        return earlier

    def _explained(self, pairs: Pairs, labels: Ints) -> Floats:
        """The share (E,) of each pair's component whose particles explain its cluster."""
        own = labels[pairs.tracks] == pairs.clusters[:, None]
        return np.asarray((own * self._swarm.weights[pairs.tracks]).sum(axis=1))

    def _maintain(
        self, look: ClusteredMeasurements, pairs: Pairs, labels: Ints, existence: Floats
    ) -> None:
        """Recluster the components that explain two clusters, or one that another explains too.

        It would leave the others as they are, or break a hidden target into several.
        """
        table, count = self._table, len(self._table)
        modes = indices((self._explained(pairs, labels) > MODE) & (existence[pairs.tracks] > 0.5))
        modes = modes[pairs.clusters[modes].argsort(kind="stable")]
        tracks, clusters = pairs.tracks[modes], pairs.clusters[modes]
        shared = indices(clusters[1:] == clusters[:-1])
        first, second = tracks[shared], tracks[shared + 1]
        if len(shared):  # Targets that cross are not one.
            moving = slice(2, KINEMATIC)
            means, spreads = table.means[:, moving], table.covariances[:, moving, moving]
            apart, both = means[first] - means[second], spreads[first] + spreads[second]
            alike = (apart * applied(power(both, -1.0), apart)).sum(axis=1) < ABREAST
            first, second = first[alike], second[alike]
        groups = components(count, first, second)
        for group in indices(np.bincount(groups[tracks]) > 1):
            rows, own = indices(groups == group)[:MAX_GROUP], modes[groups[tracks] == group]
            self._recluster(look, rows, pairs.where(own), labels, existence)

    def _recluster(
        self, look: ClusteredMeasurements, rows: Ints, modes: Pairs, labels: Ints, existence: Floats
    ) -> None:
        """Each of `rows`, oldest id first, goes on as the new component with most of its weight."""
        swarm, ids = self._swarm, self._table.ids
        rows = rows[np.lexsort((ids[rows], ids[rows] == 0))]
        states, causes = swarm.states[rows].reshape(-1, KINEMATIC), labels[rows].ravel()
        masses = (existence[rows, None] * swarm.weights[rows]).ravel()
        olds, seeds = rows.repeat(swarm.size), np.zeros(len(masses), np.int64)
        for seed, (row, cluster) in enumerate(zip(modes.tracks, modes.clusters, strict=True)):
            seeds[(olds == row) & ((causes == cluster) | (seeds == 0))] = seed + 1
        size = np.sqrt(look.sizes.radius**2 + modes.noise[:, 0, 0].mean())
        news = recluster(states[:, :2], masses, seeds, float(size))
        totals, weights = reweighed(masses, news)

        heirs: dict[int, int] = {}
        for row in rows.tolist():
            heirs.setdefault(int(np.bincount(news, masses * (olds == row)).argmax()), row)
        existence[rows], labels[rows] = 0.0, -1
        for new in indices(totals > LEAST_BIRTH).tolist():
            chosen, weight = swarm.draw(weights * (news == new)), min(totals[new], 1.0 - 1e-9)
            if (heir := heirs.get(new)) is not None:
                swarm.states[heir], swarm.weights[heir] = states[chosen], 1.0 / swarm.size
                existence[heir], labels[heir] = weight, causes[chosen]
            elif cause := int(np.bincount(causes[chosen] + 1).argmax()):
                self._split[cause - 1] = weight, states[chosen]

    def _fit(self, look: ClusteredMeasurements, pairs: Pairs, shares: Floats) -> None:
        """The Kalman filter gives the outlines, and the particles all else."""
        table, swarm = self._table, self._swarm
        doubts = table.covariances.diagonal(0, 1, 2)[:, :KINEMATIC].copy()
        doubts[:, :2] = np.minimum(doubts[:, :2], (0.5 * look.sizes.radius) ** 2)
        if self._outlined:
            super()._fit(look, pairs, shares)
        means, covariances = swarm.moments()
        swarm.renew(means, covariances, doubts)
        own = means.copy(), covariances, np.arange(len(table))
        floor = (LEAST_SIGMA * look.sizes.radius) ** 2
        describe(*own, table.means, table.covariances, float(self.stamp - self._at), floor)

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        table, swarm, known = self._table, self._swarm, len(self._watched)
        limit = self._own.max_spread * max(look.sizes.radius, self._stride)
        diffuse = table.position_variances()[:known] > 2.0 * limit**2
        alive[:known] &= ~(diffuse & self._watched & table.missed[:known])
        if len(table) > known:
            clusters = indices(self._newborn > LEAST_BIRTH)[: len(table) - known]
            swarm.add(*self._born(look, rows_of(table, np.arange(known, len(table))), clusters))
        swarm.keep(alive)
        table.keep(alive)

    def _born(
        self, look: ClusteredMeasurements, born: TrackTable, clusters: Ints
    ) -> tuple[Floats, Floats]:
        """Particles drawn about `clusters`, weighed by likelihood over proposal (section 6.6)."""
        swarm, spreads = self._swarm, born.covariances[:, :KINEMATIC, :KINEMATIC].copy()
        spreads[:, :2, :2] *= PROPOSAL
        draws = swarm.random.standard_normal((len(born), swarm.size, KINEMATIC))
        states = born.means[:, None, :KINEMATIC] + draws @ power(spreads, 0.5)
        expected = self._lower.appearance(born.means, look.form, look.fit.origin, look.sizes)
        pairs = pair(np.arange(len(born)), clusters, expected, look.measured)
        ratios = point_ratios(states[..., :2].copy(), pairs, np.ones(len(born)), 0.0)[0]
        weights = ratios * np.exp(0.5 * np.square(draws[..., :2]).sum(axis=2)) + 1e-300
        states[..., :2] += (self.stamp - self._at) * states[..., 2:]
        for row, cluster in enumerate(clusters.tolist()):
            if cluster in self._split:
                states[row], weights[row] = self._split[cluster][1], 1.0
        return states, weights

    def _estimate(self, states: Floats, spreads: Floats, shown: Bools) -> None:
        table, swarm, reach = self._table, self._swarm, self._settings.max_error * self._scale
        rows = indices(shown & (table.last_seen < self._at - HIDDEN_AFTER))
        if len(rows) and any(isinstance(each.view, ScanView) for each in self._sources.values()):
            offsets = swarm.states[rows, :, :2] - states[rows, None, :2]
            masses = ((np.square(offsets).sum(axis=2) < reach**2) * swarm.weights[rows]).sum(axis=1)
            shown[rows] = self._is_placed(rows, states[rows, :2], masses)

    def _report(self, counts: Floats) -> Tracks:
        tracks, swarm, rows = super()._report(counts), self._swarm, self._shown
        particles = Particles(swarm.states[rows], swarm.weights[rows], np.zeros(len(rows)))
        return replace(tracks, particles=particles)


def _nearest(pairs: Pairs, densities: Floats) -> Ints:
    """The densest NEAREST of each component's `pairs`, in their order."""
    order = np.lexsort((-densities, pairs.tracks))
    return np.sort(order[np.arange(len(order)) - pairs.tracks.searchsorted(pairs.tracks) < NEAREST])
