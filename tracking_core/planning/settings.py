"""Settings of the planner and of the devices that it commands."""

from math import pi
from typing import Annotated, Any, Literal

from pydantic import field_validator, model_validator

from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Registry
from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area

# The core checks these names, and only the nodes import what they stand for.
GIMBALS: Registry[Any] = Registry(
    "gimbal.driver",
    "keepsight.gimbals",
    "tracking_nodes.adapters.interfaces:Gimbal",
    {
        "joint_state": "tracking_nodes.adapters.joints:JointStateGimbal",
        "flir_ptu": "tracking_nodes.adapters.joints:FlirPtu",
        "ros2_control": "tracking_nodes.adapters.joints:ForwardController",
        "float64": "tracking_nodes.adapters.joints:TopicPerAxis",
        "mavros": "tracking_nodes.adapters.mavros:GimbalManager",
        "axis": "tracking_nodes.adapters.axis:AxisPtz",
    },
)
AUTOPILOTS: Registry[Any] = Registry(
    "vehicle.autopilot",
    "keepsight.autopilots",
    "tracking_nodes.adapters.interfaces:Autopilot",
    {
        "twist": "tracking_nodes.adapters.twists:FixedFrameTwist",
        "body_twist": "tracking_nodes.adapters.twists:BodyTwist",
        "mavros_velocity": "tracking_nodes.adapters.mavros:MavrosVelocity",
        "mavros_position": "tracking_nodes.adapters.mavros:MavrosPosition",
        "px4": "tracking_nodes.adapters.px4:Px4",
    },
)


def polygon_text(value: object) -> str:
    """A polygon setting as 'X Y X Y ...'. YAML's lists, flat or of pairs, are taken too."""
    text = (" ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)).strip()
    try:
        if text:
            Area.parse(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


class PlannerSettings(Group):
    """The `planner` group."""

    mode: Literal["search_track", "localize", "explore", "lawnmower", "off"] = setting(
        "search_track", "What to plan for."
    )
    area: str = setting(
        "", "Polygon to cover, as 'X Y X Y X Y ...'. Empty: the roads, or else the geofence.", "m"
    )
    rate: float = setting(10.0, "Plans per second.", "Hz", 1.0, 100.0)
    horizon: float = setting(6.0, "How far ahead a flight is planned.", "s", 0.5, 120.0)
    dwell: float = setting(2.0, "Time spent on one track or one search view.", "s", 0.1, 600.0)
    tolerance: float = setting(
        1.0, "Position uncertainty at which a track counts as half lost.", "m", 0.001, 1e4
    )
    search_tilt: float = setting(
        -0.5, "Tilt of the sweep while there is no track.", "rad", -pi / 2, pi / 2
    )
    timeout: float = setting(0.5, "Input older than this gives a hold.", "s", 0.01, 60.0)
    rounds: int = setting(4, "Most times that one plan is refined.", "", 0, 1000)
    time_budget: float = setting(
        0.03, "On a robot, a plan is not refined once it has taken this long.", "s", 0.0, 10.0
    )

    _polygon = field_validator("area", mode="before")(polygon_text)


class SearchSettings(Group):
    """The `search` group, for the mode `search_track`."""

    targets: float = setting(
        3.0, "Undetected targets to expect at first. At 0 it does not search.", "", 0.0, 1e4
    )
    memory: float = setting(
        120.0, "Time after which searched ground may hold a new target.", "s", 1.0, 1e6
    )
    cells: int = setting(1500, "About how many places the search map has.", "", 10, 100_000)
    hysteresis: float = setting(
        0.1, "Fraction by which another view or flight must beat the present one.", "", 0.0, 10.0
    )
    detail: float = setting(
        16.0, "It zooms in on a track until the target is this wide. 0: never.", "px", 0.0, 1e4
    )
    give_up: float = setting(60.0, "A track unseen for this long is not looked for.", "s", 0.1, 1e6)
    share_views: bool = setting(True, "Count every target in a view, not only the best.")


class LawnmowerSettings(Group):
    """The `lawnmower` group."""

    tilt: float = setting(
        -1.05,
        "Look angle, ahead along the lane. Steeper is used if targets would be too small.",
        "rad",
        -pi / 2,
        -0.3,
    )
    overlap: float = setting(0.1, "Fraction of a lane's width that the next repeats.", "", 0.0, 0.9)


class GimbalSettings(Group):
    """The `gimbal` group."""

    driver: Annotated[str, GIMBALS] = setting(
        "joint_state", "The interface through which the nodes command and read the gimbal."
    )
    base_frame: str = setting("gimbal_base", "Frame that the gimbal's angles are measured in.")
    head_frame: str = setting("gimbal_head", "Frame that turns with the camera, x ahead.")
    pan_joint: str = setting("pan", "Name of the pan joint in JointState messages.")
    tilt_joint: str = setting("tilt", "Name of the tilt joint in JointState messages.")
    zoom_joint: str = setting("zoom", "Name of the zoom joint in JointState messages, if any.")
    invert_pan: bool = setting(False, "The device's pan runs against its driver's convention.")
    invert_tilt: bool = setting(False, "The same for tilt, as for a joint that is positive down.")
    feedback_period: float = setting(
        0.0, "Time between slow reports of the angles. It adds to planner.timeout.", "s", 0.0, 10.0
    )
    pan_min: float = setting(-pi, "Rightmost pan.", "rad", -2 * pi, 2 * pi)
    pan_max: float = setting(pi, "Leftmost pan.", "rad", -2 * pi, 2 * pi)
    endless_pan: bool = setting(
        False, "Pan has no stops: its limits are ignored and commands wrap at ±π."
    )
    tilt_min: float = setting(-pi / 2, "Lowest tilt.", "rad", -pi / 2, pi / 2)
    tilt_max: float = setting(0.0, "Highest tilt; 0 is level.", "rad", -pi / 2, pi / 2)
    max_rate: float = setting(1.5, "Fastest turn of either joint.", "rad/s", 0.001, 100.0)
    max_zoom: float = setting(1.0, "Greatest magnification.", "", 1.0, 1000.0)
    zoom_rate: float = setting(
        2.0, "Greatest factor by which the zoom changes in a second.", "", 1.01, 1e6
    )
    delay: float = setting(0.0, "Time until the gimbal starts to obey a command.", "s", 0.0, 5.0)

    @property
    def signs(self) -> tuple[float, float]:
        """Factors between pan and tilt and the device's joints."""
        return -1.0 if self.invert_pan else 1.0, -1.0 if self.invert_tilt else 1.0

    @model_validator(mode="after")
    def _ordered(self) -> "GimbalSettings":
        if self.pan_min > self.pan_max:
            raise ValueError("pan_min is above pan_max. Swap them.")
        if self.tilt_min > self.tilt_max:
            raise ValueError("tilt_min is above tilt_max. Swap them.")
        return self


class VehicleSettings(Group):
    """The `vehicle` group."""

    autopilot: Annotated[str, AUTOPILOTS] = setting(
        "twist", "The interface through which the nodes fly the vehicle and read its pose."
    )
    speed: float = setting(0.0, "Cruising speed. At 0 no flight is commanded.", "m/s", 0.0, 200.0)
    min_speed: float = setting(
        0.0, "Speed while holding: 0 hovers, anything more circles.", "m/s", 0.0, 200.0
    )
    max_turn_rate: float = setting(0.5, "Fastest change of heading.", "rad/s", 0.0, 10.0)
    acceleration: float = setting(
        4.0,
        "Braking and swerving that a vehicle that hovers can be trusted with.",
        "m/s²",
        0.1,
        100.0,
    )
    geofence: str = setting("", "Polygon to stay inside, as 'X Y X Y X Y ...'. Empty: none.", "m")
    stand_off: float = setting(
        0.0, "Least level distance from any track. At 0 it flies over them.", "m", 0.0, 1e4
    )
    margin: float = setting(
        2.0, "Room for wind and lag, inside the geofence and outside the stand-off.", "m", 0.1, 1e3
    )

    _polygon = field_validator("geofence", mode="before")(polygon_text)

    @model_validator(mode="after")
    def _ordered(self) -> "VehicleSettings":
        if self.min_speed > self.speed:
            raise ValueError("min_speed is above speed. Lower min_speed or raise speed.")
        if self.min_speed > 0.0 and not self.max_turn_rate and (self.geofence or self.stand_off):
            raise ValueError(
                "A vehicle that can neither hover nor turn cannot keep a geofence or a stand-off. "
                "Raise max_turn_rate."
            )
        return self
