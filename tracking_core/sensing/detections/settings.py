"""Settings of ready-made detections."""

from typing import Literal

from tracking_core.common.declare import Group, setting


class DetectionSettings(Group):
    """The `detections` group."""

    kind: Literal["auto", "targets", "interior", "boundary"] = setting(
        "auto",
        "What a detection is: a whole target, one of many points that fill it, or one of many all "
        "round its edge. `auto`: `targets`, but `interior` for convolution_particle.",
    )
    sigma: float = setting(0.1, "Error of a ready-made detection, per axis.", "m", 1e-6, 1e6)
    probability: float = setting(0.9, "Chance that a target is detected.", "", 0.01, 0.999)
