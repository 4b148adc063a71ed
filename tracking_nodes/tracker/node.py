"""The `tracker` node: scans, clouds, images, detections and observations in, tracks out."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from tracking_core.datatypes import Frame
from tracking_core.inputs import Image, Message
from tracking_core.messages.decode import seconds
from tracking_core.messages.drawing.map_markers import world_markers
from tracking_core.messages.planner_messages import camera_view
from tracking_core.messages.topic_names import FOREGROUND
from tracking_core.messages.wire import type_names as names
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.settings import Settings
from tracking_nodes.bringup.recorder import Recorder
from tracking_nodes.common import topics
from tracking_nodes.common.clocks import ClockCheck
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.tracker.attitude_links import AttitudeLinks
from tracking_nodes.tracker.background_services import BackgroundServices
from tracking_nodes.tracker.debug_images import DebugImages
from tracking_nodes.tracker.motion_publishers import MotionPublishers, field_to_load
from tracking_nodes.tracker.sensing_node import SensingNode
from tracking_nodes.tracker.sensor_choice import SensorChoice
from tracking_nodes.tracker.track_publishers import TrackPublishers


class TrackerNode(SensingNode):
    """Publishes one TrackArray for each reading."""

    LIVE = ("input.wait", "detections.sigma", "detections.probability", "tracker.max_error")

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("tracker", on_stop)
        self._folder: RunFolder | None = None
        background = BackgroundServices(self)
        if self.options.out:
            self._folder = Recorder(self).folder
        self._choice = SensorChoice(self.count_publishers, self.tell)
        self._clocks = ClockCheck(self.settings.lateness)
        self._is_simulated = self.get_parameter("use_sim_time").value
        self.warm_up()
        self._debug = DebugImages(self)
        self._views = DictPublisher(self, topics.CAMERA_VIEW, names.CAMERA_VIEW)
        self._world = DictPublisher(self, topics.MAP_MARKERS, names.MARKER_ARRAY, latched=True)
        self._attitude = AttitudeLinks(self) if self.settings.road.attitude_bias else None
        self._world_is_sent = not self.settings.map.file
        self._tracks = TrackPublishers(self)
        self._motion = MotionPublishers(self)
        on_stop.callback(self._finish)
        background.offer()
        self.connect()

    def build_pipeline(self, settings: Settings) -> Pipeline:
        field = settings.field.model_copy(update={"file": field_to_load(self.settings.field.file)})
        return Pipeline(settings.model_copy(update={"field": field}))

    def outputs(self) -> list[str]:
        return [self.resolve_topic_name(FOREGROUND), *self._debug.topics]

    def graph(self) -> dict[str, str]:
        self._tracks.make_way()
        graph = super().graph().items()
        return {topic: kind for topic, kind in graph if kind != names.OBJECT_ARRAY}

    def find(self, graph: dict[str, str]) -> list[str]:
        return [topic for topic in super().find(graph) if topic not in self._choice.remote]

    def add_sensor(self, topic: str, type_name: str) -> None:
        super().add_sensor(topic, type_name)
        if type_name in names.IMAGES:
            self.get_logger().info(f"Drawing {topic} on {self._debug.add_camera(topic)}.")

    def health(self) -> tuple[int, str, dict[str, object]]:
        level, text, values = super().health()
        return level, text, values | {"tracks": self._tracks.count}

    def read(self, topic: str, message: Any) -> None:
        channel = self.inbox.channels[topic]
        if not self.settings.input.topics:
            admitted = self._choice.admits(topic, channel.type_name, message)
            for raw in self._choice.remote.intersection(self.sensors):
                if self.inbox.channels[raw].type_name != names.OBSERVATION:
                    self._leave(raw)
            if not admitted:
                return
        if not self._is_simulated:  # Simulated time is one clock, whose messages may come late.
            sensor = message.source if channel.type_name == names.OBSERVATION else topic
            self._clocks.check(sensor, seconds(message.header.stamp), self.now())
        self.feed(topic, message)

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        self.pipeline.keep_pictures = self._folder is not None or self._debug.has_subscribers
        for message in messages:
            if isinstance(message, Image):
                self._debug.frame_ids[topic] = message.frame
            super().consume(topic, [message])

    def publish(self, frames: list[Frame], seconds: float) -> None:
        for frame in frames:
            if (
                frame.steered
                and self._views.has_subscribers
                and (view := camera_view(frame, self.settings))
            ):
                self._views.send(view)
            if not self._world_is_sent and frame.fixed_frame != PIXELS:
                self._world_is_sent = True
                self._world.send(world_markers(self.pipeline.world, frame.fixed_frame))
            if self._attitude:
                self._attitude.send(frame.tracks.stamp)
            self._tracks.send(frame)
            self._motion.send(frame)
            self._debug.send(frame)
            if self._folder:
                self._folder.add_frame(frame, 1e3 * seconds / len(frames))

    def tell(self, notice: str) -> None:
        super().tell(notice)
        if self._folder:
            self._folder.add_notice(notice)

    def _leave(self, topic: str) -> None:
        """Unsubscribe, or the raw data would still cross the network."""
        self.inbox.leave(topic)
        self.sensors.remove(topic)
        self.required.discard(topic)
        self.tell(f"No longer reading {topic}: a foreground node sends its observations.")

    def _finish(self) -> None:
        self.publish(self.pipeline.flush(), 0.0)
        smoothed = self.pipeline.flush_smoothed()
        self._motion.send_smoothed(smoothed, str(self.pipeline.fixed_frame))
        if self._folder and self._folder.frames:
            self._folder.add_smoothed(smoothed)
            if flow := self.pipeline.flow:
                self._folder.add_field(flow, self.pipeline.save_field)
        for notice in self.pipeline.notices():
            self.tell(notice)
