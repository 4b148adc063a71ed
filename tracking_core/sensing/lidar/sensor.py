"""From point clouds to Observations."""

from tracking_core.common.arrays import Floats
from tracking_core.inputs import Cloud, Scan
from tracking_core.sensing.laser.sensor import PlanarSensor
from tracking_core.sensing.lidar.flattening import CloudSlicer


class CloudSensor(PlanarSensor[Cloud]):
    """A 3D lidar or a depth camera, flattened to a planar scanner."""

    reads = Cloud

    def restart(self) -> None:
        super().restart()
        self._slicer = CloudSlicer(self._settings.min_height, self._settings.max_height)
        self._marks_no_return = True

    def _scan(self, reading: Cloud, pose: Floats) -> tuple[Scan, Floats]:
        return self._slicer.slice(reading, pose)
