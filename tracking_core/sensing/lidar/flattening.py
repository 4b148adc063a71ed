"""Cuts a point cloud to a band of heights, and flattens that to a scan."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Cloud, Scan

ASSUMED_HEIGHT = 0.5
"""Metres above the ground of a sensor that tf puts at none."""
FINEST, COARSEST = np.radians(0.2), np.radians(2.0)
FIELD_MARGIN = np.radians(4.0)
"""Directions this near to any point so far are taken to be in the field of view."""
NEAREST, FARTHEST = 0.05, 200.0


class CloudSlicer:
    """Keeps one sensor's bearings, field of view and range, which clouds do not state."""

    def __init__(self, min_height: float, max_height: float) -> None:
        self._band = min_height, max_height
        self._first, self._step, self._range = 0.0, 0.0, 10.0
        self._filled = np.zeros(0, bool)
        self._watched = np.zeros(0, bool)

    def slice(self, cloud: Cloud, pose: Floats) -> tuple[Scan, Floats]:
        """The nearest point of the band in each direction, and the level pose of that scan."""
        # Whichever axis is most level gives the heading: an optical frame looks along z.
        axis = 0 if abs(pose[2, 0]) < 0.7 else 2
        level = pose_matrix(0.0, 0.0, 0.0, np.arctan2(pose[1, axis], pose[0, axis]))
        level[:3, 3] = pose[:3, 3]
        points = np.asarray(cloud.points, float).reshape(-1, 3)
        points = (
            points[(np.abs(points) < FARTHEST).all(axis=1)] @ (level[:3, :3].T @ pose[:3, :3]).T
        )
        heights = points[:, 2] + (pose[2, 3] if abs(pose[2, 3]) > 0.02 else ASSUMED_HEIGHT)
        ranges, bearings = (
            np.hypot(points[:, 0], points[:, 1]),
            np.arctan2(points[:, 1], points[:, 0]),
        )
        inside = (heights >= self._band[0]) & (heights <= self._band[1]) & (ranges > NEAREST)
        if not self._step and not self._choose_bearings(bearings[inside]):
            return Scan(
                cloud.stamp, cloud.frame, 0.0, COARSEST, 0.0, self._range, np.empty(0)
            ), level
        count = len(self._filled)
        bins = np.rint((bearings - self._first) / self._step).astype(np.int64) % count
        if not self._filled[bins].all():
            self._filled[bins] = True
            margin = int(FIELD_MARGIN / self._step)
            padded = np.concatenate([self._filled[-margin:], self._filled, self._filled[:margin]])
            self._watched = np.convolve(padded, np.ones(2 * margin + 1), "valid") > 0
        nearest = np.where(self._watched, np.inf, np.nan)
        np.minimum.at(nearest, bins[inside], ranges[inside])
        self._range = max(self._range, 1.2 * float(ranges[inside].max(initial=0.0)))
        return Scan(
            cloud.stamp, cloud.frame, self._first, self._step, 0.0, self._range, nearest
        ), level

    def _choose_bearings(self, bearings: Floats) -> bool:
        """Bins just wide enough that a surface leaves none empty."""
        gaps = np.diff(np.sort(bearings))
        gaps = gaps[(gaps > 1e-4) & (gaps < 1.2 * COARSEST)]
        if len(gaps) < 4:
            return False
        count = round(2.0 * np.pi / float(np.clip(np.percentile(gaps, 80), FINEST, COARSEST)))
        self._step = 2.0 * np.pi / count
        phase = np.angle(np.exp(1j * count * bearings).sum()) / count
        self._first = float(phase - self._step * (count // 2))
        self._filled = np.zeros(count, bool)
        return True
