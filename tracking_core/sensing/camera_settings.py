"""Settings of the path from images to Observations."""

from typing import Literal

from tracking_core.declare import Group, setting


class CameraSettings(Group):
    """The `camera` group."""

    background: Literal["auto", "mixture"] = setting("auto", "Background model for images.")
