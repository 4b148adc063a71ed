"""The Gazebo world, its bridge and the nodes' parameters are valid, and agree with each other."""

import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from tracking_core.common.resources import config_folder
from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area
from tracking_core.geometry.transforms import gimbal_pose, parse_static_transform
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import load_settings, read_config
from tracking_core.simulation import gazebo
from tracking_core.simulation.gazebo import KINDS, TO_GAZEBO, TO_ROS, Joint, read_bridge
from tracking_nodes.adapters.choice import choose
from tracking_nodes.common import topics

FOLDER = config_folder() / "gazebo"
WORLD = ElementTree.parse(FOLDER / gazebo.WORLD).find("world")
UAV, SCANNER = (WORLD.find(f"model[@name='{name}']") for name in ("uav", "scanner"))
ENTRIES = yaml.safe_load((FOLDER / gazebo.BRIDGE).read_text())
BRIDGED = read_bridge(FOLDER / gazebo.BRIDGE)
VALUES = read_config(FOLDER / gazebo.PARAMETERS)
SETTINGS = load_settings("people", {key: value for key, value in VALUES.items() if key != "fly"})


def numbers(element, path, default=None):
    return np.array(element.findtext(path, default).split(), float)


def pose(element):
    x, y, z, *angles = numbers(element, "pose", "0 0 0 0 0 0")
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler("xyz", angles).as_matrix(), (x, y, z)
    return matrix


def bridged(direction):
    chosen = [entry for entry in ENTRIES if entry["direction"] == direction]
    return {entry["ros_topic_name"]: entry["ros_type_name"] for entry in chosen}


def edited(folder, file, old, new):
    """The bridge file of a copy in which `file` has one change."""
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return folder / gazebo.BRIDGE


@pytest.fixture(scope="module")
def sdformat():
    for tool in filter(shutil.which, ("gz", "ign")):
        if not subprocess.run([tool, "sdf", "--versions"], capture_output=True).returncode:
            return lambda *words: subprocess.run(
                [tool, "sdf", *words], capture_output=True, text=True
            )
    pytest.skip("needs sdformat: apt install ignition-tools libsdformat-dev")


def test_sdformat_accepts_the_world_and_not_a_broken_copy(sdformat, tmp_path):
    verdict = sdformat("--check", FOLDER / gazebo.WORLD)
    assert (verdict.returncode, verdict.stdout.strip()) == (0, "Valid."), verdict.stderr
    edited(tmp_path, gazebo.WORLD, "<child>yoke</child>", "<child>absent</child>")
    assert sdformat("--check", tmp_path / gazebo.WORLD).returncode


def test_every_element_is_in_sdformats_schema(sdformat):
    """Its check lets a misspelt element pass."""

    def known(description):
        return {
            (parent.get("name"), child.get("name"))
            for parent in ElementTree.fromstring(description).iter("element")
            for child in parent.findall("element")
        }

    def used(parent):
        for child in parent if parent.tag != "plugin" else ():
            yield parent.tag, child.tag
            yield from used(child)

    schema = sdformat("--describe", "1.9").stdout
    assert set(used(WORLD)) - known(schema) == {("sensor", "gz_frame_id")}  # gz-sensors reads it.


def test_the_world_needs_no_other_file_and_names_each_system_by_its_own_library():
    assert not [each.tag for each in WORLD.iter() if each.tag in ("include", "uri", "mesh", "pbr")]
    for plugin in WORLD.iter("plugin"):
        words = re.findall("[A-Z][a-z]+", plugin.get("name").removeprefix("gz::sim::systems::"))
        assert plugin.get("filename") == f"gz-sim-{'-'.join(words).lower()}-system"


def test_each_topic_of_the_world_is_bridged_once():
    tags = "topic", "odom_topic", "tf_topic"
    named = {each.text for each in WORLD.iter() if each.tag in tags}
    implied = {"/clock", "/uav/camera/camera_info"}
    assert sorted(entry["gz_topic_name"] for entry in ENTRIES) == sorted(named | implied)
    assert len({entry["ros_topic_name"] for entry in ENTRIES}) == len(ENTRIES)
    assert set(BRIDGED.topics) == set(KINDS)


def test_the_bridge_takes_what_the_planner_sends_and_gives_what_the_nodes_read():
    gimbal, autopilot = choose(SETTINGS)
    commands = (*gimbal.commands, *autopilot.commands)
    assert bridged(TO_GAZEBO) == {port.name: port.type_name for port in commands}
    assert [BRIDGED.topics["pan"], BRIDGED.topics["tilt"]] == [p.name for p in gimbal.commands]
    assert VALUES["fly"] is True
    given = bridged(TO_ROS)
    for port in (gimbal.feedback[0], *autopilot.feedback):
        assert given.pop(port.name) == port.type_name
    assert BRIDGED.topics["odometry"] == autopilot.feedback[0].name
    assert given.pop(topics.TRUTH_ODOMETRY) == names.ODOMETRY
    assert (given.pop(topics.CLOCK), given.pop(topics.TF)) == (topics.CLOCK_TYPE, names.TF)
    graph = {f"/yard/{topic}": kind for topic, kind in given.items()}
    assert topics.find_sensors(graph, "/yard") == ["/yard/scan", "/yard/camera/image"]


def test_frames_link_the_scan_and_the_image_to_the_fixed_frame():
    parents = {BRIDGED.scanner_frame: BRIDGED.fixed_frame, BRIDGED.body_frame: BRIDGED.fixed_frame}
    parents[SETTINGS.gimbal.head_frame] = SETTINGS.gimbal.base_frame
    for link in map(parse_static_transform, SETTINGS.input.static_tf):
        assert link.child not in parents
        parents[link.child] = link.parent
    for frame in (BRIDGED.scan_frame, BRIDGED.camera_frame):
        while frame in parents:
            frame = parents[frame]
        assert frame == BRIDGED.fixed_frame == (SETTINGS.input.frame or "odom")
    # tf carries the model's pose, with its height only in three dimensions.
    for element in (SCANNER.find("link"), SCANNER.find("link/sensor")):
        np.testing.assert_array_equal(pose(element), np.eye(4))
    assert [model.findtext("plugin/dimensions") for model in (SCANNER, UAV)] == ["3", "3"]


@pytest.mark.parametrize("angles", [(0.0, 0.0), (0.7, 0.4), (-2.0, 1.3)])
def test_the_nodes_place_the_camera_where_the_worlds_joints_put_it(angles):
    limits = SETTINGS.gimbal
    head, parent = np.eye(4), "base_link"
    for name, angle in zip((limits.pan_joint, limits.tilt_joint), angles, strict=True):
        joint = UAV.find(f"joint[@name='{name}']")
        assert (joint.get("type"), joint.findtext("parent")) == ("revolute", parent)
        parent = joint.findtext("child")
        link = UAV.find(f"link[@name='{parent}']")
        at, turn = pose(link) @ pose(joint), np.eye(4)
        turn[:3, :3] = Rotation.from_rotvec(angle * numbers(joint, "axis/xyz")).as_matrix()
        head = head @ at @ turn @ np.linalg.inv(at)
    camera = head @ pose(link) @ pose(link.find("sensor"))
    ahead, left, up, place = camera.T  # Gazebo's cameras look along x.
    base, lens = (parse_static_transform(text).matrix for text in SETTINGS.input.static_tf)
    believed = base @ gimbal_pose(*np.multiply(limits.signs[:2], angles)) @ lens
    np.testing.assert_allclose(believed, np.column_stack([-left, -up, ahead, place]), atol=1e-6)


@pytest.mark.parametrize(("index", "role"), list(enumerate(("pan", "tilt"))))
def test_each_joint_has_the_name_sign_stops_and_rate_of_the_settings(index, role):
    limits = SETTINGS.gimbal
    name, sign = getattr(limits, f"{role}_joint"), limits.signs[index]
    assert BRIDGED.joints[role] == Joint(name, sign)
    limit = UAV.find(f"joint[@name='{name}']/axis/limit")
    low, high = sorted(sign * float(limit.findtext(end)) for end in ("lower", "upper"))
    assert 0.0 < getattr(limits, f"{role}_min") - low < 0.1
    assert 0.0 < high - getattr(limits, f"{role}_max") < 0.1
    assert float(limit.findtext("effort")) > 0.0  # Without it, Gazebo ignores the stops.
    controller = UAV.find(f"plugin[joint_name='{name}']")
    assert controller.findtext("use_velocity_commands") == "true"
    assert float(controller.findtext("cmd_max")) == limits.max_rate
    assert low < sign * float(controller.findtext("initial_position", "0")) < high
    assert (limits.endless_pan, limits.max_zoom, limits.delay) == (False, 1.0, 0.0)


def test_every_input_comes_well_within_the_planners_timeout_and_on_a_step():
    step = float(WORLD.findtext("physics/max_step_size"))
    rates = [each.text for each in WORLD.iter() if each.tag.endswith(("_rate", "_frequency"))]
    periods = 1.0 / np.array(rates, float)
    assert periods.max() <= SETTINGS.planner.timeout / 4
    np.testing.assert_allclose(periods / step, np.rint(periods / step))


def test_the_walkers_stay_in_the_area_and_touch_nothing_and_the_uav_starts_inside_the_fence():
    t, paths = np.linspace(0.0, 10.0 * np.pi, 2000), []
    for walker in WORLD.findall("model/plugin/initial_linear/../.."):
        x, y, *_, yaw = numbers(walker, "pose")
        speed = numbers(walker, "plugin/initial_linear")[0]
        rate = numbers(walker, "plugin/initial_angular")[2]
        paths.append(x + 1j * y + speed * np.exp(1j * yaw) * np.expm1(1j * rate * t) / (1j * rate))
        assert paths[-1][-1] == pytest.approx(paths[-1][0])
        assert walker.findtext("plugin/robot_base_frame") == walker.get("name")
    assert len(paths) == 4
    assert min(np.abs(a - b).min() for a, b in combinations(paths, 2)) > 0.6
    places = np.concatenate(paths)
    for post in WORLD.findall("model[@name='yard']/link/visual/geometry/cylinder/../.."):
        gap = np.abs(places - complex(*numbers(post, "pose")[:2])).min()
        assert gap > numbers(post, "geometry/cylinder/radius")[0] + 0.3
    area, fence = Area.parse(SETTINGS.planner.area), Area.parse(SETTINGS.vehicle.geofence)
    assert area.contains(np.column_stack([places.real, places.imag])).all()
    assert fence.contains(np.vstack([area.corners, numbers(UAV, "pose")[:2]])).all()


def test_names_and_signs_are_read_from_the_files(tmp_path):
    flipped = edited(tmp_path, gazebo.WORLD, "<xyz>0 0 1</xyz>", "<xyz>0 0 -1</xyz>")
    assert read_bridge(flipped).joints["pan"] == Joint("pan_joint", -1.0)
    renamed = edited(tmp_path, gazebo.BRIDGE, "ros_topic_name: scan", "ros_topic_name: front")
    assert read_bridge(renamed).topics["scan"] == "front"
    both = "ros_topic_name: scan\n  gz_topic_name"
    short = edited(tmp_path, gazebo.BRIDGE, both, "topic_name")
    assert read_bridge(short).topics["scan"] == "/scanner/scan"


@pytest.mark.parametrize(
    ("file", "old", "new", "advice"),
    [
        (gazebo.BRIDGE, "/uav/pan", "/uav/yaw", "no topic /uav/yaw. Bridge one of"),
        (gazebo.BRIDGE, "msg/Twist", "msg/TwistStamped", "Set ros_type_name of /uav/cmd_vel"),
        (gazebo.BRIDGE, "gz.msgs.Model", "gz.msgs.Joint", "to gz.msgs.Model"),
        (gazebo.BRIDGE, "  direction: ROS_TO_GZ\n", "", "Set direction of /uav/pan to ROS_TO_GZ"),
        (gazebo.BRIDGE, "- ros_topic_name: /clock", "[", "not valid YAML"),
        (gazebo.BRIDGE, "- ros_topic_name: /clock", "- " + "[" * 5000, "nested too deeply"),
        (gazebo.BRIDGE, "- ros_topic_name: /clock", "- 1\n- a: b", "must hold a list of topics"),
        (gazebo.WORLD, "</world>", "", "not valid XML"),
        (gazebo.WORLD, "<xyz>0 1 0</xyz>", "<xyz>1 0 0</xyz>", "tilt_joint a unit axis"),
        (gazebo.WORLD, "<xyz>0 1 0</xyz>", "<xyz>0 0 1</xyz>", "one for tilt"),
        (gazebo.WORLD, ">pan_joint<", ">yaw<", "one joint named yaw; it has 0"),
        (gazebo.WORLD, "<gz_frame_id>laser</gz_frame_id>", "", "Add <gz_frame_id> to the sensor"),
        (gazebo.WORLD, "<odom_frame>odom", "<odom_frame>map", "one <odom_frame> for all models"),
        (gazebo.WORLD, 'type="camera"', 'type="imu"', "one sensor of type camera"),
    ],
)
def test_files_that_disagree_are_refused_with_advice(tmp_path, file, old, new, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        read_bridge(edited(tmp_path, file, old, new))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*bridge\.yaml"):
        read_bridge(tmp_path / gazebo.BRIDGE)
    shutil.copy(FOLDER / gazebo.BRIDGE, tmp_path)
    with pytest.raises(InputError, match=r"Cannot read .*world\.sdf"):
        read_bridge(tmp_path / gazebo.BRIDGE)
