"""What the sensors of a camera share, whether it sends images or a detector's boxes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import CameraInfo, SensorReading
from tracking_core.sensing.camera.observer import Observer
from tracking_core.sensing.camera.perspective import TargetSize
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.sensor import PosedReading, Read_contra, Sensor

if TYPE_CHECKING:
    from tracking_core.settings import Settings

Placer = Callable[[tuple[int, int] | None], Camera]
"""Gives the camera over the ground, for images of a width and height or of its own size."""


class OpticalSensor(Sensor[Read_contra]):
    """Learns how each track appears to one camera, and boxes the tracks in its image."""

    def __init__(self, settings: "Settings", context: SensorContext) -> None:
        extent, self._settings, self._context = settings.extent, settings.camera, context
        self._targets = TargetSize(extent.radius, settings.camera.target_height, extent.size_range)
        self._patience = settings.tracker.max_coast
        self.relearn()

    def learn(self, frame: Frame) -> None:
        self._context.when_associated(frame, self.observer.appearance_update())

    def annotate(self, frame: Frame, with_picture: bool) -> Frame:
        return replace(frame, boxes=self.observer.boxes(frame.clusters.owners, frame.tracks))

    def relearn(self) -> None:
        self.observer = Observer(
            self._targets.radius, self._patience, self._context.world.buildings
        )

    def _placer(self, posed: PosedReading[SensorReading]) -> Placer | None:
        """None for a camera that is tracked in pixels."""
        if posed.info is not None:
            return partial(_place, posed.info, posed.pose)
        return self._context.calibrated_camera if posed.from_file else None


def _place(info: CameraInfo, pose: Floats, size: tuple[int, int] | None) -> Camera:
    lens = Lens.from_info(info, size)
    if not np.isfinite(pose).all() or pose[2, 3] <= 0.0:
        raise InputError(
            f"The camera '{info.frame}' is not above the ground, which is z = 0 of the fixed "
            "frame. Give its height in tf or in a mount (--static-tf, input.static_tf)."
        )
    return Camera(lens, np.array(pose, float))
