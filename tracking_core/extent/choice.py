"""The outline model that the settings choose, and what is reported of it."""

from tracking_core.common.arrays import Floats
from tracking_core.extent.dynamics import ChangingOutline
from tracking_core.extent.ellipse import EllipseModel
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings

TURNED = 0.1
"""Radians."""


def choose_outline(extent: ExtentSettings, motion: MotionSettings) -> OutlineModel:
    """A `point` keeps the typical radius. Only the Gaussian processes have a heading."""
    if extent.model == "ellipse":
        # It can only follow a turn by forgetting.
        turned = TURNED / motion.turn_rate if extent.heading else extent.memory
        return EllipseModel(min(extent.memory, turned))
    if extent.model in ("disc", "point"):
        return OutlineModel(0, extent.memory)
    prior = extent.harmonics, extent.memory, extent.symmetry, extent.angular
    if extent.model == "gp" and not extent.heading:
        return OutlineModel(*prior)
    turning = (motion.turn_rate, motion.time) if extent.heading else None
    return ChangingOutline(*prior, extent.model == "stgp", turning)


def shapes_of(
    outline: OutlineModel | None, means: Floats, covariances: Floats
) -> tuple[Floats, Floats, Floats | None]:
    """The radii, their sigmas and the headings of whole states, as in Tracks. Points have none."""
    if outline is None:
        return means[:, :0], means[:, :0], None
    shapes = means[:, KINEMATIC:], covariances[:, KINEMATIC:, KINEMATIC:]
    return outline.radii(shapes[0]), outline.sigmas(*shapes), outline.headings(*shapes)
