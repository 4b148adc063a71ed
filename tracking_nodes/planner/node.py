"""The `planner` node: tracks in, gimbal and flight commands out."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.areas import Area
from tracking_core.geometry.cameras import lens as camera_lens
from tracking_core.inputs import Message
from tracking_core.messages import encode, planner_messages
from tracking_core.messages.decode import decode_tracks
from tracking_core.messages.wire import type_names as names
from tracking_core.rehearsal import rehearse
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.settings import Settings
from tracking_nodes.common import topics
from tracking_nodes.common.diagnostics import ERROR, OK, WARN
from tracking_nodes.common.parameters import Configuration
from tracking_nodes.common.pipeline_node import PipelineNode
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.planner.devices import Senders
from tracking_nodes.planner.displays import PlannerDisplays
from tracking_nodes.planner.flight_stream import DISABLED, FlightStream
from tracking_nodes.planner.operator_services import OperatorServices
from tracking_nodes.tracker.attitude_links import bias_in

MODES = ("search", "localize", "explore", "lawnmower")
"""The groups that hold the settings of one mode each."""


class PlannerNode(PipelineNode):
    """Plans at `planner.rate` in ROS time."""

    LIVE = (
        "fly",
        *(f"planner.{name}" for name in ("mode", "area", "horizon", "dwell", "tolerance")),
        *(f"planner.{name}" for name in ("search_tilt", "rounds", "time_budget")),
        *(f"{group}.{name}" for group in MODES for name, _ in getattr(Settings(), group)),
    )

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("planner", on_stop)
        self._command: Command | None = None
        self._fault = ""
        self._tentative: tuple[float, Floats] = -math.inf, np.empty((0, 5))
        self._area: Floats | None = None
        _check_flight(self.options.fly, self.settings)
        self._driver = Senders(self, self.devices.gimbal.commands)
        camera_lens.warm_up()
        rehearse(self.pipeline.settings)
        self._plan = DictPublisher(self, topics.PLAN, topics.PATH_TYPE)
        self._aim = DictPublisher(self, topics.AIM, topics.POINT_TYPE)
        self._gimbal = DictPublisher(self, topics.GIMBAL_COMMAND, names.JOINT_STATE)
        self._status = DictPublisher(self, topics.PLANNER_STATUS, names.PLANNER_STATUS)
        self._displays = PlannerDisplays(self)
        self._mode = DictPublisher(self, topics.MODE, topics.STRING_TYPE)
        # On a ground robot, cmd_vel belongs to someone else.
        self._flight = FlightStream(self) if self.settings.vehicle.speed > 0.0 else None
        self._obey(self.options.fly, self.settings)
        OperatorServices(self)
        # Views first: their tentative tracks belong to the tracks that follow them.
        self.inbox.listen(topics.CAMERA_VIEW, names.CAMERA_VIEW, self._observe)
        self.inbox.listen(topics.TRACKS, names.TRACK_ARRAY, self._adopt)
        self.devices.wants_odometry = True  # Even if others steer, the gimbal rides along.
        self.required.add(self.resolve_topic_name(topics.TRACKS))
        if self._flight:
            self.required.add(self.devices.name(self.devices.autopilot.feedback[0]))
        self.create_timer(1.0 / self.settings.planner.rate, self._step)
        self.connect()

    def retune(self, configuration: Configuration) -> None:
        fly, settings = configuration.options.fly, configuration.settings
        _check_flight(fly, settings)
        if settings != self.settings:
            super().retune(configuration)
        self._obey(fly, settings)

    def _obey(self, fly: bool, settings: Settings) -> None:
        self._area = Area.parse(settings.planner.area).corners if settings.planner.area else None
        if self._flight:
            off = "The mode is off." if settings.planner.mode == "off" else ""
            self._flight.bar(off if fly else DISABLED)

    def health(self) -> tuple[int, str, dict[str, object]]:
        command = self._command
        if self._fault:
            return ERROR, self._fault, {}
        if self.pipeline.mode == "off":
            return OK, "Off", {}
        if command is None:
            return WARN, self._why_silent(), {}
        values: dict[str, object] = {"mode": command.mode, "target": command.target}
        if command.mode == "hold":
            return WARN, command.reason, values
        if unheard := self._driver.unheard:
            return WARN, f"Nothing listens to {unheard[0].name}. Start the gimbal's driver.", values
        return OK, "OK", values | {"reason": command.reason}

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        for message in messages:
            self.pipeline.feed(topic, message)
            if bias := bias_in(message, self.settings.gimbal.base_frame):
                self.pipeline.attitude_bias = {bias.frame: bias}

    def _why_silent(self) -> str:
        if self.pipeline.mode == "off":
            return "The mode is off."
        if self.pipeline.fixed_frame == PIXELS:
            return "The tracks are in pixels. Calibrate the camera and give it a pose."
        wanted = " or ".join(map(self.devices.name, self.devices.gimbal.feedback))
        return f"No gimbal angles. Publish them on {wanted}."

    def _adopt(self, _: str, message: Any) -> None:
        tracks, (stamp, tentative) = decode_tracks(message), self._tentative
        if abs(tracks.stamp - stamp) <= self.settings.planner.timeout:
            tracks = replace(tracks, tentative=tentative)
        self.pipeline.adopt_tracks(tracks, message.header.frame_id)
        if self._flight:
            self._flight.tracked()

    def _observe(self, _: str, message: Any) -> None:
        frame = self.pipeline.fixed_frame
        if frame not in (None, message.header.frame_id):
            raise InputError(f"The view is not in {frame!r}, as the tracks are. Run one tracker.")
        stamp, view = planner_messages.decode_camera_view(message, self.settings)
        self._tentative = stamp, planner_messages.decode_tentative(message)
        self.pipeline.adopt_view(stamp, view)

    def _step(self) -> None:
        self.inbox.drain()
        stamp, frame, before = self.now(), self.pipeline.fixed_frame or "", self._trouble()
        try:
            self._command, self._fault = self.pipeline.plan(stamp, self._deadline()), ""
            if self._command is not None:
                self._send(self._command, frame)
            self._displays.show(self._command, self._area, frame)
        except Exception as error:  # The flight stream stops the vehicle if this lasts.
            self._command, self._fault = None, f"Planning failed ({error!r})."
            self.get_logger().error(self._fault, throttle_duration_sec=5.0)
        if self._command is None:
            reason = self._fault or self._why_silent()
            self._status.send(self._standing(stamp, frame) | {"reason": reason})
        if self._trouble() not in (before, ""):
            self.diagnose()

    def _trouble(self) -> str:
        command = self._command
        return self._fault or (command.reason if command and command.mode == "hold" else "")

    def _deadline(self) -> Callable[[], bool] | None:
        """A scenario has none, so that its plans do not depend on the computer."""
        end = time.monotonic() + self.settings.planner.time_budget
        return None if self.scenario else lambda: time.monotonic() > end

    def _standing(self, stamp: float, frame: str) -> encode.Fields:
        return planner_messages.standing(stamp, frame, self.pipeline.mode, self._area)

    def _send(self, command: Command, frame: str) -> None:
        if self._flight:
            self._flight.follow(command, frame)
        if self._plan.has_subscribers:
            self._plan.send(encode.path(command, frame))
        if command.aim is not None:
            header = encode.header(command.stamp, frame)
            self._aim.send({"header": header, "point": encode.vector(command.aim)})
        self._driver.send(self.devices.gimbal.write(command))
        self._gimbal.send(encode.command_joints(command, self.settings))
        self._status.send(self._standing(command.stamp, frame) | planner_messages.doing(command))
        self._mode.send({"data": command.mode})


def _check_flight(fly: bool, settings: Settings) -> None:
    if fly and not settings.vehicle.speed:
        raise SettingsError("fly is true, but vehicle.speed is 0. Start with the cruising speed.")
