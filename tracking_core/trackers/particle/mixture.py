"""The fully Bayesian mixture particle filter: one cloud of particles, with a component per target.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 6.
Every reading weighs every particle. Which cluster is whose is only read off afterwards, for the
outlines and the ids. A component's weight is its probability of existence r. With the likelihood
ratio l_i of the frame for each particle of weight w_i, and L = sum_i w_i l_i,

    w_i' = w_i l_i / L,    r' = r L / (1 - r + r L).
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, Particles, PointKind
from tracking_core.geometry.gaussians import applied, power
from tracking_core.geometry.neighbours import components
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association, affinities, decided, far_fetched
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import HIDDEN_AFTER, leave_images, staying, withhold
from tracking_core.trackers.common.correction import Form, Pairs
from tracking_core.trackers.common.detection import FADED, PLAIN, probabilities_at
from tracking_core.trackers.common.filter import MultiTargetFilter
from tracking_core.trackers.common.kalman import LONGEST_STEP, KalmanFilters
from tracking_core.trackers.common.measurement import candidates, pair
from tracking_core.trackers.common.reporting import Estimates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import LEAST_BIRTH
from tracking_core.trackers.common.update import LEAST_PROBABILITY
from tracking_core.trackers.method_settings import MixtureSettings
from tracking_core.trackers.particle.bootstrap import BootstrapFilters
from tracking_core.trackers.particle.estimates import describe
from tracking_core.trackers.particle.mixture_likelihood import (
    point_ratios,
    reads_beams,
    scan_ratios,
)
from tracking_core.trackers.particle.per_target import LEAST_SIGMA, WATCHED
from tracking_core.trackers.particle.reclustering import recluster, reweighed

DARK = 0.1
"""Chance that a body in plain view gives a scanner no returns."""
SHARP = 1.0
"""Standard deviation of a component's place, in radii, up to which single beams weigh it."""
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


class MixtureParticleFilter(MultiTargetFilter):
    """Each row of the table is a component, and holds its moments."""

    def __init__(self, state: TrackerState, parts: TrackerParts, settings: MixtureSettings) -> None:
        self._state, self._table, self._parts, self._settings = state, state.table, parts, settings
        self._kalman = KalmanFilters(state.table, state, parts)
        self._particles = BootstrapFilters(parts.settings.particles)
        self._split: dict[int, tuple[float, Floats]] = {}
        """By cluster: the weight and the particles of a component that has just split off."""
        self._watched: Bools = np.empty(0, bool)
        """Which components the latest sensor had in plain view."""

    def predict(self, dt: float, elapsed: float) -> None:
        """Particles only go forwards. A late reading is compared with where they were."""
        self._kalman.predict(dt, elapsed)
        if elapsed:
            noises = self._parts.motion.noise * self._state.scale * self._table.scales
            self._particles.advance(min(elapsed, LONGEST_STEP), noises)

    def prepare(self, observation: Observation) -> None:
        state, table, particles = self._state, self._table, self._particles
        self._kalman.follow(observation)
        if observation.warp is not None:
            particles.warp(observation.warp)
        leave_images(state, fields := state.sensors.fields())
        rows = indices(table.last_seen < state.time - HIDDEN_AFTER)
        if len(rows) and any(field.casts_shadows for field in fields):
            kept = np.ones(particles.weights.shape)
            kept[rows] = staying(fields, particles.states[rows, :, :2], state.interval)
            table.existence *= particles.weigh(kept)

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, particles, interval = self._table, self._particles, self._state.interval
        if scan.form != Form.CENTRE:  # A body's centre seems to jump, as when a limb is hidden.
            rows = indices(table.last_seen >= scan.observation.stamp - 1.5 * interval)
            particles.jolt(rows, table.means[rows, KINEMATIC])
        states = self._states_then(particles.states)
        coasting = indices(table.last_seen < scan.observation.stamp - 1.5 * interval)
        detection, own = probabilities_at(table, states[coasting], scan, interval)
        chances = detection[:, None].repeat(particles.size, axis=1)
        chances[coasting] = own
        detection = (chances * particles.weights).sum(axis=1)

        pairs, likelihoods = candidates(table, scan, self._parts.settings.gate)
        nearest = _nearest(pairs, likelihoods)
        pairs, likelihoods = pairs.where(nearest), likelihoods[nearest]
        ratios, labels = self._ratios(scan, states, chances, pairs, likelihoods, birth, clutter)
        odds = table.existence * particles.weigh(ratios)
        existence = odds / (1.0 - table.existence + odds)
        if scan.observation.kind == PointKind.CONTOUR:
            least = np.minimum(table.existence, 0.99 * FADED) * (table.ids > 0)
            existence = np.maximum(existence, least)
        self._split, self._watched = {}, detection > WATCHED
        self._maintain(scan, pairs, labels, existence)
        outcome = self._explained(pairs, labels) * existence[pairs.tracks], existence, detection
        found = decided(table, scan, pairs, likelihoods, birth, clutter, *outcome)
        for cluster, (weight, _) in self._split.items():
            found.newborn[cluster] = weight
        table.existence = found.existence
        self._correct(scan, found)
        return found

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        state, table, known = self._state, self._table, len(self._watched)
        stride = self._parts.motion.speed * state.scale * min(state.interval, LONGEST_STEP)
        limit = self._settings.max_spread * max(scan.sizes.radius, stride)
        diffuse = table.position_variances()[:known] > 2.0 * limit**2
        alive[:known] &= ~(diffuse & self._watched & table.missed[:known])
        if len(born):
            self._particles.add(*self._born(scan, table.rows(np.arange(known, len(table))), born))
        self._particles.keep(alive)
        table.keep(alive)

    def estimate(self) -> Estimates:
        state, table, particles = self._state, self._table, self._particles
        estimates = Estimates.of(table)
        rows = indices(estimates.shown & (table.last_seen < state.time - HIDDEN_AFTER))
        if len(rows) and state.sensors.cast_shadows():
            offsets = particles.states[rows, :, :2] - estimates.states[rows, None, :2]
            near = np.square(offsets).sum(axis=2) < state.reach**2
            withhold(state, estimates, rows, (near * particles.weights[rows]).sum(axis=1))
        estimates.particles = lambda shown: Particles(
            particles.states[shown], particles.weights[shown], np.zeros(len(shown))
        )
        return estimates

    def shift(self, ids: Ints, shifts: Floats) -> None:
        self._kalman.shift(ids, shifts)
        rows, which = np.nonzero(self._table.ids[:, None] == ids)
        self._particles.states[rows, :, :2] += shifts[which, None]

    def _ratios(
        self,
        scan: ClusteredMeasurements,
        states: Floats,
        chances: Floats,
        pairs: Pairs,
        likelihoods: Floats,
        birth: Floats,
        clutter: Floats,
    ) -> tuple[Floats, Ints]:
        """For each particle (N, P): its likelihood ratio, and the cluster it explains, or -1."""
        table, quality = self._table, scan.measured.quality
        affinity = affinities(table, scan, pairs)
        affinity[far_fetched(table, scan, pairs, likelihoods, birth)] = 0.0
        offered = table.existence[pairs.tracks] * likelihoods * affinity
        background = (birth + clutter / np.maximum(quality, 1e-9))[pairs.clusters]
        total = np.bincount(pairs.clusters, offered, len(quality))[pairs.clusters]
        others = np.maximum(total - offered, 0.0)
        blurred = pairs._replace(noise=pairs.noise + BLUR * table.covariances[pairs.tracks, :2, :2])
        scales, dof = affinity / (background + others), float(self._parts.settings.noise_dof)
        ratios, labels = point_ratios(states[..., :2].copy(), blurred, scales, dof)
        ratios *= np.maximum(chances, PLAIN)
        likelihoods, unlikely = 1.0 - chances + ratios, ratios < 1.0 - chances
        if reads_beams(scan):
            # The beam model is so sharp that a wide cloud has no particle where it peaks.
            rows = indices(table.position_variances() < (SHARP * table.means[:, KINEMATIC]) ** 2)
            claims = np.ones((len(table), len(quality)))
            claims[pairs.tracks, pairs.clusters] = others / (total + background)
            bodies = table.means[rows], states[rows], self._parts.outline
            ratios, labels[rows] = scan_ratios(scan, *bodies, claims[rows], self._settings.beams)
            likelihoods[rows], unlikely[rows] = DARK + (1.0 - DARK) * ratios, ratios < 2.0
        labels[unlikely] = -1
        return likelihoods, labels

    def _states_then(self, states: Floats) -> Floats:
        """`states` (N, P, 4) as they were at the stamp of the frame in hand."""
        if not self._state.delay:
            return states
        earlier = states.copy()
        earlier[..., :2] -= self._state.delay * states[..., 2:]
        return earlier

    def _explained(self, pairs: Pairs, labels: Ints) -> Floats:
        """The share (E,) of each pair's component whose particles explain its cluster."""
        own = labels[pairs.tracks] == pairs.clusters[:, None]
        return np.asarray((own * self._particles.weights[pairs.tracks]).sum(axis=1))

    def _maintain(
        self, scan: ClusteredMeasurements, pairs: Pairs, labels: Ints, existence: Floats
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
            self._recluster(scan, rows, pairs.where(own), labels, existence)

    def _recluster(
        self, scan: ClusteredMeasurements, rows: Ints, modes: Pairs, labels: Ints, existence: Floats
    ) -> None:
        """Each of `rows`, oldest id first, goes on as the new component with most of its weight."""
        particles, ids = self._particles, self._table.ids
        rows = rows[np.lexsort((ids[rows], ids[rows] == 0))]
        states, causes = particles.states[rows].reshape(-1, KINEMATIC), labels[rows].ravel()
        masses = (existence[rows, None] * particles.weights[rows]).ravel()
        olds, seeds = rows.repeat(particles.size), np.zeros(len(masses), np.int64)
        for seed, (row, cluster) in enumerate(zip(modes.tracks, modes.clusters, strict=True)):
            seeds[(olds == row) & ((causes == cluster) | (seeds == 0))] = seed + 1
        size = np.sqrt(scan.sizes.radius**2 + modes.noise[:, 0, 0].mean())
        news = recluster(states[:, :2], masses, seeds, float(size))
        totals, weights = reweighed(masses, news)

        heirs: dict[int, int] = {}
        for row in rows.tolist():
            heirs.setdefault(int(np.bincount(news, masses * (olds == row)).argmax()), row)
        existence[rows], labels[rows] = 0.0, -1
        for new in indices(totals > LEAST_BIRTH).tolist():
            chosen, weight = particles.draw(weights * (news == new)), min(totals[new], 1.0 - 1e-9)
            if (heir := heirs.get(new)) is not None:
                particles.states[heir], particles.weights[heir] = (
                    states[chosen],
                    1.0 / particles.size,
                )
                existence[heir], labels[heir] = weight, causes[chosen]
            elif cause := int(np.bincount(causes[chosen] + 1).argmax()):
                self._split[cause - 1] = weight, states[chosen]

    def _correct(self, scan: ClusteredMeasurements, association: Association) -> None:
        """The Kalman filter gives the outlines, and the particles all else."""
        table, particles = self._table, self._particles
        variances = table.covariances.diagonal(0, 1, 2)[:, :KINEMATIC].copy()
        variances[:, :2] = np.minimum(variances[:, :2], (0.5 * scan.sizes.radius) ** 2)
        given = association.given_existence(np.empty(0, np.int64))
        used = indices(given > LEAST_PROBABILITY)
        self._kalman.update(scan, association.pairs.where(used), given[used], association.seen)
        means, covariances = particles.moments()
        particles.renew(means, covariances, variances)
        own = means.copy(), covariances, np.arange(len(table))
        floor = (LEAST_SIGMA * scan.sizes.radius) ** 2
        describe(*own, table.means, table.covariances, float(self._state.delay), floor)

    def _born(
        self, scan: ClusteredMeasurements, born: TrackTable, clusters: Ints
    ) -> tuple[Floats, Floats]:
        """Particles drawn about `clusters`, weighed by likelihood over proposal (section 6.6)."""
        particles, spreads = self._particles, born.covariances[:, :KINEMATIC, :KINEMATIC].copy()
        spreads[:, :2, :2] *= PROPOSAL
        draws = particles.random.standard_normal((len(born), particles.size, KINEMATIC))
        states = born.means[:, None, :KINEMATIC] + draws @ power(spreads, 0.5)
        expected = self._parts.clusterer.expected_in(scan, born.means)
        pairs = pair(np.arange(len(born)), clusters, expected, scan.measured)
        ratios = point_ratios(states[..., :2].copy(), pairs, np.ones(len(born)), 0.0)[0]
        weights = ratios * np.exp(0.5 * np.square(draws[..., :2]).sum(axis=2)) + 1e-300
        states[..., :2] += self._state.delay * states[..., 2:]
        for row, cluster in enumerate(clusters.tolist()):
            if cluster in self._split:
                states[row], weights[row] = self._split[cluster][1], 1.0
        return states, weights


def _nearest(pairs: Pairs, likelihoods: Floats) -> Ints:
    """The densest NEAREST of each component's `pairs`, in their order."""
    order = np.lexsort((-likelihoods, pairs.tracks))
    return np.sort(order[np.arange(len(order)) - pairs.tracks.searchsorted(pairs.tracks) < NEAREST])
