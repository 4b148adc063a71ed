"""Wire layouts of vision_msgs' detections, which rosbags lacks and many bags do not carry.

Nesting does not show on the wire, so every release is declared with the field names of 4.1.
"""

from typing import Literal

from rosbags.typesys import get_types_from_msg
from rosbags.typesys.store import Typestore

PACKAGE, FOXY_PACKAGE = "vision_msgs", "vision_msgs_foxy"
_SOURCES = {"2D": "sensor_msgs/Image source", "3D": "sensor_msgs/PointCloud2 source"}


def register(store: Typestore, release: Literal["ros1", "foxy", "current"]) -> None:
    """Add Detection2DArray and Detection3DArray. `current` is the layout from Galactic on."""
    package = FOXY_PACKAGE if release == "foxy" else PACKAGE
    label = "int64" if release == "ros1" else "string"
    fields = {
        "Point2D": ["float64 x", "float64 y"],
        "Pose2D": ["Point2D position", "float64 theta"],
        "BoundingBox2D": ["Pose2D center", "float64 size_x", "float64 size_y"],
        "BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
        "ObjectHypothesis": [f"{label} class_id", "float64 score"],
        "ObjectHypothesisWithPose": [
            "ObjectHypothesis hypothesis",
            "geometry_msgs/PoseWithCovariance pose",
        ],
    }
    for kind, source in _SOURCES.items():
        ending = {
            "ros1": [source],
            "foxy": [source, "bool is_tracking", "string id"],
            "current": ["string id"],
        }
        fields[f"Detection{kind}"] = [
            "std_msgs/Header header",
            "ObjectHypothesisWithPose[] results",
            f"BoundingBox{kind} bbox",
            *ending[release],
        ]
        fields[f"Detection{kind}Array"] = [
            "std_msgs/Header header",
            f"Detection{kind}[] detections",
        ]
    types = {}
    for name, lines in fields.items():
        types.update(get_types_from_msg("\n".join(lines), f"{package}/msg/{name}"))
    store.register(types)
