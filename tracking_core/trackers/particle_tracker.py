"""Tracks whose motion is a cloud of particles, which can follow roads and split at junctions.

Clustering, outlines, existence and ids are those of the two-level tracker. A track gets its
particles when it is confirmed; until then its one Gaussian is cheaper and as good.
"""

from dataclasses import replace

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints
from tracking_core.association.assignment import nearest_neighbours
from tracking_core.association.marginals import marginals
from tracking_core.datatypes import Observation, Particles, PointKind, Tracks
from tracking_core.errors import InputError
from tracking_core.extent.rows import KINEMATIC
from tracking_core.geometry.roads import RoadNetwork
from tracking_core.motion.modes import VERGE
from tracking_core.motion.particle_motion import ParticleMotion
from tracking_core.motion.settings import RoadSettings
from tracking_core.sensing.camera_view import PixelView
from tracking_core.trackers.clouds import Clouds
from tracking_core.trackers.correction import correct
from tracking_core.trackers.hidden import LEAVING
from tracking_core.trackers.life_cycle import proof, record
from tracking_core.trackers.lower_level import Look
from tracking_core.trackers.measurement import candidates
from tracking_core.trackers.settings import ExtentSettings, MotionSettings, TrackerSettings
from tracking_core.trackers.two_level import LEAST_SHARE, TwoLevelTracker
from tracking_core.trackers.upper_level import FADED, Association, chances_at, weigh

MAX_PARTICLES = 2_000_000
"""Of all tracks together, about half a gigabyte."""
GRAIN = 2.0
"""Radii of doubt from which a Rao-Blackwellised particle's place is drawn."""
LOST = 1.0
"""Seconds unseen after which a track takes only a cluster that is obviously its own."""
WATCHED = 0.3
"""Chance of detection from which time counts in full towards tracker.max_coast."""
ROAD_PROOF = 2.0
"""How many times as much a detection on a road does to confirm a track."""


class ParticleTracker(TwoLevelTracker):
    """For tracker.kind particle_gnn, and for two_level with a road model.

    Targets move freely if `network` is None.
    """

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        road: RoadSettings,
        network: RoadNetwork | None,
    ) -> None:
        grain = GRAIN * extent.radius if motion.model == "road_rb" else 0.0
        self._model = ParticleMotion(road, network, motion.noise, motion.speed, grain)
        self._radius = extent.radius
        self._solver = nearest_neighbours if settings.kind == "particle_gnn" else marginals
        room = min(settings.max_tracks, MAX_PARTICLES // settings.particles)
        super().__init__(settings.model_copy(update={"max_tracks": room}), extent, motion)

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        settings = self._settings
        self._clouds = Clouds(self._model, settings.particles, self._radius, settings.noise_dof)

    def predict(self, stamp: float) -> Tracks:
        """The tracks as expected at `stamp`, by their moments alone."""
        self._advance(stamp)
        return super()._report(np.ones(1))

    def _rows(self) -> Ints:
        return np.searchsorted(self._table.serials, self._clouds.serials)

    def _coasting(self) -> Ints:
        """The clouds that their sensors' latest frames did not show."""
        return np.flatnonzero(self._clouds.coasting)

    def _advance(self, stamp: float) -> None:
        """Particles only go forwards. For a late reading the moments are taken back."""
        fresh, moved, clouds = stamp - self.stamp, stamp != self._at, self._clouds
        super()._advance(stamp)
        clouds.scale = self._scale
        if moved and len(clouds):
            if fresh > 0.0:
                clouds.advance(min(fresh, 1e6), self._table.scales[self._rows()])
                clouds.refresh()
            self._describe()

    def _describe(self) -> None:
        """Give each cloud's track the cloud's moments."""
        table, clouds, rows = self._table, self._clouds, self._rows()
        means, spreads = table.means, table.covariances
        means[rows, :KINEMATIC] = clouds.means
        if self._at < self.stamp:
            means[rows, :2] -= (self.stamp - self._at) * clouds.means[:, 2:]
        spreads[rows, :KINEMATIC] = spreads[rows, :, :KINEMATIC] = 0.0
        floor = (0.01 * self._radius * self._scale) ** 2 * np.eye(KINEMATIC)
        spreads[rows, :KINEMATIC, :KINEMATIC] = clouds.covariances + floor

    def _follow(self, observation: Observation) -> None:
        if self._model.network is not None and isinstance(observation.view, PixelView):
            raise InputError(
                "Tracks in pixels cannot follow a map's roads. Give the camera CameraInfo and tf "
                "or camera.calibration, or set motion.model to cv."
            )
        super()._follow(observation)
        if observation.warp is not None and len(self._clouds):
            self._clouds.warp(observation.warp)
            self._clouds.refresh()

    def _let_leave(self, interval: float) -> None:
        fields, clouds, chosen = self._fields(), self._clouds, self._coasting()
        if fields and len(chosen):
            places = clouds.states[chosen, :, :2].reshape(-1, 2)
            inside = np.any([field.covers(places) for field in fields], axis=0)
            staying = np.exp(-min(interval / len(fields), LEAVING) / LEAVING)
            kept = np.where(inside, 1.0, staying).reshape(len(chosen), -1)
            self._table.existence[self._rows()[chosen]] *= clouds.thin(chosen, kept)
            clouds.refresh()

    def _associate(
        self, look: Look, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, clouds, rows, chosen = self._table, self._clouds, self._rows(), self._coasting()
        detection, particles = chances_at(table, clouds.states[chosen], look, interval)
        seeing = (particles * clouds.weights[chosen]).sum(axis=1)
        clouds.watched[chosen] += np.minimum(seeing / WATCHED, 1.0) * min(interval, 1e6)
        particles *= self._settings.miss_trust
        detection[rows[chosen]] = self._settings.miss_trust * seeing

        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        owners, lost = np.full(len(table), -1), np.zeros(len(table), bool)
        owners[rows], lost[rows[chosen]] = np.arange(len(clouds)), clouds.unseen[chosen] > LOST
        velocities = np.zeros((len(densities), 3))
        for e in np.flatnonzero(owners[pairs.tracks] >= 0).tolist():
            h = owners[pairs.tracks[e]]
            densities[e], parts = clouds.density(h, pairs.positions[e], pairs.noise[e], self._lag)
            parts = parts + 1e-3 * densities[e] * clouds.weights[h]
            parts /= parts.sum()
            velocities[e, :2] = parts @ clouds.states[h, :, 2:]
            square = (parts @ np.square(clouds.states[h, :, 2:])).sum()
            velocities[e, 2] = 0.5 * (square - velocities[e] @ velocities[e])
        velocities[:, 2] += (self._motion.noise * self._scale) ** 2
        association = weigh(
            table, look, pairs, densities, lost, detection, fresh, false, self._solver, velocities
        )
        # Misses may come of something that the View does not know, such as a tree or a tunnel.
        least = np.minimum(table.existence[rows], 0.99 * FADED)
        association.existence[rows] = np.maximum(association.existence[rows], least)
        return association, detection, particles

    @property
    def _lag(self) -> float:
        return self.stamp - self._at

    def _proof(self, look: Look) -> Floats:
        proofs, network = proof(look), self._model.network
        if network is not None and len(proofs) and look.observation.kind != PointKind.DETECTION:
            roads, _, across = network.nearest(look.measured.positions)
            on_road = np.abs(across) < VERGE * network.widths[roads]
            usual = proofs[on_road]
            proofs[on_road] = np.maximum(usual, np.minimum(ROAD_PROOF * usual, 0.8))
        return proofs

    def _correct(
        self, look: Look, association: Association, proofs: Floats, particle_detection: Floats
    ) -> None:
        table, clouds, rows, chosen = self._table, self._clouds, self._rows(), self._coasting()
        pairs, seen = association.pairs, association.seen
        table.existence = association.existence
        record(table, look, association, proofs)
        shares = association.shares / table.existence[pairs.tracks]
        missed = ~seen[rows[chosen]] & particle_detection.any(axis=1)
        if missed.any():
            clouds.thin(chosen[missed], 1.0 - particle_detection[missed])
        clouds.coasting = ~seen[rows]
        used = np.flatnonzero(shares > LEAST_SHARE)
        if not len(used):
            return
        pairs, shares = pairs.where(used), shares[used]
        for h in np.flatnonzero(seen[rows]).tolist():
            own = pairs.tracks == rows[h]
            clouds.detected(h, pairs.positions[own], pairs.noise[own], shares[own], self._lag)
        form = int(look.form)
        correct(
            table.means,
            table.covariances,
            pairs,
            shares,
            look.points,
            look.clusters,
            form,
            look.origin,
        )

    def _unseen(self, stamp: float) -> Floats:
        """Unwatched time counts so slowly that tracker.max_unwatched of it ends a track."""
        settings, clouds, unseen = self._settings, self._clouds, super()._unseen(stamp)
        pace = min(settings.max_coast / settings.max_unwatched, 1.0)
        rows = self._rows()
        unseen[rows] = np.maximum(np.minimum(clouds.watched, unseen[rows]), pace * unseen[rows])
        return unseen

    def _prune(self, look: Look, alive: Bools) -> None:
        table, clouds = self._table, self._clouds
        clouds.keep(alive[self._rows()])
        table.keep(alive)
        bare = table.ids > 0
        bare[self._rows()] = False
        for row in np.flatnonzero(bare).tolist():
            spread = table.covariances[row, :KINEMATIC, :KINEMATIC]
            mean = table.means[row, :KINEMATIC].copy()
            mean[:2] += self._lag * mean[2:]
            clouds.add(table.serials[row], mean, spread)
        clouds.refresh()
        self._describe()

    def _report(self, counts: Floats) -> Tracks:
        tracks, clouds = super()._report(counts), self._clouds
        ids = self._table.ids[self._rows()]
        order = np.argsort(ids)
        shown = order[np.searchsorted(ids, tracks.ids, sorter=order)]
        states, spreads = clouds.estimates()
        floor = (0.01 * self._radius * self._scale) ** 2 * np.eye(KINEMATIC)
        particles = Particles(clouds.states[shown], clouds.weights[shown], clouds.on_road[shown])
        return replace(
            tracks, states=states[shown], covariances=spreads[shown] + floor, particles=particles
        )
