"""The simulator node on the topics of Gazebo's bridge, alone and in the loop."""

import json
import math
import shutil

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped, Twist
from keepsight.msg import PlannerStatus
from ros_probe import DEADLINE
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Float64

from tracking_core.common.resources import config_folder
from tracking_core.geometry.transforms import gimbal_pose
from tracking_core.messages.decode import decode, decode_pose, seconds
from tracking_core.settings import Settings, read_config
from tracking_core.simulation.gazebo import BRIDGE, PARAMETERS, TO_ROS, WORLD
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator
from tracking_nodes.common.publisher import message_class

FOLDER = config_folder() / "gazebo"
ENTRIES = yaml.safe_load((FOLDER / BRIDGE).read_text())
VALUES = read_config(FOLDER / PARAMETERS)


def collect(probe, *wanted):
    return {
        topic: probe.collect(topic, message_class(entry["ros_type_name"]))
        for entry in ENTRIES
        if (topic := entry["ros_topic_name"]) in wanted
        or (not wanted and entry["direction"] == TO_ROS)
    }


def pose_of(odometry):
    return decode_pose(odometry.pose.pose.position, odometry.pose.pose.orientation, "")


def test_it_speaks_as_gazebo_was_seen_to(probe):
    """The frames, names and signs here are those of world.sdf in gz-sim 8.10."""
    heard = collect(probe)
    pan, tilt = (probe.publisher(f"gimbal/{axis}", Float64) for axis in ("pan", "tilt"))
    flight = probe.publisher("cmd_vel", Twist)
    # With none of the Gazebo parameters, so that it cannot echo them.
    start = {"scene__camera__yaw": math.pi / 2, "duration": 1e4, "lockstep": False}
    probe.start("simulator", bridge=str(FOLDER / BRIDGE), **start)
    probe.until(lambda: all(heard.values()))

    def offered(ask):
        found = dict(ask("simulator", probe.namespace))
        return {(name.removeprefix(f"{probe.namespace}/"), *kinds) for name, kinds in found.items()}

    sent, taken = set(), {("tracks", "keepsight/msg/TrackArray")}
    taken.add(("planner_status", "keepsight/msg/PlannerStatus"))  # Both for lockstep.
    sent |= {("/rosout", "rcl_interfaces/msg/Log")}
    sent |= {("/parameter_events", "rcl_interfaces/msg/ParameterEvent")}
    for entry in ENTRIES:
        side = sent if entry["direction"] == TO_ROS else taken
        side.add((entry["ros_topic_name"].lstrip("/"), entry["ros_type_name"]))
    probe.until(lambda: offered(probe.node.get_publisher_names_and_types_by_node) == sent)
    probe.until(lambda: offered(probe.node.get_subscriber_names_and_types_by_node) == taken)

    def links():
        return {(t.header.frame_id, t.child_frame_id) for m in heard["/tf"] for t in m.transforms}

    probe.until(lambda: len(heard["truth/odom"]) >= 4 and len(links()) >= 2)
    assert {topic: heard[topic][0].header.frame_id for topic in heard if topic[0] != "/"} == {
        "scan": "laser",
        "camera/image": "camera_optical",
        "camera/camera_info": "camera_optical",
        "gimbal/state": "",
        "odom": "odom",
        "truth/odom": "odom",
    }
    assert links() == {("odom", "base_link"), ("odom", "laser")}
    assert heard["odom"][0].child_frame_id == "base_link"
    assert {m.child_frame_id for m in heard["truth/odom"]} == {f"walker_{k}" for k in (1, 2, 3, 4)}
    assert heard["gimbal/state"][0].name == ["pan_joint", "tilt_joint"]

    picture = heard["camera/image"][0]
    core = Simulator(load_scenario("demo", {"scene.camera.yaw": math.pi / 2}))
    while core.stamp < seconds(picture.header.stamp):
        drawn = dict(core.step())
    (decoded,) = decode("sensor_msgs/msg/Image", picture, Settings())
    assert picture.encoding == "rgb8"
    np.testing.assert_array_equal(decoded.pixels, drawn["camera/image"].pixels)

    def break_it():
        pan.publish(Float64(data=math.nan))
        flight.publish(twist(math.inf, 0.0))

    def twist(ahead, left):
        message = Twist()
        message.linear.x, message.linear.y = ahead, left
        return message

    probe.until(lambda: "NaN or infinity" in probe.log("simulator"), break_it)
    probe.until(lambda: all(each.get_subscription_count() for each in (pan, tilt, flight)))
    pan.publish(Float64(data=-1.5))
    tilt.publish(Float64(data=1.2))  # Down. Upwards it would meet the stop at 0.
    flight.publish(twist(2.0, 1.0))
    goal = pytest.approx([-1.5, 1.2], abs=0.01)
    probe.until(lambda: list(heard["gimbal/state"][-1].position) == goal)
    # One command is enough. Facing north, ahead is y and left is -x.
    probe.until(lambda: pose_of(heard["odom"][-1])[1, 3] > 12.0 + 5.0)
    moved, last = pose_of(heard["odom"][-1])[:3, 3] - (-14, 12, 18), heard["odom"][-1].twist.twist
    np.testing.assert_allclose(moved / moved[1], [-0.5, 1.0, 0.0], atol=1e-6)
    assert (last.linear.x, last.linear.y) == pytest.approx((2.0, 1.0))


def test_it_follows_an_edited_bridge_and_world(probe, tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "my yard")
    changes = {
        BRIDGE: [("name: gimbal/state", "name: joint_states"), ("name: camera/image", "name: eye")],
        WORLD: [("<xyz>0 1 0</xyz>", "<xyz>0 -1 0</xyz>"), ("camera_optical", "lens")],
    }
    for file, pairs in changes.items():
        for old, new in pairs:
            (folder / file).write_text((folder / file).read_text().replace(old, new))
    joints, images = probe.collect("joint_states", JointState), probe.collect("eye", Image)
    probe.start("simulator", bridge=str(folder / BRIDGE), duration=1e4, lockstep=False)
    probe.until(lambda: joints and images)
    assert images[0].header.frame_id == "lens"
    # It starts aimed from (-14, 12, 18) at (-2, 2, 0).
    assert joints[0].position[1] == pytest.approx(-math.atan2(18, math.hypot(12, 10)), abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "topic", "advice"),
    [("courtyard", "scan", "Set the parameter scenario"), ("demo", "a b", "no ROS topic name")],
)
def test_what_it_cannot_stand_in_for_stops_it_with_advice(probe, tmp_path, scenario, topic, advice):
    file = shutil.copytree(FOLDER, tmp_path / "yard") / BRIDGE
    file.write_text(file.read_text().replace("ros_topic_name: scan", f"ros_topic_name: {topic}"))
    assert probe.start("simulator", bridge=str(file), scenario=scenario).wait(DEADLINE) == 2
    assert advice in probe.log("simulator")


def test_tracker_and_planner_close_the_loop_with_the_gazebo_parameters(probe, tmp_path):
    heard, out = collect(probe, "odom", "gimbal/state", "truth/odom"), tmp_path / "run"
    aims, plans = probe.collect("aim", PointStamped), probe.collect("planner_status", PlannerStatus)
    tracker = probe.start("tracker", use_sim_time=True, out=str(out), **VALUES)
    probe.start("planner", use_sim_time=True, **VALUES)
    # Facing south-east, a velocity in the wrong frame would lead elsewhere.
    start = {"scene__camera__yaw": -1.2, "duration": 12.0}
    simulator = probe.start("simulator", bridge=str(FOLDER / BRIDGE), **start, **VALUES)
    probe.until(lambda: simulator.poll() == 0)
    probe.settle()
    tracker.terminate()
    assert tracker.wait(DEADLINE) == 0

    summary = json.loads((out / "summary.json").read_text())
    assert summary["dropped"] == 0
    assert {f"{probe.namespace}/{topic}" for topic in ("scan", "camera/image")} == set(
        summary["sources"]
    )
    assert summary["score"]["mota"] > 0.75
    assert summary["score"]["mean_error"] < 0.2

    joints = {seconds(each.header.stamp): each.position for each in heard["gimbal/state"]}
    bodies = {seconds(each.header.stamp): pose_of(each) for each in heard["odom"]}

    # What the planner chooses depends on the timing. That the devices obey it does not.
    off_axis = []
    for aim in aims:
        t = min(joints.keys() & bodies.keys(), key=lambda t: abs(t - seconds(aim.header.stamp)))
        head = bodies[t] @ gimbal_pose(joints[t][0], -joints[t][1])
        ray = (aim.point.x, aim.point.y, aim.point.z) - head[:3, 3]
        off_axis.append(math.acos(min(head[:3, 0] @ ray / np.linalg.norm(ray), 1.0)))
    assert np.median(off_axis) < 0.11  # A quarter of the image's height.

    steps = np.diff([seconds(plan.header.stamp) for plan in plans], append=12.0)
    planned = steps @ [(plan.flight.linear.x, plan.flight.linear.y) for plan in plans]
    moved = bodies[max(bodies)][:2, 3] - bodies[min(bodies)][:2, 3]
    assert np.linalg.norm(moved - planned) < 0.3 * np.linalg.norm(planned)
