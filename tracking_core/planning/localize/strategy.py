"""The `localize` mode: keep one track in view, and fly where its bearings tell most."""

from functools import partial

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import View
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.information import bearing_sigma
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.common.sweep import StepStareScan
from tracking_core.planning.localize.belief import Belief
from tracking_core.planning.localize.entropy_planner import EntropyPlanner
from tracking_core.planning.localize.flight import FlightPlanner, FlightProblem
from tracking_core.planning.localize.framing import aim_point, zoom_for
from tracking_core.planning.localize.settings import LocalizeSettings
from tracking_core.planning.safety.screening import plausible
from tracking_core.planning.search.schedule import priorities
from tracking_core.planning.strategy import Intent, Mission, Situation, Target

CUE_SIGMA = 0.1
"""Assumed error of a cue, as a fraction of its distance."""


class Localize:
    """Serves one track for as long as it is seen."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(LocalizeSettings)
        criterion = self._settings.criterion
        if criterion == "auto":  # A sum of traces is ruled by the samples that stay hidden.
            criterion = "trace" if self._settings.method == "estimate" else "determinant"
        self._flight = FlightPlanner(mission.planner, mission.vehicle, criterion)
        self._entropy = EntropyPlanner(self._flight, self._settings.particles)
        self._zoom: float | None = None
        """The zoom that it last asked for."""
        self._served: int | None = None
        self._served_since = 0.0
        self._cue: Target | None = None
        self._sweep: StepStareScan | None = None

    def observe(self, stamp: float, view: View) -> None:
        """Views are not needed: the track holds all that they told."""

    def plan(self, situation: Situation) -> Intent:
        """Aim at the track and fly the best plan for it; with none, sweep."""
        mission, rig, stamp = self._mission, situation.rig, situation.stamp
        target = self._choose(situation) or self._cued(rig)
        if target is None:
            self._sweep = self._sweep or StepStareScan(mission.planner, rig, stamp)
            reason = "There is no track, so the camera sweeps."
            angles = self._sweep.angles(rig, stamp)
            return Intent("search", reason, angles=angles, zoom=self._zoomed_out(situation))
        self._sweep = None
        belief = Belief.of(target, situation.tracks, stamp)
        turn_rate = None
        path: Floats = np.empty((0, 4))
        if situation.vehicle is not None:
            turn_rate, path = self._fly(belief, situation.vehicle, situation)
        aim = np.array([*aim_point(belief, rig, mission.period), mission.target_height / 2.0])
        if target.id is None:
            mode, reason = "search", "There is no track, so it closes on the ground in view."
            zoom = self._zoomed_out(situation)
        else:
            mode, reason = "localize", f"Localising track {target.id}."
            zoom = self._zoom = self._zoomed_in(target, situation)
        return Intent(
            mode, reason, aim, zoom=zoom, turn_rate=turn_rate, path=path, target=target.id
        )

    def _fly(
        self, belief: Belief, vehicle: VehicleState, situation: Situation
    ) -> tuple[float, Floats]:
        """The turn rate to fly now, and the path (S, 4) that it starts."""
        mission, settings, flight = self._mission, self._settings, self._flight
        sigma = bearing_sigma(mission.camera.pointing_sigma, situation.rig.lens)
        limited = mission.airspace.fence is not None or mission.airspace.stand_off
        allowed = partial(mission.airspace.allowed, people=situation.people) if limited else None
        problem = FlightProblem(vehicle, situation.rig, sigma, allowed)
        if settings.method == "entropy":
            plan = self._entropy.plan(problem, belief, situation.budget)
        elif settings.method == "samples":
            plan = flight.plan(problem, belief.samples(settings.samples), situation.budget)
        else:
            plan = flight.plan(problem, belief.estimate(), situation.budget)
        return float(flight.turn_rates(plan)[0]), flight.paths(vehicle, plan)

    def _zoomed_in(self, target: Target, situation: Situation) -> float | None:
        if not self._settings.detail or self._mission.gimbal.max_zoom == 1.0:
            return None
        widest = situation.rig.zoomed(1.0 / situation.zoom)
        present = self._zoom or situation.zoom
        return zoom_for(target, widest, self._mission, self._settings.detail, present)

    def _zoomed_out(self, situation: Situation) -> float | None:
        """Undoes its own zoom, and leaves anyone else's."""
        self._zoom = 1.0 if self._zoom and situation.zoom > 1.001 else None
        return self._zoom

    def _choose(self, situation: Situation) -> Target | None:
        """The pinned track, or the same one for as long as it is seen."""
        settings, stamp, tracks = self._mission.planner, situation.stamp, situation.tracks
        targets = {target.id: target for target in situation.targets}
        if situation.pinned in targets:
            self._served, self._served_since, self._cue = situation.pinned, stamp, None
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
