"""The topics `debug_image`, `debug_image_2`, ...: one for each camera."""

from tracking_core.datatypes import Frame
from tracking_core.inputs import Image
from tracking_core.messages import encode
from tracking_core.messages.drawing.overlay import DEBUG_IMAGE, overlay
from tracking_core.messages.wire import type_names as names
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher


class DebugImages:
    """Draws a camera's frames while its topic has a subscriber."""

    def __init__(self, node: KeepsightNode) -> None:
        self.topics: list[str] = []
        """Full names of the outputs."""
        self.frame_ids: dict[str, str] = {}
        """Of each camera's images, by input topic."""
        self._node = node
        self._publishers: dict[str, DictPublisher] = {}
        self._first = self._advertise(DEBUG_IMAGE)

    @property
    def has_subscribers(self) -> bool:
        """Whether any camera is being watched."""
        return any(publisher.has_subscribers for publisher in self._publishers.values())

    def add_camera(self, source: str) -> str:
        """Give the image topic `source` the next output, and return that one's name."""
        number = len(self._publishers) + 1
        publisher = self._first if number == 1 else self._advertise(f"{DEBUG_IMAGE}_{number}")
        self._publishers[source] = publisher
        return self.topics[-1]

    def send(self, frame: Frame) -> None:
        """Publish the frame's picture, if it has one that is wanted."""
        publisher = self._publishers.get(frame.source)
        if publisher and publisher.has_subscribers and frame.picture and frame.boxes is not None:
            pixels = overlay(frame.picture, frame.tracks, frame.boxes)
            image = Image(frame.observation.stamp, self.frame_ids.get(frame.source, ""), pixels)
            publisher.send(encode.encode(image, self._node.settings)[1])

    def _advertise(self, topic: str) -> DictPublisher:
        self.topics.append(self._node.resolve_topic_name(topic))
        return DictPublisher(self._node, topic, names.IMAGE)
