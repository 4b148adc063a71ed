"""Gimbals that report their angles as a JointState."""

from typing import Any, ClassVar

from tracking_core.datatypes import Command
from tracking_core.errors import InputError
from tracking_core.inputs import GimbalState, Message
from tracking_core.messages import encode
from tracking_core.messages.decode import decode
from tracking_core.messages.encode import Fields
from tracking_core.messages.wire import type_names as names
from tracking_nodes.adapters.interfaces import Gimbal, Port
from tracking_nodes.common import topics

FAILED_READ = -1.0


class JointStateGimbal(Gimbal):
    """One that obeys `gimbal/command`, which the planner sends whatever the driver."""

    feedback = tuple(Port(topic, names.JOINT_STATE) for topic in topics.GIMBAL_STATES)

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        return decode(names.JOINT_STATE, message, self.settings)

    def write(self, command: Command) -> dict[Port, Fields]:
        return {}

    def _positions(self, command: Command) -> list[float]:
        """Pan, tilt and zoom as the joints count them."""
        return list(encode.command_joints(command, self.settings)["position"])


class FlirPtu(JointStateGimbal):
    """flir_ptu_driver. By its URDF, pan is positive to the left and tilt up."""

    feedback = (Port("ptu/state", names.JOINT_STATE), *JointStateGimbal.feedback)
    commands = (Port("ptu/cmd", names.JOINT_STATE),)
    defaults: ClassVar = {"gimbal.pan_joint": "ptu_pan", "gimbal.tilt_joint": "ptu_tilt"}

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        states = super().read(port, message, now)
        gimbal = self.settings.gimbal
        for state in states:
            assert isinstance(state, GimbalState)
            if FAILED_READ in (gimbal.signs[0] * state.pan, gimbal.signs[1] * state.tilt):
                raise InputError("The PTU failed to read an angle. Check its serial link.")
        return states

    def write(self, command: Command) -> dict[Port, Fields]:
        """It refuses any but two positions, and without two speeds it takes its own."""
        gimbal = self.settings.gimbal
        fields = {
            "header": encode.header(command.stamp, gimbal.base_frame),
            "name": [gimbal.pan_joint, gimbal.tilt_joint],
            "position": self._positions(command)[:2],
            "velocity": [gimbal.max_rate] * 2,
        }
        return {self.commands[0]: fields}


class ForwardController(JointStateGimbal):
    """ros2_control's forward_command_controller, on the position interface."""

    commands = (Port("gimbal_controller/commands", "std_msgs/msg/Float64MultiArray"),)

    def write(self, command: Command) -> dict[Port, Fields]:
        """It refuses an array that is not as long as its list of joints."""
        joints = 3 if self.settings.gimbal.max_zoom > 1.0 else 2
        return {self.commands[0]: {"data": self._positions(command)[:joints]}}


class TopicPerAxis(JointStateGimbal):
    """Gazebo's JointPositionControllers, and servos of the same kind."""

    commands = tuple(Port(f"gimbal/{axis}", "std_msgs/msg/Float64") for axis in ("pan", "tilt"))

    def write(self, command: Command) -> dict[Port, Fields]:
        angles = self._positions(command)[:2]
        return {port: {"data": angle} for port, angle in zip(self.commands, angles, strict=True)}
