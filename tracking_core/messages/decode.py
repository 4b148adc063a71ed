"""ROS messages to the core's types. Messages are duck-typed: rclpy's and rosbags' both serve."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Bools, Floats, indices
from tracking_core.common.limits import check_count
from tracking_core.datatypes import Tracks
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import from_quaternion
from tracking_core.inputs import (
    Boxes,
    CameraInfo,
    Cloud,
    Detections,
    GimbalState,
    Image,
    Message,
    OccupancyMap,
    Scan,
    Transform,
    VehicleState,
    subset,
)
from tracking_core.messages import detectors
from tracking_core.messages.clouds import cloud_points
from tracking_core.messages.images import compressed_pixels, raw_pixels
from tracking_core.messages.observations import remote_observation
from tracking_core.messages.particles import decode_particles
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import Settings

READING_TYPES = (
    names.SCAN,
    names.POINT_CLOUD,
    names.OBSERVATION,
    *names.DETECTORS,
    *names.IMAGES,
    names.POSE_ARRAY,
)
"""Types that each give a Frame, the most trusted first."""
QUATERNION_TOLERANCE = 0.05
"""Hand-typed quaternions such as (0, 0, 0.7, 0.7) pass, and are normalised."""


class PartlyUsableError(InputError):
    """Some parts of a message are faulty. `usable` holds the others."""

    def __init__(self, reason: str, usable: list[Message]) -> None:
        super().__init__(reason)
        self.usable = usable


def decode(type_name: str, message: Any, settings: Settings, static: bool = False) -> list[Message]:
    """What one message, of a type such as "sensor_msgs/msg/LaserScan", gives the pipeline.

    `static` marks a message from /tf_static. Raises InputError for any fault in the message.
    """
    decoder = DECODERS.get(type_name)
    if decoder is None:
        raise InputError(
            f"Messages of type {type_name} cannot be read. Use one of {', '.join(READING_TYPES)}."
        )
    try:
        return _transforms(message, settings, True) if static else decoder(message, settings)
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The message is not a standard {type_name} ({error}). Check its publisher."
        ) from None


def seconds(stamp: Any) -> float:
    """A builtin_interfaces/Time in seconds, correctly rounded."""
    return (int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9


def decode_tracks(message: Any) -> Tracks:
    """The tracks in a keepsight/TrackArray. Raises InputError if they are malformed."""
    stamp, rows = seconds(message.header.stamp), message.tracks
    counts = np.array(message.count_distribution, float) if len(message.count_distribution) else 1.0
    if not len(rows):
        return replace(Tracks.empty(stamp), count_distribution=np.atleast_1d(counts))
    if len({len(radii) for row in rows for radii in (row.radii, row.radii_sigma)}) > 1:
        raise InputError("The tracks' outlines differ in length. Check their publisher.")
    states = [(row.position.x, row.position.y, row.velocity.x, row.velocity.y) for row in rows]
    headings = np.array([(row.heading, row.heading_sigma) for row in rows], float)
    particles, mode_names = decode_particles(rows, message.mode_names), tuple(message.mode_names)
    if particles or any(len(row.mode_probabilities) != len(mode_names) for row in rows):
        mode_names = ()
    modes = [row.mode_probabilities for row in rows]
    return Tracks(
        stamp,
        np.array([row.id for row in rows], np.uint64).astype(np.int64),
        _finite([row.existence for row in rows], "A track's existence"),
        _finite(states, "A track's state"),
        _finite([row.covariance for row in rows], "A track's covariance").reshape(-1, 4, 4),
        _finite([row.radii for row in rows], "A track's outline"),
        _finite([row.radii_sigma for row in rows], "A track's outline"),
        np.array([row.seen for row in rows], bool),
        np.array([seconds(row.last_seen) for row in rows]),
        np.atleast_1d(counts),
        particles,
        headings=headings if np.isfinite(headings).any() else None,
        mode_names=mode_names,
        modes=_finite(modes, "A mode's probability") if mode_names else None,
    )


def _header(message: Any) -> tuple[float, str]:
    return seconds(message.header.stamp), message.header.frame_id.lstrip("/")


def _finite(values: Any, what: str) -> Floats:
    array = np.array(values, float)
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or infinity. Check its publisher.")
    return array


def decode_pose(position: Any, rotation: Any, what: str) -> Floats:
    """Pose (4, 4) from a point and a quaternion. `what` names it in an InputError."""
    values = (position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w)
    length = math.hypot(*values[3:])
    if not math.isfinite(sum(values)):
        raise InputError(f"{what} holds NaN or infinity. Check its publisher.")
    if abs(length - 1.0) > QUATERNION_TOLERANCE:
        raise InputError(
            f"{what} has a quaternion of length {length:.3g}. Publish one of length 1; "
            "no rotation is w = 1."
        )
    return pose_from_values(values).copy()


@lru_cache(maxsize=1024)
def pose_from_values(values: tuple[float, ...]) -> Floats:
    """Pose (4, 4) from x, y, z and a quaternion. Copy it before use.

    It is cached, since most of ROS 1's tf traffic repeats a robot's fixed mounts.
    """
    return from_quaternion(np.array(values[:3]), np.array(values[3:]) / math.hypot(*values[3:]))


def _scan(message: Any, _: Settings) -> list[Message]:
    check_count(len(message.ranges), "beams")
    with np.errstate(invalid="ignore"):  # Some drivers send signalling NaNs.
        ranges = np.array(message.ranges, float)
    first, step = _finite((message.angle_min, message.angle_increment), "The scan's angle")
    low, high, tick = map(float, (message.range_min, message.range_max, message.time_increment))
    if len(ranges) > 1 and step == 0.0:
        raise InputError("The scan's angle_increment is 0. Set it in the scanner's driver.")
    if len(ranges) and not (math.isfinite(low) and low < high):
        raise InputError(
            f"The scan's range_min is {low:g} and its range_max {high:g}. Set range_max above "
            "range_min in the scanner's driver."
        )
    tick = tick if math.isfinite(tick) else 0.0
    return [Scan(*_header(message), float(first), float(step), low, high, ranges, tick)]


def _cloud(message: Any, _: Settings) -> list[Message]:
    return [Cloud(*_header(message), cloud_points(message))]


def _occupancy_grid(message: Any, _: Settings) -> list[Message]:
    check_count(len(message.data), "map cells")
    info, cells = message.info, np.array(message.data, np.int8)
    height, width, resolution = int(info.height), int(info.width), float(info.resolution)
    if not cells.size or cells.size != height * width or not 0.0 < resolution < math.inf:
        raise InputError(
            f"The map has {cells.size} cells for {height} rows of {width}, at a resolution of "
            f"{resolution:g} m. Check its server."
        )
    turn = info.origin.orientation
    if not (turn.x or turn.y or turn.z or turn.w):  # ROS 1's default, which map makers leave.
        turn = SimpleNamespace(x=0.0, y=0.0, z=0.0, w=1.0)
    origin = decode_pose(info.origin.position, turn, "The map's origin")
    return [OccupancyMap(*_header(message), resolution, origin, cells.reshape(height, width))]


def _image(message: Any, _: Settings) -> list[Message]:
    return [Image(*_header(message), raw_pixels(message))]


def _compressed_image(message: Any, _: Settings) -> list[Message]:
    return [Image(*_header(message), compressed_pixels(message))]


def _camera_info(message: Any, _: Settings) -> list[Message]:
    """Intrinsics of the published picture, after cropping and binning (REP 104)."""
    k, d = (message.k, message.d) if hasattr(message, "k") else (message.K, message.D)  # ROS 1
    matrix = _finite(k, "The camera matrix").reshape(3, 3)
    distortion = _finite(d, "The camera's distortion")
    if matrix[0, 0] == 0.0:  # How a driver says that it has no calibration.
        return []
    roi = message.roi
    width, height = int(roi.width or message.width), int(roi.height or message.height)
    if min(matrix[0, 0], matrix[1, 1], width, height) <= 0:
        raise InputError(
            "The CameraInfo needs a positive width, height and focal length. Calibrate the camera."
        )
    across, down = max(int(message.binning_x), 1), max(int(message.binning_y), 1)
    matrix[:2, 2] -= roi.x_offset, roi.y_offset
    matrix[:2] /= [[across], [down]]
    distortion = distortion if len(distortion) else np.zeros(5)
    model = message.distortion_model or "plumb_bob"
    size = width // across, height // down
    return [CameraInfo(*_header(message), *size, matrix, distortion, model)]


def _transforms(message: Any, _: Settings, static: bool = False) -> list[Message]:
    links: list[Message] = []
    faults = []
    for link in message.transforms:
        (stamp, parent), child = _header(link), link.child_frame_id.lstrip("/")
        what = f"The transform from {parent!r} to {child!r}"
        try:
            if not parent or not child or parent == child:
                raise InputError(f"{what} must name two different frames. Check its publisher.")
            pose = decode_pose(link.transform.translation, link.transform.rotation, what)
            links.append(Transform(stamp, parent, child, pose, static))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise PartlyUsableError(faults[0], links)
    return links


def _joints(message: Any, settings: Settings) -> list[Message]:
    """The gimbal's angles. A robot's other joints share the topic, and give nothing."""
    gimbal, joints = settings.gimbal, list(message.name)
    if gimbal.pan_joint not in joints or gimbal.tilt_joint not in joints:
        return []
    if len(message.position) != len(joints):
        raise InputError(
            f"The JointState names {len(joints)} joints and has {len(message.position)} "
            "positions. Publish one position for each."
        )
    position = dict(zip(joints, message.position, strict=True))
    angles = [position[gimbal.pan_joint], position[gimbal.tilt_joint]]
    pan, tilt, zoom = _finite([*angles, position.get(gimbal.zoom_joint, 1.0)], "The gimbal's state")
    if zoom <= 0.0:
        raise InputError(f"The gimbal's zoom is {zoom:g}. Publish a magnification, 1 at widest.")
    pan, tilt = gimbal.signs[0] * float(pan), gimbal.signs[1] * float(tilt)
    return [GimbalState(seconds(message.header.stamp), pan, tilt, float(zoom))]


def _odometry(message: Any, _: Settings) -> list[Message]:
    pose = decode_pose(message.pose.pose.position, message.pose.pose.orientation, "The odometry")
    linear = message.twist.twist.linear  # In the body's frame.
    velocity = pose[:3, :3] @ _finite((linear.x, linear.y, linear.z), "The odometry")
    yaw = math.atan2(pose[1, 0], pose[0, 0])
    return [VehicleState(*_header(message), pose[:3, 3].copy(), yaw, velocity)]


def _poses(message: Any, _: Settings) -> list[Message]:
    points = _finite([(pose.position.x, pose.position.y) for pose in message.poses], "A detection")
    return [Detections(*_header(message), points.reshape(-1, 2))]


def _boxes(message: Any, _: Settings) -> list[Message]:
    boxes, scores = detectors.bounds(message.detections), detectors.best_scores(message.detections)
    classes = detectors.classes(message.detections, scores is not None)
    found = Boxes(*_header(message), boxes, scores, classes)
    return _sound_boxes(found, np.asarray(np.isfinite(boxes).all(axis=1)))


def _plain_boxes(message: Any, _: Settings) -> list[Message]:
    boxes, scores = np.array(message.boxes, float), _finite(message.scores, "A box's score")
    if len(boxes) % 4 or len(scores) not in (0, len(boxes) // 4):
        raise InputError(
            f"The message has {len(boxes)} edges and {len(scores)} scores. Send four edges for "
            "each box, and one score for each or none."
        )
    boxes = boxes.reshape(-1, 4)
    good = np.isfinite(boxes).all(axis=1) & (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
    return _sound_boxes(Boxes(*_header(message), boxes, scores if len(scores) else None), good)


def _sound_boxes(found: Boxes, good: Bools) -> list[Message]:
    if not good.all():
        reason = "A box has no size, or holds NaN or infinity. Check its detector."
        raise PartlyUsableError(reason, [subset(found, indices(good))] if good.any() else [])
    return [found]


def _detections(message: Any, _: Settings) -> list[Message]:
    each = message.detections
    points, scores = detectors.centres(each), detectors.best_scores(each)
    classes, boxes = detectors.classes(each, scores is not None), detectors.boxes_3d(each)
    return [
        Detections(*_header(message), points[:, :2], scores, points[:, 2], classes, None, *boxes)
    ]


def _observation(message: Any, _: Settings) -> list[Message]:
    return [remote_observation(message, *_header(message))]


DECODERS: dict[str, Callable[[Any, Settings], list[Message]]] = {
    names.SCAN: _scan,
    names.POINT_CLOUD: _cloud,
    names.OCCUPANCY_GRID: _occupancy_grid,
    names.IMAGE: _image,
    names.COMPRESSED_IMAGE: _compressed_image,
    names.POSE_ARRAY: _poses,
    names.DETECTIONS_2D: _boxes,
    names.BOXES: _plain_boxes,
    names.DETECTIONS_3D: _detections,
    names.OBSERVATION: _observation,
    names.CAMERA_INFO: _camera_info,
    names.TF: _transforms,
    names.TF_LEGACY: _transforms,
    names.JOINT_STATE: _joints,
    names.ODOMETRY: _odometry,
}
