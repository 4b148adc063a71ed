"""Settings of the road models."""

from typing import Literal

from tracking_core.declare import Group, setting


class RoadSettings(Group):
    """The `road` group, for `motion.model` road and road_rb."""

    speed_model: Literal["auto", "constant", "factor", "second_order", "idm"] = setting(
        "auto",
        "How speed changes on a road: not at all, with the road's, towards the road's, or as a "
        "driver's, who minds bends and the car in front. `auto`: `idm`, but `constant` on foot.",
    )
    leave_rate: float = setting(0.05, "How often a target leaves a road.", "1/s", 0.0, 100.0)
    join_rate: float = setting(
        1.0, "How often a free target that goes along a road joins it.", "1/s", 0.0, 100.0
    )
