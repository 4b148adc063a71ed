"""Readings and sensor poses from a bag, read without keepsight, for the rules and for the peers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

Floats = NDArray[np.floating]

READINGS = ("LaserScan", "PointCloud2", "CustomMsg")
TRANSFORMS = ("TFMessage", "tfMessage")


def messages(bag: Path, kinds: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """The topic and the message, for the message types that are named without their package."""
    with AnyReader([bag], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
        chosen = [c for c in reader.connections if c.msgtype.rpartition("/")[2] in kinds]
        for connection, _, raw in reader.messages(chosen) if chosen else ():
            yield connection.topic, reader.deserialize(raw, connection.msgtype)


def stamp_of(message: Any) -> float:
    """Seconds."""
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


class TransformTree:
    """A bag's tf, with `mounts` given as for `keepsight track --static-tf`."""

    def __init__(self, bag: Path, mounts: Sequence[str] = ()) -> None:
        self._parents: dict[str, str] = {}
        links: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        for _, message in messages(bag, TRANSFORMS):
            for link in message.transforms:
                child = link.child_frame_id.lstrip("/")
                at, turn = link.transform.translation, link.transform.rotation
                self._parents[child] = link.header.frame_id.lstrip("/")
                links[child].append(
                    (stamp_of(link), at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)
                )
        for mount in mounts:
            *words, parent, child = mount.split()
            numbers = [float(word) for word in words]
            self._parents[child] = parent
            links[child] = [(0.0, *numbers[:3], *Rotation.from_euler("ZYX", numbers[3:]).as_quat())]
        self._links = {child: np.array(sorted(rows)) for child, rows in links.items()}

    def root(self, frame: str) -> str:
        """The frame in which `pose` is given."""
        frame = frame.lstrip("/")
        while frame != "odom" and frame in self._parents:
            frame = self._parents[frame]
        return frame

    def pose(self, frame: str, stamp: float) -> Floats:
        """(4, 4), in `odom` or else in the tree's root. Before and after its data a link holds."""
        pose, frame = np.eye(4), frame.lstrip("/")
        while frame != "odom" and frame in self._parents:
            pose, frame = _interpolated(self._links[frame], stamp) @ pose, self._parents[frame]
        return pose


def sensor_poses(bag: Path) -> tuple[Floats, Floats]:
    """The stamps (K,) of a bag's readings, and the sensor's pose (K, 4, 4) at each."""
    tree = TransformTree(bag)
    headers = [(m.header.frame_id, stamp_of(m)) for _, m in messages(bag, READINGS)]
    return np.array([stamp for _, stamp in headers]), np.array([tree.pose(*h) for h in headers])


def _interpolated(rows: Floats, stamp: float) -> Floats:
    """Rows are a stamp, a translation and a quaternion. Steps are small, so all is linear."""
    index = int(np.searchsorted(rows[:, 0], stamp))
    before, after = rows[max(index - 1, 0)], rows[min(index, len(rows) - 1)].copy()
    if before[4:] @ after[4:] < 0:
        after[4:] *= -1
    share = (stamp - before[0]) / (after[0] - before[0]) if after[0] > before[0] else 0.0
    row, matrix = before + share * (after - before), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(row[4:]).as_matrix(), row[1:4]
    return matrix
