"""What the motion models find beyond the tracks, as messages: switches of mode, and a flow."""

import numpy as np

from tracking_core.datatypes import Flow, Switch
from tracking_core.messages import encode
from tracking_core.messages.drawing.markers import LINE_LIST, lines, on_ground
from tracking_core.messages.encode import Fields

SMOOTHED, SWITCHES = "smoothed_tracks", "mode_switches"
FLOW_MAP, FLOW_MARKERS = "flow_map", "flow_markers"
FLOW_FIELDS = ("x", "y", "z", "flow_x", "flow_y", "sigma")
FLOW_COLOUR = {"r": 0.3, "g": 0.8, "b": 0.8, "a": 0.8}


def mode_switch(switch: Switch, frame: str) -> Fields:
    """keepsight/ModeSwitch."""
    return {
        "header": encode.header(switch.stamp, frame),
        "id": switch.id,
        "before": switch.before,
        "after": switch.after,
        "probability": switch.probability,
        "position": encode.vector(switch.position),
    }


def flow_map(flow: Flow, stamp: float, frame: str) -> Fields:
    """sensor_msgs/PointCloud2 with FLOW_FIELDS."""
    columns = flow.points, np.zeros(len(flow.points)), flow.vectors, flow.sigmas
    table = np.ascontiguousarray(np.column_stack(columns), "<f4")
    return encode.cloud(
        stamp, frame, table, dict.fromkeys(FLOW_FIELDS, encode.FLOAT32), flow.points
    )


def flow_markers(flow: Flow, stamp: float, frame: str) -> Fields:
    """visualization_msgs/MarkerArray of half arrows, the longest of which spans the spacing."""
    arrows = flow.vectors @ np.array([1.0, 1j])
    arrows *= flow.spacing / np.abs(arrows).max(initial=1e-12)
    ends = arrows[:, None] * np.array([-0.5, 0.5, 0.5, 0.25 + 0.12j])
    corners = flow.points[:, None] + np.stack([ends.real, ends.imag], axis=-1)
    drawn = lines("flow", LINE_LIST, on_ground(corners), 0.03 * flow.spacing)
    return {"markers": [drawn | {"header": encode.header(stamp, frame), "color": FLOW_COLOUR}]}
