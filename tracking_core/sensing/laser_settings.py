"""Settings of the path from scans to Observations."""

from typing import Literal

from tracking_core.declare import Group, setting


class LaserSettings(Group):
    """The `laser` group."""

    background: Literal["auto", "beam"] = setting("auto", "Background model for scans.")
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
