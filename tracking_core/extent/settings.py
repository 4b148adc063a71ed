"""Settings of the targets' outlines."""

from typing import TYPE_CHECKING, Annotated

from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Registry

if TYPE_CHECKING:
    from tracking_core.extent.outline import OutlineModel

EXTENT_MODELS: Registry["OutlineModel"] = Registry(
    "extent.model",
    "keepsight.extent_models",
    "tracking_core.extent.outline:OutlineModel",
    dict.fromkeys(("gp", "stgp", "ellipse", "disc", "point"), "tracking_core.extent.choice:create"),
)


class ExtentSettings(Group):
    """The `extent` group."""

    model: Annotated[str, EXTENT_MODELS] = setting(
        "gp",
        "Outline model: a Gaussian process; one whose rates of change are tracked too; an ellipse; "
        "a disc; or none.",
    )
    radius: float = setting(0.2, "Typical radius of a target.", "m", 0.001, 1000.0)
    size_range: float = setting(
        2.0, "Targets may be this many times larger or smaller than the radius.", "", 1.1, 100.0
    )
    legs: bool = setting(True, "Whether a scanner may see a target as two legs.")
    harmonics: int = setting(4, "Detail of an outline. Corners need about 8.", "", 0, 15)
    memory: float = setting(1.5, "Time over which an outline may change.", "s", 0.01, 1e6)
    roughness: float = setting(
        0.2, "How far points stray from any smooth outline, in mean radii.", "", 0.001, 1.0
    )
    angular: bool = setting(False, "Outlines may be long and have corners, as vehicles do.")
    heading: bool = setting(
        False, "Track how a `gp` or `stgp` outline turns, so that this is not taken for deforming."
    )
    symmetry: float = setting(
        0.9, "How far the seen side of an outline stands for the opposite one.", "", 0.0, 1.0
    )
