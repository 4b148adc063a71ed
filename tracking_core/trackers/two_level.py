"""The two-level tracker: tracks seed the clusters, and the clusters' points update the tracks.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 5.
The lower level is a Clusterer, and the upper level is any MultiTargetFilter.
"""

import math
from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.datatypes import Clusters, Observation, Tracks
from tracking_core.extent.choice import builtin_outline, shapes_of
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.model import ConstantVelocity, MotionModel
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.common.cardinality import count_distribution
from tracking_core.trackers.common.clusterer import Clusterer
from tracking_core.trackers.common.filter import FilterFactory
from tracking_core.trackers.common.kalman import kinematic_model
from tracking_core.trackers.common.prediction import joint_step
from tracking_core.trackers.common.reporting import report
from tracking_core.trackers.common.smoother import FixedLagSmoother
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import TrackManager
from tracking_core.trackers.gaussian.jipda import JipdaFilter
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.tracker import Tracker

LIFETIME = 10.0
"""Mean life of a target, as a multiple of tracker.max_coast."""


class TwoLevelTracker(Tracker):
    """Tracks any number of extended targets from the Observations of any number of sensors.

    By default the motion `model` is constant velocity, the `outline` model is the one that
    `extent` names, and the `upper_level` is JIPDA. Detections on `roads` confirm tracks sooner.
    """

    most_particles = 0
    """If each track needs tracker.particles: the most of all together, which limits the tracks."""

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        *,
        model: MotionModel | None = None,
        outline: OutlineModel | None = None,
        upper_level: FilterFactory = JipdaFilter,
        roads: RoadNetwork | None = None,
    ) -> None:
        settings = settings.within(self.most_particles)
        model = ConstantVelocity(motion.noise) if model is None else model
        outline = builtin_outline(extent, motion) if outline is None else outline
        clusterer = Clusterer(extent, outline, settings.feedback)
        manager = TrackManager(settings, extent, motion, outline, clusterer, roads)
        self._parts = TrackerParts(
            settings, motion, extent.radius, model, outline, clusterer, manager
        )
        self._upper_level, self._max_error = upper_level, settings.max_error
        self._shown_outline = None if extent.model == "point" else outline
        self.lag = settings.lag or (extent.memory if extent.model == "stgp" else model.lag)
        """Seconds by which `smoothed` tracks are late. With 0 there are none."""
        self.reset()

    def reset(self) -> None:
        """Forget all tracks, but not what they have taught the motion model. Ids are not reused."""
        parts = self._parts
        parts.model.clear()
        table = TrackTable.empty(KINEMATIC + parts.outline.size)
        self._state = TrackerState(table, self._max_error)
        self._filter = self._upper_level(self._state, parts)
        self._smoother = FixedLagSmoother(self._smoothing_step)

    @property
    def stamp(self) -> float:
        """The latest stamp so far."""
        return self._state.stamp

    @property
    def is_full(self) -> bool:
        """Whether there is no room for another track."""
        return len(self._state.table) >= self._parts.settings.max_tracks

    @property
    def field(self) -> FlowField | None:
        """The flow field that the motion model has learned, if it learns one."""
        return self._parts.model.field

    def retune(self, max_error: float) -> None:
        """Report by another tracker.max_error from now on."""
        self._state.max_error = self._max_error = max_error

    def predict(self, stamp: float) -> Tracks:
        """The tracks as expected at `stamp`."""
        self._advance(stamp)
        return self._report(np.ones(1))[0]

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        """Take in one Observation of the sensor `source`. The Tracks are those at `self.stamp`."""
        state, parts, table = self._state, self._parts, self._state.table
        sensor = state.sensors[source]
        state.interval, state.scale = sensor.note(observation), observation.scale

        self._advance(observation.stamp)
        self._filter.prepare(observation)
        scan = parts.clusterer.cluster(observation, table, sensor.sees_legs)
        stride = parts.motion.speed * state.scale * min(state.interval, 1.0)
        birth, clutter = sensor.intensities(scan, stride)
        velocities = table.means[:, 2:KINEMATIC].copy()
        association = self._filter.update(scan, parts.settings.birth_rate * birth, clutter)
        sensor.learn(scan, association.taken)
        born, alive = parts.manager.update(table, scan, association, velocities, state.interval)
        owners = association.owners(table.ids)
        owners[born] = table.ids[len(table) - len(born) :]
        self._filter.prune(scan, born, alive)
        self._advance(state.stamp)

        tracks, rows = self._report(count_distribution(table.existence))
        if self.lag:
            self._queue_for_smoothing(tracks, rows, observation.warp is not None)
        return Clusters(scan.labels, scan.clusters.means, scan.clusters.scatter, owners), tracks

    def smoothed(self, final: bool = False) -> tuple[Tracks, ...]:
        """The Tracks of past updates that are now `lag` old, or if `final` all. Each comes once."""
        self.lag = self._parts.settings.lag or self._parts.model.lag or self.lag
        due = self._smoother.due(0.0 if final else self.lag)
        return tuple(self._in_hindsight(*each) for each in due)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """Move the tracks with these `ids` (K,) by `shifts` (K, 2): their sensor was misplaced."""
        self._filter.shift(ids, shifts)

    def _advance(self, stamp: float) -> None:
        """Bring the states to `stamp`. Time already covered, for a late reading, adds no noise."""
        state = self._state
        if stamp > state.stamp > state.time:
            self._advance(state.stamp)
        dt = stamp - state.time
        elapsed = dt if stamp > state.stamp else 0.0
        state.time, state.stamp = stamp, max(stamp, state.stamp)
        if dt and len(state.table):
            self._filter.predict(dt, elapsed)
            survival = math.exp(-elapsed / (LIFETIME * self._parts.settings.max_coast))
            state.table.existence *= survival

    def _report(self, counts: Floats) -> tuple[Tracks, Ints]:
        state = self._state
        since = state.sensors.seen_since(state.time)
        estimates = self._filter.estimate()
        return report(state.table, estimates, self._shown_outline, state.time, since, counts)

    def _queue_for_smoothing(self, tracks: Tracks, rows: Ints, warped: bool) -> None:
        table = self._state.table
        if warped:
            self._smoother.cut()
        kept = indices(table.ids > 0)
        states = table.serials[kept], table.means[kept], table.covariances[kept]
        self._smoother.add(tracks, kept.searchsorted(rows), *states)

    def _smoothing_step(self, means: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        transition, noise = kinematic_model(self._parts).transition(dt)
        return joint_step(means, self._parts.outline, dt, transition, self._state.scale**2 * noise)

    def _in_hindsight(self, tracks: Tracks, means: Floats, covariances: Floats) -> Tracks:
        radii, sigmas, headings = shapes_of(self._shown_outline, means, covariances)
        states, spreads = means[:, :KINEMATIC].copy(), covariances[:, :KINEMATIC, :KINEMATIC].copy()
        if past := self._filter.past(self.stamp - tracks.stamp):
            rows, which = np.nonzero(tracks.ids[:, None] == past[0])
            states[rows], spreads[rows] = past[1][which], past[2][which]
        tracks = replace(tracks, radii=radii, radii_sigma=sigmas, headings=headings)
        return replace(tracks, states=states, covariances=spreads, particles=None)
