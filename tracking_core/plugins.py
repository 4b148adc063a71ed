"""All that a plug-in needs beside `inputs`, `datatypes` and `errors`. Later releases keep it."""

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Plugin, Tell
from tracking_core.extent.choice import choose_outline
from tracking_core.extent.outline import OutlineModel
from tracking_core.geometry.gaussians import discretised
from tracking_core.geometry.maps.world import World
from tracking_core.motion.choice import choose_motion
from tracking_core.motion.model import Fixes, LinearModel, Moments, MotionModel
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.points import OpenView
from tracking_core.sensing.sensor import PosedReading, Sensor
from tracking_core.settings import Settings
from tracking_core.trackers.tracker import Tracker

__all__ = [
    "Bools", "Fixes", "Floats", "Group", "Ints", "LinearModel", "Moments", "MotionModel",
    "OpenView", "OutlineModel", "Plugin", "PosedReading", "Sensor", "SensorContext", "Settings",
    "Tell", "Tracker", "World", "choose_motion", "choose_outline", "discretised", "setting",
]  # fmt: skip
