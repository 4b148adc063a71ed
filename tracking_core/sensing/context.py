"""What all sensors of one run share."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Ints
from tracking_core.common.notices import Notices
from tracking_core.datatypes import Frame
from tracking_core.geometry.cameras.calibration_file import read_calibration
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.transforms import TransformBuffer
from tracking_core.sensing.laser.scanners import ScannerBackgrounds

if TYPE_CHECKING:
    from tracking_core.settings import Settings

OwnersCallback = Callable[[Ints], None]
"""Takes the id (M,) of the track that took each cluster of one Observation, or 0."""


def _at_once(frame: Frame, callback: OwnersCallback) -> None:
    callback(frame.clusters.owners)


class SensorContext:
    """Raises InputError if the settings name a calibration or a background that cannot be used.

    `when_associated` calls back with the owners of a Frame's clusters: at once, or some readings
    later if the tracker runs on another host.
    """

    def __init__(
        self,
        settings: "Settings",
        world: World | None = None,
        transforms: TransformBuffer | None = None,
        notices: Notices | None = None,
    ) -> None:
        self.world, self.notices = world or World(), notices or Notices()
        self.transforms = transforms or TransformBuffer()
        self.when_associated: Callable[[Frame, OwnersCallback], None] = _at_once
        self.calibrated_camera = None
        """Gives the camera of camera.calibration, for images of a width and height."""
        if settings.camera.calibration:
            calibration = read_calibration(Path(settings.camera.calibration))
            self.calibrated_camera = lru_cache(4)(calibration.camera)
            if calibration.warning:
                self.notices.tell(calibration.warning)
        sizes = Sizes.of(settings.extent.radius, settings.extent.size_range, settings.extent.legs)
        self.backgrounds = ScannerBackgrounds(settings.laser, sizes, self.notices.tell)
