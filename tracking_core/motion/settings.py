"""Settings of the road models."""

from typing import Literal

from tracking_core.declare import Group, setting


class RoadSettings(Group):
    """The `road` group."""

    speed_model: Literal["auto", "constant", "factor", "second_order", "idm"] = setting(
        "auto",
        "How speed changes on a road: not at all, with the road's, towards the road's, or as a "
        "driver's, who minds bends and the car in front. `auto`: `idm`, but `constant` on foot.",
    )
    leave_rate: float = setting(0.05, "How often a target leaves a road.", "1/s", 0.0, 100.0)
    join_rate: float = setting(
        1.0, "How often a free target that goes along a road joins it.", "1/s", 0.0, 100.0
    )
    attitude_bias: bool = setting(
        False, "Learn each camera's error of attitude from targets on roads, and correct it."
    )
    attitude_sigma: float = setting(
        0.04, "How large that error may be: its standard deviation per axis.", "rad", 1e-4, 0.3
    )
