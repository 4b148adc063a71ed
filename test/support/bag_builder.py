"""Small bags for tests, written by rosbags alone, so that they owe nothing to our encoders."""

from dataclasses import fields

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

ROS2 = get_typestore(Stores.ROS2_JAZZY)
ROS1 = get_typestore(Stores.ROS1_NOETIC)
for _name in ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"):
    ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _name))

SCAN, TF = "sensor_msgs/msg/LaserScan", "tf2_msgs/msg/TFMessage"
IMAGE, INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"
POSES = "geometry_msgs/msg/PoseArray"
CONTAINERS = [
    ("mcap", None), ("mcap", "STORAGE"), ("mcap", "FILE"), ("mcap", "MESSAGE"), ("db3", None),
    ("db3", "FILE"), ("db3", "MESSAGE"), ("ros1", None), ("ros1", "BZ2"), ("ros1", "LZ4"),
]  # fmt: skip
RECORDED = 5000 * 10**9
"""Recording time of the first message: far from any stamp."""


def build(type_name, values, store=ROS2):
    """A rosbags message from nested dicts; what is left out is zero."""

    def member(kind, value):
        node, detail = kind
        if node == Nodetype.NAME:
            return build(detail, value or {}, store)
        if node == Nodetype.BASE:
            return value if value is not None else "" if detail[0] == "string" else 0
        element, length = detail
        value = [None] * length * (node == Nodetype.ARRAY) if value is None else value
        if element[0] == Nodetype.NAME or element[1][0] == "string":
            return [member(element, item) for item in value]
        if isinstance(value, np.ndarray):
            return value.astype(element[1][0])
        return np.array([0 if v is None else v for v in value], element[1][0])

    kinds = store.fielddefs[type_name][1]
    assert set(values) <= {field.name.lower() for field in fields(store.types[type_name])}
    return store.types[type_name](*(member(kind, values.get(name.lower())) for name, kind in kinds))


def header(stamp, frame):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    return {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}


def scan(stamp, ranges=(1.0, 2.0, 3.0), frame="laser", **changes):
    step = np.pi / max(len(ranges) - 1, 1)
    limits = {"angle_min": -np.pi / 2, "angle_increment": step, "range_min": 0.05, "range_max": 20}
    return SCAN, {"header": header(stamp, frame), "ranges": ranges, **limits, **changes}


def link(stamp, parent, child, x=0.0, rotation=(0, 0, 0, 1)):
    pose = {"translation": {"x": x}, "rotation": dict(zip("xyzw", rotation, strict=True))}
    return {"header": header(stamp, parent), "child_frame_id": child, "transform": pose}


def tf(*links):
    return TF, {"transforms": links}


def image(stamp, frame="optical", **changes):
    shape = {"height": 2, "width": 4, "step": 4, "encoding": "mono8", "data": range(8)}
    return IMAGE, {"header": header(stamp, frame), **shape, **changes}


def camera_info(stamp, frame="optical", **changes):
    lens = {"height": 480, "width": 640, "k": [500, 0, 320, 0, 510, 240, 0, 0, 1]}
    return INFO, {"header": header(stamp, frame), **lens, **changes}


def poses(stamp, points, frame="odom"):
    found = [{"position": {"x": x, "y": y}} for x, y in points]
    return POSES, {"header": header(stamp, frame), "poses": found}


def walker(stamp):
    """Where the one target of `walk` is: it crosses the room at 1 m/s from t = 102."""
    return np.array([3.0, -2.5 + (stamp - 102.0)])


def walk(topic="/scan", frame="laser"):
    """Seven seconds, at 10 Hz, of a round room of radius 6 m that a disc crosses."""
    rng = np.random.default_rng(0)
    angles = np.linspace(-np.pi / 2, np.pi / 2, 361)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    for stamp in 100.0 + np.arange(70) / 10:
        along = rays @ walker(stamp)
        depth = 0.2**2 - (walker(stamp) @ walker(stamp) - along**2)
        hit = (depth > 0) & (stamp >= 102.0)
        ranges = np.where(hit, along - np.sqrt(np.abs(depth)), 6.0) + rng.normal(0, 0.01, 361)
        yield topic, scan(stamp, ranges, frame)


def write_bag(path, messages, kind="mcap", compression=None):
    """Write (topic, (type, values or bytes)) pairs as "mcap", "db3" or "ros1". Returns `path`."""
    store = ROS1 if kind == "ros1" else ROS2
    serialize = store.serialize_ros1 if kind == "ros1" else store.serialize_cdr
    if kind == "ros1":
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for index, (topic, (type_name, values)) in enumerate(messages):
            if topic not in connections and type_name not in store.types:
                unknown = {"msgdef": "", "md5sum" if kind == "ros1" else "rihs01": "0" * 32}
                connections[topic] = writer.add_connection(topic, type_name, **unknown)
            elif topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=store)
            if not isinstance(values, bytes):
                values = serialize(build(type_name, values, store), type_name)
            writer.write(connections[topic], RECORDED + index * 10**6, values)
    return path


def storage(path):
    return path if path.is_file() else next(p for p in path.iterdir() if p.suffix != ".yaml")
