"""Settings of the tracker and of the models inside it."""

from typing import Literal

from tracking_core.declare import Group, setting


class TrackerSettings(Group):
    """The `tracker` group."""

    kind: Literal["two_level"] = setting("two_level", "Tracking method.")
    feedback: bool = setting(True, "Seed the clusters from the predicted tracks.")
    max_coast: float = setting(10.0, "Longest time that a track lives unseen.", "s", 0.01, 1e6)


class ExtentSettings(Group):
    """The `extent` group."""

    model: Literal["gp", "point"] = setting("gp", "Outline model.")
    radius: float = setting(0.2, "Typical radius of a target.", "m", 0.001, 1000.0)


class MotionSettings(Group):
    """The `motion` group."""

    model: Literal["cv"] = setting("cv", "Motion model.")
    noise: float = setting(0.7, "Change of velocity over one second.", "m/s/√s", 0.0, 1000.0)
    speed: float = setting(1.2, "Typical speed of a new target.", "m/s", 0.001, 10000.0)


class DetectionSettings(Group):
    """The `detections` group."""

    sigma: float = setting(0.1, "Error of a ready-made detection, per axis.", "m", 1e-6, 1e6)
