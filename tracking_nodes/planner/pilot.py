"""From the latest command to the setpoint of this moment, which is a hold if anything is stale."""

import math
from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.inputs import VehicleState
from tracking_core.settings import Settings
from tracking_nodes.adapters.interfaces import Setpoint

STREAM_PERIOD = 0.05
"""Seconds between flight setpoints. Autopilots fail safe when they stop."""
LEAD = 1.0
"""Seconds by which a position or a heading runs ahead. Autopilots close a gap at about 1/s."""
FAR = 10.0
"""Seconds of flight to a fixed wing's waypoint. It would circle a near one."""
PLAN, TRACKS, ODOMETRY = "plan", "tracks", "odometry"


class Pilot:
    """Times are the node's. It needs no ROS, and no plan to be running."""

    def __init__(self, settings: Settings) -> None:
        self._limits, planner = settings.vehicle, settings.planner
        # Two periods early, so that the hold has been sent by the time that the timeout ends.
        patience = max(planner.timeout - 2.0 * STREAM_PERIOD, planner.timeout / 2.0)
        self._patience = dict.fromkeys((PLAN, ODOMETRY, TRACKS), patience)
        self._patience[PLAN] = max(patience, 1.0 / planner.rate + 2.0 * STREAM_PERIOD)
        self._heard = dict.fromkeys(self._patience, -math.inf)
        self._command: Command | None = None
        self._vehicle: VehicleState | None = None
        self._frame, self._turn = "", 0.0
        self._anchor: tuple[Floats, float] | None = None
        """The place and the heading to stay at."""
        self._height: float | None = None

    def tracked(self, now: float) -> None:
        """Note that usable tracks have come."""
        self._heard[TRACKS] = now

    def locate(self, vehicle: VehicleState, now: float) -> None:
        """Take odometry."""
        self._vehicle, self._heard[ODOMETRY] = vehicle, now

    def follow(self, command: Command, frame: str, turn: float) -> None:
        """Take a command in `frame`, whose x axis has the heading `turn` in the odometry's."""
        self._command, self._frame, self._turn = command, frame, turn
        self._heard[PLAN] = command.stamp

    def stale(self, now: float) -> list[str]:
        """Which of PLAN, ODOMETRY and TRACKS are."""
        late = {name: abs(now - stamp) for name, stamp in self._heard.items()}
        return [name for name, patience in self._patience.items() if late[name] > patience + 1e-6]

    def fresh_for(self, now: float) -> float:
        """Seconds until the next input goes stale, if none comes."""
        left = [self._heard[name] + limit + 2e-3 - now for name, limit in self._patience.items()]
        return min((each for each in left if each > 2e-3), default=math.inf)

    def release(self) -> None:
        """Others may now move the vehicle, so the place and the height to keep are forgotten."""
        self._anchor = self._height = None

    def setpoint(self, now: float, obeying: bool, hold: bool = False) -> Setpoint | None:
        """None if a fixed wing's heading has never been known.

        Until the autopilot is `obeying`, the place to keep moves with the vehicle. Otherwise it
        would fly back to where the stream began, which may be the ground.
        """
        if not obeying:
            self.release()
        command, vehicle, limits = self._command, self._vehicle, self._limits
        if command is not None and not hold and self._stands(command, now):
            velocity = _heading(self._turn) * complex(*command.velocity[:2])
            circling = command.mode == "hold" and command.yaw_rate == command.loiter_rate
            yaw_rate, still = command.yaw_rate, circling if limits.min_speed else not velocity
        elif not limits.min_speed:
            velocity, yaw_rate, still = 0j, 0.0, True
        elif vehicle is None:
            return None
        else:
            yaw_rate, still = (command and command.loiter_rate) or limits.max_turn_rate, True
            reckoned = vehicle.yaw + yaw_rate * (now - self._heard[ODOMETRY] + STREAM_PERIOD)
            velocity = limits.min_speed * _heading(reckoned)
        order = Setpoint(now, _level(velocity, 0.0), yaw_rate, vehicle, still=still)
        order = replace(order, fixed_frame=self._frame, turn=self._turn)
        return order if vehicle is None else self._placed(order, vehicle)

    def _stands(self, command: Command, now: float) -> bool:
        """The planner's own hold needs no tracks, and minds the geofence and the stand-off."""
        if self._limits.min_speed and not command.velocity.any():  # It had no heading yet.
            return False
        return self.stale(now) in ([], [TRACKS] if command.mode == "hold" else [])

    def _placed(self, order: Setpoint, vehicle: VehicleState) -> Setpoint:
        limits, here = self._limits, complex(*vehicle.position[:2])
        moving, wanted = complex(*vehicle.velocity[:2]), complex(*order.velocity[:2])
        course = moving / abs(moving) if abs(moving) > 1.0 else _heading(vehicle.yaw)
        if self._height is None:
            self._height = float(vehicle.position[2])
        yaw = vehicle.yaw + LEAD * order.yaw_rate
        if not order.still:
            self._anchor = None
            if limits.min_speed:
                wanted = FAR * abs(wanted) * course * _heading(LEAD * order.yaw_rate) / LEAD
            return replace(order, position=_level(here + LEAD * wanted, self._height), yaw=yaw)
        if self._anchor is None:
            if limits.min_speed:
                ahead = 1j * course * limits.min_speed / (order.yaw_rate or math.inf)
            else:
                ahead = moving * abs(moving) / (2.0 * limits.acceleration)
            self._anchor = _level(here + ahead, self._height), vehicle.yaw
        if order.yaw_rate:
            self._anchor = self._anchor[0], yaw
        return replace(order, position=self._anchor[0], yaw=self._anchor[1])


def _heading(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


def _level(point: complex, z: float) -> Floats:
    return np.array([point.real, point.imag, z])
