"""What the planner shows of itself: its search or information map, the area and the geofence."""

import math

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.geometry.areas import Area
from tracking_core.messages import planner_messages
from tracking_core.messages.drawing.map_markers import boundary_markers
from tracking_core.messages.wire import type_names as names
from tracking_nodes.common import topics
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher


class PlannerDisplays:
    """All are latched, so a viewer that starts late has them at once."""

    def __init__(self, node: KeepsightNode) -> None:
        self._maps = {
            kind: DictPublisher(node, topic, names.POINT_CLOUD, latched=True)
            for kind, topic in planner_messages.MAP_TOPICS.items()
        }
        self._boundaries = DictPublisher(node, topics.BOUNDARIES, names.MARKER_ARRAY, latched=True)
        fence = node.settings.vehicle.geofence
        self._fence = Area.parse(fence).corners if fence else None
        self._mapped = -math.inf
        self._drawn: tuple[Floats | None, str] = None, ""

    def show(self, command: Command | None, area: Floats | None, frame: str) -> None:
        """Send what is due or has changed. `frame` is the fixed frame, or empty while unknown."""
        if not frame:
            return
        if area is not self._drawn[0] or frame != self._drawn[1]:
            self._drawn = area, frame
            self._boundaries.send(boundary_markers(area, self._fence, frame))
        if command is None or (known := command.ground_map) is None:
            return
        if abs(command.stamp - self._mapped) >= planner_messages.MAP_PERIOD:
            self._mapped = command.stamp
            self._maps[known.kind].send(planner_messages.ground_map(known, command.stamp, frame))
