"""Where to fly in `search_track`: along the path that keeps the most targets tracked.

Known and undetected targets are K samples with weights w_k, which move along the roads. Sample k
is tracked with probability p_tk after step t of a path (see `tracked_probabilities`). The path
maximises the expected number that are tracked, on average and at its end:

    J = mean_t(sum_k w_k p_tk) + TERMINAL_WEIGHT sum_k w_k p_Tk

This extends the particle search cost of P. Skoglar's thesis (Linköping, 2012, paper D) to targets
that are lost again. The gimbal is planned apart, so a pose gives a rate of detection, not an image.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.resampling import resample
from tracking_core.datatypes import GroundMap
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.platform import chord
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.forecast import forecast
from tracking_core.planning.search.track_samples import TargetSamples
from tracking_core.planning.strategy import Mission, Situation

STEPS = 10
LOSS_TIME = 14.0
"""Time constant, in seconds, with which an unobserved track is lost."""
FINDING_RATE = 0.07
"""Rate, per second in plain sight, at which the camera detects an untracked target."""
TRACKED_GAIN = 6.0
"""A tracked target is detected 1 + this times as often."""
TERMINAL_WEIGHT = 0.5
"""Of the last step against the mean over the horizon, since the mission goes on after it."""
CLOUD_SAMPLES = 10
MAX_FOLLOWED = 8
SEARCH_SAMPLES = 50
OCCLUDED_WEIGHT = 0.1
"""Factor on the rate of an occluded sample, which may show between two steps."""
KEYHOLE = 0.25
"""Radians from straight down within which the pan can hardly keep up."""
ARRIVAL = 2.0
"""Seconds over which a vehicle that hovers slows down at its goal."""
WAY_BACK = 1.5 * np.pi
"""Radians of turn that bring an aeroplane back to where it was."""
MAX_HORIZON = 60.0
STALLED = 0.4
"""A path that ends within this fraction of its length from its start leads nowhere."""
TRANSIT_HORIZONS = 10.0
"""Horizons after which a place that has not come into range is given up."""
RING = np.exp(2j * np.pi * np.arange(14) / 14) * np.tile([1.0, 0.45], 7)
NEIGHBOURS = np.exp(2j * np.pi * np.arange(3) / 3)


def tracked_probabilities(start: Floats, exposures: Floats, survival: float, gain: float) -> Floats:
    """Probability (..., T, K) that each of K samples is tracked after each step, from `start` (K,).

        q = s p,    p' = 1 - (1 - q) exp(-e (1 + g q))

    s is the `survival` of a track over one step, e (..., T, K) the `exposures` or expected
    detections of an untracked target, and g the `gain` in that rate from knowing where to look.
    With s = 1, g = 0 and a start of 0, 1 - p is the thesis's probability of finding nothing.
    """
    tracked, steps = start, np.empty(exposures.shape)
    for step in range(exposures.shape[-2]):
        tracked = survival * tracked
        tracked = 1.0 - (1.0 - tracked) * np.exp(-exposures[..., step, :] * (1.0 + gain * tracked))
        steps[..., step, :] = tracked
    return steps


class SearchFlightPlanner:
    """Keeps a goal to fly to, and the path (S, 4) there."""

    def __init__(self, mission: Mission, hysteresis: float) -> None:
        self._mission, self._hysteresis = mission, hysteresis
        self.horizon = mission.planner.horizon
        """Seconds. An aeroplane that looked less far than its way back would never turn round."""
        if mission.airspace.turn_radius:
            self.horizon = max(
                self.horizon, min(WAY_BACK / mission.vehicle.max_turn_rate, MAX_HORIZON)
            )
        self._goal: complex | None = None
        self._transit: tuple[complex, float] | None = None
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
        self,
        situation: Situation,
        rig: Rig,
        clouds: list[TargetSamples],
        undetected: GroundMap | None,
    ) -> None:
        """Pick the goal. `rig` has its widest lens."""
        vehicle, mission = situation.vehicle, self._mission
        assert vehicle is not None
        points, weights, start = self._samples(clouds, undetected)
        if not weights.sum() > 0.0:
            self._goal, self.path = None, np.empty((0, 4))
            return
        here = complex(*vehicle.position[:2])
        stride = mission.vehicle.speed * self.horizon
        # A distant goal lets the way lead round a bay in the geofence.
        densest = complex(*points[0, weights.argmax()])
        if undetected is not None and not clouds:
            densest = complex(*undetected.points[undetected.values.argmax()])
        goals = np.array([here if self._goal is None else self._goal, here, densest])
        goals = np.append(goals, here + stride * RING * np.exp(1j * vehicle.yaw))

        def evaluated(goals: Floats) -> tuple[Floats, Floats]:
            paths = self._paths(vehicle, goals)
            allowed = mission.airspace.allowed(paths, situation.people)
            found = self._expected_tracked(rig, paths[..., :3], points, weights, start)
            return paths, found * np.where(allowed, 1.0, 0.1)

        paths, values = evaluated(goals)
        if values.any():
            values[0] += self._hysteresis * np.ptp(values[values > 0.5 * values.max()])
        for step in (0.5, 0.25):
            if not situation.budget.allows():
                break
            end = complex(*paths[values.argmax(), -1, :2])
            more = end + step * stride * NEIGHBOURS * np.exp(1j * (situation.stamp + 1 / step))
            more_paths, more_values = evaluated(more)
            goals, values = np.append(goals, more), np.append(values, more_values)
            paths = np.concatenate([paths, more_paths])
        self._goal, self.path = complex(goals[values.argmax()]), paths[values.argmax()]
        stalled = abs(complex(*self.path[-1, :2]) - here) < STALLED * stride
        transit = self._transit_goal(situation, rig, clouds, densest if stalled else None)
        if transit is not None:
            self._goal, self.path = transit, self._paths(vehicle, np.array([transit]))[0]
        self._waypoint = self._waypoints(vehicle, np.array([self._goal]))[0]

    def _transit_goal(
        self, situation: Situation, rig: Rig, clouds: list[TargetSamples], offer: complex | None
    ) -> complex | None:
        """A place out of range to fly to, whatever the way there is worth, while no track is near.

        Otherwise the vehicle could wait for good at a bay in the geofence, or between two goals.
        """
        if self._transit is None and offer is not None:
            self._transit = offer, situation.stamp + TRANSIT_HORIZONS * self.horizon
        if self._transit is None:
            return None
        (place, until), here = self._transit, complex(*rig.position[:2])
        gaps = [abs(place - here), *(abs(complex(*c.target.position) - here) for c in clouds)]
        if situation.stamp > until or min(gaps) < rig.reach * rig.limits.max_zoom:
            self._transit = None
            return None
        return place

    def _expected_tracked(
        self, rig: Rig, poses: Floats, points: Floats, weights: Floats, start: Floats
    ) -> Floats:
        """J (C,) of `poses` (C, T, 3), for samples at `points` (T, K, 2)."""
        step = self.horizon / STEPS
        east, north = points[..., 0] - poses[..., :1], points[..., 1] - poses[..., 1:2]
        squares = np.square(east) + np.square(north)
        height = max(rig.position[2], rig.target_radius)
        # Unlike the detection probability this never reaches 0, so far targets still pull.
        near = 1.0 / (1.0 + squares / (rig.reach**2 * rig.limits.max_zoom + height**2))
        steady = 1.0 - 0.5 * np.exp(-squares / (KEYHOLE * height) ** 2)
        clear = np.where(rig.clear(poses[:, :, None], points), 1.0, OCCLUDED_WEIGHT)
        exposures = FINDING_RATE * step * near * steady * clear
        counts = (
            tracked_probabilities(start, exposures, np.exp(-step / LOSS_TIME), TRACKED_GAIN)
            @ weights
        )
        return np.asarray(counts.mean(axis=1) + TERMINAL_WEIGHT * counts[:, -1])

    def _samples(
        self, clouds: list[TargetSamples], undetected: GroundMap | None
    ) -> tuple[Floats, Floats, Floats]:
        """Samples of all targets: places (T, K, 2), weights (K,), and p (K,) at the start."""
        times = self.horizon * np.arange(1, STEPS + 1) / STEPS
        rows = [np.empty((0, 6))]
        for cloud in sorted(clouds, key=lambda cloud: cloud.unseen)[:MAX_FOLLOWED]:
            drawn = resample(cloud.weights, CLOUD_SAMPLES)
            weight = cloud.weights.sum() / len(drawn)
            shared = np.tile([weight, 1.0 - cloud.reward], (len(drawn), 1))
            rows.append(np.hstack([cloud.points[drawn], cloud.velocities[drawn], shared]))
        if undetected is not None and undetected.values.sum() > 0.0:
            drawn = resample(undetected.values, SEARCH_SAMPLES)
            still = np.tile([0.0, 0.0, undetected.values.sum() / len(drawn), 0.0], (len(drawn), 1))
            rows.append(np.hstack([undetected.points[drawn], still]))
        table = np.vstack(rows)
        points = forecast(self._mission.world.roads, table[:, :2], table[:, 2:4], times)
        return points, table[:, 4], table[:, 5]

    def _waypoints(self, vehicle: VehicleState, goals: Floats) -> Floats:
        """What (C, 2) to head for, on the way to each goal or as near to it as is allowed."""
        airspace, places = self._mission.airspace, np.column_stack([goals.real, goals.imag])
        if airspace.fence is None:
            return places
        return np.array(
            [airspace.towards(vehicle.position[:2], airspace.holding_point(p)) for p in places]
        )

    def _paths(self, vehicle: VehicleState, goals: Floats) -> Floats:
        """Poses (C, STEPS, 4) of a vehicle that steers for each of `goals` (C,)."""
        limits, step = self._mission.vehicle, self.horizon / STEPS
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
            places, yaws = places + chord(limits.speed * step, yaws, turns), yaws + turns
            paths[:, k, 0], paths[:, k, 1], paths[:, k, 3] = places.real, places.imag, yaws
        return paths
