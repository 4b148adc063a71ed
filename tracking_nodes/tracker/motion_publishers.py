"""The topics and the service of what only some models give: hindsight, switches and a flow."""

from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from tracking_core.datatypes import Frame, Tracks
from tracking_core.errors import SettingsError
from tracking_core.messages import frame_messages
from tracking_core.messages import motion_messages as messages
from tracking_core.messages.wire import type_names as names
from tracking_core.motion.choice import choose_motion
from tracking_core.trackers.settings import TRACKERS
from tracking_nodes.common.pipeline_node import PipelineNode
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.common.services import offer

SAVE_FIELD = "save_field"


def field_to_load(name: str) -> str:
    """`field.file`, or nothing if that has yet to be saved in a folder that exists."""
    path = Path(name).expanduser()
    return name if path.exists() or not path.parent.is_dir() else ""


class MotionPublishers:
    """Each topic is advertised only if the settings can give it."""

    def __init__(self, node: PipelineNode) -> None:
        self._node, self._scale, settings = node, 1.0, node.settings
        model = choose_motion(node.pipeline.settings, lambda _: None)  # Only to ask what it gives.
        any_of_them = settings.tracker.kind not in TRACKERS.builtin
        if any_of_them or model.lag or settings.tracker.lag or settings.extent.model == "stgp":
            self._smoothed = DictPublisher(node, messages.SMOOTHED, names.TRACK_ARRAY)
        if any_of_them or model.mode_names:
            self._switches = DictPublisher(node, messages.SWITCHES, names.MODE_SWITCH)
        if any_of_them or model.field is not None:
            self._flow = DictPublisher(node, messages.FLOW_MAP, names.POINT_CLOUD, latched=True)
            self._arrows = DictPublisher(
                node, messages.FLOW_MARKERS, names.MARKER_ARRAY, latched=True
            )
            offer(node, Trigger, SAVE_FIELD, self._save)

    def send(self, frame: Frame) -> None:
        """Publish what this frame has of them."""
        stamp, fixed, self._scale = frame.tracks.stamp, frame.fixed_frame, frame.observation.scale
        self.send_smoothed(frame.smoothed, fixed)
        for switch in frame.switches:
            self._switches.send(messages.mode_switch(switch, fixed))
        if frame.flow:
            self._flow.send(messages.flow_map(frame.flow, stamp, fixed))
            self._arrows.send(messages.flow_markers(frame.flow, stamp, fixed))

    def send_smoothed(self, smoothed: tuple[Tracks, ...], fixed_frame: str) -> None:
        """Each has the stamp of the earlier moment that it describes."""
        for tracks in smoothed:
            self._smoothed.send(frame_messages.tracks_alone(tracks, fixed_frame, self._scale))

    def _save(self, _: Any) -> str:
        if not (name := self._node.settings.field.file):
            raise SettingsError("No file is named. Start the node with field.file.")
        self._node.pipeline.save_field(path := Path(name).expanduser().absolute())
        return f"Saved the field to {path}."
