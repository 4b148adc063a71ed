"""The `localize` mode: keep one track in view, and fly where its bearings tell most."""

import numpy as np

from tracking_core.datatypes import View
from tracking_core.planning.flight import FlightPlanner
from tracking_core.planning.rig import Rig
from tracking_core.planning.schedule import priorities
from tracking_core.planning.screening import plausible
from tracking_core.planning.strategy import Intent, Mission, Situation, Target
from tracking_core.planning.sweep import Sweep

CUE_SIGMA = 0.1
"""Assumed error of a cue, as a share of its distance."""


class Localize:
    """Serves one track for as long as it is seen."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._flight = FlightPlanner(mission.planner, mission.vehicle)
        self._served: int | None = None
        self._served_since = 0.0
        self._cue: Target | None = None
        self._sweep: Sweep | None = None

    def observe(self, stamp: float, view: View) -> None:
        """Views are not needed: the track holds all that they told."""

    def plan(self, situation: Situation) -> Intent:
        """Aim at the track and fly the best plan for it; with none, sweep."""
        mission, rig, stamp = self._mission, situation.rig, situation.stamp
        target = self._choose(situation) or self._cued(rig)
        if target is None:
            self._sweep = self._sweep or Sweep(mission.planner, rig, stamp)
            reason = "There is no track, so the camera sweeps."
            return Intent("search", reason, angles=self._sweep.angles(rig, stamp))
        self._sweep = None
        turn_rate, path = None, np.empty((0, 4))
        if situation.vehicle is not None:
            sigma = float(np.hypot(mission.camera.pointing_sigma, 1.0 / rig.lens.focal[0]))
            turn_rate, path = self._flight.plan(situation.vehicle, rig, target, sigma)
        ground = target.position + mission.period * target.velocity
        aim = np.array([*ground, mission.target_height / 2.0])
        mode, reason = "localize", f"Localising track {target.id}."
        if target.id is None:
            mode, reason = "search", "There is no track, so it closes on the ground in view."
        return Intent(mode, reason, aim, turn_rate=turn_rate, path=path, target=target.id)

    def _choose(self, situation: Situation) -> Target | None:
        """The pinned track, or the same one for as long as it is seen."""
        settings, stamp, tracks = self._mission.planner, situation.stamp, situation.tracks
        targets = {target.id: target for target in situation.targets}
        if situation.pinned in targets:
            self._served, self._served_since = situation.pinned, stamp
        if self._served in targets:
            if tracks.seen[tracks.ids == self._served].any():
                self._served_since = stamp
            if stamp - self._served_since < settings.dwell:
                return targets[self._served]
        self._served = None
        if not targets:
            return None
        covariances = np.array([target.covariance for target in situation.targets])
        speed = self._mission.vehicle.speed
        ranking = priorities(settings, situation.rig, speed, situation.people, covariances)
        if not ranking.max() > 0.0:
            return None
        best = situation.targets[int(ranking.argmax())]
        self._served, self._served_since, self._cue = best.id, stamp, None
        return best

    def _cued(self, rig: Rig) -> Target | None:
        """With no track, serve the ground that the camera faced, if it is in range."""
        if self._cue is None:
            view = rig.view()
            ground = view.camera.meet_ground(view.camera.pose[None, :3, 2])
            if plausible(ground) and view.detection_probability(ground)[0] > 0.0:
                sigma = CUE_SIGMA * max(float(np.linalg.norm(rig.position - [*ground[0], 0])), 1.0)
                self._cue = Target(ground[0], np.zeros(2), sigma**2 * np.eye(2))
        return self._cue
