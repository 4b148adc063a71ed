"""A learned attitude bias as a link in tf, from which the planner and other nodes can have it."""

import numpy as np

from tracking_core.inputs import Message, Transform
from tracking_core.messages import encode
from tracking_core.messages.wire import type_names as names
from tracking_core.trackers.registration.attitude import AttitudeBias
from tracking_nodes.common import topics
from tracking_nodes.common.pipeline_node import PipelineNode
from tracking_nodes.common.publisher import DictPublisher

SUFFIX = "_aligned"
"""Of the child frame, which is turned as its parent really is."""


class AttitudeLinks:
    """Publishes the biases of a node's pipeline."""

    def __init__(self, node: PipelineNode) -> None:
        self._pipeline, self._publisher = node.pipeline, DictPublisher(node, topics.TF, names.TF)

    def send(self, stamp: float) -> None:
        """With each frame, since tf looks up nothing beyond a link's last stamp."""
        links = []
        for frame, bias in self._pipeline.attitude_bias.items():
            turn = np.eye(4)
            turn[:3, :3] = bias.rotation
            links.append(Transform(stamp, frame, frame + SUFFIX, turn))
        if links:
            self._publisher.send(encode.transforms(links))


def bias_in(message: Message, frame: str) -> AttitudeBias | None:
    """The bias of `frame`, if this message is its link."""
    if isinstance(message, Transform) and (message.parent, message.child) == (
        frame,
        frame + SUFFIX,
    ):
        return AttitudeBias(message.stamp, frame, message.matrix[:3, :3], np.zeros((3, 3)))
    return None
