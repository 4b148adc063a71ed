"""An Axis PTZ camera under axis_camera, whose pan is positive to the right."""

import math
from typing import Any, ClassVar

from tracking_core.datatypes import Command
from tracking_core.errors import InputError
from tracking_core.inputs import GimbalState, Message
from tracking_core.messages.encode import Fields
from tracking_core.settings import Settings
from tracking_nodes.adapters.interfaces import Gimbal, Port

GOAL_PERIOD = 1.0
"""Least seconds between goals. Each blocks a thread of the driver, which polls once a second."""


class AxisPtz(Gimbal):
    """Absolute goals, through an action."""

    feedback = (Port("ptz_state", "ptz_action_server_msgs/msg/PtzState"),)
    commands = (Port("move_ptz/position_abs", "ptz_action_server_msgs/action/PtzMove"),)
    defaults: ClassVar = {"gimbal.feedback_period": 1.0, "input.wait": 1.5}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._measured: tuple[int, int, float] | None = None
        self._sent = -math.inf

    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        """Its joint states lack the zoom, and this message lacks a stamp."""
        pan, tilt, zoom = message.pan, message.tilt, message.zoom
        if not (math.isfinite(pan + tilt + zoom) and zoom > 0.0):
            raise InputError("The camera did not tell its driver where it points. Check its link.")
        self._measured = _rounded(pan, tilt, zoom)
        signs = self.settings.gimbal.signs
        return [GimbalState(now, -signs[0] * pan, signs[1] * tilt, zoom)]

    def write(self, command: Command) -> dict[Port, Fields]:
        """Nothing while the last goal is young, or if the camera is there already."""
        signs = self.settings.gimbal.signs
        goal = {"pan": -signs[0] * command.pan, "tilt": signs[1] * command.tilt}
        goal["zoom"] = command.zoom
        young = abs(command.stamp - self._sent) < GOAL_PERIOD - 1e-6
        if young or _rounded(**goal) == self._measured:
            return {}
        self._sent, self._measured = command.stamp, None
        return {self.commands[0]: {"ptz": goal}}


def _rounded(pan: float, tilt: float, zoom: float) -> tuple[int, int, float]:
    """The driver sends whole degrees."""
    return round(math.degrees(pan)), round(math.degrees(tilt)), round(zoom, 1)
