"""MAVROS. It converts flight setpoints and odometry to and from ENU, but not gimbal angles."""

import math
from types import SimpleNamespace
from typing import Any

from tracking_core.datatypes import Command
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.transforms import pose_matrix, to_quaternion
from tracking_core.inputs import GimbalState, Message, VehicleState
from tracking_core.messages import encode
from tracking_core.messages.decode import decode, decode_pose, seconds
from tracking_core.messages.encode import Fields
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import Settings
from tracking_nodes.adapters.frames import FRD, located, wrapped
from tracking_nodes.adapters.interfaces import Autopilot, Gimbal, Port, Setpoint
from tracking_nodes.adapters.twists import twist
from tracking_nodes.common import topics

ROLL_LOCK, PITCH_LOCK, YAW_LOCK, YAW_IN_VEHICLE_FRAME, YAW_IN_EARTH_FRAME = 4, 8, 16, 32, 64
"""MAVLink's GIMBAL_DEVICE_FLAGS."""
OBEYING = ("OFFBOARD", "GUIDED")
"""The modes in which PX4 and ArduPilot follow setpoints."""
ORIGIN = SimpleNamespace(x=0.0, y=0.0, z=0.0)
GIMBAL = "mavros/gimbal_control"
ODOMETRY = Port("mavros/local_position/odom", names.ODOMETRY)


class GimbalManager(Gimbal):
    """Its angles are against the horizon and the vehicle's heading, as quaternions in FRD.

    Commands go to `set_attitude`, since PX4 does not read the message of `set_pitchyaw`.
    """

    feedback = (
        Port(f"{GIMBAL}/device/attitude_status", "mavros_msgs/msg/GimbalDeviceAttitudeStatus"),
    )
    commands = (Port(f"{GIMBAL}/manager/set_attitude", "mavros_msgs/msg/GimbalManagerSetAttitude"),)

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        axes = FRD @ decode_pose(ORIGIN, message.q, "The gimbal's attitude")[:3, :3] @ FRD
        # From the axis of tilt: the line of sight has no bearing when it points straight down.
        pan = math.atan2(-axes[0, 1], axes[1, 1])
        tilt = math.atan2(axes[2, 0], axes[0, 0] * math.cos(pan) + axes[1, 0] * math.sin(pan))
        flags, stamp = message.flags, seconds(message.header.stamp)
        if flags & (YAW_IN_EARTH_FRAME | YAW_LOCK) and not flags & YAW_IN_VEHICLE_FRAME:
            if self.vehicle is None or abs(stamp - self.vehicle.stamp) > 1.0:
                raise InputError(
                    "The gimbal reports its yaw from north, and the vehicle's heading is not "
                    "known. Set vehicle.autopilot, and check its odometry."
                )
            pan = wrapped(pan + math.pi / 2.0 - self.vehicle.yaw)
        signs = self.settings.gimbal.signs
        return [GimbalState(stamp, signs[0] * pan, signs[1] * tilt)]

    def write(self, command: Command) -> dict[Port, Fields]:
        signs = self.settings.gimbal.signs
        turn = pose_matrix(0.0, 0.0, 0.0, -signs[0] * command.pan, signs[1] * command.tilt)
        fields: Fields = {f"angular_velocity_{axis}": math.nan for axis in "xyz"}
        fields |= {"flags": ROLL_LOCK | PITCH_LOCK, "q": encode.vector(to_quaternion(turn))}
        return {self.commands[0]: fields}


class MavrosVelocity(Autopilot):
    """Velocity setpoints."""

    feedback: tuple[Port, ...] = (ODOMETRY,)
    commands = (Port("mavros/setpoint_velocity/cmd_vel", topics.TWIST_TYPE),)
    gives_frames = True
    steers_aeroplanes = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.vehicle.min_speed and not self.steers_aeroplanes:
            raise SettingsError(
                "PX4 and ArduPilot steer no fixed wing by velocity alone. Set vehicle.autopilot "
                "to mavros_position or px4, or vehicle.min_speed to 0."
            )

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        (state,), pose = decode(names.ODOMETRY, message, self.settings), message.pose.pose
        assert isinstance(state, VehicleState)
        matrix = decode_pose(pose.position, pose.orientation, "The odometry")
        return located(state.stamp, state.frame or "map", matrix, state.velocity)

    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        header = encode.header(setpoint.stamp, setpoint.vehicle.frame if setpoint.vehicle else "")
        return {self.commands[0]: {"header": header, "twist": twist(setpoint)}}


class MavrosPosition(MavrosVelocity):
    """Position setpoints. MAVROS ignores their frame, and takes them to be in the odometry's."""

    feedback = (ODOMETRY, Port("mavros/state", "mavros_msgs/msg/State", True, optional=True))
    commands = (Port("mavros/setpoint_position/local", "geometry_msgs/msg/PoseStamped"),)
    steers_aeroplanes = True

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        if port == ODOMETRY:
            return super().read(port, message, now)
        self.obeying = message.connected and message.armed and message.mode in OBEYING
        return []

    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        if setpoint.position is None or setpoint.vehicle is None:
            return {}
        header = encode.header(setpoint.stamp, setpoint.vehicle.frame)
        pose = encode.pose(setpoint.position, setpoint.yaw)
        return {self.commands[0]: {"header": header, "pose": pose}}
