"""The `simulator` node: commands in; clock, sensor data and truth out."""

import math
import time
from collections import deque
from contextlib import ExitStack
from typing import Any

import numpy as np

from tracking_core.errors import InputError
from tracking_core.inputs import Boxes, GimbalState, Reading, Transform
from tracking_core.recordings import encode
from tracking_core.recordings import type_names as names
from tracking_core.recordings.decode import decode, seconds
from tracking_core.simulation import simulator as world
from tracking_nodes import topics
from tracking_nodes.base import KeepsightNode
from tracking_nodes.outlet import Outlet

PATIENCE = 15.0
"""Seconds of wall time after which a node that does not answer is left behind."""


class SimulatorNode(KeepsightNode):
    """Runs a scenario once, no faster than real time, and then ends.

    In lockstep, simulated time waits for the tracker and the planner, so that a slow computer
    slows the run down and drops no reading.
    """

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("simulator", on_stop, {"scenario": "demo"})
        if self.scenario is None:
            raise InputError("The simulator needs a scenario. Set the parameter `scenario`.")
        self._world = world.Simulator(self.scenario, self.options.seed)
        self._sensors = self._advertise()
        self._clock_out = Outlet(self, topics.CLOCK, topics.CLOCK_TYPE)
        self._truth = Outlet(self, topics.TRUTH, names.TRACK_ARRAY)
        self._mounts = Outlet(self, topics.TF_STATIC, names.TF, latched=True)
        self._tf = Outlet(self, topics.TF, names.TF)
        self._readings = deque([-math.inf] * 2, maxlen=2)
        self._tracked = -math.inf
        self._planned: float | None = None
        self._held_since: float | None = None
        self.inbox.listen(topics.VELOCITY, topics.TWIST_TYPE, self._fly)
        self.inbox.listen(topics.GIMBAL_COMMAND, names.JOINT_STATE, self._point)
        self.inbox.listen(topics.TRACKS, names.TRACK_ARRAY, self._note_tracks)
        self.inbox.listen(topics.PLANNER_STATUS, names.PLANNER_STATUS, self._note_status)
        self.every(self._world.period, self._tick)

    def _advertise(self) -> dict[str, Outlet]:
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
        return {topic: Outlet(self, topic, kind) for topic, kind in kinds.items()}

    def _fly(self, _: str, message: Any) -> None:
        linear, turn = message.twist.linear, message.twist.angular.z
        velocity = np.array([linear.x, linear.y, linear.z])
        if not np.isfinite([*velocity, turn]).all():
            raise InputError("The velocity holds NaN or infinity. Check its publisher.")
        self._world.command_velocity(velocity, turn)

    def _point(self, _: str, message: Any) -> None:
        for goal in decode(names.JOINT_STATE, message, self.settings):
            if isinstance(goal, GimbalState):
                self._world.command_gimbal(goal.pan, goal.tilt, goal.zoom)
                self._planned = goal.stamp

    def _note_tracks(self, _: str, message: Any) -> None:
        self._tracked = seconds(message.header.stamp)

    def _note_status(self, _: str, message: Any) -> None:
        if not message.activity:  # No command will come, so none is waited for.
            self._planned = None

    def _tick(self) -> None:
        self.inbox.drain()
        if self.options.lockstep and self._must_wait():
            if self._world.stamp > 0.0:  # Subscribers hear /clock by best effort.
                self._clock_out.send({"clock": encode.time(self._world.stamp)})
            return
        self._held_since = None
        if self._world.finished:
            self.get_logger().info("The scenario has ended.")
            self.finished = True
        else:
            self._step()

    def _must_wait(self) -> bool:
        stamp, slack = self._world.stamp, 1e-6
        if stamp == 0.0:
            for name, topic in (("tracker", topics.TRACKS), ("planner", topics.MODE)):
                if not self.count_publishers(self.resolve_topic_name(topic)):
                    text = f"Waiting for the {name}, since lockstep is true."
                    self.get_logger().info(text, throttle_duration_sec=30.0)
                    return True
            behind = not all(outlet.heard for outlet in self._sensors.values())
        else:
            # One reading may be under way, so that the simulator and the tracker work in parallel.
            behind = self._tracked < self._readings[-1 if self._world.finished else 0] - slack
            due = stamp - self._world.period - 1.0 / self.settings.planner.rate
            behind |= self._planned is not None and self._planned < due - slack
        self._held_since = self._held_since or time.monotonic()
        if behind and time.monotonic() - self._held_since > PATIENCE:
            self.get_logger().warning("Going on without an answer. Check /diagnostics.")
            self._tracked, self._planned = math.inf, None  # Until they speak again.
            return False
        return behind

    def _step(self) -> None:
        messages, stamp = self._world.step(), self._world.stamp
        links = [message for _, message in messages if isinstance(message, Transform)]
        for outlet, static in ((self._mounts, True), (self._tf, False)):
            if chosen := [link for link in links if link.static == static]:
                outlet.send(encode.transforms(chosen))
        for topic, message in messages:
            if isinstance(message, Reading):
                self._send_truth(stamp)
                if self._sensors[topic].heard:
                    self._readings.append(stamp)
            if isinstance(message, Boxes):
                self._sensors[topic].send(encode.plain_boxes(message))
            elif not isinstance(message, Transform):
                self._sensors[topic].send(encode.encode(message, self.settings)[1])
        self._clock_out.send({"clock": encode.time(stamp)})

    def _send_truth(self, stamp: float) -> None:
        ids, positions = self._world.truth()
        people = [
            {"id": number, "existence": 1.0, "position": encode.vector(position)}
            for number, position in zip(ids.tolist(), positions, strict=True)
        ]
        header = encode.header(stamp, world.FIXED_FRAME)
        self._truth.send({"header": header, "tracks": people, "scale": 1.0})
