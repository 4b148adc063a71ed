"""Settings of the `localize` mode."""

from typing import Literal

from tracking_core.common.declare import Group, setting


class LocalizeSettings(Group):
    """The `localize` group."""

    method: Literal["estimate", "samples", "entropy"] = setting(
        "estimate", "Plan for the track's mean, for samples of it, or for their entropy (slow)."
    )
    criterion: Literal["auto", "trace", "determinant", "mutual_information"] = setting(
        "auto", "What a flight is judged by. auto: trace for the estimate, else determinant."
    )
    samples: int = setting(
        24, "Samples of the track that the method samples plans for.", "", 1, 200
    )
    particles: int = setting(120, "Particles of the method entropy.", "", 20, 1000)
    detail: float = setting(
        16.0, "It zooms in until the target is this wide. 0: it leaves the zoom.", "px", 0.0, 1e4
    )
