"""The simulator on topics of its own."""

from typing import Any

import numpy as np

from tracking_core.errors import InputError
from tracking_core.inputs import Boxes, GimbalState, Reading, Transform
from tracking_core.messages import encode
from tracking_core.messages.decode import decode
from tracking_core.messages.wire import type_names as names
from tracking_core.simulation import simulator as world
from tracking_nodes.common import topics
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher


class OwnWiring:
    """Obeys the planner's default commands. `sensors` are the publishers that a run waits for."""

    def __init__(self, node: KeepsightNode, simulator: world.Simulator) -> None:
        self._node, self._world = node, simulator
        self.sensors = self._advertise()
        self._clock = DictPublisher(node, topics.CLOCK, topics.CLOCK_TYPE)
        self._truth = DictPublisher(node, topics.TRUTH, names.TRACK_ARRAY)
        self._mounts = DictPublisher(node, topics.TF_STATIC, names.TF, latched=True)
        self._tf = DictPublisher(node, topics.TF, names.TF)
        node.inbox.listen(topics.VELOCITY, topics.TWIST_TYPE, self._fly)
        node.inbox.listen(topics.GIMBAL_COMMAND, names.JOINT_STATE, self._point)

    def step(self) -> list[str]:
        """Advance the world and publish all but the time. Returns the sensors with a reading."""
        messages, read = self._world.step(), []
        links = [message for _, message in messages if isinstance(message, Transform)]
        for publisher, static in ((self._mounts, True), (self._tf, False)):
            if chosen := [link for link in links if link.static == static]:
                publisher.send(encode.transforms(chosen))
        for topic, message in messages:
            if isinstance(message, Reading):
                self._send_truth()
                read.append(topic)
            if isinstance(message, Boxes):
                self.sensors[topic].send(encode.plain_boxes(message))
            elif not isinstance(message, Transform):
                self.sensors[topic].send(encode.encode(message, self._node.settings)[1])
        return read

    def send_clock(self) -> None:
        """Publish the time of the latest step."""
        self._clock.send({"clock": encode.time(self._world.stamp)})

    def _advertise(self) -> dict[str, DictPublisher]:
        scene, kinds = self._world.scenario.scene, {}
        if scene.scanner.enabled:
            kinds[world.SCAN_TOPIC] = names.SCAN
        if scene.camera.mount != "none":
            if scene.camera.output == "images":
                kinds[world.IMAGE_TOPIC] = names.IMAGE
            else:
                kinds[world.BOXES_TOPIC] = names.BOXES
            kinds[world.CAMERA_INFO_TOPIC] = names.CAMERA_INFO
            kinds[world.GIMBAL_TOPIC] = names.JOINT_STATE
        if scene.camera.mount == "uav":
            kinds[world.ODOMETRY_TOPIC] = names.ODOMETRY
        return {topic: DictPublisher(self._node, topic, kind) for topic, kind in kinds.items()}

    def _fly(self, _: str, message: Any) -> None:
        linear, turn = message.twist.linear, message.twist.angular.z
        velocity = np.array([linear.x, linear.y, linear.z])
        if not np.isfinite([*velocity, turn]).all():
            raise InputError("The velocity holds NaN or infinity. Check its publisher.")
        self._world.command_velocity(velocity, turn)

    def _point(self, _: str, message: Any) -> None:
        for goal in decode(names.JOINT_STATE, message, self._node.settings):
            if isinstance(goal, GimbalState):
                self._world.command_gimbal(goal.pan, goal.tilt, goal.zoom)

    def _send_truth(self) -> None:
        ids, positions = self._world.truth()
        people = [
            {"id": number, "existence": 1.0, "position": encode.vector(position)}
            for number, position in zip(ids.tolist(), positions, strict=True)
        ]
        header = encode.header(self._world.stamp, world.FIXED_FRAME)
        self._truth.send({"header": header, "tracks": people, "scale": 1.0})
