"""The search for the route, and the zoom, from which the gimbal can add most to the map.

A route's value is its discounted gain per second, sum_s d_s G_s / sum_s d_s T, where segment s
lasts T, gains G_s (see `path_gains`), and has the discount d_s = 1 / (1 + s T / horizon).
"""

import math
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.planning.explore.information_map import GroundPoints
from tracking_core.planning.explore.path_gain import path_gains
from tracking_core.planning.explore.routes import POSES, WAYPOINTS, Routes
from tracking_core.planning.explore.sensor_model import ExpectedViews
from tracking_core.planning.strategy import Budget, Mission

SEGMENTS = 6
"""Parts into which a path is cut. The gimbal is shared out in each."""
BASELINE = 5.0
"""A route is at least so many heights long, since a point needs views from far apart."""
HEADINGS, GOALS, VARIANTS = 6, 3, 3
"""New routes in each plan: arcs, ones to ground in need, and changed ones per round."""
HYSTERESIS = 1.02
"""Factor by which a route or a zoom must beat the present one."""
ZOOMS = 5


@dataclass(frozen=True)
class Flight:
    """A `route` (WAYPOINTS, 2), its `path` (POSES, 4), the seconds that it takes, and its gain."""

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

    def length(self, height: float) -> float:
        """Metres that a route covers at least."""
        return self.horizon(height) * self._mission.vehicle.speed

    def replanned(
        self, ground: GroundPoints, expected: ExpectedViews, people: Floats, route: Floats | None
    ) -> Flight:
        """The best of the present `route` and some new ones."""
        routes = self._new_routes(ground, expected.rig.position)
        if route is None:
            return self._best(ground, expected, people, routes, 1.0)
        return self._best(
            ground, expected, people, np.concatenate([route[None], routes]), HYSTERESIS
        )

    def refined(
        self,
        ground: GroundPoints,
        expected: ExpectedViews,
        people: Floats,
        route: Floats,
        budget: Budget,
    ) -> Flight:
        """The best of `route` and as many of its variants as the budget allows."""
        best = self._best(ground, expected, people, route[None], 1.0)
        while budget.allows():
            variants = self._variants(best, expected.rig.position)
            best = max(
                best, self._best(ground, expected, people, variants, 1.0), key=attrgetter("value")
            )
        return best

    def zoom(
        self, ground: GroundPoints, expected: ExpectedViews, flight: Flight | None, zoom: float
    ) -> float:
        """The magnification that gains most along `flight`, or on a mast. `expected` has `zoom`."""
        horizon = self.horizon(expected.rig.position[2])
        path = np.zeros((POSES, 4)) if flight is None else flight.path
        durations = np.array([horizon if flight is None else flight.duration])
        most = self._mission.gimbal.max_zoom
        # A ladder that is shifted each time reaches every zoom in the end.
        zooms = [zoom, 1.0, most, *most ** ((np.arange(ZOOMS - 3) + self._rng.random()) / 2.0)]
        values = np.zeros(ZOOMS)
        for k, other in enumerate(zooms):
            zoomed = replace(expected, rig=expected.rig.zoomed(other / zoom))
            values[k] = self._values(ground, zoomed, path[None], durations, horizon)[0]
        values[0] *= HYSTERESIS**3
        return float(zooms[values.argmax()])

    def _best(
        self,
        ground: GroundPoints,
        expected: ExpectedViews,
        people: Floats,
        routes: Floats,
        hysteresis: float,
    ) -> Flight:
        """The best of `routes` (K, WAYPOINTS, 2). The first counts `hysteresis` times."""
        assert expected.vehicle is not None
        routes, horizon = self._inside(routes), self.horizon(expected.rig.position[2])
        paths, durations = self.routes.paths(expected.vehicle, routes, horizon)
        paths = self.routes.kept(expected.vehicle, paths, people)
        values = self._values(ground, expected, paths, durations, horizon)
        k = 0 if hysteresis * values[0] > values.max() else int(values.argmax())
        return Flight(routes[k], paths[k], float(durations[k]), float(values[k]))

    def _values(
        self,
        ground: GroundPoints,
        expected: ExpectedViews,
        paths: Floats,
        durations: Floats,
        horizon: float,
    ) -> Floats:
        """Gain a second (K,), with later gain counting less, but never so little as to be lost."""
        stride, times = POSES // SEGMENTS, durations / SEGMENTS
        viewpoints = expected.viewpoints(paths[:, stride // 2 :: stride], times, ground.points)
        yaws = self._yaws and expected.vehicle is not None
        gains = path_gains(ground, viewpoints, expected.rig, expected.image_rate, yaws)
        discounts = 1.0 / (1.0 + times[:, None] * np.arange(SEGMENTS) / horizon)
        return np.asarray((gains * discounts).sum(axis=1) / (times * discounts.sum(axis=1)))

    def _new_routes(self, ground: GroundPoints, origin: Floats) -> Floats:
        """First routes to ground in need, which win if nothing is in range; then arcs."""
        rng, here, length = self._rng, origin[:2], self.length(origin[2])
        odds = ground.weights / (1.0 + np.square((ground.points - here) / length).sum(axis=1))
        goals = ground.points[rng.choice(len(odds), (GOALS, WAYPOINTS), p=odds / odds.sum())]
        headings = 2.0 * np.pi * (np.arange(HEADINGS) + rng.random()) / HEADINGS
        bends = rng.uniform(-2.0 * np.pi, 2.0 * np.pi, (HEADINGS, 1)) / WAYPOINTS
        legs = np.exp(1j * (headings[:, None] + bends * np.arange(WAYPOINTS)))
        arcs = np.cumsum(legs, axis=1) * length / WAYPOINTS
        return np.concatenate([goals, here + np.stack([arcs.real, arcs.imag], axis=-1)])

    def _variants(self, flight: Flight, origin: Floats) -> Floats:
        """The flight with its waypoints spread evenly again, and then bent about one of them."""
        rng, stride, length = self._rng, POSES // WAYPOINTS, self.length(origin[2])
        far = flight.duration * self._mission.vehicle.speed > 1.01 * length
        route = flight.route if far else flight.path[stride - 1 :: stride, :2]
        apart = np.arange(WAYPOINTS) - rng.integers(WAYPOINTS, size=(VARIANTS, 1))
        shifts = rng.normal(0.0, 0.4 * length / WAYPOINTS, (VARIANTS, 1, 2))
        return np.asarray(route + np.exp(-np.square(apart))[..., None] * shifts)

    def _inside(self, routes: Floats) -> Floats:
        """The routes with their waypoints moved to where the geofence leaves room to turn."""
        airspace, routes = self._mission.airspace, routes.copy()
        for index in zip(
            *np.nonzero(airspace.clearance(routes) < airspace.turn_radius), strict=True
        ):
            routes[index] = airspace.holding_point(routes[index])
        return routes
