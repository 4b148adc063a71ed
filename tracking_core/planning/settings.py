"""Settings of the planner and of the devices that it commands."""

from typing import Literal

from tracking_core.declare import Group, setting


class PlannerSettings(Group):
    """The `planner` group."""

    mode: Literal["search_track", "localize", "off"] = setting("search_track", "What to plan for.")


class GimbalSettings(Group):
    """The `gimbal` group."""

    base_frame: str = setting("gimbal_base", "Frame that the gimbal's angles are measured in.")
    head_frame: str = setting("gimbal_head", "Frame that turns with the camera, x ahead.")
    pan_joint: str = setting("pan", "Name of the pan joint in JointState messages.")
    tilt_joint: str = setting("tilt", "Name of the tilt joint in JointState messages.")
    zoom_joint: str = setting("zoom", "Name of the zoom joint in JointState messages, if any.")


class VehicleSettings(Group):
    """The `vehicle` group."""
