"""A run folder written from a live graph."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.errors import InputError
from tracking_core.inputs import GimbalState
from tracking_core.messages import planner_messages
from tracking_core.messages.decode import decode, decode_tracks, seconds
from tracking_core.messages.wire import type_names as names
from tracking_core.recordings.runs.folder import RunFolder
from tracking_nodes.bringup.odometry_truth import OdometryTruth
from tracking_nodes.common import topics
from tracking_nodes.common.pipeline_node import PipelineNode


class Recorder:
    """Opens the folder `out`, and adds the truth, the vehicle and the commands that are published.

    The node adds its frames to `folder`, which is complete once the node has stopped.
    """

    def __init__(self, node: PipelineNode) -> None:
        self._node = node
        self._latest: dict[str, Any] = {}
        scenario, path = node.scenario, Path(node.options.out).expanduser()
        if scenario:
            title = f"{scenario.name} on ROS 2"
            self.folder = RunFolder(path, node.settings, title=title, cutoff=scenario.cutoff)
        else:
            self.folder = RunFolder(path, node.settings)
        node.on_stop.enter_context(self.folder)
        node.on_stop.push(self._close)
        OdometryTruth(node, self.folder)
        node.inbox.listen(topics.TRUTH, names.TRACK_ARRAY, self._truth)
        node.devices.on_vehicle.append(self.folder.add_vehicle)
        for topic, type_name in (
            (topics.PLAN, topics.PATH_TYPE),
            (topics.AIM, topics.POINT_TYPE),
            (topics.GIMBAL_COMMAND, names.JOINT_STATE),
            (topics.PLANNER_STATUS, names.PLANNER_STATUS),
        ):
            node.inbox.listen(topic, type_name, self._keep)
        for kind, topic in planner_messages.MAP_TOPICS.items():
            node.inbox.listen(topic, names.POINT_CLOUD, partial(self._map, kind))
        node.inbox.listen(topics.MODE, topics.STRING_TYPE, self._command)

    def _close(self, failure: type[BaseException] | None, *_: object) -> None:
        pipeline = self._node.pipeline
        self.folder.set_dropped(pipeline.dropped, pipeline.problems)
        if failure is None and not self.folder.frames:
            raise InputError(
                f"No sensor data was tracked, so {self.folder.path} was not written. "
                "Check input.topics and /diagnostics."
            )

    def _truth(self, _: str, message: Any) -> None:
        truth = decode_tracks(message)
        self.folder.add_truth(truth.stamp, truth.ids, truth.states[:, :2])

    def _keep(self, topic: str, message: Any) -> None:
        self._latest[self._node.inbox.channels[topic].type_name] = message

    def _map(self, kind: str, _: str, message: Any) -> None:
        known = planner_messages.decode_ground_map(kind, message)
        self.folder.add_ground_map(seconds(message.header.stamp), known)

    def _command(self, _: str, mode: Any) -> None:
        """The planner sends `mode` last, so the other parts of its command have come."""
        joints, aim, plan = (
            self._latest.pop(type_name, None)
            for type_name in (names.JOINT_STATE, topics.POINT_TYPE, topics.PATH_TYPE)
        )
        status = self._latest.get(names.PLANNER_STATUS)
        path = np.reshape([_xyz_yaw(step.pose) for step in plan.poses] if plan else [], (-1, 4))
        point = _xyz(aim.point) if aim else None
        for goal in decode(names.JOINT_STATE, joints, self._node.settings) if joints else []:
            if isinstance(goal, GimbalState):
                angles = goal.pan, goal.tilt, goal.zoom
                command = Command(
                    goal.stamp, *angles, np.zeros(3), 0.0, mode.data, None, point, path
                )
                self.folder.add_command(
                    planner_messages.explained(command, status) if status else command
                )


def _xyz(vector: Any) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def _xyz_yaw(pose: Any) -> Floats:
    return np.append(_xyz(pose.position), 2.0 * np.arctan2(pose.orientation.z, pose.orientation.w))
