"""A small made-up scene that reaches every kernel of the laser path and the tracker."""

import numpy as np

from tracking_core.inputs import Scan
from tracking_core.sensing.laser import LaserSensor
from tracking_core.settings import Settings
from tracking_core.trackers.two_level import TwoLevelTracker


def warm_up_lasers() -> None:
    """Two targets and a stray appear, walk and vanish in front of a wall."""
    settings = Settings()
    tracker = TwoLevelTracker(settings.tracker, settings.extent, settings.motion)
    sensor = LaserSensor(settings.laser, settings.extent.radius)
    for step in range(16):
        ranges = np.full(120, 5.0)
        if 4 <= step < 11:
            ranges[20 + step : 30 + step], ranges[32 + step : 42 + step] = 2.0, 2.2
        scan = Scan(0.1 * step, "laser", -1.0, 0.02, 0.1, 10.0, ranges)
        tracker.update(sensor.observe(scan, np.eye(4), tracker.predict(scan.stamp)))
