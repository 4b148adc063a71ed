"""Settings of the planner and of the devices that it commands."""

from math import pi
from typing import Literal

from pydantic import model_validator

from tracking_core.declare import Group, setting


class PlannerSettings(Group):
    """The `planner` group."""

    mode: Literal["search_track", "localize", "off"] = setting("search_track", "What to plan for.")
    rate: float = setting(10.0, "Plans per second.", "Hz", 1.0, 100.0)
    horizon: float = setting(6.0, "How far ahead a flight is planned.", "s", 0.5, 120.0)
    dwell: float = setting(2.0, "Time spent on one track or one search view.", "s", 0.1, 600.0)
    tolerance: float = setting(
        1.0, "Position uncertainty at which a track counts as half lost.", "m", 0.001, 1e4
    )
    search_tilt: float = setting(
        -0.5, "Tilt of the sweep while there is no track.", "rad", -pi / 2, pi / 2
    )
    timeout: float = setting(0.5, "Input older than this gives a hold.", "s", 0.01, 60.0)


class GimbalSettings(Group):
    """The `gimbal` group."""

    base_frame: str = setting("gimbal_base", "Frame that the gimbal's angles are measured in.")
    head_frame: str = setting("gimbal_head", "Frame that turns with the camera, x ahead.")
    pan_joint: str = setting("pan", "Name of the pan joint in JointState messages.")
    tilt_joint: str = setting("tilt", "Name of the tilt joint in JointState messages.")
    zoom_joint: str = setting("zoom", "Name of the zoom joint in JointState messages, if any.")
    pan_min: float = setting(-pi, "Rightmost pan.", "rad", -2 * pi, 2 * pi)
    pan_max: float = setting(pi, "Leftmost pan.", "rad", -2 * pi, 2 * pi)
    endless_pan: bool = setting(
        False, "Pan has no stops: its limits are ignored and commands wrap at ±π."
    )
    tilt_min: float = setting(-pi / 2, "Lowest tilt.", "rad", -pi / 2, pi / 2)
    tilt_max: float = setting(0.0, "Highest tilt; 0 is level.", "rad", -pi / 2, pi / 2)
    max_rate: float = setting(1.5, "Fastest turn of either joint.", "rad/s", 0.001, 100.0)
    max_zoom: float = setting(1.0, "Greatest magnification.", "", 1.0, 1000.0)

    @model_validator(mode="after")
    def _ordered(self) -> "GimbalSettings":
        if self.pan_min > self.pan_max:
            raise ValueError("pan_min is above pan_max. Swap them.")
        if self.tilt_min > self.tilt_max:
            raise ValueError("tilt_min is above tilt_max. Swap them.")
        return self


class VehicleSettings(Group):
    """The `vehicle` group."""

    speed: float = setting(0.0, "Cruising speed. At 0 no flight is commanded.", "m/s", 0.0, 200.0)
    min_speed: float = setting(
        0.0, "Speed while holding: 0 hovers, anything more circles.", "m/s", 0.0, 200.0
    )
    max_turn_rate: float = setting(0.5, "Fastest change of heading.", "rad/s", 0.0, 10.0)

    @model_validator(mode="after")
    def _ordered(self) -> "VehicleSettings":
        if self.min_speed > self.speed:
            raise ValueError("min_speed is above speed. Lower min_speed or raise speed.")
        return self
