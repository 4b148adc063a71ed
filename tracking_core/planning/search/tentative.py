"""Tentative tracks, which are lost unless the camera stays on them or comes back to them."""

from collections import deque

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.datatypes import View
from tracking_core.planning.safety.screening import LARGEST
from tracking_core.planning.search.track_samples import SAMPLES, UNIT_NORMAL, TargetSamples
from tracking_core.planning.strategy import Mission, Situation, Target

MAX_LEADS = 4
FAINTEST = 0.02
ON_ROAD, OFF_ROAD = 8.0, 0.3
"""Factors on the odds of a lead, given roads: clutter is anywhere, but most targets are on them."""
PATIENCE = 3.0
"""Seconds, beyond one dwell, in which a lead must become a track."""
LETDOWN = 0.3
"""Share of its worth that a lead keeps for each one that came to nothing in the same place."""
REMEMBERED = 64


class TentativeTracks:
    """Follows the tracker's tentative tracks by place, as they have no ids."""

    def __init__(self, mission: Mission, memory: float) -> None:
        self._mission, self._memory = mission, memory
        self._near = max(mission.planner.tolerance, 4.0 * mission.target_radius)
        self._stamp = -np.inf
        self._states: Floats = np.empty((0, 4))
        self._chances: Floats = np.empty(0)
        self._born: Floats = np.empty(0)
        self._glimpsed: Bools = np.empty(0, bool)
        self._letdowns: deque[tuple[float, float, float]] = deque(maxlen=REMEMBERED)

    def update(self, situation: Situation, view: View) -> tuple[Floats, Floats]:
        """Places (E, 2) and chances (E,) of the leads that the camera, now at `view`, has let slip.

        One that it never had in view was another sensor's, which has ruled it out.
        """
        stamp, rows = situation.stamp, situation.tracks.tentative
        rows = rows[(np.abs(rows) < LARGEST).all(axis=1) & (rows[:, 4] > FAINTEST)][:MAX_LEADS]
        if not len(rows) and not len(self._states):
            return np.empty((0, 2)), np.empty(0)
        states = rows[:, :4].copy()
        states[:, :2] += (stamp - situation.tracks.stamp) * states[:, 2:]
        before = self._states[:, :2] + min(stamp - self._stamp, 1.0) * self._states[:, 2:]
        same = self._close(states[:, :2], before)
        ended = ~same.any(axis=0) & ~self._close(before, situation.people).any(axis=1)
        places, chances = before[ended & self._glimpsed], self._chances[ended & self._glimpsed]
        self._letdowns.extend((stamp, x, y) for x, y in before[ended])
        shown = view.detection_probability(states[:, :2]) > 0.0
        self._glimpsed = shown | (same & self._glimpsed).any(axis=1)
        self._born = np.where(same, self._born, stamp).min(axis=1, initial=stamp)
        self._stamp, self._states = stamp, states
        self._chances = self._credence(states[:, :2], np.minimum(rows[:, 4], 0.99))
        return places, chances

    def clouds(self, ahead: float) -> list[TargetSamples]:
        """The leads that are worth a look, `ahead` seconds from now. Their targets have no id."""
        sigma, clouds = 2.0 * self._mission.target_radius, []
        fresh = self._stamp - self._born < self._mission.planner.dwell + PATIENCE
        for state, chance in zip(self._states[fresh], self._chances[fresh], strict=True):
            target = Target(state[:2], state[2:], sigma**2 * np.eye(2))
            points = state[:2] + ahead * state[2:] + sigma * UNIT_NORMAL
            velocities = np.tile(state[2:], (SAMPLES, 1))
            weights = np.full(SAMPLES, chance / SAMPLES)
            clouds.append(
                TargetSamples(target, points, velocities, weights, target.covariance, 1.0, 0.0)
            )
        return clouds

    def _credence(self, places: Floats, existence: Floats) -> Floats:
        odds, roads = existence / (1.0 - existence), self._mission.world.roads
        if roads is not None:
            road, _, across = roads.nearest(places)
            odds = odds * np.where(np.abs(across) < 1.5 * roads.widths[road], ON_ROAD, OFF_ROAD)
        past = np.reshape(self._letdowns, (-1, 3))
        past = past[self._stamp - past[:, 0] < self._memory, 1:]
        return np.asarray(odds / (1.0 + odds) * LETDOWN ** self._close(places, past).sum(axis=1))

    def _close(self, these: Floats, those: Floats) -> Bools:
        return np.asarray(np.linalg.norm(these[:, None] - those, axis=-1) < self._near)
