"""A gimbal and an autopilot."""

from typing import ClassVar

import numpy as np

from tracking_core.inputs import GimbalState, VehicleState
from tracking_core.plugins import Group, Plugin, setting
from tracking_nodes.adapters.interfaces import Autopilot, Gimbal, Port


class GearedSettings(Group):
    ratio: float = setting(2.0, "Turns of each motor for one of its axis.", "", 1.0, 50.0)


class Geared(Gimbal):
    feedback = (Port("motors/state", "geometry_msgs/msg/Vector3"),)
    commands = (Port("motors/goal", "geometry_msgs/msg/Vector3"),)
    defaults: ClassVar = {"gimbal.feedback_period": 0.5}

    def read(self, port, message, now):
        ratio = self.settings.geared.ratio
        return [GimbalState(now, message.x / ratio, message.y / ratio)]

    def write(self, command):
        ratio = self.settings.geared.ratio
        return {self.commands[0]: {"x": ratio * command.pan, "y": ratio * command.tilt}}


class WinchSettings(Group):
    drum: float = setting(0.1, "Radius of the drum that draws it along x.", "m", 0.01, 1.0)


class Winch(Autopilot):
    feedback = (Port("winch/angle", "std_msgs/msg/Float64"),)
    commands = (Port("winch/rate", "std_msgs/msg/Float64"),)

    def read(self, port, message, now):
        place = np.array([self.settings.winch.drum * message.data, 0.0, 10.0])
        return [VehicleState(now, "odom", place, 0.0, np.zeros(3))]

    def write(self, setpoint):
        return {self.commands[0]: {"data": setpoint.velocity[0] / self.settings.winch.drum}}


geared = Plugin(Geared, GearedSettings)
winch = Plugin(Winch, WinchSettings)
