"""The safety filter on flight: a setpoint stands only if it leaves an escape path.

An escape path flies the setpoint for a moment and then holds for good, by circling or by stopping.
The setpoint nearest to the desired one is sent, among those whose best escape path has the least

    FENCE_WEIGHT violation(geofence clearance) + violation(stand-off clearance)

where violation(c) is the maximum plus the mean of max(-c, 0) along the path.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.angles import wrap
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.platform import Points, as_xy, chord
from tracking_core.planning.safety.airspace import MAX_PEOPLE, Airspace
from tracking_core.planning.settings import VehicleSettings
from tracking_core.planning.strategy import Target

REACTION = 0.4
"""Seconds, beyond one planning period, that a setpoint is taken to last."""
DODGE = 4.0
"""Seconds that it lasts in a second escape path, for when holding nearby is not safe."""
LINGER = 3.0
"""Seconds for which a place to hover in must stay clear of people."""
SWERVE = 2.0
"""m/s. People may stray so fast from their course, for as long as the vehicle takes to react."""
COURSE_KEPT = 8.0
"""Seconds, beyond the time to evade, over which a foreseen near miss comes to count less."""
STEERING = 0.5
"""Seconds in which an error of heading is to be turned away."""
FENCE_WEIGHT = 100.0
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
    """Why it is not what was desired, if it is not."""
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """With a note, the escape path (P, 4)."""


@dataclass(frozen=True)
class EscapePaths:
    """W escape paths for each of C setpoints."""

    places: Points
    """(C, W, S)."""
    times: Floats
    """(C, W, S): seconds from now."""
    fence: Floats
    """(C, W): metres by which each violates the geofence."""


class SafetyFilter:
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

    def filtered(
        self, desired: VelocitySetpoint, vehicle: VehicleState, people: list[Target]
    ) -> VelocitySetpoint:
        """`desired` if it leaves an escape path; else the nearest that does, or the least bad."""
        airspace, limits, here = self._airspace, self._limits, vehicle.position[:2]
        if limits.speed == 0.0 or (airspace.fence is None and not airspace.stand_off):
            return desired
        clearance, note = float(airspace.clearance(here)), ""
        outside = clearance < -airspace.margin
        if outside:
            way = airspace.holding_point(here) - here
            desired = self.moving(vehicle.yaw, way * limits.speed / float(np.hypot(*way)))
            note = "Flying back inside the geofence."
        stopping = 0.0 if limits.min_speed else limits.speed**2 / limits.acceleration
        span = limits.speed * self._lasting[0] + stopping + 2.0 * airspace.turn_radius
        fenced, threats = not outside and clearance < span, self._threats(here, people)
        if not fenced and not len(threats[0]):
            return replace(desired, note=note)
        fenced = airspace.fence is not None and not outside
        for unchanged in (True, False):
            options = [desired] if unchanged else self._options(desired, vehicle.yaw)
            escapes = (self._circles if limits.min_speed else self._stops)(options, vehicle, fenced)
            intrusion = self._intrusion(escapes, *threats)
            violations = FENCE_WEIGHT * escapes.fence + intrusion
            if violations.min() == 0.0:
                break
        # The options are the nearest first, and ties go to the first.
        best, escape = np.unravel_index(violations.argmin(), violations.shape)
        if limits.min_speed:
            self._side = -1.0 if escape % 2 else 1.0
        chosen = options[best]
        if intrusion[best, escape] > airspace.margin:
            note = note or "Short of room to keep the stand-off."
        if best == 0:
            return replace(chosen, note=note)
        limit = "stand-off" if escapes.fence[0].min() == 0.0 else "geofence"
        places = escapes.places[best, escape]
        heights = np.full(len(places) - 1, vehicle.position[2])
        path = np.column_stack([as_xy(places[1:]), heights, np.angle(np.diff(places))])
        return replace(chosen, note=note or f"Keeping the {limit}.", path=path)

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
        # An escape lasts longer than people keep their course, so each may as well stay put.
        both = np.append(velocities[near], np.zeros(len(near)))
        return np.tile(places[near], 2), both, np.tile(radii[near], 2)

    def _options(self, desired: VelocitySetpoint, yaw: float) -> list[VelocitySetpoint]:
        """`desired` and its alternatives, the nearest first."""
        limits = self._limits
        if limits.min_speed:
            rates = TURNS * limits.max_turn_rate
            rates = rates[np.argsort(np.abs(rates - desired.yaw_rate))]
            speeds = dict.fromkeys(
                [float(np.hypot(*desired.velocity)), limits.min_speed, limits.speed]
            )
            return [
                desired,
                *(self.turning(yaw, rate, speed) for speed in speeds for rate in rates),
            ]
        wanted = complex(*desired.velocity)
        fan = FAN * limits.speed * np.exp(1j * np.angle(wanted))
        fan = fan[np.argsort(np.abs(fan - wanted))]
        return [
            desired,
            *(VelocitySetpoint(np.array([v.real, v.imag]), desired.yaw_rate) for v in fan),
        ]

    def _circles(
        self, options: list[VelocitySetpoint], vehicle: VehicleState, fenced: bool
    ) -> EscapePaths:
        """Each turn for a short or a long time, and then a full circle to the left or the right."""
        limit, now = self._limits.max_turn_rate, float(np.hypot(*vehicle.velocity[:2]))
        rates = np.array([option.yaw_rate for option in options])[:, None, None]
        speeds = np.array([np.hypot(*option.velocity) for option in options])[:, None, None]
        speeds = np.maximum(speeds, min(now, self._limits.speed))
        times = np.repeat(self._lasting, 2)[:, None] * LEG
        turns = rates * times
        legs = complex(*vehicle.position[:2]) + chord(speeds * times, vehicle.yaw, turns)
        sides = np.array([1.0, -1.0, 1.0, -1.0])[:, None]
        inward = 1j * sides * speeds / limit * np.exp(1j * (vehicle.yaw + turns[..., -1:]))
        centres = legs[..., -1:] + inward
        circles = centres - inward * np.exp(2j * np.pi * sides * HOLD)
        times = np.concatenate([times, times[:, -1:] + 2.0 * np.pi / limit * HOLD], axis=-1)
        places, fence = np.concatenate([legs, circles], axis=-1), np.zeros(legs.shape[:2])
        if fenced:
            fit = self._airspace.clearance(as_xy(centres)) - speeds / limit
            fence = self._fence_violation(legs) + np.maximum(-fit[..., 0], 0.0)
        return EscapePaths(places, np.broadcast_to(times, places.shape), fence)

    def _stops(
        self, options: list[VelocitySetpoint], vehicle: VehicleState, fenced: bool
    ) -> EscapePaths:
        """Each velocity for a short or a long time, and then a stop."""
        wanted = np.array([complex(*option.velocity) for option in options])[:, None, None]
        times = self._lasting[:, None] * LEG
        legs, velocities = self._accelerated(
            np.array(complex(*vehicle.velocity[:2])), wanted, times
        )
        legs = legs + complex(*vehicle.position[:2])
        braking = np.abs(velocities[..., -1:]) / self._limits.acceleration * HOLD
        braking = np.concatenate([braking, braking[..., -1:] + LINGER], axis=-1)
        stops = legs[..., -1:] + self._accelerated(velocities[..., -1:], np.array(0j), braking)[0]
        places = np.concatenate([legs, stops], axis=-1)
        times = np.concatenate([np.broadcast_to(times, legs.shape), times[:, -1:] + braking], -1)
        fence = self._fence_violation(places) if fenced else np.zeros(places.shape[:2])
        return EscapePaths(places, times, fence)

    def _accelerated(self, start: Points, wanted: Points, times: Floats) -> tuple[Points, Points]:
        """Distance flown and velocity at `times`, accelerating from `start` to `wanted`."""
        change = wanted - start
        needed = np.maximum(np.abs(change) / self._limits.acceleration, 1e-9)
        fraction = np.minimum(times / needed, 1.0)
        flown = start * times + change * fraction * (times - fraction * needed / 2.0)
        return flown, start + change * fraction

    def _fence_violation(self, places: Points) -> Floats:
        clearance = self._airspace.clearance(as_xy(places))
        # Clearance changes no faster than position, which bounds it between samples.
        return _violation(
            (clearance[..., 1:] + clearance[..., :-1] - np.abs(np.diff(places))) / 2.0
        )

    def _intrusion(
        self, escapes: EscapePaths, places: Points, velocities: Points, radii: Floats
    ) -> Floats:
        """Metres (C, W) by which each path comes too near to where people may be by then."""
        if not len(places):
            return np.zeros(escapes.fence.shape)
        gaps = escapes.places[..., None] - places - escapes.times[..., None] * velocities
        starts, steps = gaps[:, :, :-1], np.diff(gaps, axis=2)
        nearest = -(starts * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-12)
        least = (np.abs(starts + np.clip(nearest, 0.0, 1.0) * steps) - radii).min(axis=-1)
        times = escapes.times[..., 1:]
        # A near miss now is worse than one that needs someone to keep their course for long.
        discount = np.exp(-np.maximum(times - self._evasion, 0.0) / COURSE_KEPT)
        return _violation(discount * (least - SWERVE * np.minimum(times, self._evasion)))


def _violation(clearance: Floats) -> Floats:
    """Of `clearance` (..., S). The mean favours a quick end to a breach."""
    lack = np.maximum(-clearance, 0.0)
    return np.asarray(lack.max(axis=-1) + lack.mean(axis=-1))
