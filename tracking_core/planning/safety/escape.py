"""The last word on flight: a setpoint stands only if it leaves a way out.

A way out flies the setpoint for a moment and then holds for good, by circling or by stopping, all
inside the geofence and clear of people. Points in the plane are complex numbers here.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tracking_core.common.arrays import Floats
from tracking_core.geometry.angles import wrap
from tracking_core.inputs import VehicleState
from tracking_core.planning.safety.airspace import MAX_PEOPLE, Airspace
from tracking_core.planning.settings import VehicleSettings
from tracking_core.planning.strategy import Target

Points = NDArray[np.complex128]

REACTION = 0.4
"""Seconds, beyond one planning period, that a setpoint is taken to last."""
DODGE = 4.0
"""Seconds that it lasts in a second way out, for when holding nearby is not safe."""
LINGER = 3.0
"""Seconds for which a place to hover in must stay clear of people."""
SWERVE = 2.0
"""m/s. People may stray so fast from their course, for as long as the vehicle takes to react."""
COURSE_KEPT = 8.0
"""Seconds, beyond the time to evade, over which a foreseen near miss comes to count less."""
STEERING = 0.5
"""Seconds in which an error of heading is to be turned away."""
FENCE_FIRST = 100.0
"""Where both cannot be kept, a metre of the geofence counts as so many of the stand-off."""
LEG = np.linspace(0.0, 1.0, 13)
HOLD = np.linspace(0.0, 1.0, 25)[1:]
TURNS = np.linspace(-1.0, 1.0, 9)
FAN = np.append(0.0, np.outer([0.15, 0.5, 1.0], np.exp(2j * np.pi * np.arange(12) / 12)))


@dataclass(frozen=True)
class VelocitySetpoint:
    """A level `velocity` (2,) in the fixed frame, and a `yaw_rate`."""

    velocity: Floats
    yaw_rate: float
    note: str = ""
    """Why it is not what was wished for, if it is not."""
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """With a note, the way out (P, 4)."""


@dataclass(frozen=True)
class Ways:
    """W ways out for each of C setpoints."""

    places: Points
    """(C, W, S)."""
    times: Floats
    """(C, W, S): seconds from now."""
    fence: Floats
    """(C, W): metres by which each is short of room."""


class Safety:
    """Makes setpoints within the limits of speed and turn rate, geofence and stand-off."""

    def __init__(self, vehicle: VehicleSettings, airspace: Airspace, period: float) -> None:
        self._limits, self._airspace, self._period = vehicle, airspace, period
        self._lasting = np.array([period + REACTION, period + DODGE])
        turn = np.pi / 2.0 * airspace.turn_radius / vehicle.speed if vehicle.min_speed else 0.0
        self._evasion = self._lasting[0] + turn
        self._side = 1.0
        """The way round that a holding circle last had room: 1 is left."""

    def turning(self, yaw: float, turn_rate: float, speed: float | None = None) -> VelocitySetpoint:
        """Fly where the nose points, at cruising speed unless another is given."""
        limit = self._limits.max_turn_rate
        rate = min(max(turn_rate, -limit), limit)
        heading = yaw + rate * self._period
        direction = np.array([np.cos(heading), np.sin(heading)])
        return VelocitySetpoint((self._limits.speed if speed is None else speed) * direction, rate)

    def moving(self, yaw: float, velocity: Floats, yaw_rate: float = 0.0) -> VelocitySetpoint:
        """Fly at `velocity` (2,), or turn towards it if the vehicle cannot hover."""
        limits, speed = self._limits, float(np.hypot(*velocity))
        if limits.min_speed == 0.0:
            rate = min(max(yaw_rate, -limits.max_turn_rate), limits.max_turn_rate)
            return VelocitySetpoint(velocity * min(1.0, limits.speed / max(speed, 1e-9)), rate)
        if speed == 0.0:
            return self.holding(yaw)
        error = float(wrap(np.arctan2(velocity[1], velocity[0]) - yaw))
        speed = min(max(speed, limits.min_speed), limits.speed)
        return self.turning(yaw, error / max(STEERING, self._period), speed)

    def holding(self, yaw: float) -> VelocitySetpoint:
        """Hover, or circle on the side that has room."""
        if self._limits.min_speed == 0.0:
            return VelocitySetpoint(np.zeros(2), 0.0)
        return self.turning(yaw, self._side * self._limits.max_turn_rate, self._limits.min_speed)

    def kept(
        self, wish: VelocitySetpoint, vehicle: VehicleState, people: list[Target]
    ) -> VelocitySetpoint:
        """`wish` if it leaves a way out; else the likest setpoint that does, or the least bad."""
        airspace, limits, here = self._airspace, self._limits, vehicle.position[:2]
        if limits.speed == 0.0 or (airspace.fence is None and not airspace.stand_off):
            return wish
        room, note = float(airspace.room(here)), ""
        outside = room < -airspace.margin
        if outside:
            way = airspace.haven(here) - here
            wish = self.moving(vehicle.yaw, way * limits.speed / float(np.hypot(*way)))
            note = "Flying back inside the geofence."
        stopping = 0.0 if limits.min_speed else limits.speed**2 / limits.acceleration
        span = limits.speed * self._lasting[0] + stopping + 2.0 * airspace.turn_radius
        fenced, threats = not outside and room < span, self._threats(here, people)
        if not fenced and not len(threats[0]):
            return VelocitySetpoint(wish.velocity, wish.yaw_rate, note)
        fenced = airspace.fence is not None and not outside
        for as_wished in (True, False):
            options = [wish] if as_wished else self._options(wish, vehicle.yaw)
            ways = (self._circles if limits.min_speed else self._stops)(options, vehicle, fenced)
            crowding = self._crowding(ways, *threats)
            faults = FENCE_FIRST * ways.fence + crowding
            if faults.min() == 0.0:
                break
        # The options are in order of likeness, and ties go to the first.
        best, way_out = np.unravel_index(faults.argmin(), faults.shape)
        if limits.min_speed:
            self._side = -1.0 if way_out % 2 else 1.0
        chosen = options[best]
        if crowding[best, way_out] > airspace.margin:
            note = note or "Short of room to keep the stand-off."
        if best == 0:
            return VelocitySetpoint(chosen.velocity, chosen.yaw_rate, note)
        limit = "stand-off" if ways.fence[0].min() == 0.0 else "geofence"
        places = ways.places[best, way_out]
        heights = np.full(len(places) - 1, vehicle.position[2])
        path = np.column_stack(
            [places[1:].real, places[1:].imag, heights, np.angle(np.diff(places))]
        )
        return VelocitySetpoint(
            chosen.velocity, chosen.yaw_rate, note or f"Keeping the {limit}.", path
        )

    def _threats(self, here: Floats, people: list[Target]) -> tuple[Points, Points, Floats]:
        """Places, velocities and stand-offs (N,) of those who could come too near soonest."""
        limits, stand_off = self._limits, self._airspace.stand_off
        if not stand_off or not people:
            return np.empty(0, complex), np.empty(0, complex), np.empty(0)
        places = np.array([complex(*person.position) for person in people])
        velocities = np.array([complex(*person.velocity) for person in people])
        errors = np.sqrt([np.trace(person.covariance) for person in people])
        radii = stand_off + np.minimum(errors, stand_off / 2.0)
        gaps = np.abs(places - complex(*here)) - radii - SWERVE * self._evasion
        soonest = gaps / (limits.speed + np.abs(velocities))
        if limits.min_speed:
            holding = 2.0 * np.pi / limits.max_turn_rate
        else:
            holding = limits.speed / limits.acceleration + LINGER
        near = np.argsort(soonest)[:MAX_PEOPLE]
        near = near[soonest[near] < self._lasting[0] + holding]
        # A way out lasts longer than people keep their course, so each may as well stay put.
        both = np.append(velocities[near], np.zeros(len(near)))
        return np.tile(places[near], 2), both, np.tile(radii[near], 2)

    def _options(self, wish: VelocitySetpoint, yaw: float) -> list[VelocitySetpoint]:
        """`wish` and its alternatives, the likest first."""
        limits = self._limits
        if limits.min_speed:
            rates = TURNS * limits.max_turn_rate
            rates = rates[np.argsort(np.abs(rates - wish.yaw_rate))]
            speeds = dict.fromkeys(
                [float(np.hypot(*wish.velocity)), limits.min_speed, limits.speed]
            )
            return [wish, *(self.turning(yaw, rate, speed) for speed in speeds for rate in rates)]
        wanted = complex(*wish.velocity)
        fan = FAN * limits.speed * np.exp(1j * np.angle(wanted))
        fan = fan[np.argsort(np.abs(fan - wanted))]
        return [wish, *(VelocitySetpoint(np.array([v.real, v.imag]), wish.yaw_rate) for v in fan)]

    def _circles(
        self, options: list[VelocitySetpoint], vehicle: VehicleState, fenced: bool
    ) -> Ways:
        """Each turn for a short or a long time, and then a full circle to the left or the right."""
        limit, now = self._limits.max_turn_rate, float(np.hypot(*vehicle.velocity[:2]))
        rates = np.array([option.yaw_rate for option in options])[:, None, None]
        speeds = np.array([np.hypot(*option.velocity) for option in options])[:, None, None]
        speeds = np.maximum(speeds, min(now, self._limits.speed))
        times = np.repeat(self._lasting, 2)[:, None] * LEG
        turns = rates * times
        chords = speeds * times * np.sinc(turns / (2.0 * np.pi))
        legs = complex(*vehicle.position[:2]) + chords * np.exp(1j * (vehicle.yaw + turns / 2.0))
        sides = np.array([1.0, -1.0, 1.0, -1.0])[:, None]
        inward = 1j * sides * speeds / limit * np.exp(1j * (vehicle.yaw + turns[..., -1:]))
        centres = legs[..., -1:] + inward
        circles = centres - inward * np.exp(2j * np.pi * sides * HOLD)
        times = np.concatenate([times, times[:, -1:] + 2.0 * np.pi / limit * HOLD], axis=-1)
        places, fence = np.concatenate([legs, circles], axis=-1), np.zeros(legs.shape[:2])
        if fenced:
            fit = self._airspace.room(_plane(centres)) - speeds / limit
            fence = self._short_of_room(legs) + np.maximum(-fit[..., 0], 0.0)
        return Ways(places, np.broadcast_to(times, places.shape), fence)

    def _stops(self, options: list[VelocitySetpoint], vehicle: VehicleState, fenced: bool) -> Ways:
        """Each velocity for a short or a long time, and then a stop."""
        wanted = np.array([complex(*option.velocity) for option in options])[:, None, None]
        times = self._lasting[:, None] * LEG
        legs, velocities = self._towards(np.array(complex(*vehicle.velocity[:2])), wanted, times)
        legs = legs + complex(*vehicle.position[:2])
        braking = np.abs(velocities[..., -1:]) / self._limits.acceleration * HOLD
        braking = np.concatenate([braking, braking[..., -1:] + LINGER], axis=-1)
        stops = legs[..., -1:] + self._towards(velocities[..., -1:], np.array(0j), braking)[0]
        places = np.concatenate([legs, stops], axis=-1)
        times = np.concatenate([np.broadcast_to(times, legs.shape), times[:, -1:] + braking], -1)
        fence = self._short_of_room(places) if fenced else np.zeros(places.shape[:2])
        return Ways(places, times, fence)

    def _towards(self, start: Points, wanted: Points, times: Floats) -> tuple[Points, Points]:
        """Distance flown and velocity at `times`, accelerating from `start` to `wanted`."""
        change = wanted - start
        needed = np.maximum(np.abs(change) / self._limits.acceleration, 1e-9)
        share = np.minimum(times / needed, 1.0)
        flown = start * times + change * share * (times - share * needed / 2.0)
        return flown, start + change * share

    def _short_of_room(self, places: Points) -> Floats:
        room = self._airspace.room(_plane(places))
        # Room changes no faster than place, which bounds it between samples, however thin a corner.
        return _fault((room[..., 1:] + room[..., :-1] - np.abs(np.diff(places))) / 2.0)

    def _crowding(self, ways: Ways, places: Points, velocities: Points, radii: Floats) -> Floats:
        """Metres (C, W) by which each way comes too near to where people may be by then."""
        if not len(places):
            return np.zeros(ways.fence.shape)
        gaps = ways.places[..., None] - places - ways.times[..., None] * velocities
        starts, steps = gaps[:, :, :-1], np.diff(gaps, axis=2)
        nearest = -(starts * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-12)
        least = (np.abs(starts + np.clip(nearest, 0.0, 1.0) * steps) - radii).min(axis=-1)
        times = ways.times[..., 1:]
        # A near miss now is worse than one that needs someone to keep their course for long.
        urgency = np.exp(-np.maximum(times - self._evasion, 0.0) / COURSE_KEPT)
        return _fault(urgency * (least - SWERVE * np.minimum(times, self._evasion)))


def _fault(room: Floats) -> Floats:
    """The worst lack of `room` (..., S) plus the mean, which favours a quick end to a breach."""
    lack = np.maximum(-room, 0.0)
    return np.asarray(lack.max(axis=-1) + lack.mean(axis=-1))


def _plane(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
