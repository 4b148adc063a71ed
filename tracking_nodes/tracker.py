"""The `tracker` node: scans, clouds, images and detections in, tracks out."""

import time
import zlib
from collections.abc import Iterable
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any

from tracking_core.datatypes import Frame
from tracking_core.inputs import Image, Message
from tracking_core.recordings import encode
from tracking_core.recordings import type_names as names
from tracking_core.recordings.decode import READING_TYPES
from tracking_core.recordings.map_markers import world_markers
from tracking_core.recordings.markers import markers
from tracking_core.recordings.overlay import is_debug_image
from tracking_core.recordings.planner_messages import camera_view
from tracking_core.recordings.run_folder import RunFolder
from tracking_core.recordings.topic_names import FOREGROUND, MAP
from tracking_core.sensing.placement import PIXELS
from tracking_nodes import topics
from tracking_nodes.attitude_links import AttitudeLinks
from tracking_nodes.background_services import BackgroundServices
from tracking_nodes.debug_images import DebugImages
from tracking_nodes.diagnostics import ERROR, OK, WARN
from tracking_nodes.outlet import Outlet
from tracking_nodes.pipeline_node import PipelineNode
from tracking_nodes.recorder import Recorder
from tracking_nodes.sensor_choice import SensorChoice


class TrackerNode(PipelineNode):
    """Publishes one TrackArray for each reading."""

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("tracker", on_stop)
        self._folder: RunFolder | None = None
        background = BackgroundServices(self)
        if self.options.out:
            self._folder = Recorder(self).folder
        self._absent: dict[str, str] = {}
        self._choice = SensorChoice(self.count_publishers, self.tell)
        self._reads_detectors = find_spec("vision_msgs") is not None
        self._map: tuple[str, int] | None = None
        self.get_logger().info("Warming up. The first start compiles, which takes a while.")
        self.pipeline.warm_up()
        self._markers = Outlet(self, topics.MARKERS, names.MARKER_ARRAY)
        self._foreground = Outlet(self, FOREGROUND, names.POINT_CLOUD)
        self._debug = DebugImages(self)
        self._views = Outlet(self, topics.CAMERA_VIEW, names.CAMERA_VIEW)
        self._world = Outlet(self, topics.MAP_MARKERS, names.MARKER_ARRAY, latched=True)
        self._attitude = AttitudeLinks(self) if self.settings.road.attitude_bias else None
        self._world_is_sent = not self.settings.map.file
        self._tracks = Outlet(self, topics.TRACKS, names.TRACK_ARRAY)
        on_stop.callback(self._finish)
        background.offer()
        if self.settings.laser.background in ("auto", "map"):
            self.inbox.listen_latched(MAP, names.OCCUPANCY_GRID, self._read_map)
        self.connect()

    def discover(self, graph: dict[str, str]) -> None:
        super().discover(graph)
        outputs = [self.resolve_topic_name(FOREGROUND), *self._debug.topics]
        offered = {
            topic: kind
            for topic, kind in graph.items()
            if topic.removesuffix("/compressed") not in outputs and not is_debug_image(topic)
        }
        # An image that comes up after the camera's is most often drawn from it.
        has_image = any(each.type_name in names.IMAGES for each in self.inbox.channels.values())
        any_camera = bool(self.settings.camera.calibration) and not has_image
        wanted = self.named_topics() or topics.find_sensors(
            offered, self.get_namespace(), any_camera
        )
        known, self._absent = self._absent, {}
        for topic in wanted:
            if topic in self.inbox.channels:
                continue
            if topic.removesuffix("/compressed") in outputs:
                self._absent[topic] = f"{topic} is this node's output. Check input.topics."
            elif topic not in graph:
                self._absent[topic] = f"Nothing publishes {topic}. Check input.topics."
            elif graph[topic] not in READING_TYPES:
                usable = ", ".join(READING_TYPES)
                self._absent[topic] = f"{topic} holds {graph[topic]}. Name one of {usable}."
            elif graph[topic] in names.VISION_MSGS and not self._reads_detectors:
                self._absent[topic] = (
                    f"{topic} holds {graph[topic]}. To read it, install vision_msgs "
                    "(apt install ros-$ROS_DISTRO-vision-msgs) and start again."
                )
                if topic not in known:
                    self.get_logger().warning(self._absent[topic])
            else:
                self.inbox.listen(topic, graph[topic], self._read, queued=True)
                self.required.add(topic)
                self.get_logger().info(f"Reading {topic} ({graph[topic]}).")
                if graph[topic] in names.IMAGES:
                    self.get_logger().info(f"Drawing {topic} on {self._debug.add_camera(topic)}.")

    def health(self) -> tuple[int, str, dict[str, object]]:
        values: dict[str, object] = {
            "fixed_frame": self.pipeline.fixed_frame or "",
            "tracks": len(self.pipeline.tracks),
        }
        if self._absent:
            return WARN if self.required else ERROR, " ".join(self._absent.values()), values
        if not self.required:
            text = (
                f"No scan, cloud or calibrated camera in {self.get_namespace()}. Set input.topics."
            )
            return ERROR, text, values
        return OK, "OK", values

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        self.pipeline.keep_pictures = self._folder is not None or self._debug.heard
        for message in messages:
            if isinstance(message, Image):
                self._debug.frame_ids[topic] = message.frame
            start = time.perf_counter()
            frames = self.pipeline.feed(topic, message)
            self._publish(frames, time.perf_counter() - start)

    def tell(self, notice: str) -> None:
        super().tell(notice)
        if self._folder:
            self._folder.add_notice(notice)

    def _finish(self) -> None:
        self._publish(self.pipeline.flush(), 0.0)
        for notice in self.pipeline.notices():
            self.tell(notice)

    def _read(self, topic: str, message: Any) -> None:
        kind = self.inbox.channels[topic].type_name
        if self.settings.input.topics or self._choice.admits(topic, kind, message):
            self.feed(topic, message)

    def _read_map(self, topic: str, message: Any) -> None:
        """A large map is slow to take in, and the same one is often sent again."""
        info = message.info
        place = repr((message.header.frame_id, info.resolution, info.width, info.origin))
        digest = place, zlib.crc32(message.data)
        if digest != self._map:
            self.feed(topic, message)
            self._map = digest

    def _publish(self, frames: list[Frame], seconds: float) -> None:
        for frame in frames:
            if self._views.heard and (view := camera_view(frame, self.settings)):
                self._views.send(view)
            if not self._world_is_sent and frame.fixed_frame != PIXELS:
                self._world_is_sent = True
                self._world.send(world_markers(self.pipeline.world, frame.fixed_frame))
            if self._attitude:
                self._attitude.send(frame.tracks.stamp)
            self._tracks.send(encode.track_array(frame))
            if self._markers.heard:
                self._markers.send(markers(frame))
            if self._foreground.heard:
                self._foreground.send(encode.foreground(frame))
            self._debug.send(frame)
            if self._folder:
                self._folder.add_frame(frame, 1e3 * seconds / len(frames))
