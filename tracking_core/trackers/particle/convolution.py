"""Many convolution particle filters (Aftab, Sheffield, 2020, chapter 6), one for each track.

They are coupled only by which points each may take. Clustering, existence and ids are those of the
two-level tracker, since the thesis's score has no chance of detection and cannot reach its limits.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, PointKind
from tracking_core.errors import InputError
from tracking_core.extent.convolution import OutlineCloud
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.two_level import LONGEST_STEP, TwoLevelTracker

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


class ConvolutionTracker(TwoLevelTracker):
    """A track gets its particles when it is confirmed."""

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._clouds: dict[int, OutlineCloud] = {}
        """By serial."""
        self._random = np.random.default_rng(0)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As for the two-level tracker."""
        super().shift(ids, shifts)
        for row, which in zip(*np.nonzero(self._table.ids[:, None] == ids), strict=True):
            if cloud := self._clouds.get(self._table.serials[row]):
                cloud.states[:, :2] += shifts[which]

    def _advance(self, stamp: float) -> None:
        fresh = stamp - self.stamp
        super()._advance(stamp)
        if fresh > 0.0:
            for cloud in self._clouds.values():
                cloud.advance(min(fresh, LONGEST_STEP), self._motion.noise * self._scale)
            self._describe()

    def _follow(self, observation: Observation) -> None:
        if observation.kind != PointKind.INTERIOR:
            raise InputError(
                "tracker.kind=convolution_particle needs points that fill their targets, from a "
                "camera or with detections.kind=interior. For others, set tracker.kind=two_level."
            )
        super()._follow(observation)
        if observation.warp is not None:  # They are drawn again, about the tracks as moved.
            self._clouds.clear()
            self._settle()

    def _correct(
        self,
        look: ClusteredMeasurements,
        association: Association,
        proofs: Floats,
        particle_detection: Floats,
    ) -> None:
        super()._correct(look, association, proofs, particle_detection)
        table, pairs, sure = self._table, association.pairs, association.shares > 0.5
        owners = np.full(len(association.taken) + 1, -1)
        confirmed = sure & (table.ids[pairs.tracks] > 0)
        owners[pairs.clusters[confirmed]] = pairs.tracks[confirmed]
        observation, owners = look.observation, owners[look.labels]
        for row, place in zip(pairs.tracks[sure], pairs.positions[sure], strict=True):
            if (cloud := self._clouds.get(table.serials[row])) is None:
                continue
            mean, own = table.means[row], owners == row
            radius, shared = mean[KINEMATIC], observation.shared_noise
            near = np.hypot(*(observation.points - place).T) < REACH * radius
            points = observation.points[own | (near & (owners < 0))]
            points = points[:: len(points) // MAX_POINTS + 1]
            error = None if shared is None else shared[own.argmax()]
            cloud.weigh(points, error, SCENE * np.pi * radius**2, self.stamp - self._at)
            doubt = radius**2 + 4.0 * table.covariances[row, :2, :2].trace()
            if np.square(cloud.states[:, :2].mean(axis=0) - mean[:2]).sum() > ASTRAY**2 * doubt:
                del self._clouds[table.serials[row]]

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        for serial in self._table.serials[~alive].tolist():
            self._clouds.pop(serial, None)
        super()._prune(look, alive)

    def _settle(self) -> None:
        table, count = self._table, self._settings.particles
        self._describe()
        for row in indices(table.ids > 0)[: MAX_PARTICLES // count]:
            if table.serials[row] not in self._clouds:
                moments = table.means[row], table.covariances[row]
                cloud = OutlineCloud(self._outline, *moments, count, self._random)
                self._clouds[int(table.serials[row])] = cloud

    def _describe(self) -> None:
        table = self._table
        for serial, cloud in self._clouds.items():
            row, (mean, covariance) = table.serials.searchsorted(serial), cloud.moments()
            floor = np.full(len(mean), 1e-12)
            floor[:2] = LEAST_SIGMA**2
            table.means[row] = mean
            table.covariances[row] = covariance + np.diag(floor) * mean[KINEMATIC] ** 2
