"""Inputs and commands as nested dicts in the shape of ROS messages, ready for `cdr.serialize`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.geometry.transforms import pose_matrix, to_quaternion
from tracking_core.inputs import (
    Boxes,
    CameraInfo,
    Cloud,
    Detections,
    GimbalState,
    Image,
    Message,
    OccupancyMap,
    RemoteObservation,
    Scan,
    Transform,
    VehicleState,
)
from tracking_core.messages.clouds import FAR, REMAINDERS
from tracking_core.messages.decode import pose_from_values
from tracking_core.messages.observations import observation_fields
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import Settings

Fields = dict[str, Any]

LAST_NANOSECOND = 2**31 * 10**9 - 1
"""A ROS stamp holds its seconds in an int32."""
FLOAT32, INT32 = 7, 5
"""PointField's codes."""


def nanoseconds(stamp: float) -> int:
    """A stamp in whole nanoseconds, held inside the range of ROS time."""
    whole = math.floor(stamp)
    return min(max(whole * 10**9 + round((stamp - whole) * 1e9), 0), LAST_NANOSECOND)


def time(stamp: float) -> Fields:
    """builtin_interfaces/Time."""
    sec, nanosec = divmod(nanoseconds(stamp), 10**9)
    return {"sec": sec, "nanosec": nanosec}


def header(stamp: float, frame: str) -> Fields:
    """std_msgs/Header."""
    return {"stamp": time(stamp), "frame_id": frame}


def vector(values: Any) -> Fields:
    """A Point or Vector3 from two or three numbers, or a Quaternion from four."""
    return dict(zip("xyzw", map(float, values), strict=False))


def pose(position: Any, yaw: float = 0.0) -> Fields:
    """geometry_msgs/Pose of a level body."""
    orientation = vector((0.0, 0.0, math.sin(yaw / 2.0), math.cos(yaw / 2.0)))
    return {"position": vector(position), "orientation": orientation}


def encode(
    message: Message, settings: Settings, body_frame: str = "base_link"
) -> tuple[str, Fields]:
    """Type name and fields of the message that `decode` turns back into `message`.

    `body_frame` is the child frame that Odometry names.
    """
    match message:
        case Scan():
            return names.SCAN, _scan(message)
        case Cloud():
            table = np.ascontiguousarray(message.points, "<f4").reshape(-1, 3)
            kinds = dict.fromkeys("xyz", FLOAT32)
            return names.POINT_CLOUD, cloud(message.stamp, message.frame, table, kinds)
        case OccupancyMap():
            return names.OCCUPANCY_GRID, _occupancy_grid(message)
        case Image():
            return names.IMAGE, _image(message)
        case CameraInfo():
            return names.CAMERA_INFO, _camera_info(message)
        case Detections():
            return names.POSE_ARRAY, pose_array(message.stamp, message.frame, message.points)
        case Boxes():
            return names.DETECTIONS_2D, _boxes(message)
        case RemoteObservation():
            head = header(message.stamp, message.fixed_frame)
            return names.OBSERVATION, {"header": head, **observation_fields(message)}
        case Transform():
            return names.TF, transforms([message])
        case GimbalState():
            return names.JOINT_STATE, command_joints(message, settings)
        case VehicleState():
            return names.ODOMETRY, _odometry(message, body_frame)


def transforms(links: list[Transform]) -> Fields:
    """tf2_msgs/TFMessage."""
    return {"transforms": [_transform(link) for link in links]}


def recorded_pose(matrix: Floats) -> Floats:
    """The pose (4, 4) that `decode` gives for `matrix` once encoded: equal but for rounding."""
    return pose_from_values((*matrix[:3, 3], *to_quaternion(matrix))).copy()


def pose_array(stamp: float, frame: str, points: Floats) -> Fields:
    """geometry_msgs/PoseArray of ground positions (N, 2)."""
    return {"header": header(stamp, frame), "poses": [pose(point) for point in points]}


def command_joints(state: Command | GimbalState, settings: Settings) -> Fields:
    """sensor_msgs/JointState of commanded or measured pan, tilt and zoom."""
    gimbal = settings.gimbal
    pan, tilt = gimbal.signs[0] * float(state.pan), gimbal.signs[1] * float(state.tilt)
    return {
        "header": header(state.stamp, gimbal.base_frame),
        "name": [gimbal.pan_joint, gimbal.tilt_joint, gimbal.zoom_joint],
        "position": [pan, tilt, float(state.zoom)],
    }


def twist(command: Command) -> Fields:
    """geometry_msgs/Twist of the planned flight, in the fixed frame."""
    return {"linear": vector(command.velocity), "angular": {"z": float(command.yaw_rate)}}


def path(command: Command, frame: str) -> Fields:
    """nav_msgs/Path of the planned flight."""
    head = header(command.stamp, frame)
    poses = [{"header": head, "pose": pose(step[:3], step[3])} for step in command.path]
    return {"header": head, "poses": poses}


def plain_boxes(found: Boxes) -> Fields:
    """keepsight/Boxes."""
    scores = () if found.scores is None else found.scores
    return {"header": header(found.stamp, found.frame), "boxes": found.boxes, "scores": scores}


def _scan(scan: Scan) -> Fields:
    return {
        "header": header(scan.stamp, scan.frame),
        "angle_min": scan.angle_min,
        "angle_max": scan.angle_min + scan.angle_increment * max(len(scan.ranges) - 1, 0),
        "angle_increment": scan.angle_increment,
        "time_increment": scan.time_increment,
        "range_min": scan.range_min,
        "range_max": scan.range_max,
        "ranges": scan.ranges,
    }


def cloud(
    stamp: float, frame: str, table: Any, kinds: dict[str, int], places: Floats | None = None
) -> Fields:
    """sensor_msgs/PointCloud2: a row of `table` for each point, four bytes for each of `kinds`.

    `places` (K, 2) are the exact x and y. Far from the origin, what float32 loses of them is added.
    """
    if places is not None and places.size and np.abs(places).max() > FAR:
        table = np.hstack([table, (places - table[:, :2]).astype("<f4")])
        kinds = kinds | dict.fromkeys(REMAINDERS.values(), FLOAT32)
    return {
        "header": header(stamp, frame),
        "height": 1,
        "width": len(table),
        "fields": [
            {"name": name, "offset": 4 * index, "datatype": kind, "count": 1}
            for index, (name, kind) in enumerate(kinds.items())
        ],
        "point_step": 4 * len(kinds),
        "row_step": table.nbytes,
        "data": table.reshape(-1).view(np.uint8),
        "is_dense": bool(np.isfinite(table[:, :3]).all()),
    }


def _occupancy_grid(grid: OccupancyMap) -> Fields:
    height, width = grid.cells.shape
    corner = {
        "position": vector(grid.origin[:3, 3]),
        "orientation": vector(to_quaternion(grid.origin)),
    }
    return {
        "header": header(grid.stamp, grid.frame),
        "info": {"resolution": grid.resolution, "width": width, "height": height, "origin": corner},
        "data": grid.cells,
    }


def _image(image: Image) -> Fields:
    pixels, (height, width) = image.pixels, image.pixels.shape[:2]
    return {
        "header": header(image.stamp, image.frame),
        "height": height,
        "width": width,
        "encoding": f"mono{8 * pixels.itemsize}" if pixels.ndim == 2 else "bgr8",
        "step": pixels[0].nbytes,
        "data": pixels if pixels.itemsize == 1 else pixels.astype("<u2", order="C").view(np.uint8),
    }


def _boxes(found: Boxes) -> Fields:
    top, detections = header(found.stamp, found.frame), []
    for index, box in enumerate(found.boxes):
        width, height = (box[2:] - box[:2]).tolist()
        centre = {"position": vector((box[:2] + box[2:]) / 2)}
        labels = "" if found.classes is None else found.classes[index]
        if not isinstance(labels, Mapping):
            score = 0.0 if found.scores is None else float(found.scores[index])
            labels = {labels: score} if labels or found.scores is not None else {}
        results = [{"hypothesis": {"class_id": str(c), "score": p}} for c, p in labels.items()]
        bbox = {"center": centre, "size_x": width, "size_y": height}
        detections.append({"header": top, "results": results, "bbox": bbox})
    return {"header": top, "detections": detections}


def _camera_info(info: CameraInfo) -> Fields:
    return {
        "header": header(info.stamp, info.frame),
        "height": info.height,
        "width": info.width,
        "distortion_model": info.distortion_model,
        "d": info.distortion,
        "k": info.matrix,
        "r": np.eye(3),
        "p": np.column_stack([info.matrix, np.zeros(3)]),
    }


def _transform(link: Transform) -> Fields:
    translation, rotation = vector(link.matrix[:3, 3]), vector(to_quaternion(link.matrix))
    return {
        "header": header(link.stamp, link.parent),
        "child_frame_id": link.child,
        "transform": {"translation": translation, "rotation": rotation},
    }


def _odometry(state: VehicleState, body_frame: str) -> Fields:
    in_body = pose_matrix(0.0, 0.0, 0.0, state.yaw)[:3, :3].T @ state.velocity
    return {
        "header": header(state.stamp, state.frame),
        "child_frame_id": body_frame,
        "pose": {"pose": pose(state.position, state.yaw)},
        "twist": {"twist": {"linear": vector(in_body)}},
    }
