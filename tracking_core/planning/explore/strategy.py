"""The `explore` mode: see every point of the ground from enough sides to fix it in space.

After P. Skoglar's thesis (Linköping, 2012, paper F). Routes are compared by what the gimbal could
see along them; the next few views are then planned one by one, at every command.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import GroundMap, View
from tracking_core.errors import InputError
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.areas import SQUARE, Area
from tracking_core.geometry.transforms import gimbal_pose
from tracking_core.planning.common.information import bearing_sigma
from tracking_core.planning.explore.flight import Flight, RouteSearch
from tracking_core.planning.explore.gaze import schedule
from tracking_core.planning.explore.gaze_descent import GazeDescent
from tracking_core.planning.explore.information_kernels import Viewpoints
from tracking_core.planning.explore.information_map import GroundPoints, InformationMap
from tracking_core.planning.explore.points import ground_points
from tracking_core.planning.explore.sensor_model import ExpectedViews
from tracking_core.planning.explore.settings import ExploreSettings
from tracking_core.planning.safety.screening import NOMINAL_LENS
from tracking_core.planning.strategy import Budget, Intent, Mission, Situation

GAZE_STEPS = 4
"""Views that the gimbal's plan holds."""
ROUTE_POINTS, GAZE_POINTS = 400, 1000
"""Points of the map that a plan counts, so that its time does not grow with the map."""
UNBOUNDED, WIDEST = 2.0, 1000.0
"""With nothing to say where, it maps a square that reaches so many heights, or at most metres."""
CLIMB = 1.5
"""Factor of height at which that square is laid out again, as during take-off."""
SLOWEST_IMAGES = 2.0
"""Seconds between images beyond which the camera counts as having paused."""


class Explore:
    """Keeps the information map, and plans path, gaze and zoom to improve it."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(ExploreSettings)
        self._rng = np.random.default_rng(0)
        self._search = RouteSearch(mission, self._rng)
        self.map = self._new_map()
        """None until the first plan, if the ground to map is that round the start."""
        self._half = 0.0 if self.map is None else math.inf
        """Half the side of that square."""
        self._flight: Flight | None = None
        self._unrefined: GroundPoints | None = None
        """The points for which the next plan refines the flight, so that no one plan does all."""
        self._published: GroundMap | None = None
        self._zoom: float | None = None
        self._planned = self._imaged = -math.inf
        self._interval = mission.period

    def observe(self, stamp: float, view: View) -> None:
        """Add one image, from the pose that was measured for it."""
        if 0.0 < stamp - self._imaged < SLOWEST_IMAGES:
            self._interval += 0.2 * (stamp - self._imaged - self._interval)
        self._imaged = stamp
        if self.map is not None:
            lens = NOMINAL_LENS if view.camera is None else view.camera.lens
            self.map.update(view, bearing_sigma(self._mission.camera.pointing_sigma, lens))

    def plan(self, situation: Situation) -> Intent:
        """Renew the route if that is due, and plan the next views along it."""
        mission, rig, stamp = self._mission, situation.rig, situation.stamp
        self._lay_square(situation)
        if self.map is None or not len(self.map.points):
            return Intent("hold", "There is no open ground to map. Change the area.")
        expected = ExpectedViews(
            rig, situation.vehicle, mission.camera.pointing_sigma, 1.0 / self._interval
        )
        if self._unrefined is not None and self._flight is not None and situation.vehicle:
            route, ground, self._unrefined = self._flight.route, self._unrefined, None
            self._flight = self._search.refined(
                ground, expected, situation.people, route, situation.budget
            )
        elif stamp - self._planned >= self._settings.replan - 1e-6:
            self._replan(self.map, situation, expected)
        velocity = self._steer(situation)
        aim = self._gaze(self.map, expected, velocity, situation.budget)
        accuracy = self._settings.accuracy
        reason = (
            f"{np.mean(self.map.errors <= accuracy):.0%} of the ground is fixed to {accuracy:g} m."
        )
        if stamp - self._imaged > SLOWEST_IMAGES:
            reason += " No images are coming from the gimbal's camera."
        elif aim is None:
            reason += " None of it can be seen from here."
        return Intent(
            "explore",
            reason,
            aim,
            zoom=self._zoom,
            velocity=velocity,
            path=np.empty((0, 4)) if self._flight is None else self._flight.path,
            ground_map=self._published,
        )

    def _new_map(self, otherwise: Area | None = None) -> InformationMap | None:
        found, moves = ground_points(self._mission, otherwise), self._mission.vehicle.speed > 0.0
        return None if found is None else InformationMap(*found, self._settings, moves)

    def _lay_square(self, situation: Situation) -> None:
        """With nothing to say where, map round the vehicle; anew if it has since climbed far."""
        rig = situation.rig
        half = rig.reach if situation.vehicle is None else UNBOUNDED * rig.position[2]
        half = min(max(half, 1.0), WIDEST)
        if self.map is None or (situation.vehicle is not None and half > CLIMB * self._half):
            square = half * SQUARE
            with suppress(InputError):  # No polygon can be so far out. The odometry may recover.
                self.map, self._half = self._new_map(Area(rig.position[:2] + square)), half
                self._flight = self._unrefined = self._published = None
                self._planned = -math.inf

    def _replan(self, known: InformationMap, situation: Situation, expected: ExpectedViews) -> None:
        if self._published is not None:
            known.age(situation.stamp - self._planned)
        self._planned = situation.stamp
        self._published = GroundMap("information", known.points, known.errors.copy())
        origin = situation.rig.position
        scale = max(self._search.length(origin[2]), origin[2], 1.0)
        importance = 1.0 / (1.0 + np.square((known.points - origin[:2]) / scale).sum(axis=1)) ** 1.5
        ground = known.sample(importance, ROUTE_POINTS, self._rng)
        if situation.vehicle is not None:
            route = None if self._flight is None else self._flight.route
            self._flight = self._search.replanned(ground, expected, situation.people, route)
            self._unrefined = ground
        if self._mission.gimbal.max_zoom > 1.0:
            self._zoom = self._search.zoom(ground, expected, self._flight, situation.zoom)

    def _steer(self, situation: Situation) -> Floats | None:
        """The velocity (2,) towards the next waypoint."""
        vehicle, flight = situation.vehicle, self._flight
        if vehicle is None or flight is None:
            return None
        here = vehicle.position[:2]
        self._flight = replace(flight, route=self._search.routes.left(flight.route, here))
        heading = self._search.routes.heading(here, self._flight.route[0], situation.people)
        return self._mission.vehicle.speed * heading

    def _gaze(
        self,
        known: InformationMap,
        expected: ExpectedViews,
        velocity: Floats | None,
        budget: Budget,
    ) -> Floats | None:
        """The point (3,) to aim at next, or None if nothing can be seen."""
        mission, rig = self._mission, expected.rig
        squares = np.square(known.points - rig.position[:2]).sum(axis=1) + rig.position[2] ** 2
        importance = (squares < expected.farthest**2) / np.maximum(squares, 1e-6)
        ground = known.sample(importance, GAZE_POINTS, self._rng)
        time = max(mission.period, self._interval)
        # A command takes effect after the gimbal's delay, so that is where the views are from.
        times = mission.gimbal.delay + time * np.arange(1, GAZE_STEPS + 1)
        origins, axes = expected.bases(self._poses(expected, velocity, times)[None])
        rates = expected.rates(origins[0, :1], ground.points)[0]
        seen = np.flatnonzero(rates)
        if not len(seen):
            return None
        ground = ground.only(seen)
        precisions = np.broadcast_to(time * rates[seen], (1, GAZE_STEPS, len(seen)))
        viewpoints = Viewpoints(origins, axes, precisions, np.array([time]))
        angles = schedule(ground, viewpoints, rig, min(mission.gimbal.delay / time, 1.0))
        descent = None
        while budget.allows():
            descent = descent or GazeDescent(ground, viewpoints, rig, angles)
            descent.step()
            angles = descent.angles
        ray = axes[0, 0] @ gimbal_pose(*angles[0])[:3, 0]
        distance = min(origins[0, 0, 2] / max(-ray[2], 1e-9), expected.farthest)
        return np.asarray(origins[0, 0] + distance * ray)

    def _poses(self, expected: ExpectedViews, velocity: Floats | None, times: Floats) -> Floats:
        """Where the vehicle will be (S, 4) at `times` (S,), a moment from now."""
        vehicle, limits = expected.vehicle, self._mission.vehicle
        if vehicle is None or velocity is None:
            return np.zeros((len(times), 4))
        turn = float(wrap(math.atan2(velocity[1], velocity[0]) - vehicle.yaw))
        most = limits.max_turn_rate * times * (limits.min_speed > 0.0)
        places = vehicle.position + times[:, None] * vehicle.velocity
        return np.column_stack([places, vehicle.yaw + np.clip(turn, -most, most)])
