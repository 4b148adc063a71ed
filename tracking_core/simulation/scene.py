"""What a scenario file says about the simulated world: the `scene` group."""

from collections.abc import Callable
from math import dist, pi
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, WrapValidator, field_validator

from tracking_core.declare import Group, setting


def _written_as(form: str) -> WrapValidator:
    """Answers any fault inside a nested list with the form that the list should have."""

    def check(value: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(f"write it as {form}, in metres and within 10 km of 0.") from None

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
    position: Place = setting((0.0, 0.0, 6.0), "[x, y, z] of the gimbal at the start.", "m")
    yaw: float = setting(0.0, "Heading of the mount at the start.", "rad", -2 * pi, 2 * pi)
    aim: Annotated[Point, _written_as("[x, y]")] = setting(
        (10.0, 0.0), "[x, y] of the ground that it faces at the start.", "m"
    )
    acceleration: float = setting(6.0, "Greatest acceleration of the UAV.", "m/s²", 0.01, 100.0)
    rate: float = setting(10.0, "Images per second.", "Hz", 0.1, 50.0)
    width: int = setting(320, "Image width.", "px", 32, 4096)
    height: int = setting(240, "Image height.", "px", 32, 4096)
    field_of_view: float = setting(0.9, "Horizontal angle at zoom 1.", "rad", 0.01, 2.5)
    noise: float = setting(2.0, "Standard deviation of a pixel.", "grey levels", 0.0, 100.0)
    pointing_noise: float = setting(
        0.001, "Standard deviation of each reported gimbal angle.", "rad", 0.0, 0.5
    )


class Scene(Group):
    """The `scene` group."""

    walls: Walls = setting((), "Each wall as [x1, y1, x2, y2].", "m")
    pillars: Pillars = setting((), "Each round pillar as [x, y, radius].", "m")
    height: float = setting(2.5, "Height of the walls and pillars.", "m", 0.01, 1000.0)
    targets: TargetScene = TargetScene()
    scanner: ScannerScene = ScannerScene()
    camera: CameraScene = CameraScene()

    @field_validator("walls")
    @classmethod
    def _have_length(cls, walls: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        for wall in walls:
            if dist(wall[:2], wall[2:]) < 1e-3:
                raise ValueError(f"the wall {list(wall)} has no length. Move one of its ends.")
        return walls
