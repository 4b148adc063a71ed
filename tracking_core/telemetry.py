"""The latest word on where the sensors are: transforms, gimbal angles, odometry and the lens."""

import math
from dataclasses import replace

import numpy as np

from tracking_core.errors import InputError
from tracking_core.geometry.transforms import TransformBuffer, gimbal_pose, parse_static_transform
from tracking_core.inputs import CameraInfo, GimbalState, Transform, VehicleState
from tracking_core.sensing.intake.gimbal_uncertainty import GimbalUncertainty
from tracking_core.settings import Settings


class Telemetry:
    """Raises InputError if input.static_tf cannot be used."""

    def __init__(self, settings: Settings) -> None:
        self.transforms = TransformBuffer()
        self.gimbal_doubt = GimbalUncertainty()
        self.gimbal: GimbalState | None = None
        self.lens: CameraInfo | None = None
        """That of the camera on the gimbal, or else of the first camera."""
        self._vehicle: VehicleState | None = None
        self._base, self._head = settings.gimbal.base_frame, settings.gimbal.head_frame
        self._mounts = [parse_static_transform(text) for text in settings.input.static_tf]
        for mount in self._mounts:
            self.transforms.add(mount)

    def note(self, message: CameraInfo | Transform | GimbalState | VehicleState) -> None:
        """Take one message. Raises InputError if it cannot be used."""
        if isinstance(message, Transform):
            if all(mount.child != message.child for mount in self._mounts):
                self.transforms.add(message)
        elif isinstance(message, CameraInfo):
            first = self.lens is None or self.lens.frame == message.frame
            if first or self.is_steered(message.frame):
                self.lens = message
        elif isinstance(message, GimbalState):
            if not np.isfinite([message.pan, message.tilt]).all():
                raise InputError("A gimbal angle is NaN or infinite. Check the gimbal's driver.")
            self.gimbal = message
            self.gimbal_doubt.add(message)
            pose = gimbal_pose(message.pan, message.tilt)
            self.transforms.add(Transform(message.stamp, self._base, self._head, pose))
        else:
            self._vehicle = message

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
