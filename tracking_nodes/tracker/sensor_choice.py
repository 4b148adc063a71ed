"""Which of the topics that the tracker found by itself are tracked from."""

from collections.abc import Callable
from typing import Any

from tracking_core.messages.clouds import is_foreground
from tracking_core.messages.images import is_depth, may_be_depth
from tracking_core.messages.topic_names import made_of, replaces
from tracking_core.messages.wire import type_names as names
from tracking_core.sensing.intake.intake import MAX_REMOTE_SENSORS
from tracking_nodes.common.topics import preference


class SensorChoice:
    """Keeps the best topic of each sensor. Only a message's frame tells which sensor it is from.

    `published` says whether a topic still has a publisher. `tell` hears once of each one left out.
    """

    def __init__(self, published: Callable[[str], object], tell: Callable[[str], None]) -> None:
        self._published, self._tell = published, tell
        self._heard: dict[str, tuple[str, str]] = {}
        """Type name and frame, by topic."""
        self._told: set[str] = set()
        self.remote: set[str] = set()
        """Topics of sensors that a foreground node reads. They stay so while its link is down."""

    def admits(self, topic: str, kind: str, message: Any) -> bool:
        """Whether to track from this message, whose type is `kind`."""
        reason = self._objection(topic, kind, message)
        if reason and topic not in self._told:
            self._told.add(topic)
            self._tell(f"Leaving out {topic}: {reason}. Choose topics with input.topics.")
        return not reason

    def _objection(self, topic: str, kind: str, message: Any) -> str:
        if kind == names.OBSERVATION:
            if len(self.remote) < MAX_REMOTE_SENSORS and message.source != topic:
                self.remote.add(message.source)
            self._heard[topic] = kind, message.sensor_frame.lstrip("/")
            return ""
        if kind == names.POINT_CLOUD and is_foreground(message):
            return "it is a tracker's output"
        if kind in names.IMAGES and (
            is_depth(topic, message)
            or (may_be_depth(message) and any(map(self._published, self._heard)))
        ):
            return "it looks like a depth image"
        frame = message.header.frame_id.lstrip("/")
        if not (kind in names.IMAGES and may_be_depth(message)):  # It must not displace another.
            self._heard[topic] = kind, frame
        for other, (other_kind, other_frame) in self._heard.items():
            same = frame == other_frame
            alike = kind == other_kind or (kind in names.IMAGES and other_kind in names.IMAGES)
            if (kind, other_kind) == (names.POINT_CLOUD, names.SCAN):
                reason = f"a cloud most often repeats the scan, here {other}"
            elif same and replaces(other_kind, kind):
                reason = f"the {made_of(other_kind)} on {other} are used in its place"
            elif same and alike and preference(other) < preference(topic):
                reason = f"{other} is used in its place"
            else:
                continue
            if self._published(other):
                if other_kind == names.OBSERVATION:
                    self.remote.add(topic)
                return reason
        return ""
