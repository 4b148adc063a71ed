"""What a sensor learns from a tracker on another host, whose tracks come a little late."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from tracking_core.association.assignment import best_pairs
from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Clusters, Frame, Observation, Tracks
from tracking_core.geometry.transforms import STAMP_TOLERANCE
from tracking_core.motion.constant_velocity import transition
from tracking_core.sensing.camera.perspective import SAMPLES
from tracking_core.sensing.context import OwnersCallback
from tracking_core.trackers.tracker import Tracker

REACH = 2.0
"""Seconds over which tracks are carried to a reading's stamp."""
MAX_UNANSWERED = 16
GATE = 16.0
"""Squared Mahalanobis distance within which a track that was seen may have taken a detection."""


class Feedback(Tracker):
    """Stands in for the tracker. `noise` and `radius` are motion.noise and extent.radius."""

    stamp = -math.inf
    """No reading is too late for it: the real tracker judges that."""

    def __init__(self, noise: float, radius: float) -> None:
        self._noise, self._radius = noise, radius
        self._tracks = Tracks.empty(-math.inf)
        self._unanswered: deque[tuple[Observation, OwnersCallback]] = deque(maxlen=MAX_UNANSWERED)

    def reset(self) -> None:
        """Forget the tracks, as after a jump in time."""
        self._tracks = Tracks.empty(-math.inf)
        self._unanswered.clear()

    def adopt(self, tracks: Tracks) -> None:
        """Take the tracker's latest word, which answers the images up to its stamp."""
        self._tracks = replace(tracks, particles=None, mode_names=(), modes=None)
        waiting = self._unanswered
        while waiting and waiting[0][0].stamp <= tracks.stamp + STAMP_TOLERANCE:
            observation, callback = waiting[0]
            owners = self._owners(observation)
            # These tracks may be the answer to another sensor, with this one's yet to come.
            if len(waiting) == 1 and not owners.all() and not self._answers(observation):
                return
            callback(owners)
            waiting.popleft()

    def predict(self, stamp: float) -> Tracks:
        """The tracks as expected at `stamp`; none if the latest are too far from it."""
        tracks, dt = self._tracks, stamp - self._tracks.stamp
        if not abs(dt) <= REACH:
            return Tracks.empty(stamp)
        motion, process_noise = transition(dt, self._noise if dt > 0.0 else 0.0)
        covariances = motion @ tracks.covariances @ motion.T + process_noise
        states = tracks.states @ motion.T
        return replace(tracks, stamp=stamp, states=states, covariances=covariances)

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        """No clusters, and the tracks as expected."""
        labels = np.full(len(observation.points), -1)
        clusters = Clusters(labels, np.empty((0, 2)), np.empty((0, 2, 2)))
        return clusters, self.predict(observation.stamp)

    def when_associated(self, frame: Frame, callback: OwnersCallback) -> None:
        """Call back once the tracks have taken in the Observation of a camera's `frame`."""
        self._unanswered.append((frame.observation, callback))

    def _answers(self, observation: Observation) -> bool:
        return bool((np.abs(self._tracks.last_seen - observation.stamp) <= STAMP_TOLERANCE).any())

    def _owners(self, observation: Observation) -> Ints:
        """The tracks do not say which detection each took, but they lie nearest to it."""
        places: Floats = observation.points.reshape(-1, SAMPLES, 2).mean(axis=1)
        tracks, owners = self.predict(observation.stamp), np.zeros(len(places), np.int64)
        seen = np.flatnonzero(tracks.last_seen >= observation.stamp - STAMP_TOLERANCE)
        if not (len(seen) and len(places)) or observation.shared_noise is None:
            return owners
        rows, columns = seen.repeat(len(places)), np.tile(np.arange(len(places)), len(seen))
        errors = places[columns] - tracks.states[rows, :2]
        spreads = observation.shared_noise[::SAMPLES][columns] + tracks.covariances[rows, :2, :2]
        spreads += (0.5 * self._radius) ** 2 * np.eye(2)
        distances = (errors * np.linalg.solve(spreads, errors[:, :, None])[:, :, 0]).sum(axis=1)
        chosen = best_pairs(rows, columns, GATE - distances)
        owners[columns[chosen]] = tracks.ids[rows[chosen]]
        return owners
