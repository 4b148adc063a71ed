"""Corrects the poses of cameras by their attitude biases, and learns those from the tracks."""

from collections.abc import Mapping

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Clusters, Observation, Tracks
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.transforms import invert
from tracking_core.motion.settings import RoadSettings
from tracking_core.trackers.registration.attitude import AttitudeBias, AttitudeFilter, on_ground

MOVING = 2.5
"""Standard deviations of its velocity from which a target has a course."""
MAX_SIGMA = 0.003
"""Most of the bias's sigma, in rad, that is added to a detection's noise. It does not change from
image to image, so more would only blur the targets' motion."""


class Alignment:
    """`biases` holds the bias of each frame that has one.

    Raises SettingsError if they are to be learned, and `network` is None.
    """

    def __init__(self, settings: RoadSettings, network: RoadNetwork | None) -> None:
        if settings.attitude_bias and network is None:
            raise SettingsError(
                "road.attitude_bias learns from targets on the roads of a map, and there are "
                "none. Set map.file to a map with roads, or set road.attitude_bias to false."
            )
        self.biases: dict[str, AttitudeBias] = {}
        self._given: dict[str, AttitudeBias] = {}
        self._network = network if settings.attitude_bias else None
        self._sigma = settings.attitude_sigma
        self._filters: dict[str, AttitudeFilter] = {}

    def assume(self, biases: Mapping[str, AttitudeBias]) -> None:
        """Use `biases`, and learn from there on. Raises InputError if one is no rotation."""
        for frame, bias in biases.items():
            if not _is_usable(bias):
                raise InputError(
                    f"The attitude bias of '{frame}' needs a 3 by 3 rotation matrix and a finite "
                    "3 by 3 covariance. Check where it comes from."
                )
        self._given = dict(biases)
        self.restart()

    def restart(self) -> None:
        """Forget what was learned, as after a jump in time."""
        self.biases = dict(self._given)
        self._filters.clear()

    def concerns(self, frame: str) -> bool:
        """Whether `frame` has a bias, or is to get one."""
        return self._network is not None or frame in self.biases

    def corrected(self, frame: str, base: Floats, pose: Floats) -> Floats:
        """The true `pose` (4, 4) of what hangs from `frame`, whose own pose by tf is `base`."""
        if frame not in self.biases:
            return pose
        turn = np.eye(4)
        turn[:3, :3] = self.biases[frame].rotation
        return np.asarray(base @ turn @ invert(base) @ pose)

    def sigma(self, frame: str) -> float:
        """Standard deviation per axis, in radians, that the bias adds to a line of sight."""
        if frame not in self.biases:
            return 0.0
        return min(float(np.sqrt(np.trace(self.biases[frame].covariance) / 3.0)), MAX_SIGMA)

    def learn(
        self, frame: str, base: Floats, observation: Observation, clusters: Clusters, tracks: Tracks
    ) -> tuple[Ints, Floats]:
        """Learn from a camera's corrected `observation`, and the `tracks` that it has updated.

        Returns the ids (K,) of those that it showed, and how far (K, 2) the news moves them.
        """
        ids: Ints = np.empty(0, np.int64)
        shifts: Floats = np.empty((0, 2))
        if self._network is None or observation.shared_noise is None:
            return ids, shifts
        stamp, origin = observation.stamp, observation.view.origin
        if frame not in self._filters:
            given = self._given[frame].rotation if frame in self._given else np.eye(3)
            self._filters[frame] = AttitudeFilter(frame, self._network, self._sigma, given)
            self.biases[frame] = self._filters[frame].estimate(stamp)
        learner, pose = self._filters[frame], base.copy()
        pose[:3, 3] = origin
        rows, owned = np.nonzero(tracks.ids[:, None] == clusters.owners)
        rays = np.column_stack([clusters.means[owned], np.zeros(len(owned))]) - origin
        rays = rays @ base[:3, :3] @ self.biases[frame].rotation
        learned = False
        for row, cluster, ray in zip(rows, owned, rays, strict=True):
            course = tracks.states[row, 2:]
            if course @ course > MOVING**2 * 0.5 * np.trace(tracks.covariances[row, 2:, 2:]):
                noise = observation.shared_noise[(clusters.labels == cluster).argmax()]
                learned |= learner.learn(stamp, tracks.ids[row], pose, ray, noise, course)
        if learned:
            self.biases[frame] = bias = learner.estimate(stamp)
            places = on_ground(origin, rays @ (base[:3, :3] @ bias.rotation).T)[0]
            ids, shifts = tracks.ids[rows], np.nan_to_num(places - clusters.means[owned])
        return ids, shifts


def _is_usable(bias: AttitudeBias) -> bool:
    rotation, covariance = np.asarray(bias.rotation), np.asarray(bias.covariance)
    return bool(
        rotation.shape == covariance.shape == (3, 3)
        and np.isfinite([rotation, covariance]).all()
        and np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-3)
        and np.linalg.det(rotation) > 0.0 <= np.trace(covariance)
    )
