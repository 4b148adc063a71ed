"""Vehicles that take a velocity on `cmd_vel`, and report on `odom`."""

from typing import Any

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Message
from tracking_core.messages import encode
from tracking_core.messages.decode import decode, decode_pose
from tracking_core.messages.encode import Fields
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import Settings
from tracking_nodes.adapters.interfaces import Autopilot, Port, Setpoint
from tracking_nodes.common import topics


def twist(setpoint: Setpoint, heading: float = 0.0) -> Fields:
    """geometry_msgs/Twist, in a level frame whose x axis has this `heading`."""
    velocity = setpoint.velocity @ pose_matrix(0.0, 0.0, 0.0, heading)[:3, :3]
    return {"linear": encode.vector(velocity), "angular": {"z": setpoint.yaw_rate}}


class FixedFrameTwist(Autopilot):
    """A TwistStamped in the frame of the tracks."""

    feedback: tuple[Port, ...] = (Port(topics.ODOMETRY, names.ODOMETRY),)
    commands = (Port(topics.VELOCITY, topics.TWIST_TYPE),)

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        return decode(names.ODOMETRY, message, self.settings)

    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        frame = setpoint.fixed_frame or (setpoint.vehicle.frame if setpoint.vehicle else "")
        header = encode.header(setpoint.stamp, frame)
        return {self.commands[0]: {"header": header, "twist": twist(setpoint, setpoint.turn)}}


class BodyTwist(FixedFrameTwist):
    """A Twist in the body's frame, as Gazebo's VelocityControl takes it."""

    commands = (Port(topics.VELOCITY, "geometry_msgs/msg/Twist"),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._axes = pose_matrix(0.0, 0.0, 0.0)[:3, :3]

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        states, pose = super().read(port, message, now), message.pose.pose
        self._axes = decode_pose(pose.position, pose.orientation, "The odometry")[:3, :3]
        return states

    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        if self.settings.vehicle.min_speed:  # It flies where its nose points, known or not.
            speed = float(setpoint.velocity @ setpoint.velocity) ** 0.5
            return {self.commands[0]: {"linear": {"x": speed}, "angular": {"z": setpoint.yaw_rate}}}
        # With all three angles, or a vehicle that leans would climb.
        linear, angular = setpoint.velocity @ self._axes, setpoint.yaw_rate * self._axes[2]
        fields = {"linear": encode.vector(linear), "angular": encode.vector(angular)}
        return {self.commands[0]: fields}
