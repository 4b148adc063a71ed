"""From what a mode would like to what the hardware may do. Every command passes through here."""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import GimbalState, VehicleState
from tracking_core.planning.common.platform import slew
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.safety.escape import SafetyFilter, VelocitySetpoint
from tracking_core.planning.safety.screening import plausible
from tracking_core.planning.strategy import Intent, Mission, Target


class CommandLimiter:
    """Holds an Intent to the gimbal's stops, slew and zoom, and to the limits of flight."""

    def __init__(self, mission: Mission) -> None:
        self._gimbal, self._airspace = mission.gimbal, mission.airspace
        self._period = mission.period
        self._longest_step = mission.planner.timeout + mission.period
        self._safety = SafetyFilter(mission.vehicle, mission.airspace, mission.period)
        self._heading: float | None = None

    def command(
        self,
        stamp: float,
        intent: Intent,
        start: GimbalState,
        vehicle: VehicleState | None,
        rig: Rig | None = None,
        targets: list[Target] | None = None,
    ) -> Command:
        """The command nearest to `intent`, for a gimbal that was last sent `start`.

        Whatever in the intent is not finite is left out. Without a `rig` the gimbal stays.
        """
        intent, targets = _valid(intent), targets or []
        flight = self._flight(stamp, intent, vehicle, rig, targets)
        goal = intent.angles or (start.pan, start.tilt)
        if rig is not None and intent.aim is not None:
            goal = self._lead(intent.aim, intent.target, rig, vehicle, flight.yaw_rate, targets)
        time = min(stamp - start.stamp, self._longest_step)
        pan, tilt = slew(self._gimbal, (start.pan, start.tilt), goal, time)
        zoom = start.zoom
        if intent.zoom is not None:
            factor = self._gimbal.zoom_rate ** min(time, 2.0)
            zoom = min(max(intent.zoom, zoom / factor, 1.0), zoom * factor, self._gimbal.max_zoom)
        return Command(
            stamp,
            float(pan),
            float(tilt),
            float(zoom),
            np.append(flight.velocity, 0.0),
            float(flight.yaw_rate),
            intent.mode,
            intent.target,
            intent.aim,
            self._airspace.inside(flight.path if flight.note else intent.path),
            f"{intent.reason} {flight.note}".strip(),
            intent.ground_map,
            loiter_rate=self._safety.holding(0.0).yaw_rate,
        )

    def _flight(
        self,
        stamp: float,
        intent: Intent,
        vehicle: VehicleState | None,
        rig: Rig | None,
        targets: list[Target],
    ) -> VelocitySetpoint:
        safety = self._safety
        if vehicle is None:
            if self._heading is None:
                return VelocitySetpoint(np.zeros(2), 0.0)
            held = safety.holding(self._heading)
            self._heading += held.yaw_rate * self._period  # Reckoned, since odometry has stopped.
            return held
        if intent.velocity is not None:
            desired = safety.moving(vehicle.yaw, intent.velocity, self._unwinding(intent, rig))
        elif intent.turn_rate is not None:
            desired = safety.turning(vehicle.yaw, intent.turn_rate)
        else:
            desired = safety.holding(vehicle.yaw)
        position = vehicle.position + (stamp - vehicle.stamp) * vehicle.velocity
        flight = safety.filtered(desired, replace(vehicle, position=position), targets)
        self._heading = vehicle.yaw + flight.yaw_rate * self._period
        return flight

    def _unwinding(self, intent: Intent, rig: Rig | None) -> float:
        """The yaw rate with which a vehicle that hovers keeps its aim clear of the pan stops."""
        gimbal = self._gimbal
        if rig is None or intent.aim is None or gimbal.endless_pan:
            return 0.0
        pan = float(rig.facing(rig.offsets(intent.aim))[0])
        x, y, _ = rig.offsets(intent.aim)
        wanted = pan + float(np.angle(complex(x, y) * np.exp(-1j * pan)))
        slack = (gimbal.pan_max - gimbal.pan_min) / 4.0
        return wanted - min(max(wanted, gimbal.pan_min + slack), gimbal.pan_max - slack)

    def _lead(
        self,
        aim: Floats,
        served: int | None,
        rig: Rig,
        vehicle: VehicleState | None,
        yaw_rate: float,
        targets: list[Target],
    ) -> tuple[float, float]:
        """Pan and tilt for where target and vehicle will be when the gimbal gets there."""
        delay, offset, axes = self._gimbal.delay, aim - rig.position, rig.base[:3, :3]
        target = next((target for target in targets if target.id == served), None)
        if target is not None:
            offset[:2] += delay * target.velocity
        if vehicle is not None:
            lead = self._period + delay
            offset -= lead * vehicle.velocity
            axes = pose_matrix(0.0, 0.0, 0.0, lead * yaw_rate)[:3, :3] @ axes
        pan, tilt = rig.facing(offset @ axes)
        return float(pan), float(tilt)


def _valid(intent: Intent) -> Intent:
    for name in ("aim", "angles", "zoom", "turn_rate", "velocity"):
        value = getattr(intent, name)
        if value is not None and not plausible(value):
            intent = replace(intent, **{name: None})  # type: ignore[arg-type]
    return intent if plausible(intent.path) else replace(intent, path=np.empty((0, 4)))
