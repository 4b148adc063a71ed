"""A small made-up scene that reaches every kernel of the laser path and the tracker."""

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import OccupancyMap, Scan
from tracking_core.sensing.lasers import Lasers
from tracking_core.settings import Settings
from tracking_core.trackers.two_level import TwoLevelTracker


def warm_up_lasers() -> None:
    """Two targets walk before a wall and vanish. The scanner is bumped, moves and gets a map."""
    settings = Settings()
    tracker = TwoLevelTracker(settings.tracker, settings.extent, settings.motion)
    lasers = Lasers(settings.laser, Sizes.of(0.2, 2.0, True), lambda _: None)
    lasers.set_map(OccupancyMap(0.0, "map", 1.0, np.eye(4), np.zeros((8, 8), np.int8)))
    for step in range(18):
        ranges = np.full(120, 5.0 if step < 15 else 6.0)
        if 4 <= step < 11:
            ranges[20 + step : 30 + step], ranges[32 + step : 42 + step] = 2.0, 2.2
        scan = Scan(0.1 * step, "laser", -1.0, 0.02, 0.1, 10.0, ranges)
        pose, in_map = pose_matrix(0.1 * (step > 15), 0.0, 0.0), np.eye(4) if step > 16 else None
        tracker.update(lasers.observe("scan", scan, pose, tracker.predict(scan.stamp), in_map))
