"""Topic names, and which topics of a running graph are worth tracking from."""

from collections.abc import Mapping

from tracking_core.messages.decode import READING_TYPES
from tracking_core.messages.drawing.overlay import is_debug_image
from tracking_core.messages.topic_names import FOREGROUND, is_map, may_be_sensor_cloud
from tracking_core.messages.wire import type_names as names

TRACKS, MARKERS = "tracks", "markers"
BRIEF_TRACKS, OBSERVATIONS = "brief_tracks", "observations"
GIMBAL_COMMAND, VELOCITY, PLAN, AIM, MODE = "gimbal/command", "cmd_vel", "plan", "aim", "mode"
PLANNER_STATUS, CAMERA_VIEW = "planner_status", "camera_view"
BOUNDARIES, MAP_MARKERS = "boundaries", "map_markers"
GIMBAL_STATES = ("gimbal/state", "joint_states")
ODOMETRY, TRUTH, TRUTH_ODOMETRY = "odom", "truth", "truth/odom"
TF, TF_STATIC, CLOCK, DIAGNOSTICS = "/tf", "/tf_static", "/clock", "/diagnostics"

TWIST_TYPE = "geometry_msgs/msg/TwistStamped"
PATH_TYPE = "nav_msgs/msg/Path"
POINT_TYPE = "geometry_msgs/msg/PointStamped"
STRING_TYPE = "std_msgs/msg/String"
CLOCK_TYPE = "rosgraph_msgs/msg/Clock"
DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"

READY = "Ready to receive."
"""What a node logs once it has warmed up."""


def within(topic: str, namespace: str) -> bool:
    """Whether the absolute name `topic` lies under `namespace`."""
    return topic.startswith(namespace.rstrip("/") + "/")


def camera_info_of(image_topic: str) -> str:
    """Where image_transport puts the calibration of an image topic."""
    return image_topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"


def preference(topic: str) -> tuple[bool, bool, int, str]:
    """Sorts the topics of one sensor, best first. CameraInfo describes the unrectified image."""
    return "rect" in topic, topic.endswith("/compressed"), len(topic), topic


def find_sensors(graph: Mapping[str, str], namespace: str, any_camera: bool = False) -> list[str]:
    """Every scan, or else every cloud; all detections and observations; an image per camera.

    `graph` gives each topic's type name. A cloud beside a scan is most often the same returns.
    Other images and PoseArrays are as often some node's debugging output, so they must be named.
    With `any_camera`, the likeliest image will do where none has a CameraInfo.
    """
    topics = sorted((topic for topic in graph if within(topic, namespace)), key=preference)
    images = [t for t in topics if graph[t] in names.IMAGES and "depth" not in t.lower()]
    cameras: dict[str, str] = {}
    for topic in images:
        if graph.get(info := camera_info_of(topic)) == names.CAMERA_INFO:
            cameras.setdefault(info, topic)
    chosen = list(cameras.values()) or (images[:1] if any_camera else [])
    detectors = [topic for topic in topics if graph[topic] in (names.OBSERVATION, *names.DETECTORS)]
    scans = [topic for topic in topics if graph[topic] == names.SCAN]
    clouds = [
        topic
        for topic in topics
        if graph[topic] == names.POINT_CLOUD
        and may_be_sensor_cloud(topic.removeprefix(namespace.rstrip("/")))
    ]
    return (scans or clouds) + detectors + chosen


def safe_to_replay(topic: str, type_name: str) -> bool:
    """Whether a recorded topic is one that the tracker reads, and so no command."""
    if type_name == names.JOINT_STATE:
        return f"/{topic}".endswith(tuple(f"/{state}" for state in GIMBAL_STATES))
    if type_name == names.OCCUPANCY_GRID:
        return is_map(topic)
    if type_name == names.POINT_CLOUD:
        return topic.rpartition("/")[2] != FOREGROUND
    return type_name in (*READING_TYPES, names.CAMERA_INFO, names.TF) and not is_debug_image(topic)
