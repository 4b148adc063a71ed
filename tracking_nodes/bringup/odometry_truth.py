"""Truth that comes as one Odometry for each target, as from Gazebo."""

from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.messages.decode import decode_pose, seconds
from tracking_core.messages.wire import type_names as names
from tracking_core.recordings.runs.folder import RunFolder
from tracking_nodes.common import topics
from tracking_nodes.common.pipeline_node import PipelineNode


class OdometryTruth:
    """Adds the targets of one stamp to `folder` together. Each `child_frame_id` gets an id."""

    def __init__(self, node: PipelineNode, folder: RunFolder) -> None:
        self._node, self._folder = node, folder
        self._ids: dict[str, int] = {}
        self._stamp = 0.0
        self._positions: dict[int, Floats] = {}
        node.inbox.listen(topics.TRUTH_ODOMETRY, names.ODOMETRY, self._add)
        node.on_stop.callback(self._flush)

    def _add(self, _: str, message: Any) -> None:
        if not self._folder.frames:  # Gazebo runs on while the tracker starts.
            return
        frame, fixed = message.header.frame_id.lstrip("/"), self._node.pipeline.fixed_frame
        if frame != fixed:
            raise InputError(f"The truth is in {frame!r}. Publish it in {fixed!r}, as the tracks.")
        pose = decode_pose(message.pose.pose.position, message.pose.pose.orientation, "The truth")
        if (stamp := seconds(message.header.stamp)) != self._stamp:
            self._flush()
            self._stamp = stamp
        number = self._ids.setdefault(message.child_frame_id, len(self._ids) + 1)
        self._positions[number] = pose[:2, 3]

    def _flush(self) -> None:
        found, self._positions = self._positions, {}
        if found:
            ids = sorted(found)
            self._folder.add_truth(self._stamp, np.array(ids), np.array([found[k] for k in ids]))
