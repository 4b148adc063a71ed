"""A bag's scans or clouds, each as points and as an image of ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import minimum_filter

from benchmarks.scoreboard.bags import READINGS, TransformTree, messages, stamp_of
from benchmarks.scoreboard.tables import Floats

CLOUD_CELL = np.radians([1.0, 0.5])
"""Elevation and azimuth."""


@dataclass(frozen=True)
class Sweep:
    """One scan or cloud."""

    stamp: float
    pose: Floats
    """(4, 4) of the sensor in the fixed frame."""
    points: Floats
    """(N, 3) in the fixed frame."""
    image: Floats
    """Ranges by elevation and azimuth; one row for a scan. No return counts as the farthest."""
    first: Floats
    """Elevation and azimuth of the image's first cell."""
    cell: Floats

    @property
    def planar(self) -> bool:
        return len(self.image) == 1

    def beyond(self, points: Floats) -> Floats:
        """(N,): how far this sweep saw past each of `points` (N, 3); NaN outside its view."""
        local = (points - self.pose[:3, 3]) @ self.pose[:3, :3]
        if self.planar:
            local[:, 2] = 0.0
        rows, columns = _cells(local, self.first, self.cell)
        inside = (rows >= 0) & (rows < len(self.image)) & (columns < self.image.shape[1])
        seen = np.full(len(points), np.nan)
        seen[inside] = self.image[rows[inside], columns[inside]]
        return np.asarray(seen - np.linalg.norm(local, axis=1))


def read_sweeps(bag: Path, mounts: Sequence[str]) -> list[list[Sweep]]:
    """The sweeps of each sensor that shares the first one's fixed frame.

    A topic that is already in the fixed frame is left out if another has a pose of its own.
    """
    tree, topics = TransformTree(bag, mounts), dict[str, list[Any]]()
    for topic, message in messages(bag, READINGS):
        topics.setdefault(topic, []).append(message)
    frames = {topic: read[0].header.frame_id.lstrip("/") for topic, read in topics.items()}
    usable = [topic for topic, frame in frames.items() if tree.root(frame) != frame] or [*frames]
    sensors = []
    for topic in usable:
        if tree.root(frames[topic]) == tree.root(frames[usable[0]]):
            poses = np.array([tree.pose(frames[topic], stamp_of(m)) for m in topics[topic]])
            moving = bool(np.ptp(poses, axis=0).max() > 1e-3)
            sensors.append(
                [_sweep(*pair, moving) for pair in zip(topics[topic], poses, strict=True)]
            )
    return sensors


def _sweep(message: Any, pose: Floats, moving: bool) -> Sweep:
    if hasattr(message, "ranges"):
        ranges = np.array(message.ranges, float)
        valid = (ranges > message.range_min) & (ranges < message.range_max)
        first, cell = np.array([0.0, message.angle_min]), np.array([1.0, message.angle_increment])
        angles = first[1] + cell[1] * np.flatnonzero(valid)
        local = ranges[valid, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        image = np.where(valid, ranges, message.range_max)[None]
    else:
        local, cell = _cloud_points(message), CLOUD_CELL
        first = np.array([_angles(local)[0].min(), -np.pi])
        rows, columns = _cells(local, first, cell)
        image = np.full((rows.max() + 1, round(2 * np.pi / cell[1]) + 1), np.inf)
        np.minimum.at(image, (rows, columns), np.linalg.norm(local, axis=1))
    if moving:  # The next sweep's rays fall between this one's.
        image = minimum_filter(image, 3)
    return Sweep(stamp_of(message), pose, local @ pose[:3, :3].T + pose[:3, 3], image, first, cell)


def _cloud_points(message: Any) -> Floats:
    """(N, 3), of a PointCloud2 of 32-bit floats or of Livox's own message."""
    if hasattr(message, "points"):
        return np.array([(point.x, point.y, point.z) for point in message.points])
    offsets = {field.name: field.offset for field in message.fields}
    records = np.asarray(message.data).reshape(-1, message.point_step)
    axes = [records[:, offsets[axis] : offsets[axis] + 4].copy().view("<f4") for axis in "xyz"]
    points = np.hstack(axes).astype(float)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _angles(local: Floats) -> tuple[Floats, Floats]:
    x, y, z = local.T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def _cells(local: Floats, first: Floats, cell: Floats) -> tuple[Any, Any]:
    elevations, azimuths = _angles(local)
    turned = ((azimuths - first[1]) / cell[1] + 0.5) % (2 * np.pi / abs(cell[1]))
    return np.rint((elevations - first[0]) / cell[0]).astype(int), turned.astype(int)
