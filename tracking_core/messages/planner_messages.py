"""The messages that only the planner reads or writes: camera views, its status, its maps."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command, Frame, GroundMap
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import to_quaternion
from tracking_core.inputs import CameraInfo
from tracking_core.messages import encode
from tracking_core.messages.clouds import cloud_points
from tracking_core.messages.decode import decode, decode_pose, seconds
from tracking_core.messages.encode import Fields
from tracking_core.messages.wire import type_names as names
from tracking_core.sensing.camera.view import CameraView
from tracking_core.settings import Settings

MAP_TOPICS = {"search": "search_map", "information": "information_map"}
"""By the kind of GroundMap. Clouds of these names are never taken for a sensor's."""
MAP_PERIOD = 0.999
"""Least seconds between two maps."""
MOST_TENTATIVE = 16
MAP_FIELDS = ("x", "y", "z", "value")


def camera_view(frame: Frame, settings: Settings) -> Fields | None:
    """keepsight/CameraView, if the frame is one of the placed camera on the gimbal."""
    view, stamp = frame.observation.view, frame.observation.stamp
    if not frame.steered or view.camera is None:
        return None
    lens, pose = view.camera.lens, view.camera.pose
    matrix = np.diag([*lens.focal, 1.0])
    matrix[:2, 2] = lens.centre
    size, terms = (lens.width, lens.height), np.array(lens.distortion)
    info = CameraInfo(stamp, "", *size, matrix, terms, lens.model)
    return {
        "header": encode.header(stamp, frame.fixed_frame),
        "pose": {
            "position": encode.vector(pose[:3, 3]),
            "orientation": encode.vector(to_quaternion(pose)),
        },
        "lens": encode.encode(info, settings)[1],
        "tentative": frame.tracks.tentative,
    }


def decode_camera_view(message: Any, settings: Settings) -> tuple[float, CameraView]:
    """The stamp and the View in a keepsight/CameraView. Raises InputError if it is malformed."""
    pose = decode_pose(message.pose.position, message.pose.orientation, "The camera's pose")
    for info in decode(names.CAMERA_INFO, message.lens, settings):
        if isinstance(info, CameraInfo):
            return seconds(message.header.stamp), CameraView(info, pose, settings.extent.radius)
    raise InputError("The view's lens has no focal length. Check its publisher.")


def decode_tentative(message: Any) -> Floats:
    """The tentative tracks (T, 5) in a keepsight/CameraView. Raises InputError if malformed."""
    numbers = np.array(message.tentative, float)
    if len(numbers) % 5 or not np.isfinite(numbers).all():
        raise InputError("A tentative track needs five finite numbers. Check the view's publisher.")
    return numbers.reshape(-1, 5)[:MOST_TENTATIVE]


def standing(stamp: float, frame: str, mode: str, area: Floats | None) -> Fields:
    """keepsight/PlannerStatus with the operator's orders alone."""
    corners = np.empty((0, 3)) if area is None else np.column_stack([area, np.zeros(len(area))])
    header = encode.header(stamp, frame)
    return {"header": header, "mode": mode, "area": corners, "utility": math.nan}


def doing(command: Command) -> Fields:
    """The fields of a keepsight/PlannerStatus that tell of one command."""
    return {
        "activity": command.mode,
        "reason": command.reason,
        "flight": encode.twist(command),
        "target": (command.target or 0) % 2**64,
        "pinned": (command.pinned or 0) % 2**64,
        "utility": math.nan if command.utility is None else float(command.utility),
    }


def explained(command: Command, status: Any) -> Command:
    """`command` with all that a keepsight/PlannerStatus says of it."""
    corners = np.array([(corner.x, corner.y) for corner in status.area])
    linear = status.flight.linear
    return replace(
        command,
        velocity=np.array([linear.x, linear.y, linear.z]),
        yaw_rate=status.flight.angular.z,
        reason=status.reason,
        target=status.target or None,
        pinned=status.pinned or None,
        utility=status.utility if math.isfinite(status.utility) else None,
        area=corners if len(corners) else None,
    )


def ground_map(known: GroundMap, stamp: float, frame: str) -> Fields:
    """sensor_msgs/PointCloud2 with a point, and its `value`, for each place."""
    table = np.zeros((len(known.points), len(MAP_FIELDS)), "<f4")
    table[:, :2], table[:, 3] = known.points, known.values
    return encode.cloud(
        stamp, frame, table, dict.fromkeys(MAP_FIELDS, encode.FLOAT32), known.points
    )


def decode_ground_map(kind: str, message: Any) -> GroundMap:
    """What `ground_map` encoded. Raises InputError if the cloud is another."""
    table = cloud_points(message, ("x", "y", "value"))
    return GroundMap(kind, table[:, :2].copy(), table[:, 2].copy())
