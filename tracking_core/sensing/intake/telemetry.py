"""The latest word on where the sensors are: transforms, gimbal angles, odometry and lenses."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.common.limits import MAX_CAMERAS, check_count, check_image_size
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import TransformBuffer, gimbal_pose, parse_static_transform
from tracking_core.inputs import (
    MAX_WAITING_IMAGES,
    CameraInfo,
    GimbalState,
    OccupancyMap,
    Transform,
    VehicleState,
)
from tracking_core.sensing.intake.gimbal_uncertainty import GimbalUncertainty

if TYPE_CHECKING:
    from tracking_core.settings import Settings


class Telemetry:
    """Raises InputError if input.static_tf cannot be used."""

    def __init__(self, settings: "Settings") -> None:
        self.transforms = TransformBuffer()
        self.gimbal_uncertainty = GimbalUncertainty()
        self.gimbal: GimbalState | None = None
        self.lens: CameraInfo | None = None
        """That of the camera on the gimbal, or else of the first camera."""
        self.infos: dict[str, deque[CameraInfo]] = {}
        """The recent intrinsics of each optical frame."""
        self.wait = settings.input.wait
        self.on_map: Callable[[OccupancyMap], None] = lambda _: None
        self._vehicle: VehicleState | None = None
        self._base, self._head = settings.gimbal.base_frame, settings.gimbal.head_frame
        self._mounts = [parse_static_transform(text) for text in settings.input.static_tf]
        for mount in self._mounts:
            self.transforms.add(mount)

    def note(self, message: object) -> None:
        """Take one message that is no reading. Raises InputError if it cannot be used."""
        match message:
            case Transform():
                if all(mount.child != message.child for mount in self._mounts):
                    self.transforms.add(message)
            case CameraInfo():
                self._note_info(message)
            case GimbalState():
                self._note_gimbal(message)
            case VehicleState():
                self._vehicle = message
            case OccupancyMap():
                check_count(np.size(message.cells), "map cells")
                self.on_map(message)
            case _:
                raise InputError(
                    f"{type(message).__name__} is no input. Derive it from SensorReading."
                )

    def _note_info(self, info: CameraInfo) -> None:
        check_image_size(info.width, info.height, "The image that a CameraInfo describes")
        if info.frame not in self.infos and len(self.infos) >= MAX_CAMERAS:
            raise InputError(f"CameraInfo names over {MAX_CAMERAS} frames. Check its frame_id.")
        infos = self.infos.setdefault(info.frame, deque(maxlen=4 * MAX_WAITING_IMAGES))
        if infos and info.stamp < infos[-1].stamp - self.wait:
            infos.clear()
        infos.append(info)
        if self.lens is None or self.lens.frame == info.frame or self.is_steered(info.frame):
            self.lens = info

    def _note_gimbal(self, state: GimbalState) -> None:
        if not np.isfinite([state.pan, state.tilt]).all():
            raise InputError("A gimbal angle is NaN or infinite. Check the gimbal's driver.")
        self.gimbal = state
        self.gimbal_uncertainty.add(state)
        pose = gimbal_pose(state.pan, state.tilt)
        self.transforms.add(Transform(state.stamp, self._base, self._head, pose))

    def is_steered(self, frame: str) -> bool:
        """Whether `frame` rides on the gimbal."""
        return self.transforms.hangs_from(frame, self._head)

    def vehicle_in(self, frame: str | None) -> VehicleState | None:
        """The vehicle's state in `frame`, if it is known there."""
        vehicle = self._vehicle
        if vehicle is None or frame in (None, vehicle.frame):
            return vehicle
        pose = self.transforms.latest(str(frame), vehicle.frame)
        if pose is None:
            return None
        return replace(
            vehicle,
            frame=str(frame),
            position=pose[:3, :3] @ vehicle.position + pose[:3, 3],
            yaw=vehicle.yaw + math.atan2(pose[1, 0], pose[0, 0]),
            velocity=pose[:3, :3] @ vehicle.velocity,
        )
