"""All that a plug-in needs beside `inputs`, `datatypes` and `errors`. Later releases keep it."""

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Plugin
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.points import OpenView
from tracking_core.sensing.sensor import PosedReading, Sensor
from tracking_core.settings import Settings

__all__ = [
    "Bools",
    "Floats",
    "Group",
    "Ints",
    "OpenView",
    "Plugin",
    "PosedReading",
    "Sensor",
    "SensorContext",
    "Settings",
    "setting",
]
