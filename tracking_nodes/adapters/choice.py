"""The adapters by their names in the settings, and the settings that go with each."""

import re
from typing import Any

from tracking_core.settings import Settings
from tracking_nodes.adapters import axis, joints, mavros, px4, twists
from tracking_nodes.adapters.interfaces import Autopilot, Gimbal

GIMBALS: dict[str, type[Gimbal]] = {
    "joint_state": joints.JointStateGimbal,
    "flir_ptu": joints.FlirPtu,
    "ros2_control": joints.ForwardController,
    "float64": joints.TopicPerAxis,
    "mavros": mavros.GimbalManager,
    "axis": axis.AxisPtz,
}
AUTOPILOTS: dict[str, type[Autopilot]] = {
    "twist": twists.FixedFrameTwist,
    "body_twist": twists.BodyTwist,
    "mavros_velocity": mavros.MavrosVelocity,
    "mavros_position": mavros.MavrosPosition,
    "px4": px4.Px4,
}
USUAL: dict[str, dict[str, Any]] = {
    "flir_ptu": {"gimbal.pan_joint": "ptu_pan", "gimbal.tilt_joint": "ptu_tilt"},
    "axis": {"gimbal.feedback_period": 1.0, "input.wait": 1.5},
}
"""By driver, what replaces the defaults."""


def choose(settings: Settings) -> tuple[Gimbal, Autopilot]:
    """Raises SettingsError if they cannot serve these settings."""
    return GIMBALS[settings.gimbal.driver](settings), AUTOPILOTS[settings.vehicle.autopilot](
        settings
    )


def is_feedback(topic: str, type_name: str) -> bool:
    """Whether a device reports its state on this topic, in some namespace."""
    name = re.sub(r"_v\d+$", "", f"/{topic}")
    ports = [port for gimbal in GIMBALS.values() for port in gimbal.feedback]
    ports += [port for autopilot in AUTOPILOTS.values() for port in autopilot.feedback]
    return any(type_name == port.type_name and name.endswith(f"/{port.name}") for port in ports)
