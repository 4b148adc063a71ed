"""Tracks whose motion is a cloud of particles, which can follow roads and split at junctions.

One particle filter for each target (P. Skoglar, Linköping, 2012, papers A and B), with outlines and
existence as in JIPDA. A track gets its particles when it is confirmed; until then its one Gaussian
is cheaper and as good.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, Particles, PointKind
from tracking_core.errors import InputError
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.motion.constant_velocity import coasted
from tracking_core.motion.roads.particle_motion import ParticleMotion
from tracking_core.motion.settings import RoadSettings
from tracking_core.trackers.common.association import Association, Solver, associate, nothing_seen
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import HIDDEN_AFTER, LOST, staying, withhold
from tracking_core.trackers.common.correction import FITTED
from tracking_core.trackers.common.detection import FADED, probabilities_at
from tracking_core.trackers.common.filter import MultiTargetFilter
from tracking_core.trackers.common.kalman import KalmanFilters
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.reporting import Estimates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.update import LEAST_PROBABILITY, fitted_centres
from tracking_core.trackers.particle.estimates import describe
from tracking_core.trackers.particle.filters import ParticleFilters
from tracking_core.trackers.particle.negative_information import partly_hidden, unveiled

GRAIN = 2.0
"""Standard deviation, in radii, from which a Rao-Blackwellised particle's place is drawn."""
LEAST_SIGMA = 0.01
"""Radii. A cloud that has lost its variety must not look certain."""
WATCHED = 0.3
"""Chance of detection from which time counts in full towards tracker.max_coast."""


class PerTargetParticles(MultiTargetFilter):
    """For tracker.kind particle_gnn, and for two_level with a road model.

    Targets move freely if `network` is None. `solver` pairs the tracks with the clusters.
    """

    def __init__(
        self,
        state: TrackerState,
        parts: TrackerParts,
        road: RoadSettings,
        network: RoadNetwork | None,
        solver: Solver,
    ) -> None:
        settings, motion, radius = parts.settings, parts.motion, parts.radius
        self._state, self._table, self._parts, self._solver = state, state.table, parts, solver
        max_sigma = GRAIN * radius if motion.model == "road_rb" else 0.0
        model = ParticleMotion(road, network, motion.noise, motion.speed, max_sigma)
        self._clouds = ParticleFilters(model, settings.particles, radius, settings.noise_dof)
        self._kalman = KalmanFilters(state.table, state, parts)
        self._rows: Ints = np.empty(0, np.int64)
        """Row in the table of each cloud."""
        self._altered = False
        """Whether the clouds have changed since the table was last told of them."""

    def predict(self, dt: float, elapsed: float) -> None:
        """Particles only go forwards. For a late reading the moments are taken back."""
        clouds = self._clouds
        self._kalman.predict(dt, elapsed)
        clouds.scale = self._state.scale
        if len(clouds):
            if elapsed:
                clouds.advance(min(elapsed, 1e6), self._table.scales[self._rows])
            self._describe()

    def prepare(self, observation: Observation) -> None:
        state, clouds, fields = self._state, self._clouds, self._state.sensors.fields()
        if clouds.motion.network is not None and observation.view.in_pixels:
            raise InputError(
                "Tracks in pixels cannot follow a map's roads. Give the camera CameraInfo and tf "
                "or camera.calibration, or set motion.model to cv."
            )
        clouds.scale = state.scale
        self._kalman.follow(observation)
        if observation.warp is not None and len(clouds):
            clouds.warp(observation.warp)
            clouds.refresh()
            self._altered = True
        if fields and len(chosen := indices(clouds.coasting)):
            kept = staying(fields, clouds.states[chosen, :, :2], state.interval)
            self._table.existence[self._rows[chosen]] *= clouds.thin(chosen, kept)
            clouds.refresh()
            self._altered = True

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, clouds, rows = self._table, self._clouds, self._rows
        chosen = indices(clouds.coasting)
        detection, particle_detection = self._detection_probabilities(scan, chosen)
        if len(birth):
            found = self._associate(scan, detection, birth, clutter)
        else:
            found = nothing_seen(table, detection)
        # Misses may come of something that the View does not know, such as a tree or a tunnel.
        least = np.minimum(table.existence[rows], 0.99 * FADED)
        found.existence[rows] = np.maximum(found.existence[rows], least)
        table.existence, clouds.coasting = found.existence, ~found.seen[rows]
        missed = clouds.coasting[chosen] & particle_detection.any(axis=1)
        if missed.any():
            clouds.thin(chosen[missed], 1.0 - particle_detection[missed])
        self._altered |= bool(missed.any() or len(found.pairs.tracks))
        if len(found.pairs.tracks):
            self._correct(scan, found)
        table.watched[rows] = clouds.watched
        return found

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        table, clouds = self._table, self._clouds
        if not self._altered and alive.all() and not len(scan.clusters.counts):
            return  # As in most frames of a search.
        clouds.keep(alive[self._rows])
        table.keep(alive)
        if np.count_nonzero(table.ids) > len(clouds):
            new = (table.ids > 0) & ~np.isin(table.serials, clouds.serials)
            clouds.extend(table.serials[new], *coasted(*table.kinematics(new), self._state.delay))
        self._rows = table.serials.searchsorted(clouds.serials)
        self._describe()

    def estimate(self) -> Estimates:
        state, clouds, rows = self._state, self._clouds, self._rows
        estimates = Estimates.of(self._table)
        scanned = any(field.casts_shadows for field in state.sensors.fields())
        reach = state.reach if scanned else 0.0
        shifts = clouds.estimates(2.0 * reach) - clouds.means
        estimates.states[rows] += shifts
        estimates.covariances[rows] += shifts[:, :, None] * shifts[:, None, :]
        if scanned and len(chosen := indices(clouds.unseen > HIDDEN_AFTER)):
            places = estimates.states[rows[chosen], :2]
            near = np.square(clouds.states[chosen, :, :2] - places[:, None]).sum(axis=2) < reach**2
            withhold(state, estimates, rows[chosen], (near * clouds.weights[chosen]).sum(axis=1))
        estimates.particles = self._particles
        return estimates

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """The next detections take care of small shifts."""
        large = np.hypot(shifts[:, 0], shifts[:, 1]) > 0.5 * self._parts.radius
        if large.any():
            matches = np.nonzero(self._table.ids[self._rows, None] == ids[large])
            for h, k in zip(*matches, strict=True):
                self._clouds.shift(h, shifts[large][k])
            self._describe()

    def _particles(self, rows: Ints) -> Particles:
        clouds, own = self._clouds, self._clouds_of(rows)
        return Particles(clouds.states[own], clouds.weights[own], clouds.on_road[own])

    def _clouds_of(self, rows: Ints) -> Ints:
        """The cloud of each of these rows of the table, or -1."""
        clouds = np.full(len(self._table), -1)
        clouds[self._rows] = np.arange(len(self._rows))
        return clouds[rows]

    def _describe(self) -> None:
        """Give each cloud's track the cloud's moments."""
        state, table, clouds = self._state, self._table, self._clouds
        clouds.refresh()
        self._altered = False
        floor = (LEAST_SIGMA * self._parts.radius * state.scale) ** 2
        columns = clouds.means, clouds.covariances, self._rows, table.means, table.covariances
        describe(*columns, float(state.delay), floor)

    def _detection_probabilities(
        self, scan: ClusteredMeasurements, chosen: Ints
    ) -> tuple[Floats, Floats]:
        """P_D of each track, (N,), and of each particle of the `chosen` clouds, (C, P)."""
        clouds, rows, interval = self._clouds, self._rows, self._state.interval
        states, observation = clouds.states[chosen], scan.observation
        detection, coasting = probabilities_at(self._table, states, scan, interval)
        # A cloud that was just seen is too small for the View to tell its particles apart.
        particles = detection[rows, None].repeat(clouds.size, axis=1)
        particles[chosen] = partly_hidden(observation.view, states, coasting, self._parts.radius)
        seeing = (particles * clouds.weights).sum(axis=1)[chosen]
        clouds.watched[chosen] += np.minimum(seeing / WATCHED, 1.0) * min(interval, 1e6)
        particles *= self._parts.settings.miss_trust
        if observation.kind != PointKind.DETECTION:  # detections.probability says it all.
            particles = unveiled(clouds.particles["veiled"], particles, interval)
        detection[rows] = (particles * clouds.weights).sum(axis=1)
        return detection, particles[chosen]

    def _associate(
        self, scan: ClusteredMeasurements, detection: Floats, birth: Floats, clutter: Floats
    ) -> Association:
        table, clouds = self._table, self._clouds
        pairs, likelihoods = candidates(table, scan, self._parts.settings.gate)
        owners, velocities = self._clouds_of(pairs.tracks), np.zeros((len(likelihoods), 3))
        own = indices(owners >= 0)
        likelihoods[own], velocities[own] = clouds.densities(
            owners[own], pairs.positions[own], pairs.noise[own], self._state.delay
        )
        lost = self._rows[clouds.coasting & (clouds.unseen > LOST)]
        weighed = pairs, likelihoods, detection, birth, clutter
        return associate(table, scan, *weighed, lost, self._solver, velocities)

    def _correct(self, scan: ClusteredMeasurements, association: Association) -> None:
        table, pairs = self._table, association.pairs
        given = association.probabilities / table.existence[pairs.tracks]
        used = indices(given > LEAST_PROBABILITY)
        pairs, given = pairs.where(used), given[used]
        owners = self._clouds_of(pairs.tracks)
        if len(own := indices((owners >= 0) & association.seen[pairs.tracks])):
            found = pairs.where(own)
            centres = fitted_centres(table, found, scan) if scan.fit.form in FITTED else found[2:]
            self._clouds.detected(owners[own], *centres, given[own], self._state.delay)
        # This gives all tracks their outlines, and those without particles their states.
        self._kalman.update(scan, pairs, given, association.seen)
