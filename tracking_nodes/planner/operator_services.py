"""The planner's services: enable flight, switch the mode, set the area and pin a track."""

from typing import Any

import numpy as np
from keepsight.srv import PinTrack, SetArea, SetMode
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area
from tracking_nodes.common.pipeline_node import PipelineNode
from tracking_nodes.common.services import offer


class OperatorServices:
    """They run between plans, never during one. Most of them set a parameter."""

    def __init__(self, node: PipelineNode) -> None:
        self._node = node
        offer(node, SetBool, "enable_flight", self._enable)
        offer(node, SetMode, "set_mode", self._set_mode)
        offer(node, SetArea, "set_area", self._set_area)
        offer(node, PinTrack, "pin_track", self._pin)

    def _set(self, name: str, value: object) -> None:
        result = self._node.set_parameters_atomically([Parameter(name, value=value)])
        if not result.successful:
            raise InputError(result.reason)

    def _enable(self, request: Any) -> str:
        self._set("fly", request.data)
        return "Flight is enabled." if request.data else "Flight is disabled."

    def _set_mode(self, request: Any) -> str:
        self._set("planner.mode", request.mode.strip())
        return f"The mode is {self._node.pipeline.mode}."

    def _set_area(self, request: Any) -> str:
        if not request.corners:
            self._set("planner.area", "")
            return "No area is set."
        area = Area(np.array([(corner.x, corner.y) for corner in request.corners]))
        self._set("planner.area", " ".join(map(str, area.corners.ravel().tolist())))
        return f"The area has {len(area.corners)} corners and {area.size:.0f} m²."

    def _pin(self, request: Any) -> str:
        self._node.inbox.drain()  # The operator may have seen a track that has yet to be read.
        self._node.pipeline.pin(request.id or None)
        return f"Track {request.id} is pinned." if request.id else "No track is pinned."
