"""Where to fly: along the path from which the most targets, known or not, can be kept in hand.

This is the particle search cost of P. Skoglar's thesis (Linköping, 2012), with targets that are
lost again unless they are seen. The gimbal is planned apart, so each pose is credited with a
share of the camera's attention.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.resampling import resample
from tracking_core.datatypes import GroundMap
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.forecast import forecast
from tracking_core.planning.search.track_samples import TargetSamples
from tracking_core.planning.strategy import Mission, Situation

STEPS = 10
FADING = 14.0
"""Seconds in which a target that is not seen slips out of hand."""
FINDING = 0.07
"""Rate, per second in plain sight, at which the camera comes upon a target that is not in hand."""
EASE = 6.0
"""One that is in hand is seen so many times sooner again, since the camera knows where to look."""
AFTERWARDS = 0.5
"""Horizons for which the end of a path is taken to last."""
CLOUD_SAMPLES = 10
MAX_FOLLOWED = 8
SEARCH_SAMPLES = 50
HIDDEN = 0.1
"""What a hidden sample is still worth, since it may show between two steps."""
KEYHOLE = 0.25
"""Radians from straight down within which the pan can hardly keep up."""
ARRIVAL = 2.0
"""Seconds over which a vehicle that hovers slows down at its goal."""
WAY_BACK = 1.5 * np.pi
"""Radians of turn that bring an aeroplane back to where it was."""
LONGEST = 60.0
STALLED = 0.4
"""A path that ends within this share of its length from its start leads nowhere."""
ERRAND = 10.0
"""Horizons after which a place that has not come into range is given up."""
RING = np.exp(2j * np.pi * np.arange(14) / 14) * np.tile([1.0, 0.45], 7)
NEIGHBOURS = np.exp(2j * np.pi * np.arange(3) / 3)


def in_hand(start: Floats, exposures: Floats, kept: float = 1.0, ease: float = 0.0) -> Floats:
    """Chance (..., T, K) that each of K samples is in hand after each step, from `start` (K,).

    A step keeps the share `kept`, and then misses a sample with the chance exp(-`exposures`
    (..., T, K)). With the defaults and a start of 0, what is not in hand is the thesis's chance
    of finding nothing, the product of the misses.
    """
    held, steps = start, np.empty(exposures.shape)
    for step in range(exposures.shape[-2]):
        held = kept * held
        held = 1.0 - (1.0 - held) * np.exp(-exposures[..., step, :] * (1.0 + ease * held))
        steps[..., step, :] = held
    return steps


class Vantage:
    """Keeps a goal to fly to, and the path (S, 4) there."""

    def __init__(self, mission: Mission, favour: float) -> None:
        self._mission, self._favour = mission, favour
        self.horizon = mission.planner.horizon
        """Seconds. An aeroplane that looked less far than its way back would never turn round."""
        if mission.airspace.turn_radius:
            self.horizon = max(self.horizon, min(WAY_BACK / mission.vehicle.max_turn_rate, LONGEST))
        self._goal: complex | None = None
        self._errand: tuple[complex, float] | None = None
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
        self, situation: Situation, rig: Rig, clouds: list[TargetSamples], unfound: GroundMap | None
    ) -> None:
        """Pick the goal. `rig` has its widest lens."""
        vehicle, mission = situation.vehicle, self._mission
        assert vehicle is not None
        points, weights, start = self._samples(clouds, unfound)
        if not weights.sum() > 0.0:
            self._goal, self.path = None, np.empty((0, 4))
            return
        here = complex(*vehicle.position[:2])
        stride = mission.vehicle.speed * self.horizon
        # A distant goal lets the way lead round a bay in the geofence.
        richest = complex(*points[0, weights.argmax()])
        if unfound is not None and not clouds:
            richest = complex(*unfound.points[unfound.values.argmax()])
        goals = np.array([here if self._goal is None else self._goal, here, richest])
        goals = np.append(goals, here + stride * RING * np.exp(1j * vehicle.yaw))

        def judged(goals: Floats) -> tuple[Floats, Floats]:
            paths = self._paths(vehicle, goals)
            allowed = mission.allowed(paths, situation.people)
            found = self._worth(rig, paths[..., :3], points, weights, start)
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
        self._goal, self.path = complex(goals[values.argmax()]), paths[values.argmax()]
        stalled = abs(complex(*self.path[-1, :2]) - here) < STALLED * stride
        errand = self._errand_for(situation, rig, clouds, richest if stalled else None)
        if errand is not None:
            self._goal, self.path = errand, self._paths(vehicle, np.array([errand]))[0]
        self._waypoint = self._waypoints(vehicle, np.array([self._goal]))[0]

    def _errand_for(
        self, situation: Situation, rig: Rig, clouds: list[TargetSamples], offer: complex | None
    ) -> complex | None:
        """A place out of range to fly to, whatever the way there is worth, while no track is near.

        Otherwise the vehicle could wait for good at a bay in the geofence, or between two needs.
        """
        if self._errand is None and offer is not None:
            self._errand = offer, situation.stamp + ERRAND * self.horizon
        if self._errand is None:
            return None
        (place, until), here = self._errand, complex(*rig.position[:2])
        gaps = [abs(place - here), *(abs(complex(*c.target.position) - here) for c in clouds)]
        if situation.stamp > until or min(gaps) < rig.reach * rig.limits.max_zoom:
            self._errand = None
            return None
        return place

    def _worth(
        self, rig: Rig, poses: Floats, points: Floats, weights: Floats, start: Floats
    ) -> Floats:
        """Targets (C,) kept in hand from `poses` (C, T, 3), of samples at `points` (T, K, 2)."""
        step = self.horizon / STEPS
        squares = np.square(points[..., 0] - poses[..., :1]) + np.square(
            points[..., 1] - poses[..., 1:2]
        )
        height = max(rig.position[2], rig.target_radius)
        # Unlike the detection probability this never reaches 0, so far targets still pull.
        near = 1.0 / (1.0 + squares / (rig.reach**2 * rig.limits.max_zoom + height**2))
        steady = 1.0 - 0.5 * np.exp(-squares / (KEYHOLE * height) ** 2)
        clear = np.where(rig.clear(poses[:, :, None], points), 1.0, HIDDEN)
        exposures = FINDING * step * near * steady * clear
        counts = in_hand(start, exposures, np.exp(-step / FADING), EASE) @ weights
        return np.asarray(counts.mean(axis=1) + AFTERWARDS * counts[:, -1])

    def _samples(
        self, clouds: list[TargetSamples], unfound: GroundMap | None
    ) -> tuple[Floats, Floats, Floats]:
        """Samples of all targets: places (T, K, 2), weights (K,), and how far each is in hand."""
        times = self.horizon * np.arange(1, STEPS + 1) / STEPS
        rows = [np.empty((0, 6))]
        for cloud in sorted(clouds, key=lambda cloud: cloud.unseen)[:MAX_FOLLOWED]:
            drawn = resample(cloud.weights, CLOUD_SAMPLES)
            shared = np.tile(
                [cloud.weights.sum() / len(drawn), 1.0 - cloud.reward], (len(drawn), 1)
            )
            rows.append(np.hstack([cloud.points[drawn], cloud.velocities[drawn], shared]))
        if unfound is not None and unfound.values.sum() > 0.0:
            drawn = resample(unfound.values, SEARCH_SAMPLES)
            still = np.tile([0.0, 0.0, unfound.values.sum() / len(drawn), 0.0], (len(drawn), 1))
            rows.append(np.hstack([unfound.points[drawn], still]))
        table = np.vstack(rows)
        points = forecast(self._mission.world.roads, table[:, :2], table[:, 2:4], times)
        return points, table[:, 4], table[:, 5]

    def _waypoints(self, vehicle: VehicleState, goals: Floats) -> Floats:
        """What (C, 2) to head for, on the way to each goal or as near to it as is allowed."""
        airspace, places = self._mission.airspace, np.column_stack([goals.real, goals.imag])
        if airspace.fence is None:
            return places
        return np.array([airspace.towards(vehicle.position[:2], airspace.haven(p)) for p in places])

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
            chords = limits.speed * step * np.sinc(turns / (2.0 * np.pi))
            places, yaws = places + chords * np.exp(1j * (yaws + turns / 2.0)), yaws + turns
            paths[:, k, 0], paths[:, k, 1], paths[:, k, 3] = places.real, places.imag, yaws
        return paths
