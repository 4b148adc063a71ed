"""What goes into the pipeline: plain counterparts of the ROS messages that it reads.

Stamps are header stamps in seconds. Frame names carry no leading slash. Axes follow REP 103.
"""

from dataclasses import dataclass, field

import numpy as np

from tracking_core.common.arrays import DeepPixels, Floats, Ints, Pixels
from tracking_core.common.limits import check_count, check_image_size
from tracking_core.datatypes import Observation

MAX_STAMP = 1e11
"""Seconds. Later than the year 5000, so surely in another unit."""


@dataclass(frozen=True)
class Scan:
    """One sweep of a planar scanner. `ranges` (B,) is in metres, with REP 117's special values."""

    stamp: float
    frame: str
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Floats
    time_increment: float = 0.0


@dataclass(frozen=True)
class Cloud:
    """Returns of a 3D scanner or a depth camera: `points` (K, 3) in metres, in `frame`."""

    stamp: float
    frame: str
    points: Floats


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
class Image:
    """One picture: `pixels` is (H, W) grey or (H, W, 3) BGR. `frame` is the optical frame.

    Pixels have 8 bits. Grey ones may have 16, as those of thermal cameras do.
    """

    stamp: float
    frame: str
    pixels: Pixels | DeepPixels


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
class Detections:
    """Ready-made target positions, `points` (K, 2), in `frame`. An empty set counts as a look."""

    stamp: float
    frame: str
    points: Floats
    scores: Floats | None = None
    """(K,): the detector's confidence in each, from 0 to 1."""
    z: Floats | None = None
    """(K,): the third coordinate. It matters in a frame that is not level, as a camera's."""


@dataclass(frozen=True)
class Boxes:
    """What a detector found in one image of the camera whose optical frame is `frame`.

    `boxes` (K, 4) holds left, top, right and bottom, in pixels. Whole numbers are pixel centres,
    so the image's own corner is (-0.5, -0.5). An empty set counts as a look.
    """

    stamp: float
    frame: str
    boxes: Floats
    scores: Floats | None = None
    """(K,): the detector's confidence in each, from 0 to 1."""


@dataclass(frozen=True)
class RemoteObservation:
    """What another host made of one reading, whose topic was `source` and whose frame `frame`.

    The `observation` lies in `fixed_frame`. `steered` says that it is of the gimbal's camera.
    """

    stamp: float
    frame: str
    source: str
    fixed_frame: str
    observation: Observation
    steered: bool = False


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
"""Inputs that each give one Frame."""

Message = Reading | CameraInfo | OccupancyMap | Transform | GimbalState | VehicleState


def check_size(message: Message) -> None:
    """Raises InputError if a message is past one of the limits."""
    if isinstance(message, Scan):
        check_count(np.size(message.ranges), "beams")
    elif isinstance(message, Cloud):
        check_count(np.size(message.points) // 3, "points")
    elif isinstance(message, Detections):
        check_count(np.size(message.points) // 2, "detections")
    elif isinstance(message, Boxes):
        check_count(np.size(message.boxes) // 4, "boxes")
    elif isinstance(message, OccupancyMap):
        check_count(np.size(message.cells), "map cells")
    elif isinstance(message, Image) and np.ndim(message.pixels) >= 2:
        check_image_size(message.pixels.shape[1], message.pixels.shape[0])
    elif isinstance(message, CameraInfo):
        check_image_size(message.width, message.height, "The image that a CameraInfo describes")
