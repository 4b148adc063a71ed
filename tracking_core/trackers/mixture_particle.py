"""The fully Bayesian mixture particle filter: one cloud of particles, with a component per target.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 6.
Every reading weighs every particle. Which cluster is whose is only read off afterwards, for the
outlines and the ids. A component's weight is its probability of existence.
"""

from dataclasses import replace

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, Particles, Tracks
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.gaussians import applied, power
from tracking_core.geometry.neighbours import components
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings
from tracking_core.sensing.scan_view import ScanView
from tracking_core.trackers.branches import rows_of
from tracking_core.trackers.cloud_estimate import describe
from tracking_core.trackers.correction import Form, Pairs
from tracking_core.trackers.evidence import affinities, settled
from tracking_core.trackers.life_cycle import LEAST_BIRTH
from tracking_core.trackers.lower_level import Look
from tracking_core.trackers.measurement import candidates, pair
from tracking_core.trackers.method_settings import MixtureSettings
from tracking_core.trackers.mixture_likelihood import Beams, beam_ratios, near_sides, point_ratios
from tracking_core.trackers.particle_tracker import LEAST_SIGMA, MAX_PARTICLES, WATCHED
from tracking_core.trackers.reclustering import recluster, reweighed
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.swarm import Swarm
from tracking_core.trackers.table import TrackTable
from tracking_core.trackers.two_level import HIDDEN_AFTER, LONGEST_STEP, TwoLevelTracker
from tracking_core.trackers.upper_level import FADED, Association, chances_at

DARK = 0.1
"""Chance that a body in plain view gives a scanner no returns."""
ROUGH = 1.5
"""Error of a range to a body, in units of extent.roughness."""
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


class MixtureTracker(TwoLevelTracker):
    """Each row of the table is a component, and holds its moments."""

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        own: MixtureSettings,
    ) -> None:
        self._own = own
        room = min(settings.max_tracks, MAX_PARTICLES // settings.particles)
        super().__init__(settings.model_copy(update={"max_tracks": room}), extent, motion)

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._swarm = Swarm(self._settings.particles)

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

    def _associate(
        self, look: Look, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, swarm, quality = self._table, self._swarm, look.measured.quality
        if look.form != Form.CENTRE:  # A body's centre seems to jump, as when a limb is hidden.
            rows = indices(table.last_seen >= look.observation.stamp - 1.5 * interval)
            swarm.jolt(rows, table.means[rows, KINEMATIC])
        states = self._states_then(swarm.states)
        coasting = indices(table.missed & (table.ids > 0))
        detection, own = chances_at(table, states[coasting], look, interval)
        chances = detection[:, None].repeat(swarm.size, axis=1)
        chances[coasting] = own
        detection = (chances * swarm.weights).sum(axis=1)

        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        likeness = affinities(table, look, pairs)
        offered = table.existence[pairs.tracks] * densities * likeness
        clutter = (fresh + false / np.maximum(quality, 1e-9))[pairs.clusters]
        total = np.bincount(pairs.clusters, offered, len(quality))[pairs.clusters]
        others = np.maximum(total - offered, 0.0)
        if _reads_beams(look):
            claims = others / (total + clutter)
            ratios, labels = self._beam_ratios(table, states, look, pairs, claims)
            likelihoods, unlikely = DARK + (1.0 - DARK) * ratios, ratios < 2.0
        else:
            blur = BLUR * table.covariances[pairs.tracks, :2, :2]
            blurred, scales = (
                pairs._replace(noise=pairs.noise + blur),
                likeness / (clutter + others),
            )
            ratios, labels = point_ratios(states[..., :2].copy(), blurred, scales, self._dof)
            ratios *= np.maximum(chances, 0.5)
            likelihoods, unlikely = 1.0 - chances + ratios, ratios < 1.0 - chances
        labels[unlikely] = -1

        odds = table.existence * swarm.weigh(likelihoods)
        existence = odds / (1.0 - table.existence + odds)
        if _reads_beams(look):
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

    @property
    def _dof(self) -> float:
        return float(self._settings.noise_dof)

    def _states_then(self, states: Floats) -> Floats:
        """`states` (N, P, 4) as they were at the stamp of the frame in hand."""
        if self._at == self.stamp:
            return states
        earlier = states.copy()
        earlier[..., :2] -= (self.stamp - self._at) * states[..., 2:]
        return earlier

    def _beam_ratios(
        self, table: TrackTable, states: Floats, look: Look, pairs: Pairs, claims: Floats
    ) -> tuple[Floats, Ints]:
        observation, view = look.observation, look.observation.view
        assert isinstance(view, ScanView)
        sweep, origin, ranges = view.sweep, look.fit.origin, view.ranges.astype(float)
        weights, clusters = np.zeros(len(ranges)), np.full(len(ranges), -1)
        ranges[view.hits] = np.hypot(*(observation.points - origin).T)
        weights[view.hits], clusters[view.hits] = observation.weights, look.labels
        beams = Beams(ranges, weights, clusters, float(sweep.step), float(sweep.range_max))
        claimed = np.ones((len(table), len(look.clusters.counts)))
        claimed[pairs.tracks, pairs.clusters] = claims

        places, sights = states[..., :2], table.means[:, :2] - origin
        sights /= np.maximum(np.hypot(sights[:, :1], sights[:, 1:]), 1e-12)
        sights[~sights.any(axis=1), 0] = 1.0
        bearings = view.bearings(places.reshape(-1, 2)).reshape(states.shape[:2]) - sweep.first
        distances = np.hypot(places[..., 0] - origin[0], places[..., 1] - origin[1])
        bodies = near_sides(self._outline.radii(table.means[:, KINEMATIC:]), sights)
        rough = ROUGH * look.fit.roughness * table.means[:, KINEMATIC]
        sigmas = np.hypot(rough, observation.noise.max(initial=0.0))
        return beam_ratios(bearings, distances, *bodies, sigmas, beams, claimed, self._own.beams)

    def _explained(self, pairs: Pairs, labels: Ints) -> Floats:
        """The share (E,) of each pair's component whose particles explain its cluster."""
        own = labels[pairs.tracks] == pairs.clusters[:, None]
        return np.asarray((own * self._swarm.weights[pairs.tracks]).sum(axis=1))

    def _maintain(self, look: Look, pairs: Pairs, labels: Ints, existence: Floats) -> None:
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
        self, look: Look, rows: Ints, modes: Pairs, labels: Ints, existence: Floats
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

    def _fit(self, look: Look, pairs: Pairs, shares: Floats) -> None:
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

    def _prune(self, look: Look, alive: Bools) -> None:
        table, swarm, known = self._table, self._swarm, len(self._watched)
        limit = self._own.max_spread * max(look.sizes.radius, self._stride)
        diffuse = table.position_variances()[:known] > 2.0 * limit**2
        alive[:known] &= ~(diffuse & self._watched & table.missed[:known])
        if len(table) > known:
            clusters = indices(self._newborn > LEAST_BIRTH)[: len(table) - known]
            swarm.add(*self._born(look, rows_of(table, np.arange(known, len(table))), clusters))
        swarm.keep(alive)
        table.keep(alive)

    def _born(self, look: Look, born: TrackTable, clusters: Ints) -> tuple[Floats, Floats]:
        """Particles drawn about `clusters`, weighed by likelihood over proposal (equation 6.38)."""
        swarm, spreads = self._swarm, born.covariances[:, :KINEMATIC, :KINEMATIC].copy()
        spreads[:, :2, :2] *= PROPOSAL
        draws = swarm.random.standard_normal((len(born), swarm.size, KINEMATIC))
        states = born.means[:, None, :KINEMATIC] + draws @ power(spreads, 0.5)
        expected = self._lower.appearance(born.means, look.form, look.fit.origin, look.sizes)
        pairs = pair(np.arange(len(born)), clusters, expected, look.measured)
        if _reads_beams(look):
            ratios = self._beam_ratios(born, states, look, pairs, np.zeros(len(born)))[0]
        else:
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


def _reads_beams(look: Look) -> bool:
    """Legs let beams through, so they are weighed as points."""
    return look.form == Form.CONTOUR and isinstance(look.observation.view, ScanView)
