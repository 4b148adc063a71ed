"""Tentative tracks, which are lost unless the camera stays on them or comes back to them.

The odds of a tentative track's existence are scaled by ON_ROAD or OFF_ROAD where there is a map,
and its probability by FALSE_ALARM_DISCOUNT for each earlier one in that place that came to nothing.
"""

from collections import deque

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.datatypes import View
from tracking_core.planning.safety.screening import LARGEST
from tracking_core.planning.search.track_samples import SAMPLES, UNIT_NORMAL, TargetSamples
from tracking_core.planning.strategy import Mission, Situation, Target

MAX_TENTATIVE = 4
MIN_EXISTENCE = 0.02
ON_ROAD, OFF_ROAD = 8.0, 0.3
"""Factors on the odds, since clutter is anywhere but most targets are on roads."""
CONFIRMATION_TIME = 3.0
"""Seconds, beyond one dwell, in which a tentative track must be confirmed."""
FALSE_ALARM_DISCOUNT = 0.3
MAX_FALSE_ALARMS = 64


class TentativeTracks:
    """Follows the tracker's tentative tracks by place, as they have no ids."""

    def __init__(self, mission: Mission, memory: float) -> None:
        self._mission, self._memory = mission, memory
        self._near = max(mission.planner.tolerance, 4.0 * mission.target_radius)
        self._stamp = -np.inf
        self._states: Floats = np.empty((0, 4))
        self._probabilities: Floats = np.empty(0)
        self._born: Floats = np.empty(0)
        self._was_in_view: Bools = np.empty(0, bool)
        self._false_alarms: deque[tuple[float, float, float]] = deque(maxlen=MAX_FALSE_ALARMS)

    def update(self, situation: Situation, view: View) -> tuple[Floats, Floats]:
        """Places (E, 2) and probabilities (E,) of those that ended. The camera is at `view`.

        One that it never had in view was another sensor's, which has ruled it out.
        """
        stamp, rows = situation.stamp, situation.tracks.tentative
        rows = rows[(np.abs(rows) < LARGEST).all(axis=1) & (rows[:, 4] > MIN_EXISTENCE)][
            :MAX_TENTATIVE
        ]
        if not len(rows) and not len(self._states):
            return np.empty((0, 2)), np.empty(0)
        states = rows[:, :4].copy()
        states[:, :2] += (stamp - situation.tracks.stamp) * states[:, 2:]
        before = self._states[:, :2] + min(stamp - self._stamp, 1.0) * self._states[:, 2:]
        same = self._close(states[:, :2], before)
        ended = ~same.any(axis=0) & ~self._close(before, situation.people).any(axis=1)
        missed = ended & self._was_in_view
        places, probabilities = before[missed], self._probabilities[missed]
        self._false_alarms.extend((stamp, x, y) for x, y in before[ended])
        shown = view.detection_probability(states[:, :2]) > 0.0
        self._was_in_view = shown | (same & self._was_in_view).any(axis=1)
        self._born = np.where(same, self._born, stamp).min(axis=1, initial=stamp)
        self._stamp, self._states = stamp, states
        self._probabilities = self._adjusted_existence(states[:, :2], np.minimum(rows[:, 4], 0.99))
        return places, probabilities

    def clouds(self, ahead: float) -> list[TargetSamples]:
        """Those that are worth a view, `ahead` seconds from now. Their targets have no id."""
        sigma, clouds = 2.0 * self._mission.target_radius, []
        recent = self._stamp - self._born < self._mission.planner.dwell + CONFIRMATION_TIME
        for state, probability in zip(
            self._states[recent], self._probabilities[recent], strict=True
        ):
            target = Target(state[:2], state[2:], sigma**2 * np.eye(2))
            points = state[:2] + ahead * state[2:] + sigma * UNIT_NORMAL
            velocities = np.tile(state[2:], (SAMPLES, 1))
            weights = np.full(SAMPLES, probability / SAMPLES)
            clouds.append(
                TargetSamples(target, points, velocities, weights, target.covariance, 1.0, 0.0)
            )
        return clouds

    def _adjusted_existence(self, places: Floats, existence: Floats) -> Floats:
        odds, roads = existence / (1.0 - existence), self._mission.world.roads
        if roads is not None:
            road, _, across = roads.nearest(places)
            odds = odds * np.where(np.abs(across) < 1.5 * roads.widths[road], ON_ROAD, OFF_ROAD)
        past = np.reshape(self._false_alarms, (-1, 3))
        past = past[self._stamp - past[:, 0] < self._memory, 1:]
        return np.asarray(
            odds / (1.0 + odds) * FALSE_ALARM_DISCOUNT ** self._close(places, past).sum(axis=1)
        )

    def _close(self, these: Floats, those: Floats) -> Bools:
        return np.asarray(np.linalg.norm(these[:, None] - those, axis=-1) < self._near)
