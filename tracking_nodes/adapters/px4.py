"""PX4's own DDS topics, which are in NED and FRD, and stamped in microseconds."""

import math
from typing import Any

import numpy as np

from tracking_core.errors import InputError
from tracking_core.geometry.transforms import from_quaternion
from tracking_core.inputs import Message
from tracking_core.messages.encode import Fields
from tracking_core.settings import Settings
from tracking_nodes.adapters.frames import FRD, NED, located, wrapped
from tracking_nodes.adapters.interfaces import Autopilot, Port, Setpoint

ODOMETRY = Port("fmu/out/vehicle_odometry", "px4_msgs/msg/VehicleOdometry")
STATUS = Port("fmu/out/vehicle_status", "px4_msgs/msg/VehicleStatus")
HEARTBEAT = Port("fmu/in/offboard_control_mode", "px4_msgs/msg/OffboardControlMode")
SETPOINT = Port("fmu/in/trajectory_setpoint", "px4_msgs/msg/TrajectorySetpoint")
FRAME = "map"
OFFBOARD, ARMED, POSE_NED, VELOCITY_BODY = 14, 2, 1, 3
STATUS_SILENCE = 2.0
"""Seconds. The status comes twice a second."""
OTHER_CLOCK = 1000.0
"""Seconds. A stamp this far off counts from PX4's start, and is replaced by the time of arrival."""
UNUSED = [math.nan] * 3
"""A zero would be an order."""


class Px4(Autopilot):
    """The offboard heartbeat, and setpoints while PX4 is in offboard mode."""

    feedback = (ODOMETRY, STATUS)
    commands = (HEARTBEAT, SETPOINT)
    gives_frames = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._offboard = False
        self._status_at: float | None = None
        self._offset = 0.0
        """Of PX4's clock from the node's."""

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        if port == STATUS:
            self._status_at, self._offboard = now, message.nav_state == OFFBOARD
            self.obeying = self._offboard and message.arming_state == ARMED
            return []
        position, q, velocity = (
            np.array(each, float) for each in (message.position, message.q, message.velocity)
        )
        if not (np.isfinite([*position, *q, *velocity]).all() and 0.5 < q @ q < 1.5):
            raise InputError("PX4 has no estimate of its position yet. Check its preflight checks.")
        if message.pose_frame != POSE_NED:
            raise InputError("PX4's odometry is not aligned with north. Give it a heading source.")
        stamp = (message.timestamp_sample or message.timestamp) / 1e6
        self._offset = stamp - now if abs(stamp - now) > OTHER_CLOCK else 0.0
        pose = from_quaternion(NED @ position, np.roll(q, -1))
        if message.velocity_frame == VELOCITY_BODY:
            velocity = pose[:3, :3] @ velocity
        pose[:3, :3] = NED @ pose[:3, :3] @ FRD
        return located(stamp - self._offset, FRAME, pose, NED @ velocity)

    def lacking(self, now: float) -> Port | None:
        heard = self._status_at is not None and abs(now - self._status_at) < STATUS_SILENCE
        return None if heard else STATUS

    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        """PX4 watches only the heartbeat, so none is sent unless setpoints could follow."""
        if setpoint.position is None or self._status_at is None:
            return {}
        stamp = {"timestamp": max(round(1e6 * (setpoint.stamp + self._offset)), 0)}
        messages: dict[Port, Fields] = {HEARTBEAT: stamp | {"position": True}}
        if self._offboard:  # In other modes PX4 writes this topic itself.
            unused = dict.fromkeys(("velocity", "acceleration", "jerk"), UNUSED)
            messages[SETPOINT] = stamp | unused | self._motion(setpoint)
        return messages

    def _motion(self, setpoint: Setpoint) -> Fields:
        assert setpoint.position is not None
        position = NED @ setpoint.position
        if self.settings.vehicle.min_speed:
            return {"position": position, "yaw": math.nan, "yawspeed": math.nan}
        if setpoint.still and not setpoint.yaw_rate:
            yaw = wrapped(math.pi / 2.0 - setpoint.yaw)
            return {"position": position, "yaw": yaw, "yawspeed": math.nan}
        turning = {"yaw": math.nan, "yawspeed": -setpoint.yaw_rate}
        if setpoint.still:
            return turning | {"position": position}
        north, east, _ = NED @ setpoint.velocity
        height = [math.nan, math.nan, position[2]]
        return turning | {"position": height, "velocity": [north, east, math.nan]}
