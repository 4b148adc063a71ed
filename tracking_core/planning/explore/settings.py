"""Settings of the `explore` mode."""

from typing import Literal

from pydantic import model_validator

from tracking_core.common.declare import Group, setting


class ExploreSettings(Group):
    """The `explore` group."""

    ground: Literal["auto", "area", "roads"] = setting(
        "auto", "What to map. auto: planner.area, or else the roads, or else the geofence."
    )
    criterion: Literal["determinant", "trace"] = setting(
        "determinant", "What to shrink, of each point's covariance."
    )
    accuracy: float = setting(
        1.0, "Position error at which a point gives way to the others.", "m", 0.001, 1e4
    )
    spacing: float = setting(
        6.0, "Distance between points; changed to give 400 to 10 000 of them.", "m", 0.01, 1e4
    )
    prior: float = setting(10.0, "Error of an unseen point along x and along y.", "m", 0.01, 1e3)
    prior_height: float = setting(
        0.0, "Error of its height. 0: as prior, but on a mast the ground is flat.", "m", 0.0, 1e3
    )
    ageing: float = setting(
        0.0002, "Growth of each point's variance per axis, which causes revisits.", "m²/s", 0.0, 1e3
    )
    memory: float = setting(
        0.0, "Instead of ageing, old views fade with this time constant. 0: off.", "s", 0.0, 1e6
    )
    replan: float = setting(2.0, "Time between searches for a better route.", "s", 0.1, 60.0)

    @model_validator(mode="after")
    def _reachable(self) -> "ExploreSettings":
        if self.accuracy**2 >= 2.0 * self.prior**2:
            raise ValueError("Unseen points already have this accuracy. Lower it, or raise prior.")
        return self
