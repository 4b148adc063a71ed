"""A node that feeds the core's Pipeline and reports on its inputs."""

import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from tracking_core.cli.console import printable
from tracking_core.inputs import Message, Transform
from tracking_core.messages.decode import PartlyUsableError, decode
from tracking_core.messages.encode import header
from tracking_core.messages.wire import type_names as names
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings
from tracking_nodes.common import topics
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.diagnostics import OK, InputMonitor, status
from tracking_nodes.common.parameters import Configuration
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.planner.devices import Devices

DIAGNOSTICS_PERIOD = 1.0


class PipelineNode(KeepsightNode):
    """Hears tf, gimbal angles and camera calibrations, and publishes diagnostics."""

    def __init__(self, name: str, on_stop: ExitStack) -> None:
        super().__init__(name, on_stop)
        self.pipeline = self.build_pipeline(_without_saved_files(self.settings))
        self.devices = Devices(self, self.consume)
        self.required: set[str] = set()
        """Inputs that diagnostics name even if they have never spoken."""
        self._monitors: dict[str, InputMonitor] = {}
        self._static = self.resolve_topic_name(topics.TF_STATIC)

    def build_pipeline(self, settings: Settings) -> Pipeline:
        """The pipeline that this node drives."""
        return Pipeline(settings)

    def connect(self) -> None:
        """Start listening. Call it last: whatever is heard must find the node ready."""
        self.inbox.listen_latched(topics.TF_STATIC, names.TF, self.feed)
        self.inbox.listen(topics.TF, names.TF, self.feed)
        self.devices.connect()
        self._diagnostics = DictPublisher(self, topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE)
        self.periodic.add(lambda: self.discover(self.graph()))
        self.periodic.add(self.diagnose, DIAGNOSTICS_PERIOD)
        self.get_logger().info(topics.READY)

    def discover(self, graph: dict[str, str]) -> None:
        """Subscribe to what is of use in `graph`, which gives each topic's type name."""
        named = [topics.camera_info_of(topic) for topic in self.named_topics()]
        # A detector's boxes seldom lie beside the CameraInfo of their camera.
        foreign = any(
            graph.get(topic) in names.BOXED and not topics.within(topic, self.get_namespace())
            for topic in self.named_topics()
        )
        for topic, type_name in graph.items():
            near = topics.within(topic, self.get_namespace()) or topic in named or foreign
            if type_name == names.CAMERA_INFO and near:
                self.inbox.listen(topic, type_name, self.feed)

    def named_topics(self) -> list[str]:
        """The topics in `input.topics`, by their full names."""
        return [self.resolve_topic_name(topic) for topic in self.settings.input.topics]

    def retune(self, configuration: Configuration) -> None:
        self.pipeline.retune(_without_saved_files(configuration.settings))

    def health(self) -> tuple[int, str, dict[str, object]]:
        """Level, text and values of the node's own diagnostic status."""
        return OK, "OK", {}

    def feed(self, topic: str, message: Any) -> None:
        """Decode one message and pass it on."""
        type_name = self.inbox.channels[topic].type_name
        try:
            decoded = decode(type_name, message, self.settings, topic == self._static)
        except PartlyUsableError as error:
            decoded = error.usable
            self.reject(topic, str(error))
        self.devices.note_tf(link.child for link in decoded if isinstance(link, Transform))
        self.consume(topic, decoded)

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        """Give decoded messages to the pipeline."""
        for message in messages:
            self.pipeline.feed(topic, message)

    def tell(self, notice: str) -> None:
        """Pass on what the pipeline has to say."""
        self.get_logger().info(printable(notice))

    def reject(self, topic: str, reason: str) -> None:
        self.pipeline.reject(topic, reason)

    def graph(self) -> dict[str, str]:
        """Topics that have a publisher, with the type that it gives them."""
        graph = {}
        for topic, types in self.get_topic_names_and_types():
            if len(types) > 1:
                types = [info.topic_type for info in self.get_publishers_info_by_topic(topic)]
            if self.count_publishers(topic) and types:
                graph[topic] = types[0]
        return graph

    def diagnose(self) -> None:
        """Publish the health of the node and of its inputs."""
        for notice in self.pipeline.notices():
            self.tell(notice)
        name, now = self.get_fully_qualified_name(), time.monotonic()
        statuses = [status(name, *self.health())]
        for topic, channel in self.inbox.channels.items():
            dropped = self.pipeline.dropped.get(topic, 0)
            # Many robots have no gimbal or no tf, and a latched topic may speak only once.
            if topic in self.required or dropped or (channel.received and not channel.latched):
                monitor = self._monitors.setdefault(topic, InputMonitor(now - DIAGNOSTICS_PERIOD))
                report = monitor.check(channel, now, self.pipeline)
                statuses.append(status(f"{name}: {topic}", *report))
        self._diagnostics.send({"header": header(self.now(), ""), "status": statuses})


def _without_saved_files(settings: Settings) -> Settings:
    """The planner has no use for those files, and the tracker may have yet to write them."""
    laser = settings.laser.model_copy(update={"background_file": ""})
    field = settings.field.model_copy(update={"file": ""})
    return settings.model_copy(update={"laser": laser, "field": field})
