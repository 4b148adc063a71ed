"""Routes through waypoints, and the paths that a multirotor or an aeroplane flies along them."""

import math

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.inputs import VehicleState
from tracking_core.planning.safety.airspace import MAX_PEOPLE
from tracking_core.planning.strategy import Mission

WAYPOINTS = 3
POSES = 36
"""Poses of a path."""
PASSING_DISTANCE = 1.5
"""Stand-offs at which it passes a person, which leaves room for the track's error."""
STEP, MOST_STEPS = 0.5, 20
"""Seconds of one step of the flight between two poses, if that takes no more than so many."""


class Routes:
    """Rolls out routes (K, WAYPOINTS, 2), within the limits of turning and the airspace."""

    def __init__(self, mission: Mission) -> None:
        self._vehicle, self._airspace = mission.vehicle, mission.airspace
        self.arrival = max(mission.airspace.turn_radius, mission.vehicle.speed * STEP * 2.0)
        """Distance at which a waypoint counts as reached. An aeroplane may get no nearer."""

    def paths(self, vehicle: VehicleState, routes: Floats, horizon: float) -> tuple[Floats, Floats]:
        """Poses x, y, z, yaw (K, POSES, 4), evenly spread over durations (K,) in seconds.

        A route lasts for the `horizon`, or until its first waypoint if that is farther. At its
        end the vehicle flies straight on.
        """
        limits = self._vehicle
        first = np.linalg.norm(routes[:, 0] - vehicle.position[:2], axis=1)
        durations = np.maximum(first / limits.speed, horizon)
        paths = np.empty((len(routes), POSES, 4))
        start = np.array([*vehicle.position, vehicle.yaw, *vehicle.velocity[:2]], float)
        agility = limits.max_turn_rate if limits.min_speed else limits.acceleration
        motion = float(limits.speed), float(agility), bool(limits.min_speed), float(self.arrival)
        _pursue(start, fresh(routes), durations, *motion, paths)
        return paths, durations

    def kept(self, vehicle: VehicleState, paths: Floats, people: Floats) -> Floats:
        """`paths` (K, POSES, 4), held at the last permitted pose wherever they break a limit.

        So nothing is earned from beyond the geofence or within the stand-off. What comes after
        still counts, since `heading` leads round both. A vehicle that is already too near may go
        on as long as it gets no nearer.
        """
        airspace, here = self._airspace, vehicle.position[:2]
        if airspace.fence is None and not (airspace.stand_off and len(people)):
            return paths
        start = np.broadcast_to([*vehicle.position, vehicle.yaw], (len(paths), 1, 4))
        paths = np.concatenate([start, paths], axis=1)
        clearance = airspace.clearance(paths[..., :2])
        fine = clearance >= np.minimum(clearance[:, :1], 0.0)
        if airspace.stand_off and len(people):
            near = people[np.argsort(np.square(people - here).sum(axis=1))[:MAX_PEOPLE]]
            gaps = np.hypot(paths[..., :1] - near[:, 0], paths[..., 1:2] - near[:, 1])
            fine &= (gaps >= np.minimum(gaps[:, :1], airspace.stand_off)).all(axis=-1)
        last = np.maximum.accumulate(fine * np.arange(POSES + 1), axis=1)
        return np.take_along_axis(paths, last[:, 1:, None], axis=1)

    def heading(self, here: Floats, goal: Floats, people: Floats) -> Floats:
        """The direction (2,) from `here` to `goal`, round the geofence's corners and `people`.

        The limits on a command alone would leave a multirotor hovering before a person in its way.
        """
        airspace, radius = self._airspace, PASSING_DISTANCE * self._airspace.stand_off
        way = complex(*(airspace.towards(here, goal) - here))
        ahead = way / max(abs(way), 1e-9)
        offsets = ((people - here) @ [1.0, 1j]) * ahead.conjugate()
        near = (np.abs(offsets.imag) < radius) & (offsets.real > 0.0) & (offsets.real < abs(way))
        if near.any():
            person = min(offsets[near], key=abs)
            sides = np.array([1.0, -1.0]) * (-1.0 if person.imag > 0.0 else 1.0)
            abeam = complex(*here) + ahead * (person + 1j * sides * radius)
            fits = airspace.clearance(np.column_stack([abeam.real, abeam.imag])) >= 0.0
            turn = sides[fits.argmax()] * math.asin(min(radius / abs(person), 1.0))
            ahead *= np.exp(1j * (np.angle(person) + turn))
        return np.array([ahead.real, ahead.imag])

    def left(self, route: Floats, here: Floats) -> Floats:
        """`route` (WAYPOINTS, 2) without the waypoints that have been reached; its end repeats."""
        for _ in range(WAYPOINTS - 1):
            if math.dist(route[0], here) < self.arrival:
                route = np.vstack([route[1:], route[-1:]])
        return route


@kernel
def _pursue(
    start: Floats,
    routes: Floats,
    durations: Floats,
    speed: float,
    agility: float,
    winged: bool,
    arrival: float,
    paths: Floats,
) -> None:
    """`agility` is the turn rate of a `winged` vehicle, and the acceleration of any other."""
    for k in range(len(routes)):
        x, y, yaw, vx, vy = start[0], start[1], start[3], start[4], start[5]
        steps = int(min(durations[k] / paths.shape[1] / STEP + 1.0, MOST_STEPS))
        time, goal = durations[k] / paths.shape[1] / steps, 0
        course = yaw if winged or vx * vx + vy * vy == 0.0 else math.atan2(vy, vx)
        for pose in range(paths.shape[1]):
            for _ in range(steps):
                while goal < routes.shape[1]:
                    dx, dy = routes[k, goal, 0] - x, routes[k, goal, 1] - y
                    if math.hypot(dx, dy) >= max(arrival, speed * time):
                        course = math.atan2(dy, dx)
                        break
                    goal += 1
                if winged:
                    turn = (course - yaw + math.pi) % math.tau - math.pi
                    turn = min(max(turn, -agility * time), agility * time)
                    x += speed * time * math.cos(yaw + turn / 2.0)
                    y += speed * time * math.sin(yaw + turn / 2.0)
                    yaw += turn
                else:
                    dx, dy = speed * math.cos(course) - vx, speed * math.sin(course) - vy
                    fraction = min(agility * time / max(math.hypot(dx, dy), 1e-9), 1.0)
                    x += time * (vx + fraction * dx / 2.0)
                    y += time * (vy + fraction * dy / 2.0)
                    vx, vy = vx + fraction * dx, vy + fraction * dy
            paths[k, pose, 0], paths[k, pose, 1] = x, y
            paths[k, pose, 2], paths[k, pose, 3] = start[2], yaw
