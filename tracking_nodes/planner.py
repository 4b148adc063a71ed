"""The `planner` node: tracks in, gimbal and flight commands out."""

import threading
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.datatypes import Command
from tracking_core.geometry import camera_lens
from tracking_core.recordings import encode
from tracking_core.recordings import type_names as names
from tracking_core.recordings.decode import decode_tracks
from tracking_nodes import topics
from tracking_nodes.diagnostics import ERROR, OK, WARN
from tracking_nodes.outlet import Outlet
from tracking_nodes.pipeline_node import PipelineNode

STREAM_PERIOD = 0.05
"""Seconds between flight setpoints. Autopilots fail safe when they stop."""


class PlannerNode(PipelineNode):
    """Plans at `planner.rate` in ROS time."""

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("planner", on_stop)
        self._command: Command | None = None
        self._fault = ""
        camera_lens.warm_up()
        self._plan = Outlet(self, topics.PLAN, topics.PATH_TYPE)
        self._aim = Outlet(self, topics.AIM, topics.POINT_TYPE)
        self._gimbal = Outlet(self, topics.GIMBAL_COMMAND, names.JOINT_STATE)
        self._mode = Outlet(self, topics.MODE, topics.STRING_TYPE)
        # On a ground robot, cmd_vel belongs to someone else.
        self._flight = FlightStream(self) if self.settings.vehicle.speed > 0.0 else None
        self.inbox.listen(topics.TRACKS, names.TRACK_ARRAY, self._adopt)
        self.inbox.listen(topics.ODOMETRY, names.ODOMETRY, self.feed)
        needed = [topics.TRACKS, *([topics.ODOMETRY] if self._flight else [])]
        self.required.update(map(self.resolve_topic_name, needed))
        self.create_timer(1.0 / self.settings.planner.rate, self._step)
        self.connect()

    def health(self) -> tuple[int, str, dict[str, object]]:
        if self._fault:
            return ERROR, self._fault, {}
        if self.settings.planner.mode == "off":
            return OK, "Off", {}
        if self._command is None:
            wanted = " or ".join(map(self.resolve_topic_name, topics.GIMBAL_STATES))
            return WARN, f"No gimbal angles. Publish them on {wanted}.", {}
        values: dict[str, object] = {"mode": self._command.mode, "target": self._command.target}
        if self._command.mode == "hold":
            return WARN, "Holding: tracks, gimbal angles or odometry are missing or stale.", values
        return OK, "OK", values

    def _adopt(self, _: str, message: Any) -> None:
        self.pipeline.adopt_tracks(decode_tracks(message), message.header.frame_id)

    def _step(self) -> None:
        self.inbox.drain()
        try:
            self._command, self._fault = self.pipeline.plan(self.now()), ""
            if self._command is not None:
                self._send(self._command, self.pipeline.fixed_frame or "")
        except Exception as error:  # The flight stream stops the vehicle if this lasts.
            self._fault = f"Planning failed ({error!r})."
            self.get_logger().error(self._fault, throttle_duration_sec=5.0)

    def _send(self, command: Command, frame: str) -> None:
        if self._flight:
            self._flight.follow(command, frame)
        if self._plan.heard:
            self._plan.send(encode.path(command, frame))
        if command.aim is not None:
            header = encode.header(command.stamp, frame)
            self._aim.send({"header": header, "point": encode.vector(command.aim)})
        self._gimbal.send(encode.command_joints(command, self.settings))
        self._mode.send({"data": command.mode})


class FlightStream:
    """Repeats the latest velocity from a thread of its own, and zero once that is stale."""

    def __init__(self, node: PlannerNode) -> None:
        self._node = node
        self._outlet = Outlet(node, topics.VELOCITY, topics.TWIST_TYPE)
        self._lifetime = node.settings.planner.timeout + 1.0 / node.settings.planner.rate
        self._latest: tuple[Command, str] | None = None
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()
        node.on_stop.callback(self._stop)

    def follow(self, command: Command, frame: str) -> None:
        """Send a new setpoint, now and from now on."""
        self._latest = command, frame
        self._send()

    def _repeat(self) -> None:
        while not self._stopped.wait(STREAM_PERIOD):
            self._send()

    def _stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._send()
        self._outlet.flush()

    def _send(self) -> None:
        with self._lock:
            if self._latest is None:
                return
            (command, frame), now = self._latest, self._node.now()
            if self._stopped.is_set() or abs(now - command.stamp) > self._lifetime:
                command = replace(command, velocity=np.zeros(3), yaw_rate=0.0)
            self._outlet.send(encode.twist(replace(command, stamp=now), frame))
