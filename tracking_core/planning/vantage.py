"""Where to fly: along the path from which the targets, known or not, are least likely to be missed.

This is the particle search cost of P. Skoglar's thesis (Linköping, 2012), over a few paths. The
gimbal is planned apart, so each pose is credited with a share of the camera's attention.
"""

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import GroundMap
from tracking_core.inputs import VehicleState
from tracking_core.planning.clouds import Cloud, spread_evenly
from tracking_core.planning.looks import miss_probability
from tracking_core.planning.rig import Rig
from tracking_core.planning.strategy import Mission, Situation

STEPS = 9
JUDGED = [2, 5, 8]
"""The steps of a path at which the view is judged."""
ATTENTION = 0.35
CLOUD_SAMPLES = 6
MAX_FOLLOWED = 8
SEARCH_SAMPLES = 32
HIDDEN = 0.2
"""What a hidden sample is still worth, since it will move."""
KEYHOLE = 0.25
"""Radians from straight down within which the pan can hardly keep up."""
ARRIVAL = 2.0
"""Seconds over which a vehicle that hovers slows down at its goal."""
RING = np.exp(2j * np.pi * np.arange(8) / 8)
NEIGHBOURS = np.exp(2j * np.pi * np.arange(3) / 3)


class Vantage:
    """Keeps a goal to fly to, and the path (S, 4) there."""

    def __init__(self, mission: Mission, favour: float) -> None:
        self._mission, self._favour = mission, favour
        self._goal: complex | None = None
        self._waypoint = np.zeros(2)
        self.path: Floats = np.empty((0, 4))

    def velocity(self, vehicle: VehicleState) -> Floats | None:
        """The velocity (2,) to fly now, or None to hold."""
        if self._goal is None:
            return None
        limits, way = self._mission.vehicle, self._waypoint - vehicle.position[:2]
        distance = max(float(np.hypot(*way)), 1e-9)
        speed = limits.speed if limits.min_speed else min(limits.speed, distance / ARRIVAL)
        return np.asarray(way * speed / distance)

    def choose(
        self, situation: Situation, rig: Rig, clouds: list[Cloud], unfound: GroundMap | None
    ) -> None:
        """Pick the goal. `rig` has its widest lens."""
        vehicle, mission = situation.vehicle, self._mission
        assert vehicle is not None
        points, weights = self._samples(clouds, unfound)
        if not weights.sum() > 0.0:
            self._goal, self.path = None, np.empty((0, 4))
            return
        here, stride = (
            complex(*vehicle.position[:2]),
            mission.vehicle.speed * mission.planner.horizon,
        )
        # A distant goal lets the way lead round a bay in the geofence.
        richest = complex(*points[0, weights.argmax()])
        goals = np.array([here if self._goal is None else self._goal, here, richest])
        goals = np.append(goals, here + stride * RING * np.exp(1j * vehicle.yaw))

        def judged(goals: Floats) -> tuple[Floats, Floats]:
            paths = self._paths(vehicle, goals)
            allowed = mission.allowed(paths, situation.people)
            found = self.found(rig, paths[:, JUDGED, :3], points, weights)
            return paths, found * np.where(allowed, 1.0, 0.1)

        paths, values = judged(goals)
        values[0] += self._favour * np.ptp(
            values[values > 0.5 * values.max()] if values.any() else 0
        )
        for step in (0.5, 0.25):
            if not situation.budget.allows():
                break
            end = complex(*paths[values.argmax(), -1, :2])
            more = end + step * stride * NEIGHBOURS * np.exp(1j * (situation.stamp + 1 / step))
            more_paths, more_values = judged(more)
            goals, values = np.append(goals, more), np.append(values, more_values)
            paths = np.concatenate([paths, more_paths])
        best = int(values.argmax())
        self._goal, self.path = complex(goals[best]), paths[best]
        self._waypoint = self._waypoints(vehicle, goals[best : best + 1])[0]

    def found(self, rig: Rig, poses: Floats, points: Floats, weights: Floats) -> Floats:
        """Expected finds (C,) from `poses` (C, T, 3), of samples at `points` (T, K, 2)."""
        level = np.linalg.norm(points - poses[:, :, None, :2], axis=-1)
        height = np.maximum(poses[..., 2:], rig.target_radius)
        # Unlike the detection probability this never reaches 0, so far targets still pull.
        reach = rig.reach * np.sqrt(rig.limits.max_zoom)
        near = 1.0 / (1.0 + level**2 / (reach**2 + height**2))
        steady = 1.0 - 0.5 * np.exp(-np.square(level / (KEYHOLE * height)))
        clear = np.where(rig.clear(poses[:, :, None], points), 1.0, HIDDEN)
        return np.asarray(
            weights.sum() - miss_probability(weights, ATTENTION * near * steady * clear)
        )

    def _samples(self, clouds: list[Cloud], unfound: GroundMap | None) -> tuple[Floats, Floats]:
        """Where (T, K, 2) samples of all targets are at the judged steps, and their weights (K,)."""
        times = self._mission.planner.horizon * (np.array(JUDGED) + 1.0) / STEPS
        points, weights = [np.empty((len(times), 0, 2))], [np.empty(0)]
        roads = self._mission.world.roads
        for cloud in sorted(clouds, key=lambda cloud: cloud.unseen)[:MAX_FOLLOWED]:
            drawn = spread_evenly(cloud.weights, CLOUD_SAMPLES)
            moved = cloud.points[drawn] + times[:, None, None] * cloud.velocities[drawn]
            if roads is not None:
                on, _, across = roads.nearest(cloud.points[drawn])
                snapped = roads.locate(*roads.nearest(moved)[:2])[0]
                moved = np.where((np.abs(across) < roads.widths[on])[:, None], snapped, moved)
            points.append(moved)
            weights.append(np.full(CLOUD_SAMPLES, cloud.weights.sum() / CLOUD_SAMPLES))
        if unfound is not None and unfound.values.sum() > 0.0:
            drawn = spread_evenly(unfound.values, SEARCH_SAMPLES)
            points.append(np.broadcast_to(unfound.points[drawn], (len(times), SEARCH_SAMPLES, 2)))
            weights.append(np.full(SEARCH_SAMPLES, UNFOUND * unfound.values.sum() / SEARCH_SAMPLES))
        return np.concatenate(points, axis=1), np.concatenate(weights)

    def _waypoints(self, vehicle: VehicleState, goals: Floats) -> Floats:
        """What (C, 2) to head for, on the way to each goal or as near to it as is allowed."""
        airspace, places = self._mission.airspace, np.column_stack([goals.real, goals.imag])
        if airspace.fence is None:
            return places
        return np.array([airspace.towards(vehicle.position[:2], airspace.haven(p)) for p in places])

    def _paths(self, vehicle: VehicleState, goals: Floats) -> Floats:
        """Poses (C, STEPS, 4) of a vehicle that steers for each of `goals` (C,)."""
        limits, step = self._mission.vehicle, self._mission.planner.horizon / STEPS
        ends = self._waypoints(vehicle, goals) @ np.array([1.0, 1j])
        places = np.full(len(ends), complex(*vehicle.position[:2]))
        paths = np.full((len(ends), STEPS, 4), vehicle.position[2])
        if not limits.min_speed:
            ways, flown = (ends - places)[:, None], limits.speed * step * np.arange(1, STEPS + 1)
            line = places[:, None] + ways * np.minimum(flown / np.maximum(np.abs(ways), 1e-9), 1.0)
            paths[..., 0], paths[..., 1], paths[..., 3] = line.real, line.imag, np.angle(ways)
            return paths
        yaws, limit = np.full(len(ends), vehicle.yaw), limits.max_turn_rate * step
        for k in range(STEPS):
            turns = np.clip(np.angle((ends - places) * np.exp(-1j * yaws)), -limit, limit)
            chords = limits.speed * step * np.sinc(turns / (2.0 * np.pi))
            places, yaws = places + chords * np.exp(1j * (yaws + turns / 2.0)), yaws + turns
            paths[:, k, 0], paths[:, k, 1], paths[:, k, 3] = places.real, places.imag, yaws
        return paths


UNFOUND = 0.5
