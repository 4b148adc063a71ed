"""Settings of ready-made detections."""

from tracking_core.declare import Group, setting


class DetectionSettings(Group):
    """The `detections` group."""

    sigma: float = setting(0.1, "Error of a ready-made detection, per axis.", "m", 1e-6, 1e6)
    probability: float = setting(0.9, "Chance that a target is detected.", "", 0.01, 0.999)
