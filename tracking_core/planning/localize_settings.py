"""Settings of the `localize` mode."""

from typing import Literal

from tracking_core.declare import Group, setting


class LocalizeSettings(Group):
    """The `localize` group."""

    method: Literal["estimate", "samples", "entropy"] = setting(
        "estimate", "Plan for the track's mean, for samples of it, or for their entropy (slow)."
    )
    criterion: Literal["trace", "determinant", "mutual_information"] = setting(
        "trace", "What a flight is judged by, unless the method is entropy."
    )
