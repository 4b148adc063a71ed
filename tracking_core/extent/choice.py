"""The outline model that the settings choose."""

from tracking_core.extent.dynamics import ChangingOutline
from tracking_core.extent.ellipse import EllipseModel
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.settings import MotionSettings


def choose_outline(extent: ExtentSettings, motion: MotionSettings) -> OutlineModel:
    """A `point` keeps the typical radius. extent.heading is for the Gaussian processes only."""
    if extent.model == "ellipse":
        return EllipseModel(extent.memory)
    if extent.model in ("disc", "point"):
        return OutlineModel(0, extent.memory)
    prior = extent.harmonics, extent.memory, extent.symmetry, extent.angular
    if extent.model == "gp" and not extent.heading:
        return OutlineModel(*prior)
    turning = (motion.turn_rate, motion.time) if extent.heading else None
    return ChangingOutline(*prior, extent.model == "stgp", turning)
