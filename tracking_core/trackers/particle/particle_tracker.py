"""Tracks whose motion is a cloud of particles, which can follow roads and split at junctions.

Clustering, outlines, existence and ids are those of the two-level tracker. A track gets its
particles when it is confirmed; until then its one Gaussian is cheaper and as good.
"""

from dataclasses import replace

import numpy as np

from tracking_core.association.assignment import nearest_neighbours
from tracking_core.association.marginals import marginals
from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.datatypes import Observation, Particles, PointKind, Tracks
from tracking_core.errors import InputError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.roads.modes import VERGE
from tracking_core.motion.roads.particle_motion import ParticleMotion
from tracking_core.motion.settings import MotionSettings, RoadSettings
from tracking_core.sensing.camera.view import PixelView
from tracking_core.sensing.laser.view import ScanView
from tracking_core.trackers.common.association import (
    FADED,
    Association,
    chances_at,
    nothing_seen,
    weigh,
)
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, fitted_centres
from tracking_core.trackers.common.correction import FITTED, Pairs
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.shadows import staying
from tracking_core.trackers.common.track_manager import proof, record
from tracking_core.trackers.particle.estimates import describe
from tracking_core.trackers.particle.filters import ParticleFilters
from tracking_core.trackers.particle.negative_information import partly_hidden, unveiled
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import HIDDEN_AFTER, LEAST_SHARE, TwoLevelTracker

MAX_PARTICLES = 2_000_000
"""Of all tracks together, about half a gigabyte."""
GRAIN = 2.0
"""Radii of doubt from which a Rao-Blackwellised particle's place is drawn."""
LEAST_SIGMA = 0.01
"""Radii. A cloud that has lost its variety must not look certain."""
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

    most_particles = MAX_PARTICLES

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
        self._solver = nearest_neighbours if settings.kind == "particle_gnn" else marginals
        super().__init__(settings, extent, motion)

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        settings = self._settings
        self._clouds = ParticleFilters(
            self._model, settings.particles, self._radius, settings.noise_dof
        )
        self._rows: Ints = np.empty(0, np.int64)
        """Row in the table of each cloud."""
        self._altered = False
        """Whether the clouds have changed since the table was last told of them."""

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As for the two-level tracker. The next detections take care of small shifts."""
        large = np.hypot(shifts[:, 0], shifts[:, 1]) > 0.5 * self._radius
        if large.any():
            for h, k in zip(
                *np.nonzero(self._table.ids[self._rows, None] == ids[large]), strict=True
            ):
                self._clouds.shift(h, shifts[large][k])
            self._describe()

    @property
    def _lag(self) -> float:
        return self.stamp - self._at

    def _advance(self, stamp: float) -> None:
        """Particles only go forwards. For a late reading the moments are taken back."""
        fresh, moved, clouds = stamp - self.stamp, stamp != self._at, self._clouds
        super()._advance(stamp)
        clouds.scale = self._scale
        if moved and len(clouds):
            if fresh > 0.0:
                clouds.advance(min(fresh, 1e6), self._table.scales[self._rows])
            self._describe()

    def _describe(self) -> None:
        """Give each cloud's track the cloud's moments."""
        table, clouds = self._table, self._clouds
        clouds.refresh()
        self._altered = False
        floor = (LEAST_SIGMA * self._radius * self._scale) ** 2
        columns = clouds.means, clouds.covariances, self._rows, table.means, table.covariances
        describe(*columns, float(self._lag), floor)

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
            self._altered = True

    def _let_leave(self, interval: float) -> None:
        fields, clouds = self._fields(), self._clouds
        if fields and len(chosen := clouds.coasting.nonzero()[0]):
            kept = staying(fields, clouds.states[chosen, :, :2], interval)
            self._table.existence[self._rows[chosen]] *= clouds.thin(chosen, kept)
            clouds.refresh()
            self._altered = True

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        table, rows = self._table, self._rows
        detection, particles = self._chances(look, interval)
        if len(fresh):
            association = self._weigh(look, detection, fresh, false)
        else:
            association = nothing_seen(table, detection)
        # Misses may come of something that the View does not know, such as a tree or a tunnel.
        least = np.minimum(table.existence[rows], 0.99 * FADED)
        association.existence[rows] = np.maximum(association.existence[rows], least)
        return association, detection, particles

    def _chances(self, look: ClusteredMeasurements, interval: float) -> tuple[Floats, Floats]:
        """Of detection of each track, (N,), and of each particle of the coasting clouds, (C, P)."""
        clouds, rows, observation = self._clouds, self._rows, look.observation
        chosen = clouds.coasting.nonzero()[0]
        states = clouds.states[chosen]
        detection, coasting = chances_at(self._table, states, look, interval)
        # A cloud that was just seen is too small for the View to tell its particles apart.
        particles = detection[rows, None].repeat(clouds.size, axis=1)
        particles[chosen] = partly_hidden(observation.view, states, coasting, self._radius)
        seeing = (particles * clouds.weights).sum(axis=1)[chosen]
        clouds.watched[chosen] += np.minimum(seeing / WATCHED, 1.0) * min(interval, 1e6)
        particles *= self._settings.miss_trust
        if observation.kind != PointKind.DETECTION:  # detections.probability says it all.
            particles = unveiled(clouds.particles["veiled"], particles, interval)
        detection[rows] = (particles * clouds.weights).sum(axis=1)
        return detection, particles[chosen]

    def _weigh(
        self, look: ClusteredMeasurements, detection: Floats, fresh: Floats, false: Floats
    ) -> Association:
        table, clouds, rows = self._table, self._clouds, self._rows
        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        lost, velocities = np.zeros(len(table), bool), np.zeros((len(densities), 3))
        lost[rows] = clouds.coasting & (clouds.unseen > LOST)
        owners = self._owners(pairs)
        own = (owners >= 0).nonzero()[0]
        densities[own], velocities[own] = clouds.densities(
            owners[own], pairs.positions[own], pairs.noise[own], self._lag
        )
        return weigh(
            table, look, pairs, densities, lost, detection, fresh, false, self._solver, velocities
        )

    def _owners(self, pairs: Pairs) -> Ints:
        """The cloud (E,) of each pair's track, or -1."""
        owners = np.full(len(self._table), -1)
        owners[self._rows] = np.arange(len(self._rows))
        return owners[pairs.tracks]

    def _proof(self, look: ClusteredMeasurements) -> Floats:
        proofs, network = proof(look), self._model.network
        if network is not None and len(proofs) and look.observation.kind != PointKind.DETECTION:
            roads, _, across = network.nearest(look.measured.positions)
            on_road = np.abs(across) < VERGE * network.widths[roads]
            usual = proofs[on_road]
            proofs[on_road] = np.maximum(usual, np.minimum(ROAD_PROOF * usual, 0.8))
        return proofs

    def _correct(
        self,
        look: ClusteredMeasurements,
        association: Association,
        proofs: Floats,
        particle_detection: Floats,
    ) -> None:
        table, clouds, pairs, seen = self._table, self._clouds, association.pairs, association.seen
        table.existence = association.existence
        record(table, look, association, proofs)
        chosen = clouds.coasting.nonzero()[0]
        clouds.coasting = ~seen[self._rows]
        missed = clouds.coasting[chosen] & particle_detection.any(axis=1)
        if missed.any():
            clouds.thin(chosen[missed], 1.0 - particle_detection[missed])
        self._altered |= bool(missed.any() or len(pairs.tracks))
        if not len(pairs.tracks):
            return
        shares = association.shares / table.existence[pairs.tracks]
        used = (shares > LEAST_SHARE).nonzero()[0]
        if not len(used):
            return
        pairs, shares = pairs.where(used), shares[used]
        owners = self._owners(pairs)
        own = ((owners >= 0) & seen[pairs.tracks]).nonzero()[0]
        if len(own):
            found = pairs.where(own)
            centres = fitted_centres(table, found, look) if look.fit.form in FITTED else found[2:]
            clouds.detected(owners[own], *centres, shares[own], self._lag)
        # This gives all tracks their outlines, and those without particles their states.
        self._fit(look, pairs, shares)

    def _unseen(self, stamp: float) -> Floats:
        """Unwatched time counts so slowly that tracker.max_unwatched of it ends a track."""
        settings, clouds, unseen = self._settings, self._clouds, super()._unseen(stamp)
        pace = min(settings.max_coast / settings.max_unwatched, 1.0)
        rows = self._rows
        unseen[rows] = np.maximum(np.minimum(clouds.watched, unseen[rows]), pace * unseen[rows])
        return unseen

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        table, clouds = self._table, self._clouds
        if not self._altered and alive.all() and not len(look.clusters.counts):
            return  # As in most frames of a search.
        clouds.keep(alive[self._rows])
        table.keep(alive)
        if np.count_nonzero(table.ids) > len(clouds):
            new = (table.ids > 0) & ~np.isin(table.serials, clouds.serials)
            means = table.means[new, :KINEMATIC]
            means[:, :2] += self._lag * means[:, 2:]
            clouds.extend(table.serials[new], means, table.covariances[new, :KINEMATIC, :KINEMATIC])
        self._rows = table.serials.searchsorted(clouds.serials)
        self._describe()

    def _estimate(self, states: Floats, spreads: Floats, shown: Bools) -> None:
        clouds, rows = self._clouds, self._rows
        scanned = any(isinstance(field, ScanView) for field in self._fields())
        reach = self._settings.max_error * self._scale if scanned else 0.0
        shifts = clouds.estimates(2.0 * reach) - clouds.means
        states[rows] += shifts
        spreads[rows] += shifts[:, :, None] * shifts[:, None, :]
        if scanned and len(chosen := (clouds.unseen > HIDDEN_AFTER).nonzero()[0]):
            places = states[rows[chosen], :2]
            near = np.square(clouds.states[chosen, :, :2] - places[:, None]).sum(axis=2) < reach**2
            masses = (near * clouds.weights[chosen]).sum(axis=1)
            shown[rows[chosen]] &= self._is_placed(rows[chosen], places, masses)

    def _report(self, counts: Floats) -> Tracks:
        tracks, clouds = super()._report(counts), self._clouds
        ids = self._table.ids[self._rows]
        order = ids.argsort()
        shown = order[ids.searchsorted(tracks.ids, sorter=order)]
        particles = Particles(clouds.states[shown], clouds.weights[shown], clouds.on_road[shown])
        return replace(tracks, particles=particles)
