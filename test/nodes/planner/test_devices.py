"""Each adapter in a real planner node, against the device's own message types."""

import itertools
import math
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, Twist, TwistStamped
from keepsight.msg import TrackArray
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer
from ros_flight import Flight
from ros_probe import BEST_EFFORT, DEADLINE, LATCHED
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from tracking_core.messages import encode

DOWN = math.atan2(10.0, math.hypot(10.0, 10.0))
"""The target is 45° to the left, and this far down."""
FLAT = {"camera__target_height": 0.0}
EASTWARD = {"vehicle__speed": 3.0, "fly": True}


def stamped(message, stamp, frame=""):
    message.header.stamp.sec, message.header.stamp.nanosec = encode.time(stamp).values()
    message.header.frame_id = frame
    return message


def test_a_flir_ptu_is_heard_under_its_own_names_and_commanded(probe):
    sent, state = probe.collect("ptu/cmd", JointState), probe.publisher("ptu/state", JointState)
    flight = Flight(probe, gimbal__driver="flir_ptu", **FLAT)
    message = JointState(name=["ptu_pan", "ptu_tilt"], position=[0.0, 0.0])
    flight.device = lambda: state.publish(stamped(message, flight.stamp))
    goal = pytest.approx([math.pi / 4, -DOWN], abs=1e-6)
    probe.until(lambda: sent and list(sent[-1].position) == goal, flight.advance)


def test_ros2_control_is_commanded_with_an_inverted_tilt(probe):
    flight = Flight(probe, gimbal__driver="ros2_control", gimbal__invert_tilt=True, **FLAT)
    probe.until(
        lambda: "gimbal's driver" in probe.status("/planner").get("text", ""), flight.advance
    )
    sent = probe.collect("gimbal_controller/commands", Float64MultiArray)
    goal = pytest.approx([math.pi / 4, DOWN], abs=1e-6)
    probe.until(lambda: sent and list(sent[-1].data) == goal, flight.advance)


def test_gazebo_gets_a_number_for_each_axis_and_a_body_twist(probe):
    pans, twists = probe.collect("gimbal/pan", Float64), probe.collect("cmd_vel", Twist)
    adapters = {"gimbal__driver": "float64", "vehicle__autopilot": "body_twist"}
    flight = Flight(probe, velocity=None, **adapters, **EASTWARD)
    flight.yaw = math.pi / 2  # The target, far to the east, is then on the right.
    probe.until(
        lambda: pans and pans[-1].data < -1.2 and twists and twists[-1].linear.y < -2.0,
        lambda: flight.advance(x=100.0),
    )


def mavros_flight(probe, **parameters):
    """It faces north, and sends best-effort odometry and no tf."""
    odometry = probe.publisher("mavros/local_position/odom", Odometry, BEST_EFFORT)
    flight = Flight(probe, odometry=False, **parameters)
    message = Odometry()
    pose = message.pose.pose
    pose.position.z, pose.orientation.z, pose.orientation.w = 10.0, 0.5**0.5, 0.5**0.5
    flight.device = lambda: odometry.publish(stamped(message, flight.stamp, "map"))
    return flight, pose


def test_mavros_gets_velocities_in_its_own_frame(probe):
    sent = probe.collect("mavros/setpoint_velocity/cmd_vel", TwistStamped, BEST_EFFORT)
    turned = [f"0 0 0 {math.pi / 2} 0 0 site map"]  # The tracks' x axis points south.
    flight, _ = mavros_flight(
        probe, vehicle__autopilot="mavros_velocity", input__static_tf=turned, **EASTWARD
    )
    probe.until(
        lambda: sent and sent[-1].twist.linear.y < -2.0,
        lambda: flight.advance(x=100.0, frame="site"),
    )
    assert sent[-1].header.frame_id == "map"
    assert probe.node.count_publishers(f"{probe.namespace}/cmd_vel") == 0


def test_mavros_gets_positions_ahead_and_then_one_to_hold(probe):
    sent = probe.collect("mavros/setpoint_position/local", PoseStamped, BEST_EFFORT)
    flight, _ = mavros_flight(probe, vehicle__autopilot="mavros_position", **EASTWARD)
    probe.until(
        lambda: sent and sent[-1].pose.position.x > 2.0,
        lambda: flight.advance(x=100.0, frame="map"),
    )
    probe.until(lambda: sent[-1].pose.position.x == 0.0, lambda: flight.advance(tracks=False))
    assert (sent[-1].pose.position.y, sent[-1].pose.position.z) == (0.0, 10.0)


def test_the_tracker_places_a_sensor_by_the_autopilots_odometry(probe):
    tracks, found = probe.collect("tracks", TrackArray), probe.publisher("found", PoseArray)
    odometry = probe.publisher("mavros/local_position/odom", Odometry, BEST_EFFORT)
    probe.start("tracker", vehicle__autopilot="mavros_velocity", input__topics=["found"])
    state, ahead, stamps = Odometry(), Pose(), itertools.count(1.0, 0.1)
    pose, ahead.position.x = state.pose.pose, 5.0
    pose.position.x, pose.orientation.z, pose.orientation.w = 20.0, 0.5**0.5, 0.5**0.5

    def step():
        odometry.publish(stamped(state, stamp := next(stamps), "map"))
        if probe.status("/odom"):
            found.publish(stamped(PoseArray(poses=[ahead]), stamp, "base_stabilized"))

    track = probe.until(lambda: tracks and tracks[-1].tracks, step)[0]
    assert tracks[-1].header.frame_id == "map"
    assert (track.position.x, track.position.y) == pytest.approx((20.0, 5.0), abs=0.01)


@pytest.mark.parametrize(
    ("package", "parameter", "value"),
    [
        ("px4_msgs", "vehicle__autopilot", "px4"),
        ("mavros_msgs", "gimbal__driver", "mavros"),
        ("ptz_action_server_msgs", "gimbal__driver", "axis"),
    ],
)
def test_a_missing_package_is_named(probe, package, parameter, value):
    if find_spec(package):
        pytest.skip(f"{package} is installed")
    assert probe.start("planner", **{parameter: value}).wait(DEADLINE) == 2
    assert f"Install the package {package}" in probe.log("planner")


def test_the_gimbal_manager_is_read_and_commanded_and_offboard_fixes_the_hold(probe):
    msg = pytest.importorskip("mavros_msgs.msg")
    base = "mavros/gimbal_control"
    sent = probe.collect(f"{base}/manager/set_attitude", msg.GimbalManagerSetAttitude)
    holds = probe.collect("mavros/setpoint_position/local", PoseStamped)
    status = probe.publisher(f"{base}/device/attitude_status", msg.GimbalDeviceAttitudeStatus)
    state = probe.publisher("mavros/state", msg.State, LATCHED)
    state.publish(msg.State(connected=True, armed=True, mode="OFFBOARD"))
    adapters = {"gimbal__driver": "mavros", "vehicle__autopilot": "mavros_position"}
    mount = ["0 0 0 0 0 0 base_stabilized gimbal_base"]
    flight, pose = mavros_flight(probe, input__static_tf=mount, **adapters, **EASTWARD, **FLAT)
    odometry = flight.device
    flight.device = lambda: (
        odometry(),
        status.publish(stamped(msg.GimbalDeviceAttitudeStatus(flags=28), flight.stamp)),
    )
    # From a nose to the north, the target is 45° to the right.
    c, s = math.cos(math.pi / 8), math.sin(math.pi / 8)
    goal = pytest.approx((-c * math.sin(DOWN / 2), s * math.cos(DOWN / 2)), abs=1e-3)
    probe.until(
        lambda: sent and (sent[-1].q.y, sent[-1].q.z) == goal, lambda: flight.advance(frame="map")
    )
    flight.until("hold", tracks=False)
    pose.position.z = 7.0
    for _ in range(10):
        flight.step(tracks=False)
    probe.settle()
    assert holds[-1].pose.position.z == 10.0


def test_px4_gets_a_heartbeat_first_and_setpoints_only_in_offboard(probe):
    msg = pytest.importorskip("px4_msgs.msg")
    version = getattr(msg.VehicleStatus, "MESSAGE_VERSION", 0)
    topic = "fmu/out/vehicle_status" + (f"_v{version}" if version else "")
    status = probe.publisher(topic, msg.VehicleStatus, BEST_EFFORT)
    odometry = probe.publisher("fmu/out/vehicle_odometry", msg.VehicleOdometry, BEST_EFFORT)
    beats = probe.collect("fmu/in/offboard_control_mode", msg.OffboardControlMode, BEST_EFFORT)
    sent = probe.collect("fmu/in/trajectory_setpoint", msg.TrajectorySetpoint, BEST_EFFORT)
    flight = Flight(probe, odometry=False, vehicle__autopilot="px4", **EASTWARD)
    mode = msg.VehicleStatus(nav_state=2, arming_state=2)
    pose = {"pose_frame": 1, "position": [0.0, 0.0, -10.0], "q": [1.0, 0.0, 0.0, 0.0]}
    flight.device = lambda: (
        status.publish(mode),
        odometry.publish(msg.VehicleOdometry(timestamp=round(1e6 * flight.stamp), **pose)),
    )
    probe.until(lambda: len(beats) > 30, lambda: flight.advance(x=100.0, frame="map"))
    assert (sent, beats[-1].position) == ([], True)
    mode.nav_state = 14
    probe.until(
        lambda: sent and sent[-1].velocity[1] > 2.0, lambda: flight.advance(x=100.0, frame="map")
    )
    assert sent[-1].position[2] == -10.0
    published = probe.node.get_publisher_names_and_types_by_node("planner", probe.namespace)
    assert {name.rpartition("/")[2] for name, _ in published if "/fmu/" in name} == {
        "offboard_control_mode",
        "trajectory_setpoint",
    }
    assert probe.node.get_client_names_and_types_by_node("planner", probe.namespace) == []
    flight.process.terminate()
    probe.until(lambda: list(sent[-1].position) == [0.0, 0.0, -10.0])


def test_an_axis_camera_gets_goals_though_it_reports_once_a_second(probe):
    action = pytest.importorskip("ptz_action_server_msgs.action").PtzMove
    kind, goals = pytest.importorskip("ptz_action_server_msgs.msg").PtzState, []

    def execute(handle):
        goals.append(handle.request.ptz)
        handle.succeed()
        return action.Result(success=True)

    probe.callback(ActionServer(probe.node, action, "move_ptz/position_abs", execute).destroy)
    state = probe.publisher("ptz_state", kind)
    flight = Flight(probe, gimbal__driver="axis", **FLAT)
    flight.device = lambda: round(10 * flight.stamp) % 10 or state.publish(kind(zoom=1.0))
    goal = pytest.approx((-math.pi / 4, -DOWN), abs=1e-5)
    probe.until(lambda: goals and (goals[-1].pan, goals[-1].tilt) == goal, flight.advance)
    flight.until("track")
    probe.settle()
    before = len(goals)
    for _ in range(30):
        flight.step()
    probe.until(lambda: len(goals) - before >= 2)
    assert "hold" not in [mode.data for mode in flight.modes[-30:]]
    assert 2 <= len(goals) - before <= 4
