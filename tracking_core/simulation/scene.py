"""What a scenario file says about the simulated world: the `scene` group."""

from collections.abc import Callable
from math import dist, pi
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError, WrapValidator, field_validator

from tracking_core.common.arrays import Floats
from tracking_core.common.declare import Group, setting

SCANNER_HEIGHT = {"torso": 1.0, "legs": 0.3}


def _written_as(form: str, bounds: str = "in metres and within 10 km of 0") -> WrapValidator:
    """Answers any fault inside a nested list with the form that the list should have."""

    def check(value: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(f"write it as {form}, {bounds}.") from None

    return WrapValidator(check)


Coordinate = Annotated[float, Field(ge=-1e4, le=1e4)]
Length = Annotated[float, Field(gt=0.0, le=1e4)]
Point = tuple[Coordinate, Coordinate]
Route = Annotated[tuple[Point, ...], Field(min_length=1)]
Routes = Annotated[tuple[Route, ...], _written_as("[[[x, y], [x, y], ...], ...], a list a person")]
Walls = Annotated[
    tuple[tuple[Coordinate, Coordinate, Coordinate, Coordinate], ...],
    _written_as("[[x1, y1, x2, y2], ...]"),
]
Pillars = Annotated[
    tuple[tuple[Coordinate, Coordinate, Length], ...],
    _written_as("[[x, y, radius], ...] with radius above 0"),
]
Place = Annotated[tuple[Coordinate, Coordinate, Length], _written_as("[x, y, z] with z above 0")]
Angle = Annotated[float, Field(ge=-1.0, le=1.0)]
Bias = Annotated[tuple[Angle, Angle, Angle], _written_as("[yaw, pitch, roll]", "each within 1 rad")]


class TargetScene(Group):
    """The `scene.targets` group: people who walk."""

    routes: Routes = setting(
        (),
        "Waypoints [[x, y], ...] of each person, walked to and fro, or round and round if the "
        "last equals the first.",
        "m",
    )
    speed: float = setting(1.2, "Mean speed; the seed varies it by up to 20%.", "m/s", 0.0, 10.0)
    jitter: float = setting(0.4, "Farthest that the seed shifts a waypoint.", "m", 0.0, 1000.0)


class TrafficScene(Group):
    """The `scene.traffic` group: cars on the roads of `map.file`."""

    count: int = setting(0, "Number of cars, on the roads of the map.", "", 0, 500)
    haste: float = setting(
        0.9, "Mean speed over the road's limit; the seed varies it by up to 15%.", "", 0.01, 2.0
    )
    side: Literal["right", "left"] = setting("right", "Side of the road that they keep to.")


class DetectorScene(Group):
    """The `scene.detector` group, for a camera whose output is `boxes`."""

    probability: float = setting(0.9, "Chance of finding a large target in plain view.", "", 0, 1)
    full_size: float = setting(
        6.0, "Root of a box's area below which that chance falls, to 0 at a third.", "px", 0.1, 1e3
    )
    false_alarms: float = setting(0.05, "Mean number of false boxes in an image.", "", 0.0, 100.0)
    noise: float = setting(0.5, "Standard deviation of each edge of a box.", "px", 0.0, 100.0)
    size_noise: float = setting(0.05, "More of the same, as a share of its side.", "", 0.0, 1.0)


class ScannerScene(Group):
    """The `scene.scanner` group."""

    enabled: bool = setting(False, "Whether there is a scanner.")
    route: Annotated[Route, _written_as("[[x, y], ...]")] = setting(
        ((0.0, 0.0),), "One [x, y] for a fixed scanner, or the waypoints of its robot.", "m"
    )
    yaw: float = setting(0.0, "Heading at the start.", "rad", -2 * pi, 2 * pi)
    speed: float = setting(0.5, "Speed of the robot.", "m/s", 0.0, 10.0)
    drift: float = setting(0.0, "Random walk of the robot's odometry.", "m/√m, rad/√m", 0.0, 1.0)
    sees: Literal["torso", "legs"] = setting("torso", "What the beams cut through.")
    rate: float = setting(10.0, "Scans per second.", "Hz", 0.1, 100.0)
    beams: int = setting(720, "Beams in a scan.", "", 2, 20_000)
    field_of_view: float = setting(1.5 * pi, "Angle that the beams span.", "rad", 0.01, 2 * pi)
    max_range: float = setting(30.0, "Longest range.", "m", 0.1, 1000.0)
    noise: float = setting(0.01, "Standard deviation of a range.", "m", 0.0, 10.0)
    dropout: float = setting(0.002, "Chance that a beam gives no reading.", "", 0.0, 1.0)


class CameraScene(Group):
    """The `scene.camera` group: a camera on a gimbal, whose limits are the `gimbal` settings."""

    mount: Literal["none", "mast", "uav"] = setting("none", "What carries the camera.")
    output: Literal["images", "boxes"] = setting(
        "images", "What it sends: pictures, or what a detector finds in them."
    )
    position: Place = setting((0.0, 0.0, 6.0), "[x, y, z] of the gimbal at the start.", "m")
    yaw: float = setting(0.0, "Heading of the mount at the start.", "rad", -2 * pi, 2 * pi)
    aim: Annotated[Point, _written_as("[x, y]")] = setting(
        (10.0, 0.0), "[x, y] of the ground that it faces at the start.", "m"
    )
    acceleration: float = setting(
        6.0,
        "Greatest acceleration of the UAV. A fixed wing has at least what its turns need.",
        "m/s²",
        0.01,
        100.0,
    )
    rate: float = setting(10.0, "Images per second.", "Hz", 0.1, 50.0)
    width: int = setting(320, "Image width.", "px", 32, 4096)
    height: int = setting(240, "Image height.", "px", 32, 4096)
    field_of_view: float = setting(0.9, "Horizontal angle at zoom 1.", "rad", 0.01, 2.5)
    noise: float = setting(2.0, "Standard deviation of a pixel.", "grey levels", 0.0, 100.0)
    pointing_noise: float = setting(
        0.001, "Standard deviation of each reported gimbal angle.", "rad", 0.0, 0.5
    )
    bias: Bias = setting(
        (0.0, 0.0, 0.0), "[yaw, pitch, roll] by which the gimbal's base is off, unreported.", "rad"
    )

    def intrinsics(self, zoom: float) -> Floats:
        """K, (3, 3), at this magnification."""
        focal = zoom * self.width / 2.0 / np.tan(self.field_of_view / 2.0)
        x, y = (self.width - 1) / 2, (self.height - 1) / 2
        return np.array([[focal, 0, x], [0, focal, y], [0, 0, 1.0]])


class Scene(Group):
    """The `scene` group."""

    walls: Walls = setting((), "Each wall as [x1, y1, x2, y2].", "m")
    pillars: Pillars = setting((), "Each round pillar as [x, y, radius].", "m")
    height: float = setting(2.5, "Height of the walls and pillars.", "m", 0.01, 1000.0)
    state_rate: float = setting(
        20.0, "Least rate of steps, each with gimbal angles and odometry.", "Hz", 5.0, 1000.0
    )
    targets: TargetScene = TargetScene()
    traffic: TrafficScene = TrafficScene()
    scanner: ScannerScene = ScannerScene()
    camera: CameraScene = CameraScene()
    detector: DetectorScene = DetectorScene()

    @field_validator("walls")
    @classmethod
    def _have_length(cls, walls: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        for wall in walls:
            if dist(wall[:2], wall[2:]) < 1e-3:
                raise ValueError(f"the wall {list(wall)} has no length. Move one of its ends.")
        return walls
