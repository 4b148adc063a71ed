"""Signs and units of each autopilot, against cases worked by hand."""

import math
from dataclasses import replace
from types import SimpleNamespace as Message

import numpy as np
import pytest

from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.transforms import pose_matrix, to_quaternion
from tracking_core.inputs import VehicleState
from tracking_core.messages import encode
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.settings import load_settings
from tracking_nodes.adapters import px4
from tracking_nodes.adapters.choice import choose
from tracking_nodes.adapters.interfaces import Setpoint

HALF, NAN = math.sqrt(0.5), math.nan
VEHICLE = VehicleState(7.0, "map", np.array([10.0, 20.0, 30.0]), math.pi / 2, np.zeros(3))
# 3 m/s to the east and 4 to the north, turning left, 30 m up.
FLYING = Setpoint(7.5, np.array([3.0, 4.0, 0.0]), 0.2, VEHICLE, np.array([13.0, 24.0, 30.0]), 0.0)


def autopilot(name, min_speed=0.0):
    vehicle = {"autopilot": name, "speed": 20.0, "min_speed": min_speed}
    return choose(load_settings("people", {"vehicle": vehicle}))[1]


def received(type_name, fields):
    return typestore().deserialize_cdr(serialize(type_name, fields), type_name)


def written(device, setpoint=FLYING):
    ((port, fields),) = device.write(setpoint).items()
    return port.name, received(port.type_name, fields)


def xyz(vector):
    return pytest.approx((vector.x, vector.y, vector.z), abs=1e-9)


def odometry(yaw=0.0, pitch=0.0, forward=0.0):
    pose = encode.pose((10, 20, 30))
    pose["orientation"] = encode.vector(to_quaternion(pose_matrix(0, 0, 0, yaw, pitch)))
    fields = {"header": encode.header(7.0, "map"), "pose": {"pose": pose}}
    return received(names.ODOMETRY, fields | {"twist": {"twist": {"linear": {"x": forward}}}})


def test_the_plain_twist_is_in_the_frame_of_the_tracks():
    """That frame's x axis points north."""
    turned = replace(FLYING, fixed_frame="site", turn=math.pi / 2)
    topic, sent = written(autopilot("twist"), turned)
    assert (topic, sent.header.frame_id) == ("cmd_vel", "site")
    assert (xyz(sent.twist.linear), xyz(sent.twist.angular)) == ((4, -3, 0), (0, 0, 0.2))


@pytest.mark.parametrize(
    ("yaw", "pitch", "linear", "angular"),
    [
        (0, 0, (3, 4, 0), (0, 0, 0.2)),
        (90, 0, (4, -3, 0), (0, 0, 0.2)),
        (90, 30, (4 * 0.75**0.5, -3, 2), (-0.1, 0, 0.2 * 0.75**0.5)),  # Nose down.
    ],
)
def test_the_body_twist_follows_the_attitude(yaw, pitch, linear, angular):
    device = autopilot("body_twist")
    device.read(device.feedback[0], odometry(math.radians(yaw), math.radians(pitch)), 7.0)
    topic, sent = written(device)
    assert (topic, xyz(sent.linear), xyz(sent.angular)) == ("cmd_vel", linear, angular)


def test_a_fixed_wing_flies_along_its_nose():
    sent = written(autopilot("body_twist", 5.0))[1]
    assert (xyz(sent.linear), xyz(sent.angular)) == ((5, 0, 0), (0, 0, 0.2))


def test_mavros_gets_enu_in_its_own_frame():
    turned = replace(FLYING, fixed_frame="site", turn=1.0, yaw=math.pi / 2)
    topic, sent = written(autopilot("mavros_velocity"), turned)
    assert (topic, sent.header.frame_id) == ("mavros/setpoint_velocity/cmd_vel", "map")
    assert (xyz(sent.twist.linear), xyz(sent.twist.angular)) == ((3, 4, 0), (0, 0, 0.2))
    topic, sent = written(autopilot("mavros_position"), turned)
    assert (topic, xyz(sent.pose.position)) == ("mavros/setpoint_position/local", (13, 24, 30))
    assert (xyz(sent.pose.orientation), sent.pose.orientation.w) == (
        (0, 0, HALF),
        pytest.approx(HALF),
    )


@pytest.mark.parametrize("name", ["mavros_position", "px4"])
def test_without_odometry_no_position_is_made_up(name):
    assert autopilot(name).write(Setpoint(7.5, np.zeros(3), 0.0, still=True)) == {}


def test_mavros_odometry_gives_a_body_and_a_level_frame():
    device = autopilot("mavros_velocity")
    body, level, state = device.read(device.feedback[0], odometry(math.pi / 2, math.pi / 6, 2.0), 9)
    assert (body.parent, body.child, level.child) == ("map", "base_link", "base_stabilized")
    np.testing.assert_allclose(body.matrix[:3, 0], (0, 0.75**0.5, -0.5), atol=1e-9)
    np.testing.assert_allclose(level.matrix, pose_matrix(10, 20, 30, math.pi / 2), atol=1e-9)
    np.testing.assert_allclose(state.velocity, (0, 3**0.5, -1), atol=1e-9)


@pytest.mark.parametrize(
    ("mode", "armed", "obeying"),
    [("OFFBOARD", True, True), ("GUIDED", True, True), ("POSCTL", True, False), ("GUIDED", 0, 0)],
)
def test_mavros_tells_whether_setpoints_are_followed(mode, armed, obeying):
    device = autopilot("mavros_position")
    device.read(device.feedback[1], Message(connected=True, armed=armed, mode=mode), 7.0)
    assert device.obeying == obeying


def test_a_fixed_wing_is_not_steered_by_velocity():
    with pytest.raises(SettingsError, match="mavros_position"):
        autopilot("mavros_velocity", 15.0)


def px4_in(nav_state, min_speed=0.0):
    device = autopilot("px4", min_speed)
    device.read(px4.STATUS, Message(nav_state=nav_state, arming_state=2), 7.0)
    return device


def px4_odometry(**fields):
    """20 m north, 10 m east and 30 m up, facing east."""
    usual = {"timestamp": 7_100_000, "timestamp_sample": 7_000_000, "pose_frame": 1}
    usual |= {"position": [20, 10, -30], "q": [HALF, 0, 0, HALF]}
    return Message(**usual | {"velocity": [1, 2, -3], "velocity_frame": 1} | fields)


@pytest.mark.parametrize(
    ("setpoint", "min_speed", "position", "velocity", "yaw", "yawspeed"),
    [
        (FLYING, 0, [NAN, NAN, -30], [4, 3, NAN], NAN, -0.2),
        (replace(FLYING, still=True, yaw_rate=0), 0, [24, 13, -30], [NAN] * 3, math.pi / 2, NAN),
        (replace(FLYING, still=True), 0, [24, 13, -30], [NAN] * 3, NAN, -0.2),
        (FLYING, 15, [24, 13, -30], [NAN] * 3, NAN, NAN),
    ],
)
def test_px4_gets_ned_with_nan_for_all_else(setpoint, min_speed, position, velocity, yaw, yawspeed):
    messages = px4_in(14, min_speed).write(setpoint)
    assert list(messages) == [px4.HEARTBEAT, px4.SETPOINT]
    assert messages[px4.HEARTBEAT] == {"timestamp": 7_500_000, "position": True}
    expected = {"position": position, "velocity": velocity, "yaw": yaw, "yawspeed": yawspeed}
    expected |= {"acceleration": [NAN] * 3, "jerk": [NAN] * 3, "timestamp": 7_500_000}
    assert messages[px4.SETPOINT].keys() == expected.keys()
    for name, value in expected.items():
        np.testing.assert_allclose(messages[px4.SETPOINT][name], value, err_msg=name)


def test_px4_gets_setpoints_only_in_offboard_and_no_heartbeat_while_its_mode_is_unknown():
    assert autopilot("px4").write(FLYING) == {}
    device = px4_in(2)
    assert (list(device.write(FLYING)), device.obeying) == ([px4.HEARTBEAT], False)
    assert (device.lacking(8.0), device.lacking(9.5)) == (None, px4.STATUS)


def test_px4_odometry_becomes_enu_and_flu():
    body, _, state = autopilot("px4").read(px4.ODOMETRY, px4_odometry(), 7.2)
    assert (state.stamp, state.frame, state.yaw) == (7.0, "map", pytest.approx(0.0))
    assert (state.position.tolist(), state.velocity.tolist()) == ([10, 20, 30], [2, 1, 3])
    np.testing.assert_allclose(body.matrix, pose_matrix(10, 20, 30), atol=1e-9)

    # Facing north with the nose 60° up, at 2 m/s along it.
    climbing = px4_odometry(q=[0.75**0.5, 0, 0.5, 0], velocity=[2, 0, 0], velocity_frame=3)
    body, _, state = autopilot("px4").read(px4.ODOMETRY, climbing, 7.2)
    np.testing.assert_allclose(body.matrix[:3, :2].T, [(0, 0.5, 0.75**0.5), (-1, 0, 0)], atol=1e-9)
    np.testing.assert_allclose(state.velocity, (0, 1, 3**0.5), atol=1e-9)


def test_px4_on_its_own_clock_is_answered_on_it():
    device, now = px4_in(14), 1.8e9
    assert device.read(px4.ODOMETRY, px4_odometry(), now)[-1].stamp == now
    assert device.write(replace(FLYING, stamp=now + 0.5))[px4.SETPOINT]["timestamp"] == 7_500_000


@pytest.mark.parametrize(
    "fault",
    [{"position": [NAN, NAN, -30]}, {"q": [NAN, 0, 0, 0]}, {"q": [0] * 4}, {"pose_frame": 2}],
)
def test_px4_odometry_without_an_estimate_is_refused(fault):
    with pytest.raises(InputError, match="PX4"):
        autopilot("px4").read(px4.ODOMETRY, px4_odometry(**fault), 7.2)
