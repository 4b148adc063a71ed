"""The planner's services that switch its mode, set its area and pin a track."""

from typing import Any

import numpy as np
from keepsight.srv import PinTrack, SetArea, SetMode

from tracking_core.arrays import Floats
from tracking_core.geometry.areas import Area
from tracking_nodes.pipeline_node import PipelineNode
from tracking_nodes.services import offer

SET_MODE, SET_AREA, PIN_TRACK = "set_mode", "set_area", "pin_track"


class OperatorServices:
    """They run between plans, never during one. `area` (V, 2) is the polygon that is in force."""

    def __init__(self, node: PipelineNode) -> None:
        self._node, self._pipeline = node, node.pipeline
        text = node.settings.planner.area
        self.area: Floats | None = Area.parse(text).corners if text else None
        offer(node, SetMode, SET_MODE, self._set_mode)
        offer(node, SetArea, SET_AREA, self._set_area)
        offer(node, PinTrack, PIN_TRACK, self._pin)

    def _set_mode(self, request: Any) -> str:
        self._pipeline.set_mode(request.mode.strip())
        return f"The mode is {self._pipeline.mode}."

    def _set_area(self, request: Any) -> str:
        if not request.corners:
            self._pipeline.set_area(None)
            self.area = None
            return "No area is set."
        area = Area(np.array([(corner.x, corner.y) for corner in request.corners]))
        self._pipeline.set_area(area.corners)
        self.area = area.corners
        return f"The area has {len(area.corners)} corners and {area.size:.0f} m²."

    def _pin(self, request: Any) -> str:
        self._node.inbox.drain()  # The operator may have seen a track that has yet to be read.
        self._pipeline.pin(request.id or None)
        return f"Track {request.id} is pinned." if request.id else "No track is pinned."
