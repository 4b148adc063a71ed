"""The search for the route, and the zoom, from which the gimbal can add most to the map."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.inputs import VehicleState
from tracking_core.planning.explore_optics import Optics
from tracking_core.planning.explore_routes import POSES, WAYPOINTS, Routes
from tracking_core.planning.explore_survey import survey
from tracking_core.planning.information_map import Ground
from tracking_core.planning.strategy import Budget, Mission

STRETCHES = 6
"""Parts into which a path is cut. The gimbal is shared out in each."""
BASELINE = 2.5
"""A route is at least so many heights long, since a point needs views from far apart."""
HEADINGS, GOALS, VARIANTS = 6, 3, 3
"""New routes in each plan: straight ones, ones to ground in need, and changed ones per round."""
LOYALTY = 1.02
"""Factor by which a route or a zoom must beat the present one."""
ZOOMS = 5


@dataclass(frozen=True)
class Flight:
    """A `route` (WAYPOINTS, 2), its `path` (POSES, 4), the seconds that it takes, and its worth."""

    route: Floats
    path: Floats
    duration: float
    value: float


class RouteSearch:
    """Keeps the best route from plan to plan, and tries new ones against it."""

    def __init__(self, mission: Mission, rng: np.random.Generator) -> None:
        self._mission, self._rng, self.routes = mission, rng, Routes(mission)
        self._yaws = not mission.vehicle.min_speed and mission.vehicle.max_turn_rate > 0.0

    def horizon(self, height: float) -> float:
        """Seconds that a route lasts at least."""
        mission = self._mission
        if not mission.vehicle.speed:
            return mission.planner.horizon
        length = max(BASELINE * height, 1.5 * math.pi * mission.airspace.turn_radius)
        return max(mission.planner.horizon, length / mission.vehicle.speed)

    def best(
        self, ground: Ground, optics: Optics, people: Floats, route: Floats | None, budget: Budget
    ) -> Flight:
        """The best of the present `route`, some new ones, and as many variants as there is time."""
        assert optics.vehicle is not None
        vehicle, horizon = optics.vehicle, self.horizon(optics.rig.position[2])
        length = horizon * self._mission.vehicle.speed

        def better(routes: Floats, best: Flight | None, loyalty: float) -> Flight:
            routes = self._flyable(routes, vehicle)
            paths, durations = self.routes.paths(vehicle, routes, horizon)
            paths = self.routes.stopped(vehicle, paths, people)
            values = self._values(ground, optics, paths, durations, horizon)
            values[0] *= loyalty
            k = int(values.argmax())
            if best is not None and not values[k] > best.value:
                return best
            return Flight(routes[k], paths[k], float(durations[k]), float(values[k]))

        routes = self._fresh(ground, vehicle, length)
        if route is None:
            best = better(routes, None, 1.0)
        else:
            best = better(np.concatenate([route[None], routes]), None, LOYALTY)
        while budget.allows():
            best = better(self._variants(best, vehicle, length), best, 1.0)
        return best

    def zoom(self, ground: Ground, optics: Optics, flight: Flight | None, zoom: float) -> float:
        """The magnification that gains most along `flight`, or on a mast. `optics` has `zoom`."""
        horizon = self.horizon(optics.rig.position[2])
        path = np.zeros((POSES, 4)) if flight is None else flight.path
        durations = np.array([horizon if flight is None else flight.duration])
        most = self._mission.gimbal.max_zoom
        # A ladder that is shifted each time reaches every zoom in the end.
        zooms = [zoom, 1.0, most, *most ** ((np.arange(ZOOMS - 3) + self._rng.random()) / 2.0)]
        values = np.zeros(ZOOMS)
        for k, other in enumerate(zooms):
            zoomed = replace(optics, rig=optics.rig.zoomed(other / zoom))
            values[k] = self._values(ground, zoomed, path[None], durations, horizon)[0]
        values[0] *= LOYALTY**3
        return float(zooms[values.argmax()])

    def _values(
        self, ground: Ground, optics: Optics, paths: Floats, durations: Floats, horizon: float
    ) -> Floats:
        """Gain a second (K,), with later gain counting less, but never so little as to be lost."""
        stride, times = POSES // STRETCHES, durations / STRETCHES
        stations = optics.stations(paths[:, stride // 2 :: stride], times, ground.points)
        yaws = self._yaws and optics.vehicle is not None
        gains = survey(ground, stations, optics.rig, optics.image_rate, yaws)
        discounts = 1.0 / (1.0 + times[:, None] * np.arange(STRETCHES) / horizon)
        return np.asarray((gains * discounts).sum(axis=1) / (times * discounts.sum(axis=1)))

    def _fresh(self, ground: Ground, vehicle: VehicleState, length: float) -> Floats:
        """First routes to ground in need, which win if nothing is in range; then straight ones."""
        rng, here = self._rng, vehicle.position[:2]
        odds = ground.weights / (1.0 + np.square((ground.points - here) / length).sum(axis=1))
        goals = ground.points[rng.choice(len(odds), (GOALS, WAYPOINTS), p=odds / odds.sum())]
        headings = 2.0 * np.pi * (np.arange(HEADINGS) + rng.random()) / HEADINGS
        directions = np.column_stack([np.cos(headings), np.sin(headings)])
        distances = length * np.arange(1, WAYPOINTS + 1)[:, None] / WAYPOINTS
        return np.concatenate([goals, here + distances * directions[:, None]])

    def _variants(self, flight: Flight, vehicle: VehicleState, length: float) -> Floats:
        """The flight with its waypoints spread evenly again, and then moved from some one on."""
        rng, stride = self._rng, POSES // WAYPOINTS
        far = flight.duration * self._mission.vehicle.speed > 1.01 * length
        route = flight.route if far else flight.path[stride - 1 :: stride, :2]
        moved = np.arange(WAYPOINTS) >= rng.integers(WAYPOINTS, size=(VARIANTS, 1))
        shifts = rng.normal(0.0, 0.4 * length / WAYPOINTS, (VARIANTS, WAYPOINTS, 2))
        return np.asarray(route + np.cumsum(moved[..., None] * shifts, axis=1))

    def _flyable(self, routes: Floats, vehicle: VehicleState) -> Floats:
        """Waypoints moved inside the geofence, with a bend put first where it is in the way."""
        airspace, here = self._mission.airspace, vehicle.position[:2]
        if airspace.fence is None:
            return routes
        routes = routes.copy()
        for index in zip(*np.nonzero(airspace.room(routes) < airspace.turn_radius), strict=True):
            routes[index] = airspace.haven(routes[index])
        return routes
