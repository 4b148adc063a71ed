"""The `foreground` node: one sensor and the tracks in, observations out."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from tracking_core.datatypes import Frame
from tracking_core.errors import InputError, SettingsError
from tracking_core.inputs import Message, Reading, RemoteObservation
from tracking_core.messages import encode
from tracking_core.messages.decode import READING_TYPES, decode_tracks
from tracking_core.messages.wire import type_names as names
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings
from tracking_core.trackers.feedback import Feedback
from tracking_nodes.common import topics
from tracking_nodes.common.diagnostics import ERROR, OK, WARN
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.tracker.background_services import BackgroundServices
from tracking_nodes.tracker.sensing_node import SensingNode


class ForegroundNode(SensingNode):
    """Publishes one Observation for each reading, for a tracker on another host."""

    readable = tuple(kind for kind in READING_TYPES if kind != names.OBSERVATION)

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("foreground", on_stop)
        if len(self.settings.input.topics) > 1:
            raise SettingsError(
                f"A foreground node reads one sensor, and input.topics names "
                f"{len(self.settings.input.topics)}. Start one node for each."
            )
        background = BackgroundServices(self)
        self._rivals: list[str] = []
        self._sensor_frame = ""
        self.warm_up()
        self._observations = DictPublisher(self, topics.OBSERVATIONS, names.OBSERVATION)
        self.inbox.listen(topics.TRACKS, names.TRACK_ARRAY, self._adopt)
        self.required.add(self.resolve_topic_name(topics.TRACKS))
        background.offer("~/")  # The tracker's may lie in the same namespace.
        self.connect()

    def build_pipeline(self, settings: Settings) -> Pipeline:
        """One parameter file serves all hosts, and only the tracker's need hold the map."""
        plain = Settings()
        unused = {name: getattr(plain, name) for name in ("map", "road", "planner", "vehicle")}
        self._feedback = Feedback(settings.motion.noise, settings.extent.radius)
        motion = settings.motion.model_copy(update={"model": "cv"})
        return Pipeline(settings.model_copy(update={**unused, "motion": motion}), self._feedback)

    def find(self, graph: dict[str, str]) -> list[str]:
        """Other hosts' sensors are in the graph too, so it does not guess among several."""
        self._rivals = self.sensors or super().find(graph)
        return self._rivals if len(self._rivals) == 1 else []

    def health(self) -> tuple[int, str, dict[str, object]]:
        level, text, values = super().health()
        if len(self._rivals) > 1:
            return ERROR, f"Name one of {', '.join(self._rivals)} in input.topics.", values
        if level == OK and not self._observations.has_subscribers:
            name = self.resolve_topic_name(topics.OBSERVATIONS)
            return WARN, f"No tracker reads {name}. Check the link and its namespace.", values
        return level, text, values

    def consume(self, topic: str, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Reading):
                self._sensor_frame = message.frame
            super().consume(topic, [message])

    def publish(self, frames: list[Frame], seconds: float) -> None:
        for frame in frames:
            seen = frame.observation
            remote = RemoteObservation(
                seen.stamp, self._sensor_frame, frame.source, frame.fixed_frame, seen, frame.steered
            )
            try:
                self._observations.send(encode.encode(remote, self.settings)[1])
            except InputError as error:
                self.reject(frame.source, str(error))

    def _adopt(self, _: str, message: Any) -> None:
        own, theirs = self.pipeline.fixed_frame, message.header.frame_id
        if own not in (None, theirs):
            raise InputError(
                f"The tracks lie in the frame {theirs!r}, and these observations in {own!r}. Give "
                "this node and the tracker the same input.frame."
            )
        self._feedback.adopt(decode_tracks(message))
