"""The simulator in place of Gazebo and its bridge."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, Image, Scan, Transform, VehicleState
from tracking_core.messages import encode
from tracking_core.simulation.gazebo import KINDS, TO_ROS, read_bridge
from tracking_core.simulation.simulator import LASER_FRAME, UAV_FRAME, Simulator
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher

SENSORS = ("scan", "image", "camera_info", "joints", "odometry")


class BridgeWiring:
    """As OwnWiring, by the file `bridge` and its world.

    Names and signs come from those files and never from the settings, so that settings which are
    wrong for Gazebo are wrong here too.
    """

    def __init__(self, node: KeepsightNode, simulator: Simulator) -> None:
        scene = simulator.scenario.scene
        films = (scene.camera.mount, scene.camera.output) == ("uav", "images")
        if not (films and scene.scanner.enabled and not simulator.robot.moves):
            raise InputError(
                "To stand in for Gazebo, the scenario needs a fixed scanner and a UAV that sends "
                "images. Set the parameter scenario to demo, or leave bridge empty."
            )
        self._settings, self._world = node.settings, simulator
        self._gazebo = read_bridge(Path(node.options.bridge).expanduser())
        self._goal = {"pan": simulator.gimbal.pan, "tilt": simulator.gimbal.tilt}
        self._twist = np.zeros(4)
        self._scanner_pose: Floats = np.eye(4)
        self._publishers: dict[str, DictPublisher] = {}
        for role, topic in self._gazebo.topics.items():
            self._connect(node, role, topic)
        self.sensors = {
            role: self._publishers[role] for role in SENSORS if role in self._publishers
        }

    def step(self) -> list[str]:
        """See OwnWiring."""
        world, read = self._world, []
        # VelocityControl has no timeout, and its velocity turns with the body.
        axes = pose_matrix(0.0, 0.0, 0.0, world.uav.yaw)[:3, :3]
        world.command_velocity(axes @ self._twist[:3], float(self._twist[3]))
        for _, message in world.step():
            match message:
                case Transform(child=child) if child == LASER_FRAME:
                    self._scanner_pose = message.matrix
                case Transform(child=child) if child == UAV_FRAME:
                    self._send_link("vehicle_tf", self._gazebo.body_frame, message.matrix)
                    self._send_link("scanner_tf", self._gazebo.scanner_frame, self._scanner_pose)
                case VehicleState():
                    self._send_odometry("odometry", message, self._gazebo.body_frame)
                case GimbalState():
                    self._send_joints(message)
                case CameraInfo():
                    self._send("camera_info", self._encode(message, self._gazebo.camera_frame))
                case Scan():
                    self._send_truth()
                    self._send("scan", self._encode(message, self._gazebo.scan_frame))
                    read.append("scan")
                case Image():
                    rgb = replace(message, pixels=message.pixels[..., ::-1])
                    fields = self._encode(rgb, self._gazebo.camera_frame)
                    self._send("image", fields | {"encoding": "rgb8"})
                    read.append("image")
        return [role for role in read if role in self.sensors]

    def send_clock(self) -> None:
        """See OwnWiring."""
        self._send("clock", {"clock": encode.time(self._world.stamp)})

    def _connect(self, node: KeepsightNode, role: str, topic: str) -> None:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InputError(f"{topic!r} is no ROS topic name. Correct the bridge file.") from None
        type_name, _, direction = KINDS[role]
        if direction == TO_ROS:
            self._publishers[role] = DictPublisher(node, topic, type_name)
        else:
            obey = self._fly if role == "velocity" else partial(self._point, role)
            node.inbox.listen(topic, type_name, obey)

    def _fly(self, _: str, message: Any) -> None:
        linear = message.linear
        twist = np.array([linear.x, linear.y, linear.z, message.angular.z])
        if not np.isfinite(twist).all():
            raise InputError("The velocity holds NaN or infinity. Check its publisher.")
        self._twist = np.clip(twist, -1e6, 1e6)  # Or turning it could overflow.

    def _point(self, role: str, _: str, message: Any) -> None:
        if not math.isfinite(message.data):
            raise InputError("The angle is NaN or infinity. Check its publisher.")
        self._goal[role] = self._gazebo.joints[role].sign * message.data
        self._world.command_gimbal(self._goal["pan"], self._goal["tilt"])

    def _send(self, role: str, fields: encode.Fields) -> None:
        if role in self._publishers:
            self._publishers[role].send(fields)

    def _encode(self, message: Scan | Image | CameraInfo, frame: str) -> encode.Fields:
        return encode.encode(replace(message, frame=frame), self._settings)[1]

    def _send_link(self, role: str, child: str, pose: Floats) -> None:
        link = Transform(self._world.stamp, self._gazebo.fixed_frame, child, pose)
        self._send(role, encode.transforms([link]))

    def _send_odometry(self, role: str, state: VehicleState, child: str) -> None:
        state = replace(state, frame=self._gazebo.fixed_frame)
        self._send(role, encode.encode(state, self._settings, child)[1])

    def _send_joints(self, state: GimbalState) -> None:
        pan, tilt = self._gazebo.joints["pan"], self._gazebo.joints["tilt"]
        fields = {
            "header": encode.header(state.stamp, ""),
            "name": [pan.name, tilt.name],
            "position": [pan.sign * state.pan, tilt.sign * state.tilt],
        }
        self._send("joints", fields)

    def _send_truth(self) -> None:
        walkers = self._world.walkers
        rows = zip(walkers.positions, walkers.headings, walkers.velocities, strict=True)
        for number, (place, heading, velocity) in enumerate(rows, 1):
            position, velocity = np.append(place, 0.0), np.append(velocity, 0.0)
            state = VehicleState(self._world.stamp, "", position, float(heading), velocity)
            self._send_odometry("truth", state, f"walker_{number}")
