"""Settings of the path from scans to Observations."""

from typing import Literal

from pydantic import model_validator

from tracking_core.common.declare import Group, setting


class LaserSettings(Group):
    """The `laser` group."""

    background: Literal["auto", "beam", "grid", "map", "none"] = setting(
        "auto",
        "Background for scans: beam for a fixed scanner, grid with odometry, map with an "
        "OccupancyGrid, none to go by size and shape. auto picks one and says which.",
    )
    background_file: str = setting("", "Saved background to start from.")
    sigma: float = setting(0.02, "Error of a range.", "m", 1e-4, 1.0)
    occlusion: float = setting(
        0.5, "Chance that something moving lies along a beam of full range.", "", 0.001, 0.999
    )
    random: float = setting(0.005, "Share of returns that are spurious.", "", 1e-6, 0.5)
    invalid: Literal["auto", "unknown", "no_return"] = setting(
        "auto",
        "Meaning of zero, NaN and ranges over the maximum. auto: no return, unless the scanner "
        "marks that with infinity.",
    )
    absorb_after: float = setting(
        600.0, "A target that keeps still for this long joins the background.", "s", 0.0, 1e9
    )
    map_error: float = setting(
        0.12, "How far localisation may be off, for the map background.", "m", 0.0, 10.0
    )
    find_standing: bool = setting(
        True, "With the grid background, track a pair of legs that has never been seen to move."
    )
    cell: float = setting(0.1, "Cell size of the grid background.", "m", 0.01, 2.0)
    min_height: float = setting(
        0.15, "Points of a cloud below this height are ignored.", "m", -1000.0, 1000.0
    )
    max_height: float = setting(
        1.8, "Points of a cloud above this height are ignored.", "m", -1000.0, 1000.0
    )

    @model_validator(mode="after")
    def _band_is_open(self) -> "LaserSettings":
        if self.min_height >= self.max_height:
            raise ValueError("min_height must lie below max_height. Lower it, or raise max_height.")
        return self
