"""Settings of the path from images to Observations."""

from typing import Literal

from tracking_core.declare import Group, setting


class CameraSettings(Group):
    """The `camera` group."""

    background: Literal["auto", "mixture"] = setting("auto", "Background model for images.")
    calibration: str = setting(
        "", "File that places a fixed camera over the ground, instead of CameraInfo and tf."
    )
    threshold: float = setting(
        4.0, "How far from the background a pixel must be to count.", "standard deviations", 1, 50
    )
    memory: float = setting(
        30.0,
        "Time over which the background is averaged. Tracks are held out for as long.",
        "s",
        0.1,
        1e6,
    )
    pointing_sigma: float = setting(
        0.004, "Error of the camera's reported direction, per axis.", "rad", 0.0, 0.1
    )
    target_height: float = setting(
        1.7, "Typical height of a target, which tells its feet from its body.", "m", 0.0, 100.0
    )
