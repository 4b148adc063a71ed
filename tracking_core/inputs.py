"""What goes into the pipeline: plain counterparts of the ROS messages that it reads.

Stamps are header stamps in seconds. Frame names carry no leading slash. Axes follow REP 103.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from tracking_core.common.arrays import DeepPixels, Floats, Ints, Pixels
from tracking_core.common.limits import check_count, check_image_size
from tracking_core.datatypes import Observation

MAX_STAMP = 1e11
"""Seconds. Later than the year 5000, so surely in another unit."""
MAX_WAITING, MAX_WAITING_IMAGES, MAX_WAITING_BYTES = 200, 40, 2 * 10**9
"""Of the readings of one sensor that wait for their transforms."""

Classes = Sequence[str | Mapping[str, float]]
"""For each detection: its label, which counts by the detection's score, or the scores of several
labels, from 0 to 1. An empty label is none."""


class SensorReading:
    """An input that gives one Frame. A new kind is a subclass, with a Sensor that takes it."""

    stamp: float
    frame: str
    optical: ClassVar[bool] = False
    """Whether it lies in the image of a camera, and needs that camera's intrinsics."""
    derived: ClassVar[bool] = False
    """Whether it was found in an image that may come too, as a detector's boxes are."""
    steered: bool = False
    """Whether it says that it is of the camera on the gimbal."""

    @property
    def placed_in(self) -> str | None:
        """The fixed frame that it already lies in, if it needs no transform."""
        return None

    @property
    def relayed_from(self) -> str | None:
        """The source on another host that it was made from, if any."""
        return None

    @property
    def queue_depth(self) -> int:
        """How many such readings of one sensor may wait for their transforms."""
        return MAX_WAITING

    def check_size(self) -> None:
        """Raises InputError if it is past one of the limits."""
        return


@dataclass(frozen=True)
class Scan(SensorReading):
    """One sweep of a planar scanner. `ranges` (B,) is in metres, with REP 117's special values."""

    stamp: float
    frame: str
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Floats
    time_increment: float = 0.0

    def check_size(self) -> None:
        check_count(np.size(self.ranges), "beams")


@dataclass(frozen=True)
class Cloud(SensorReading):
    """Returns of a 3D scanner or a depth camera: `points` (K, 3) in metres, in `frame`."""

    stamp: float
    frame: str
    points: Floats

    @property
    def queue_depth(self) -> int:
        return min(MAX_WAITING, MAX_WAITING_BYTES // max(8 * np.size(self.points), 1))

    def check_size(self) -> None:
        check_count(np.size(self.points) // 3, "points")


@dataclass(frozen=True)
class OccupancyMap:
    """A map: `cells` (H, W) holds occupancy in percent, or -1 if unknown; rows run along y.

    `origin` (4, 4) is the pose in `frame` of the corner of cell (0, 0). `resolution` is in metres.
    """

    stamp: float
    frame: str
    resolution: float
    origin: Floats
    cells: Ints


@dataclass(frozen=True)
class Image(SensorReading):
    """One picture: `pixels` is (H, W) grey or (H, W, 3) BGR. `frame` is the optical frame.

    Pixels have 8 bits. Grey ones may have 16, as those of thermal cameras do.
    """

    stamp: float
    frame: str
    pixels: Pixels | DeepPixels
    optical = True

    @property
    def queue_depth(self) -> int:
        return min(MAX_WAITING_IMAGES, MAX_WAITING_BYTES // max(self.pixels.nbytes, 1))

    def check_size(self) -> None:
        if np.ndim(self.pixels) >= 2:
            check_image_size(self.pixels.shape[1], self.pixels.shape[0])


@dataclass(frozen=True)
class CameraInfo:
    """Intrinsics of the camera whose optical frame is `frame`; `matrix` is K (3, 3) in pixels."""

    stamp: float
    frame: str
    width: int
    height: int
    matrix: Floats
    distortion: Floats = field(default_factory=lambda: np.zeros(5))
    distortion_model: str = "plumb_bob"


@dataclass(frozen=True)
class Detections(SensorReading):
    """Ready-made target positions, `points` (K, 2), in `frame`. An empty set is evidence too."""

    stamp: float
    frame: str
    points: Floats
    scores: Floats | None = None
    """(K,): the detector's confidence in each, from 0 to 1."""
    z: Floats | None = None
    """(K,): the third coordinate. It matters in a frame that is not level, as a camera's."""
    classes: Classes | None = None
    features: Floats | None = None
    """(K, D): appearance features, such as a re-identification network's. NaN for none."""
    sizes: Floats | None = None
    """(K, 3): length, width and height of the box centred on each, along the box's own x, y and z.
    NaN or 0 where unknown."""
    orientations: Floats | None = None
    """Of those boxes in `frame`: yaws (K,) in radians, or quaternions (K, 4) of x, y, z, w."""
    ground_z: Floats | None = None
    """(K,): the z in `frame` of the ground under each. Without it, that of the box's bottom."""

    def check_size(self) -> None:
        check_count(np.size(self.points) // 2, "detections")


@dataclass(frozen=True)
class Boxes(SensorReading):
    """What a detector found in one image of the camera whose optical frame is `frame`.

    `boxes` (K, 4) holds left, top, right and bottom, in pixels. Whole numbers are pixel centres,
    so the image's own corner is (-0.5, -0.5). An empty set is evidence too.
    """

    stamp: float
    frame: str
    boxes: Floats
    scores: Floats | None = None
    """(K,): the detector's confidence in each, from 0 to 1."""
    classes: Classes | None = None
    features: Floats | None = None
    """(K, D), as in Detections."""
    optical = derived = True

    def check_size(self) -> None:
        check_count(np.size(self.boxes) // 4, "boxes")


@dataclass(frozen=True)
class RemoteObservation(SensorReading):
    """What another host made of one reading, whose topic was `source` and whose frame `frame`.

    The `observation` lies in `fixed_frame`. `steered` says that it is of the gimbal's camera.
    """

    stamp: float
    frame: str
    source: str
    fixed_frame: str
    observation: Observation
    steered: bool = False

    @property
    def placed_in(self) -> str:
        return self.fixed_frame

    @property
    def relayed_from(self) -> str:
        return self.source


@dataclass(frozen=True)
class Transform:
    """Pose of `child` in `parent`: `matrix` (4, 4) maps child coordinates to parent ones."""

    stamp: float
    parent: str
    child: str
    matrix: Floats
    static: bool = False


@dataclass(frozen=True)
class GimbalState:
    """Measured gimbal angles relative to its base, in radians.

    Pan is positive to the left and tilt positive up. Zoom is a magnification, 1 at its widest.
    """

    stamp: float
    pan: float
    tilt: float
    zoom: float = 1.0


@dataclass(frozen=True)
class VehicleState:
    """`position` (3,), `yaw` and `velocity` (3,) of the camera's carrier, all in `frame` (ENU)."""

    stamp: float
    frame: str
    position: Floats
    yaw: float
    velocity: Floats


Reading = Scan | Cloud | Image | Detections | Boxes | RemoteObservation
"""The kinds of SensorReading that need no plug-in."""

Message = Reading | CameraInfo | OccupancyMap | Transform | GimbalState | VehicleState


Detected = TypeVar("Detected", Detections, Boxes)


def per_detection(found: Detections | Boxes) -> dict[str, Any]:
    """The fields that are given, and have an entry for each detection."""
    given = {name: values for name, values in vars(found).items() if values is not None}
    return {name: values for name, values in given.items() if name not in ("stamp", "frame")}


def subset(found: Detected, rows: Ints) -> Detected:
    """`found` with only these `rows` of each of its fields."""
    columns: dict[str, Any] = {
        name: [values[row] for row in rows] if name == "classes" else np.asarray(values)[rows]
        for name, values in per_detection(found).items()
    }
    return replace(found, **columns)
