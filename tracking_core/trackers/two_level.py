"""The two-level tracker: tracks seed the clusters, and the clusters' points update the tracks.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 5,
with a probability of existence for each track as in JIPDA (Mušicki and Evans, 2004).
"""

import math
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Clusters, Observation, PointKind, Tracks
from tracking_core.extent.choice import choose_outline, shapes_of
from tracking_core.extent.ellipse import EllipseModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings
from tracking_core.sensing.camera.view import CameraView, PixelView, Sight
from tracking_core.sensing.laser.view import ScanView
from tracking_core.trackers.common import reporting
from tracking_core.trackers.common.association import Association, associate, detection_chances
from tracking_core.trackers.common.cardinality import count_distribution
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, Clusterer, fit_ellipses
from tracking_core.trackers.common.correction import Form, Pairs, correct
from tracking_core.trackers.common.hidden import HiddenTracks
from tracking_core.trackers.common.prediction import joint_step, predict
from tracking_core.trackers.common.sensor_statistics import SensorStatistics
from tracking_core.trackers.common.smoother import FixedLagSmoother
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import TrackManager, proof, record
from tracking_core.trackers.settings import TrackerSettings

LONGEST_STEP = 1e5
"""Seconds. Particles and motion models move no further in a longer step."""
LEAST_SHARE = 0.02
"""Pairings less probable than this do not update a track."""
LIFETIME = 10.0
"""Mean life of a target, as a multiple of tracker.max_coast."""
HIDDEN_AFTER = 0.12
"""Seconds unseen after which a scanner's shadows shape a track."""
LEFT = 0.3
"""Existence that a track keeps at each image that it is unseen and outside of."""
ACTIVE = 0.5
"""Seconds for which a sensor's latest frame still says whether a track is seen."""


class TwoLevelTracker:
    """Tracks any number of extended targets from the Observations of any number of sensors."""

    most_particles = 0
    """If each track needs tracker.particles: the most of all together, which limits the tracks."""

    def __init__(
        self, settings: TrackerSettings, extent: ExtentSettings, motion: MotionSettings
    ) -> None:
        if self.most_particles:
            room = min(settings.max_tracks, self.most_particles // settings.particles)
            settings = settings.model_copy(update={"max_tracks": room})
        self._settings, self._motion, self._outlined = settings, motion, extent.model != "point"
        self._outline, self._radius = choose_outline(extent, motion), extent.radius
        self.lag = settings.lag or (extent.memory if extent.model == "stgp" else 0.0)
        """Seconds by which `smoothed` tracks are late. With 0 there are none."""
        self._lower = Clusterer(extent, self._outline, settings.feedback)
        self._life = TrackManager(settings, extent, motion, self._outline, self._lower)
        self.reset()

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        self._table = TrackTable.empty(KINEMATIC + self._outline.size)
        self._hidden = HiddenTracks()
        self._sources: dict[str, SensorStatistics] = {}
        self._smoother = FixedLagSmoother(self._step)
        self._shown: Ints = np.empty(0, np.int64)
        """The row in the table of each of the Tracks last reported."""
        self._scale = 1.0
        self._at = -np.inf
        self.stamp = -np.inf
        """The latest stamp so far."""

    @property
    def is_full(self) -> bool:
        """Whether there is no room for another track."""
        return len(self._table) >= self._settings.max_tracks

    def retune(self, max_error: float) -> None:
        """Report by another tracker.max_error from now on."""
        self._settings = self._settings.model_copy(update={"max_error": max_error})

    def predict(self, stamp: float) -> Tracks:
        """The tracks as expected at `stamp`."""
        self._advance(stamp)
        return self._report(np.ones(1))

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        """Take in one Observation of the sensor `source`. The Tracks are those at `self.stamp`."""
        table, sensor = self._table, self._sources.setdefault(source, SensorStatistics())
        interval = sensor.tick(observation.stamp)
        self._scale = observation.scale
        self._advance(observation.stamp)
        self._follow(observation)

        sensor.view, sensor.scenery = observation.view, observation.scenery
        self._let_leave(interval)
        look = self._lower.look(observation, table, sensor.sees_legs)
        stride = self._motion.speed * self._scale * min(interval, 1.0)
        densities = sensor.densities(look, stride)
        association, detection, particle_detection = self._associate(look, interval, *densities)
        proofs = self._proof(look)
        before = table.means[:, -1].copy()
        self._correct(look, association, proofs, particle_detection)
        if look.form != Form.CENTRE:
            self._outline.steer(table.means, table.covariances, before, association.seen, interval)
        table.missed = ~association.seen & (table.missed | (detection > 0.3))
        sensor.learn(look, association.taken)
        born = self._life.start(table, look, association.newborn, proofs, association.forebears)
        alive = self._life.review(table, look, interval, self._unseen(observation.stamp))
        owners = association.owners(table.ids)
        owners[born] = table.ids[len(table) - len(born) :]
        self._prune(look, alive)

        self._advance(self.stamp)
        self._settle()
        clusters = Clusters(look.labels, look.clusters.means, look.clusters.scatter, owners)
        tracks = self._report(count_distribution(table.existence))
        if self.lag:
            kept = indices(table.ids > 0)
            states = table.serials[kept], table.means[kept], table.covariances[kept]
            self._smoother.add(tracks, kept.searchsorted(self._shown), *states)
        return clusters, tracks

    def smoothed(self, final: bool = False) -> tuple[Tracks, ...]:
        """The Tracks of past updates that are now `lag` old, or if `final` all. Each comes once."""
        due = self._smoother.due(0.0 if final else self.lag)
        return tuple(self._in_hindsight(*each) for each in due)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """Move the tracks with these `ids` (K,) by `shifts` (K, 2): their sensor was misplaced."""
        rows, which = np.nonzero(self._table.ids[:, None] == ids)
        self._table.means[rows, :2] += shifts[which]

    def _advance(self, stamp: float) -> None:
        """Bring the states to `stamp`. Time already covered, for a late reading, adds no noise."""
        if stamp > self.stamp > self._at:
            self._advance(self.stamp)
        table, dt = self._table, stamp - self._at
        if stamp != self._at and len(table):
            fresh = dt if stamp > self.stamp else 0.0
            noise = self._motion.noise * self._scale if fresh else 0.0
            predict(table, self._outline, dt, fresh, noise)
            self._hidden.advance(table, dt, noise, self._motion.speed * self._scale)
            table.existence *= math.exp(-fresh / (LIFETIME * self._settings.max_coast))
        self._at, self.stamp = stamp, max(stamp, self.stamp)

    def _step(self, means: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        return joint_step(means, self._outline, dt, self._motion.noise * self._scale)

    def _settle(self) -> None:
        """Finish an update, once the states are back at the latest stamp."""

    def _follow(self, observation: Observation) -> None:
        """Keep the tracks in the pixels of a camera that has moved."""
        if observation.warp is not None:
            self._table.warp(observation.warp)
            self._smoother.cut()

    def _fields(self) -> list[ScanView | Sight]:
        """Scanners and fixed cameras bound the scene. A camera that looks away can look back."""
        views = [source.view for source in self._sources.values()]
        scanners = [view for view in views if isinstance(view, ScanView)]
        sights = [v.sight for v in views if isinstance(v, CameraView | PixelView) and v.sight]
        fields: list[ScanView | Sight] = [
            *scanners,
            *(sight for sight in sights if not sight.steered),
        ]
        return fields if len(fields) == len(views) else []

    def _let_leave(self, interval: float) -> None:
        table, hidden, fields = self._table, self._hidden, self._fields()
        if not fields:
            return

        def outside(places: Floats) -> Bools:
            return ~reduce(or_, (field.covers(places) for field in fields))

        if len(hidden):
            gone = outside(hidden.particles[:, :, :2].reshape(-1, 2))
            hidden.leave(table, gone.reshape(len(hidden), -1), interval / len(fields))
        rows = indices(table.last_seen < self._at - 1.5 * interval)
        if len(rows) and not any(isinstance(field, ScanView) for field in fields):
            table.existence[rows[outside(table.means[rows, :2])]] *= LEFT

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        """Whose each cluster is, and the chances of detection of the tracks and of particles."""
        table, hidden = self._table, self._hidden
        detection, particles = detection_chances(table, hidden, look, interval)
        return associate(table, hidden, look, detection, fresh, false), detection, particles

    def _proof(self, look: ClusteredMeasurements) -> Floats:
        return proof(look)

    def _unseen(self, stamp: float) -> Floats:
        return stamp - self._table.last_seen

    def _correct(
        self,
        look: ClusteredMeasurements,
        association: Association,
        proofs: Floats,
        particle_detection: Floats,
    ) -> None:
        table, hidden, pairs, seen = self._table, self._hidden, association.pairs, association.seen
        table.existence = association.existence
        record(table, look, association, proofs)
        rows = hidden.rows(table)
        shares = association.given_existence(rows)
        if len(rows):
            lost = ~seen[rows]
            hidden.keep(lost)
            hidden.unseen(table, particle_detection.compress(lost, 0))
        used = indices(shares > LEAST_SHARE)
        self._fit(look, pairs.where(used), shares[used])

    def _fit(self, look: ClusteredMeasurements, pairs: Pairs, shares: Floats) -> None:
        """Update the states and the outlines by these pairs."""
        table, clusters, outline = self._table, look.clusters, self._outline
        correct(table.means, table.covariances, pairs, shares, look.points, clusters, look.fit)
        if isinstance(outline, EllipseModel) and look.form != Form.CENTRE:
            fit_ellipses(table, outline, look, pairs.where(indices(shares > 0.5)))

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        table, hidden = self._table, self._hidden
        hidden.keep(alive[hidden.rows(table)])
        table.keep(alive)
        self._hide(look)

    def _hide(self, look: ClusteredMeasurements) -> None:
        """Give particles to the tracks that a scanner has lost sight of."""
        table, hidden = self._table, self._hidden
        if look.observation.kind == PointKind.CONTOUR:
            coasting = (table.ids > 0) & (table.last_seen < look.observation.stamp - HIDDEN_AFTER)
            coasting[hidden.rows(table)] = False
            if len(rows := indices(coasting)):
                hidden.add(table, rows, self._motion.noise * self._scale)

    def _is_placed(self, rows: Ints, modes: Floats, masses: Floats) -> Bools:
        """Which hidden tracks are worth reporting at `modes` (H, 2), given the `masses` there."""
        walls = [source.scenery for source in self._sources.values()]
        return reporting.placed(self._table, rows, modes, masses, self._at, walls)

    def _estimate(self, states: Floats, spreads: Floats, shown: Bools) -> None:
        """Where particles know better than moments, alter what is reported of the N tracks."""
        if len(self._hidden):
            rows, reach = self._hidden.rows(self._table), self._settings.max_error * self._scale
            modes, masses = self._hidden.likeliest(states[:, :2].take(rows, 0), reach)
            reporting.relocate(states, spreads, rows, modes)
            shown[rows] &= self._is_placed(rows, modes, masses)

    def _report(self, counts: Floats) -> Tracks:
        table, stamp = self._table, self._at
        states, spreads, shown = reporting.moments(table)
        self._estimate(states, spreads, shown)
        rows = indices(shown)
        self._shown = rows = rows[table.ids[rows].argsort()]
        last_seen = table.last_seen[rows]
        radii, sigmas, headings = self._shapes(
            table.means.take(rows, 0), table.covariances.take(rows, 0)
        )
        stamps = [source.stamp for source in self._sources.values()]
        since = min([other for other in stamps if other > max(stamps) - ACTIVE] or [stamp])
        return Tracks(
            stamp,
            table.ids[rows],
            table.existence[rows],
            states.take(rows, 0),
            spreads.take(rows, 0),
            radii,
            sigmas,
            last_seen >= since,
            last_seen,
            counts,
            tentative=self._tentative(),
            headings=headings,
        )

    def _shapes(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats, Floats | None]:
        """The radii, their standard deviations and the headings, as in Tracks."""
        return shapes_of(self._outline if self._outlined else None, means, covariances)

    def _in_hindsight(self, tracks: Tracks, means: Floats, covariances: Floats) -> Tracks:
        radii, sigmas, headings = self._shapes(means, covariances)
        states, spreads = means[:, :KINEMATIC].copy(), covariances[:, :KINEMATIC, :KINEMATIC].copy()
        tracks = replace(tracks, radii=radii, radii_sigma=sigmas, headings=headings)
        return replace(tracks, states=states, covariances=spreads, particles=None)

    def _tentative(self) -> Floats:
        return reporting.tentative(self._table.means, self._table.ids, self._table.existence)
