"""All cameras of a Pipeline, whether they send images or a detector's boxes."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Observation, Picture, Tracks
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.calibration_file import read_calibration
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import Boxes, CameraInfo, Image
from tracking_core.sensing.camera.perspective import TargetSize
from tracking_core.sensing.camera.sensor import CameraSensor, Placer
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.sensing.detections.boxes import BoxSensor
from tracking_core.sensing.intake.tf_filter import PosedReading


class Cameras:
    """Raises InputError if the settings name a calibration file that cannot be used."""

    def __init__(self, settings: CameraSettings, targets: TargetSize, patience: float) -> None:
        self._arguments = settings, targets, patience
        self._images: dict[str, CameraSensor] = {}
        self._detectors: dict[str, BoxSensor] = {}
        self._from_file = None
        self.warning = ""
        """What the user should check in that file."""
        if settings.calibration:
            calibration = read_calibration(Path(settings.calibration))
            self._from_file, self.warning = lru_cache(4)(calibration.camera), calibration.warning

    def relearn(self) -> None:
        """Forget every background."""
        self._images.clear()
        self._detectors.clear()

    def observe(
        self, placed: PosedReading, predicted: Tracks, doubt: float, steered: bool
    ) -> Observation:
        """The Observation of an image or of boxes. See CameraSensor.observe."""
        reading, source, info = placed.reading, placed.source, placed.info
        placer: Placer | None = self._from_file if placed.from_file else None
        if info is not None:
            placer = lambda size: _place(info, placed.pose, size)  # noqa: E731
        if isinstance(reading, Image):
            if source not in self._images:
                self._images[source] = CameraSensor(*self._arguments)
            return self._images[source].observe(reading, placer, predicted, doubt, steered)
        assert isinstance(reading, Boxes)
        if source not in self._detectors:
            self._detectors[source] = BoxSensor(*self._arguments)
        camera = None if placer is None else placer(None)
        return self._detectors[source].observe(reading, camera, doubt, steered)

    def boxes(self, placed: PosedReading, owners: Ints, tracks: Tracks) -> Floats:
        """As Observer.boxes, for the reading that was observed last."""
        sensors = self._images if isinstance(placed.reading, Image) else self._detectors
        return sensors[placed.source].boxes(owners, tracks)

    def lesson(self, placed: PosedReading) -> Callable[[Ints], None]:
        """As Observer.lesson, for the reading that was observed last."""
        sensors = self._images if isinstance(placed.reading, Image) else self._detectors
        return sensors[placed.source].observer.lesson()

    def picture(self, placed: PosedReading) -> Picture | None:
        """The image that was observed last, if it was one."""
        return self._images[placed.source].picture() if isinstance(placed.reading, Image) else None


def _place(info: CameraInfo, pose: Floats, size: tuple[int, int] | None) -> Camera:
    lens = Lens.from_info(info, size)
    if not np.isfinite(pose).all() or pose[2, 3] <= 0.0:
        raise InputError(
            f"The camera '{info.frame}' is not above the ground, which is z = 0 of the fixed "
            "frame. Give its height in tf or in a mount (--static-tf, input.static_tf)."
        )
    return Camera(lens, np.array(pose, float))
