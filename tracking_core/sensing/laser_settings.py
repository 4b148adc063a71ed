"""Settings of the path from scans to Observations."""

from typing import Literal

from tracking_core.declare import Group, setting


class LaserSettings(Group):
    """The `laser` group."""

    background: Literal["auto", "beam"] = setting("auto", "Background model for scans.")
