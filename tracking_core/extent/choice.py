"""The outline model that the settings choose, and what is reported of it."""

from typing import TYPE_CHECKING

from tracking_core.common.arrays import Floats
from tracking_core.common.registry import Tell
from tracking_core.errors import SettingsError
from tracking_core.extent.dynamics import ChangingOutline
from tracking_core.extent.ellipse import EllipseModel
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import EXTENT_MODELS, ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings

if TYPE_CHECKING:
    from tracking_core.settings import Settings

FORGETTING_ANGLE = 0.1
"""Radians of a typical turn over which an ellipse with extent.heading forgets its shape."""


def choose_outline(settings: "Settings", tell: Tell) -> OutlineModel:
    """The model that `extent.model` names. Raises SettingsError."""
    return EXTENT_MODELS.create(settings.extent.model, settings, tell)


def create(settings: "Settings", tell: Tell) -> OutlineModel:
    return builtin_outline(settings.extent, settings.motion)


def builtin_outline(extent: ExtentSettings, motion: MotionSettings) -> OutlineModel:
    """A `point` keeps the typical radius. Only the Gaussian processes have a heading."""
    if extent.model not in EXTENT_MODELS.builtin:
        raise SettingsError(f"extent.model={extent.model} is a plug-in. Pass it as `outline`.")
    if extent.model == "ellipse":
        turned = FORGETTING_ANGLE / motion.turn_rate if extent.heading else extent.memory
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
