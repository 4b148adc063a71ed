"""Rigid transforms as (4, 4) matrices, and a buffer that looks them up at a stamp."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_TF_FRAMES
from tracking_core.errors import InputError, TransformError
from tracking_core.inputs import Transform

HISTORY = 10.0
"""Seconds of each moving link that are kept."""
SLOW = 0.15
"""Seconds. A link that repeats one pose less often than this is a mount, not odometry at rest."""
MAX_SAMPLES = 20_000
FARTHEST = 1e9
"""Coordinates beyond this are no positions, and would overflow the filters."""
STAMP_TOLERANCE = 1e-6
"""Seconds. A float holds a stamp of today to about a quarter of this."""


def pose_matrix(
    x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0
) -> Floats:
    """Pose from a position and REP 103 angles, in which positive pitch is nose down."""
    angles = yaw, pitch, roll
    (cy, cp, cr), (sy, sp, sr) = np.cos(angles).tolist(), np.sin(angles).tolist()
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0.0, 0.0, 0.0, 1.0],
        ],
        float,
    )


def from_quaternion(position: Floats, quaternion: Floats) -> Floats:
    """Pose from a position (3,) and a quaternion in ROS order: x, y, z, w."""
    matrix = np.eye(4)
    matrix[:3, :3] = quat2mat(np.asarray(quaternion, float)[[3, 0, 1, 2]].tolist())
    matrix[:3, 3] = position
    return matrix


def to_quaternion(matrix: Floats) -> Floats:
    """Rotation of a pose as a quaternion in ROS order: x, y, z, w."""
    (a, b, c), (d, e, f), (g, h, i) = matrix[:3, :3].tolist()
    # Each row is the quaternion times four times one of its terms. The greatest is the most exact.
    rows = (
        (1.0 + a - e - i, b + d, c + g, h - f),
        (b + d, 1.0 - a + e - i, f + h, c - g),
        (c + g, f + h, 1.0 - a - e + i, d - b),
        (h - f, c - g, d - b, 1.0 + a + e + i),
    )
    row = rows[max(range(4), key=lambda k: rows[k][k])]
    return np.array(row) / math.copysign(math.hypot(*row), row[3])


def invert(matrix: Floats) -> Floats:
    """Inverse of a rigid transform."""
    inverse = np.eye(4)
    inverse[:3, :3] = matrix[:3, :3].T
    inverse[:3, 3] = -inverse[:3, :3] @ matrix[:3, 3]
    return inverse


def interpolate(start: Floats, end: Floats, fraction: float) -> Floats:
    """The pose `fraction` of the way from `start` to `end`, turning at a constant rate."""
    position = (1.0 - fraction) * start[:3, 3] + fraction * end[:3, 3]
    turn = mat2quat(start[:3, :3].T @ end[:3, :3])
    sine = float(np.linalg.norm(turn[1:]))
    matrix = start.copy()
    if sine > 1e-12:
        half = fraction * np.arctan2(sine, turn[0])
        matrix[:3, :3] = start[:3, :3] @ quat2mat([np.cos(half), *(np.sin(half) * turn[1:] / sine)])
    matrix[:3, 3] = position
    return matrix


def mapped(homography: Floats, pixels: Floats) -> Floats:
    """Where `homography` (3, 3) takes `pixels` (N, 2)."""
    rows = pixels @ homography[:, :2].T + homography[:, 2]
    return np.asarray(rows[:, :2] / np.where(rows[:, 2:] > 1e-6, rows[:, 2:], np.nan))


def gimbal_pose(pan: float, tilt: float) -> Floats:
    """Pose of a gimbal's head (x along the line of sight) in its base; tilt is positive up."""
    return pose_matrix(0.0, 0.0, 0.0, yaw=pan, pitch=-tilt)


OPTICAL = pose_matrix(0.0, 0.0, 0.0, yaw=-np.pi / 2, roll=-np.pi / 2)
"""Pose of an optical frame (z ahead, x right, y down) in a body frame (x ahead, z up)."""


def parse_static_transform(text: str) -> Transform:
    """Read "X Y Z YAW PITCH ROLL PARENT CHILD", in metres and radians."""
    words = text.split()
    try:
        numbers = [float(word) for word in words[:6]]
    except ValueError:
        numbers = []
    if len(words) != 8 or not numbers or not np.isfinite(numbers).all():
        raise InputError(
            f"Cannot read the mount {text!r}. Write it as 'X Y Z YAW PITCH ROLL PARENT CHILD', "
            "in metres and radians, such as '0.2 0 0.3 0 0 0 base_link laser'."
        )
    parent, child = (word.lstrip("/") for word in words[6:])
    if parent == child:
        raise InputError(f"The mount {text!r} links a frame to itself. Name two different frames.")
    return Transform(0.0, parent, child, pose_matrix(*numbers), static=True)


_IDENTITY = np.eye(4)


@dataclass
class _Link:
    parent: str
    static: bool
    stamps: list[float] = field(default_factory=list)
    poses: list[Floats] = field(default_factory=list)
    moved: bool = False

    def at(self, stamp: float, hold_constant: bool) -> Floats | None:
        if self.static:
            return self.poses[0]
        after = bisect_left(self.stamps, stamp - STAMP_TOLERANCE)
        if after < len(self.stamps) and self.stamps[after] <= stamp + STAMP_TOLERANCE:
            return self.poses[after]
        if after in (0, len(self.stamps)):
            slow = self.stamps[-1] - self.stamps[0] > SLOW * (len(self.stamps) - 1) > SLOW
            return self.poses[0] if (hold_constant or slow) and not self.moved else None
        if not self.moved:
            return self.poses[0]
        fraction = (stamp - self.stamps[after - 1]) / (self.stamps[after] - self.stamps[after - 1])
        return interpolate(self.poses[after - 1], self.poses[after], fraction)


class TransformBuffer:
    """A tree of frames with a short history, which interpolates and never extrapolates."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, transform: Transform) -> None:
        """Store one link. Raises InputError for one that no tree could hold."""
        parent, child, stamp = transform.parent, transform.child, transform.stamp
        name = f"The transform from '{parent}' to '{child}'"
        if not (np.abs(transform.matrix).max() < FARTHEST and math.isfinite(stamp)):
            raise InputError(f"{name} holds NaN or an absurd distance. Check its publisher.")
        link = self._links.get(child)
        if link is None or link.parent != parent or link.static != transform.static:
            if child in self._chain(parent):
                raise InputError(f"{name} would close a loop in tf. Remove one link of the loop.")
            if link is None and len(self._links) >= MAX_TF_FRAMES:
                raise InputError(f"tf has more than {MAX_TF_FRAMES} frames. Publish fewer.")
            link = self._links[child] = _Link(parent, transform.static)
        if link.static:
            link.poses = [transform.matrix]
            return
        if link.stamps and stamp < link.stamps[-1] - HISTORY:  # Its clock has jumped back.
            link.stamps, link.poses = [], []
        if link.poses and not link.moved:
            link.moved = link.poses[0].tolist() != transform.matrix.tolist()
        place = bisect_left(link.stamps, stamp)
        end = place + (place < len(link.stamps) and link.stamps[place] == stamp)
        link.stamps[place:end], link.poses[place:end] = [stamp], [transform.matrix]
        # One sample before the horizon stays, so that a slow link can still be interpolated.
        old = max(
            bisect_left(link.stamps, link.stamps[-1] - HISTORY) - 1, len(link.stamps) - MAX_SAMPLES
        )
        if old > 0:
            del link.stamps[:old], link.poses[:old]

    def forget_after(self, stamp: float) -> None:
        """Drop what moving links hold past `stamp`, as after a jump back in time."""
        for child, link in list(self._links.items()):
            if not link.static:
                keep = bisect_left(link.stamps, stamp)
                del link.stamps[keep:], link.poses[keep:]
                if not keep:
                    del self._links[child]

    def root(self, frame: str) -> str:
        """Top of the tree that holds `frame`; `frame` itself if it has no parent."""
        return self._chain(frame)[-1]

    def hangs_from(self, frame: str, ancestor: str) -> bool:
        """Whether `frame` is `ancestor` or lies below it."""
        return ancestor in self._chain(frame)

    def lookup(self, target: str, source: str, stamp: float, hold_constant: bool = False) -> Floats:
        """Pose of `source` in `target` at `stamp`, or TransformError naming what is missing.

        With `hold_constant`, a link that has never changed is valid at any stamp: ROS 1 sends
        fixed mounts on /tf. Those that repeat slowly are always held.
        """
        up, down = self._chain(source), self._chain(target)
        if up[-1] != down[-1]:
            raise TransformError(
                f"No transform links '{source}' to '{target}'. Publish it on tf, or give the "
                f"mount as 'X Y Z YAW PITCH ROLL {target} {source}' "
                "(--static-tf, input.static_tf).",
                f"{target} -> {up[-1]}",
            )
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        pose = self._compose(up, stamp, hold_constant)
        return invert(self._compose(down, stamp, hold_constant)) @ pose if down else pose

    def latest(self, target: str, source: str, since: float = -np.inf) -> Floats | None:
        """Pose of `source` in `target` from the newest sample of each link.

        None if they are not linked, or if a link that moves has no sample `since` that stamp.
        """
        chains = self._chain(source), self._chain(target)
        if chains[0][-1] != chains[1][-1]:
            return None
        poses = [np.eye(4), np.eye(4)]
        for side, chain in enumerate(chains):
            for child in chain[:-1]:
                link = self._links[child]
                if link.moved and link.stamps[-1] < since and child not in chains[1 - side]:
                    return None
                poses[side] = link.poses[-1] @ poses[side]
        return invert(poses[1]) @ poses[0]

    def _chain(self, frame: str) -> list[str]:
        chain = [frame]
        while chain[-1] in self._links:
            chain.append(self._links[chain[-1]].parent)
        return chain

    def _compose(self, chain: list[str], stamp: float, hold_constant: bool) -> Floats:
        pose: Floats = _IDENTITY.copy()
        for child in chain:
            link = self._links[child]
            step = link.at(stamp, hold_constant)
            if step is None:
                raise TransformError(
                    f"tf has no pose of '{child}' in '{link.parent}' at the data's stamp. Check "
                    "that its publisher runs and shares the sensor's clock, or raise input.wait.",
                    f"{link.parent} -> {child}",
                )
            pose = step.dot(pose)
        return pose
