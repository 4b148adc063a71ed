"""What the tracker and the foreground node share: they find sensors, read them and use a map."""

import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

from tracking_core.datatypes import Frame
from tracking_core.inputs import Message
from tracking_core.messages.decode import READING_TYPES
from tracking_core.messages.drawing.overlay import is_debug_image
from tracking_core.messages.topic_names import MAP
from tracking_core.messages.wire import type_names as names
from tracking_nodes.common import topics
from tracking_nodes.common.diagnostics import ERROR, OK, WARN
from tracking_nodes.common.pipeline_node import PipelineNode


class SensingNode(PipelineNode, ABC):
    """Reads the topics in `input.topics`, or else those that `find` picks."""

    readable: tuple[str, ...] = READING_TYPES

    def warm_up(self) -> None:
        """Load the kernels."""
        self.get_logger().info("Warming up. The first start compiles, which takes a while.")
        self.pipeline.warm_up()

    def connect(self) -> None:
        self.sensors: list[str] = []
        """The sensor topics that are being read."""
        self._absent: dict[str, str] = {}
        self._reads_detectors = find_spec("vision_msgs") is not None
        self._map: tuple[str, int] | None = None
        if self.settings.laser.background in ("auto", "map"):
            self.inbox.listen_latched(MAP, names.OCCUPANCY_GRID, self._read_map)
        super().connect()

    def outputs(self) -> list[str]:
        """Full names of the node's own topics that could pass for a sensor's."""
        return []

    def find(self, graph: dict[str, str]) -> list[str]:
        """The topics to read if none are named."""
        # An image that comes up after the camera's is most often drawn from it.
        has_image = any(each.type_name in names.IMAGES for each in self.inbox.channels.values())
        any_camera = bool(self.settings.camera.calibration) and not has_image
        return topics.find_sensors(graph, self.get_namespace(), any_camera)

    def add_sensor(self, topic: str, type_name: str) -> None:
        """Start reading a topic."""
        self.inbox.listen(topic, type_name, self.read, queued=True)
        self.sensors.append(topic)
        self.required.add(topic)
        self.get_logger().info(f"Reading {topic} ({type_name}).")

    def read(self, topic: str, message: Any) -> None:
        """Take one message of a sensor."""
        self.feed(topic, message)

    @abstractmethod
    def publish(self, frames: list[Frame], seconds: float) -> None:
        """Send what came of some readings, which took so long."""

    def discover(self, graph: dict[str, str]) -> None:
        super().discover(graph)
        outputs = self.outputs()
        offered = {
            topic: kind
            for topic, kind in graph.items()
            if kind in (*self.readable, names.CAMERA_INFO)
            and topic.removesuffix("/compressed") not in outputs
            and not is_debug_image(topic)
        }
        known, self._absent = self._absent, {}
        for topic in self.named_topics() or self.find(offered):
            if topic in self.inbox.channels:
                continue
            if topic.removesuffix("/compressed") in outputs:
                self._absent[topic] = f"{topic} is this node's output. Check input.topics."
            elif topic not in graph:
                self._absent[topic] = f"Nothing publishes {topic}. Check input.topics."
            elif graph[topic] not in self.readable:
                usable = ", ".join(self.readable)
                self._absent[topic] = f"{topic} holds {graph[topic]}. Name one of {usable}."
            elif graph[topic] in names.VISION_MSGS and not self._reads_detectors:
                self._absent[topic] = (
                    f"{topic} holds {graph[topic]}. To read it, install vision_msgs "
                    "(apt install ros-$ROS_DISTRO-vision-msgs) and start again."
                )
                if topic not in known:
                    self.get_logger().warning(self._absent[topic])
            else:
                self.add_sensor(topic, graph[topic])

    def health(self) -> tuple[int, str, dict[str, object]]:
        values: dict[str, object] = {"fixed_frame": self.pipeline.fixed_frame or ""}
        if self._absent:
            return WARN if self.sensors else ERROR, " ".join(self._absent.values()), values
        if not self.sensors:
            text = (
                f"No scan, cloud or calibrated camera in {self.get_namespace()}. Set input.topics."
            )
            return ERROR, text, values
        return OK, "OK", values

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        for message in messages:
            start = time.perf_counter()
            if frames := self.pipeline.feed(topic, message):
                self.publish(frames, time.perf_counter() - start)
                # A transform may release readings, whose time is not its own.
                share = (time.perf_counter() - start) / len(frames)
                for frame in frames:
                    self.inbox.rebook(self.pipeline.carrier(frame.source), share)

    def _read_map(self, topic: str, message: Any) -> None:
        """A large map is slow to take in, and the same one is often sent again."""
        info = message.info
        place = repr((message.header.frame_id, info.resolution, info.width, info.origin))
        digest = place, zlib.crc32(message.data)
        if digest != self._map:
            self.feed(topic, message)
            self._map = digest
