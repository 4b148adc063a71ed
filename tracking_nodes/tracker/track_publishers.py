"""The topics that show the tracks, and their withdrawal once no sensor speaks."""

from tracking_core.datatypes import Frame
from tracking_core.messages import encode, frame_messages, objects
from tracking_core.messages.drawing.markers import DELETE_ALL, markers
from tracking_core.messages.topic_names import FOREGROUND
from tracking_core.messages.wire import type_names as names
from tracking_nodes.common import topics
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher

WITHDRAW_AFTER = 5.0
"""Seconds of ROS time without a frame. A bag that is paused takes no tracks away."""
DRAWN_FOR = 1.0
"""Seconds. Markers expire by themselves, since a tracker that is killed cannot delete them."""
INTERVALS = 3.0
"""A slow sensor gets this many of its intervals instead, for both."""
SPARE_OBJECTS = "tracked_objects"
"""Where the objects go if another node, most often a detector, has their topic's name."""


class TrackPublishers:
    """`count` is the number of tracks in the latest message."""

    def __init__(self, node: KeepsightNode) -> None:
        self.count = 0
        self._node = node
        self._markers = DictPublisher(node, topics.MARKERS, names.MARKER_ARRAY)
        self._foreground = DictPublisher(node, FOREGROUND, names.POINT_CLOUD)
        self._brief = DictPublisher(node, topics.BRIEF_TRACKS, names.TRACK_ARRAY)
        self._objects = DictPublisher(node, objects.OBJECTS, names.OBJECT_ARRAY)
        self._objects_topic: str | None = node.resolve_topic_name(objects.OBJECTS)
        self._tracks = DictPublisher(node, topics.TRACKS, names.TRACK_ARRAY)
        self._latest: Frame | None = None
        self._sent_at = self._patience = 0.0
        node.periodic.add(self._withdraw)

    def send(self, frame: Frame) -> None:
        """Publish a frame's tracks, and what else of it has a subscriber."""
        self._tracks.send(frame_messages.track_array(frame))
        if self._objects.has_subscribers:
            self._objects.send(objects.object_array(frame))
        if self._brief.has_subscribers:
            self._brief.send(frame_messages.brief_tracks(frame))
        interval = frame.tracks.stamp - self._latest.tracks.stamp if self._latest else 0.0
        self._latest, self._sent_at, self.count = frame, self._node.now(), len(frame.tracks)
        self._patience = INTERVALS * min(interval, 60.0)
        if self._markers.has_subscribers:
            self._markers.send(markers(frame, max(DRAWN_FOR, self._patience)))
        if self._foreground.has_subscribers:
            self._foreground.send(frame_messages.foreground(frame))

    def make_way(self) -> None:
        """Give up `objects` if another type is published there. One node cannot use it for both."""
        node, topic = self._node, self._objects_topic
        if topic is None or node.count_publishers(topic) < 2:
            return
        types = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
        for other in sorted(types - {names.OBJECT_ARRAY})[:1]:
            self._objects.close()
            self._objects = DictPublisher(node, SPARE_OBJECTS, names.OBJECT_ARRAY)
            self._objects_topic = None
            node.get_logger().warning(
                f"{topic} holds {other}, so the tracker's objects go to "
                f"{node.resolve_topic_name(SPARE_OBJECTS)}."
            )

    def _withdraw(self) -> None:
        """With the old stamp and no view: fresh, it would pass for a scene that is seen empty."""
        frame, silence = self._latest, abs(self._node.now() - self._sent_at)
        if frame is None or not self.count or silence < max(WITHDRAW_AFTER, self._patience):
            return
        self.count, stamp = 0, frame.tracks.stamp
        header = encode.header(stamp, frame.fixed_frame)
        for publisher in (self._tracks, self._brief, self._objects):
            publisher.send({"header": header, "scale": float(frame.observation.scale)})
        self._markers.send({"markers": [{"header": header, "action": DELETE_ALL}]})
        self._foreground.send(
            frame_messages.foreground(frame) | {"width": 0, "row_step": 0, "data": ()}
        )
        self._node.get_logger().warning(
            f"No reading was tracked for {silence:.0f} s, so the tracks are withdrawn. "
            "Check /diagnostics."
        )
