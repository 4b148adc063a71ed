"""Many convolution particle filters (Aftab, Sheffield, 2020, chapter 6), one for each track.

They are coupled only by which points each may take. Association and existence are JIPDA's, since
the thesis's score has no probability of detection and cannot reach its limits.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, PointKind
from tracking_core.errors import InputError
from tracking_core.extent.convolution import OutlineCloud
from tracking_core.motion.constant_velocity import KINEMATIC, coasted
from tracking_core.trackers.common.association import Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.filter import MultiTargetFilter
from tracking_core.trackers.common.kalman import LONGEST_STEP
from tracking_core.trackers.common.reporting import Estimates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.gaussian.jipda import JipdaFilter

REACH = 3.0
"""Mean radii within which points that are no other track's are offered to a track's particles."""
MAX_POINTS = 600
MAX_PARTICLES = 500_000
"""Of all tracks together. Tracks beyond it keep their Kalman filters."""
SCENE = 150.0
"""The area over which other points lie, over the target's. It sets the cost of leaving one out."""
LEAST_SIGMA = 0.02
"""Radii. A cloud that has lost its variety must not look certain."""
ASTRAY = 1.5
"""Radii from its cluster at which a cloud is drawn afresh, about the Kalman filter's estimate."""


class ConvolutionFilter(MultiTargetFilter):
    """A track gets its particles when it is confirmed."""

    def __init__(self, state: TrackerState, parts: TrackerParts) -> None:
        self._state, self._table, self._parts = state, state.table, parts
        self._jipda = JipdaFilter(state, parts)
        self._clouds: dict[int, OutlineCloud] = {}
        """By serial."""
        self._random = np.random.default_rng(0)

    def predict(self, dt: float, elapsed: float) -> None:
        self._jipda.predict(dt, elapsed)
        if elapsed:
            noise = self._parts.motion.noise * self._state.scale
            for cloud in self._clouds.values():
                cloud.advance(min(elapsed, LONGEST_STEP), noise)
            self._describe()

    def prepare(self, observation: Observation) -> None:
        if observation.kind != PointKind.INTERIOR:
            raise InputError(
                "tracker.kind=convolution_particle needs points that fill their targets, from a "
                "camera or with detections.kind=interior. For others, set tracker.kind=two_level."
            )
        self._jipda.prepare(observation)
        if observation.warp is not None:  # They are drawn again, about the tracks as moved.
            self._clouds.clear()
            self._draw()

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        association = self._jipda.update(scan, birth, clutter)
        table, pairs, sure = self._table, association.pairs, association.probabilities > 0.5
        owners = np.full(len(association.taken) + 1, -1)
        confirmed = sure & (table.ids[pairs.tracks] > 0)
        owners[pairs.clusters[confirmed]] = pairs.tracks[confirmed]
        observation, owners = scan.observation, owners[scan.labels]
        for row, place in zip(pairs.tracks[sure], pairs.positions[sure], strict=True):
            if (cloud := self._clouds.get(table.serials[row])) is None:
                continue
            mean, own = table.means[row], owners == row
            radius, shared = mean[KINEMATIC], observation.shared_noise
            near = np.hypot(*(observation.points - place).T) < REACH * radius
            points = observation.points[own | (near & (owners < 0))]
            points = points[:: len(points) // MAX_POINTS + 1]
            error = None if shared is None else shared[own.argmax()]
            cloud.weigh(points, error, SCENE * np.pi * radius**2, self._state.delay)
            variance = radius**2 + 4.0 * table.covariances[row, :2, :2].trace()
            if np.square(cloud.states[:, :2].mean(axis=0) - mean[:2]).sum() > ASTRAY**2 * variance:
                del self._clouds[table.serials[row]]
        return association

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        for serial in self._table.serials[~alive].tolist():
            self._clouds.pop(serial, None)
        self._jipda.prune(scan, born, alive)
        self._describe()
        self._draw()

    def estimate(self) -> Estimates:
        return self._jipda.estimate()

    def shift(self, ids: Ints, shifts: Floats) -> None:
        self._jipda.shift(ids, shifts)
        for row, which in zip(*np.nonzero(self._table.ids[:, None] == ids), strict=True):
            if cloud := self._clouds.get(self._table.serials[row]):
                cloud.states[:, :2] += shifts[which]

    def _draw(self) -> None:
        """Give particles to the confirmed tracks that have none."""
        table, count = self._table, self._parts.settings.particles
        for row in indices(table.ids > 0)[: MAX_PARTICLES // count]:
            if table.serials[row] not in self._clouds:
                moments = coasted(table.means[row], table.covariances[row], self._state.delay)
                cloud = OutlineCloud(self._parts.outline, *moments, count, self._random)
                self._clouds[int(table.serials[row])] = cloud

    def _describe(self) -> None:
        """Give each cloud's track the cloud's moments."""
        table = self._table
        for serial, cloud in self._clouds.items():
            row = table.serials.searchsorted(serial)
            mean, covariance = coasted(*cloud.moments(), -self._state.delay)
            floor = np.full(len(mean), 1e-12)
            floor[:2] = LEAST_SIGMA**2
            table.means[row] = mean
            table.covariances[row] = covariance + np.diag(floor) * mean[KINEMATIC] ** 2
