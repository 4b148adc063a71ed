"""How a Gazebo world looks from ROS: its topics through a ros_gz bridge, its frames and its joints.

The names of elements are those of gz-sim 8's systems, and the keys those of ros_gz_bridge.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tracking_core.common.yaml_text import read_data
from tracking_core.errors import InputError, SettingsError
from tracking_core.messages.wire import type_names as names

WORLD, BRIDGE, PARAMETERS = "world.sdf", "bridge.yaml", "parameters.yaml"
"""The files in config/gazebo."""
TO_ROS, TO_GAZEBO = "GZ_TO_ROS", "ROS_TO_GZ"
KINDS = {
    "clock": ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", TO_ROS),
    "scanner_tf": (names.TF, "gz.msgs.Pose_V", TO_ROS),
    "vehicle_tf": (names.TF, "gz.msgs.Pose_V", TO_ROS),
    "scan": (names.SCAN, "gz.msgs.LaserScan", TO_ROS),
    "image": (names.IMAGE, "gz.msgs.Image", TO_ROS),
    "camera_info": (names.CAMERA_INFO, "gz.msgs.CameraInfo", TO_ROS),
    "joints": (names.JOINT_STATE, "gz.msgs.Model", TO_ROS),
    "odometry": (names.ODOMETRY, "gz.msgs.Odometry", TO_ROS),
    "truth": (names.ODOMETRY, "gz.msgs.Odometry", TO_ROS),
    "pan": ("std_msgs/msg/Float64", "gz.msgs.Double", TO_GAZEBO),
    "tilt": ("std_msgs/msg/Float64", "gz.msgs.Double", TO_GAZEBO),
    "velocity": ("geometry_msgs/msg/Twist", "gz.msgs.Twist", TO_GAZEBO),
}
"""By role: the ROS type, the Gazebo type and the direction."""
AXES: dict[tuple[float, ...], tuple[str, float]] = {
    (0, 0, 1): ("pan", 1.0),
    (0, 0, -1): ("pan", -1.0),
    (0, -1, 0): ("tilt", 1.0),
    (0, 1, 0): ("tilt", -1.0),
}
"""By a joint's axis in FLU: its role, and +1 if it turns the camera left or up."""

Item = TypeVar("Item")


@dataclass(frozen=True)
class Joint:
    """`sign` times its position is the pan to the left, or the tilt upwards."""

    name: str
    sign: float


@dataclass(frozen=True)
class BridgedWorld:
    """A scanner, a vehicle with a pan-tilt camera, and walkers."""

    topics: Mapping[str, str]
    """The ROS topic of each role in KINDS that is bridged."""
    joints: Mapping[str, Joint]
    """By role: pan and tilt."""
    fixed_frame: str
    body_frame: str
    scanner_frame: str
    """The child that tf places."""
    scan_frame: str
    camera_frame: str


def read_bridge(path: Path) -> BridgedWorld:
    """Read a bridge file and the WORLD beside it. Raises InputError if they disagree."""
    entries = _entries(path)
    file = path.with_name(WORLD)
    try:
        world = _one(ElementTree.parse(file).findall("world"), "<world>")
        return _match(entries, world)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Put the world there.") from None
    except ElementTree.ParseError as error:
        raise InputError(f"{file} is not valid XML ({error}). Correct it.") from None
    except InputError as error:
        raise InputError(f"{path} and {WORLD} cannot be simulated. {error}") from None


def _entries(path: Path) -> list[dict[str, Any]]:
    try:
        entries = read_data(path)
    except SettingsError as error:
        raise InputError(str(error)) from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path} must hold a list of topics, as ros_gz_bridge's config_file does.")
    return entries


def _match(entries: list[dict[str, Any]], world: Element) -> BridgedWorld:
    (stand, scanner), (vehicle, camera) = _sensor(world, "gpu_lidar"), _sensor(world, "camera")
    stand_pose, pose = _system(stand, "OdometryPublisher"), _system(vehicle, "OdometryPublisher")
    walkers = [
        plugin
        for model in world.findall("model")
        if model not in (stand, vehicle)
        for plugin in _systems(model, "OdometryPublisher")
    ]
    joints, commands = _gimbal(vehicle)
    truth = {_text(plugin, "odom_topic") for plugin in walkers}
    offered = commands | {
        "clock": "/clock",
        "scanner_tf": _text(stand_pose, "tf_topic"),
        "vehicle_tf": _text(pose, "tf_topic"),
        "scan": _text(scanner, "topic"),
        "image": _text(camera, "topic"),
        "camera_info": _text(camera, "topic").rpartition("/")[0] + "/camera_info",
        "joints": _text(_system(vehicle, "JointStatePublisher"), "topic"),
        "odometry": _text(pose, "odom_topic"),
        "truth": _one(list(truth), "<odom_topic> for all walkers"),
        "velocity": _text(_system(vehicle, "VelocityControl"), "topic"),
    }
    fixed = {_text(plugin, "odom_frame") for plugin in (pose, stand_pose, *walkers)}
    return BridgedWorld(
        {role: topic for entry in entries for role, topic in _bridged(entry, offered).items()},
        joints,
        _one(list(fixed), "<odom_frame> for all models"),
        _text(pose, "robot_base_frame"),
        _text(stand_pose, "robot_base_frame"),
        _text(scanner, "gz_frame_id"),
        _text(camera, "gz_frame_id"),
    )


def _bridged(entry: Mapping[str, Any], offered: Mapping[str, str]) -> dict[str, str]:
    """The ROS topic of one entry, by role. Where it names one side only, both have that name."""
    ros, gazebo, both = (entry.get(f"{side}topic_name") for side in ("ros_", "gz_", ""))
    ros, gazebo = str(ros or both or gazebo), str(gazebo or both or ros)
    roles = [role for role, topic in offered.items() if topic.lstrip("/") == gazebo.lstrip("/")]
    if not roles:
        known = ", ".join(dict.fromkeys(offered.values()))
        raise InputError(f"The world has no topic {gazebo}. Bridge one of {known}.")
    for role in roles:
        keys = "ros_type_name", "gz_type_name", "direction"
        for key, wanted in zip(keys, KINDS[role], strict=True):
            if entry.get(key) != wanted:
                raise InputError(f"Set {key} of {gazebo} to {wanted}.")
    return dict.fromkeys(roles, ros)


def _gimbal(vehicle: Element) -> tuple[dict[str, Joint], dict[str, str]]:
    """The joints and their command topics, by role."""
    joints, topics = {}, {}
    controllers = _systems(vehicle, "JointPositionController")
    for controller in controllers:
        name = _text(controller, "joint_name")
        found = [joint for joint in vehicle.findall("joint") if joint.get("name") == name]
        words = _text(_one(found, f"joint named {name}"), "axis/xyz").split()
        try:
            role, sign = AXES[tuple(map(float, words))]
        except (KeyError, ValueError):
            raise InputError(f"Give the joint {name} a unit axis along y or z.") from None
        joints[role], topics[role] = Joint(name, sign), _text(controller, "topic")
    if (len(controllers), len(joints)) != (2, 2):
        raise InputError("Give the vehicle one JointPositionController for pan and one for tilt.")
    return joints, topics


def _sensor(world: Element, kind: str) -> tuple[Element, Element]:
    """The model that carries the sensor, and the sensor."""
    found = [
        (model, sensor)
        for model in world.findall("model")
        for sensor in model.findall(f"link/sensor[@type='{kind}']")
    ]
    return _one(found, f"sensor of type {kind}")


def _systems(model: Element, name: str) -> list[Element]:
    return model.findall(f"plugin[@name='gz::sim::systems::{name}']")


def _system(model: Element, name: str) -> Element:
    return _one(_systems(model, name), f"{name} in the model {model.get('name')}")


def _one(found: list[Item], what: str) -> Item:
    if len(found) != 1:
        raise InputError(f"Give the world one {what}; it has {len(found)}.")
    return found[0]


def _text(element: Element, path: str) -> str:
    if not (text := element.findtext(path, "").strip()):
        raise InputError(f"Add <{path}> to the {element.tag} {element.get('name')}.")
    return text
