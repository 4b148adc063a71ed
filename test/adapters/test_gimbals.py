"""Signs and units of each gimbal, against cases worked by hand from its driver's source."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from tracking_core.datatypes import Command
from tracking_core.errors import InputError
from tracking_core.inputs import VehicleState
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.planning.settings import AUTOPILOTS, GIMBALS
from tracking_core.settings import load_settings
from tracking_nodes.adapters.choice import choose, is_feedback

HEADER = Message(stamp=Message(sec=7, nanosec=500_000_000), frame_id="")
HALF = math.sqrt(0.5)


def gimbal(driver, **settings):
    overrides = {f"gimbal.{name}": value for name, value in settings.items()}
    return choose(load_settings("people", overrides | {"gimbal.driver": driver}))[0]


def command(pan=0.5, tilt=-0.25, zoom=2.0, stamp=7.5):
    """By default to the left, and down."""
    return Command(stamp, pan, tilt, zoom, np.zeros(3), 0.0, "track")


def written(device, order=None):
    """By topic, as rosbags reads the bytes."""
    messages = device.write(order or command())
    return {
        port.name: typestore().deserialize_cdr(serialize(port.type_name, fields), port.type_name)
        for port, fields in messages.items()
    }


def angles(device, message, now=7.5):
    (state,) = device.read(device.feedback[0], message, now)
    assert state.stamp == 7.5
    return state.pan, state.tilt, state.zoom


def joints(**positions):
    return Message(header=HEADER, name=list(positions), position=list(positions.values()))


def test_replay_takes_what_devices_report_and_nothing_that_they_obey():
    for adapter in (each.factory(name) for each in (GIMBALS, AUTOPILOTS) for name in each.builtin):
        assert all(is_feedback(f"/uav/{port.name}", port.type_name) for port in adapter.feedback)
        assert not any(is_feedback(port.name, port.type_name) for port in adapter.commands)
    assert is_feedback("/fmu/out/vehicle_status_v4", "px4_msgs/msg/VehicleStatus")
    assert not is_feedback("/mavros/odometry/out", "nav_msgs/msg/Odometry")
    assert not is_feedback("/fmu/in/vehicle_visual_odometry", "px4_msgs/msg/VehicleOdometry")


def test_flir_gets_exactly_two_positions_and_two_speeds():
    sent = written(gimbal("flir_ptu", max_rate=0.7))["ptu/cmd"]
    assert (sent.position.tolist(), sent.velocity.tolist()) == ([0.5, -0.25], [0.7, 0.7])


@pytest.mark.parametrize("invert", [False, True])
def test_a_failed_read_of_the_flir_is_no_angle(invert):
    device = gimbal("flir_ptu", invert_pan=invert)
    assert angles(device, joints(pan=1.0, tilt=-0.999)) == (-1.0 if invert else 1.0, -0.999, 1.0)
    for failed in (joints(pan=-1.0, tilt=0.0), joints(pan=0.0, tilt=-1.0)):
        with pytest.raises(InputError, match="serial link"):
            angles(device, failed)


@pytest.mark.parametrize(("zoom", "data"), [(1.0, [0.5, -0.25]), (4.0, [0.5, -0.25, 2.0])])
def test_the_forward_controller_gets_one_number_for_each_joint(zoom, data):
    sent = written(gimbal("ros2_control", max_zoom=zoom))
    assert sent["gimbal_controller/commands"].data.tolist() == data


@pytest.mark.parametrize(
    ("inverted", "pan", "tilt"),
    [({}, 0.5, -0.25), ({"invert_tilt": True}, 0.5, 0.25), ({"invert_pan": True}, -0.5, -0.25)],
)
def test_an_inverted_joint_is_inverted_both_ways(inverted, pan, tilt):
    device = gimbal("float64", **inverted)
    sent = {topic: message.data for topic, message in written(device).items()}
    assert sent == {"gimbal/pan": pan, "gimbal/tilt": tilt}
    assert angles(device, joints(wheel=9.0, tilt=tilt, pan=pan)) == (0.5, -0.25, 1.0)


def test_axis_pans_clockwise_and_its_state_is_stamped_on_arrival():
    device = gimbal("axis")
    assert list(device.write(command()).values()) == [
        {"ptz": {"pan": -0.5, "tilt": -0.25, "zoom": 2}}
    ]
    assert angles(device, Message(pan=0.3, tilt=-0.1, zoom=24.0)) == (-0.3, -0.1, 24.0)
    with pytest.raises(InputError, match="Check its link"):
        angles(device, Message(pan=math.nan, tilt=0.0, zoom=1.0))


def test_axis_gets_a_goal_a_second_until_it_is_there():
    device = gimbal("axis")
    stamps = [step / 10 for step in range(25)]
    assert [stamp for stamp in stamps if device.write(command(stamp=stamp))] == [0.0, 1.0, 2.0]
    angles(device, Message(pan=math.radians(-29), tilt=math.radians(-14), zoom=2.0))
    assert not device.write(command(stamp=9.0))
    assert device.write(command(pan=0.52, stamp=9.0))


# In FRD a turn about z is to the right, and one about y is nose up. As x, y, z, w:
ATTITUDES = [
    (90, 0, (0, 0, -HALF, HALF)),
    (0, -90, (0, -HALF, 0, HALF)),
    (0, -60, (0, -0.5, 0, math.sqrt(0.75))),
    (-90, -90, (0.5, -0.5, 0.5, 0.5)),
]


def attitude(q, flags=12):
    return Message(header=HEADER, flags=flags, q=Message(**dict(zip("xyzw", q, strict=True))))


@pytest.mark.parametrize(("left", "up", "q"), ATTITUDES)
def test_the_gimbal_manager_speaks_frd_quaternions(left, up, q):
    device, pan, tilt = gimbal("mavros"), math.radians(left), math.radians(up)
    (sent,) = device.write(command(pan, tilt)).values()
    assert list(sent["q"].values()) == pytest.approx(q)
    assert sent["flags"] == 12  # Against the horizon, with a yaw that follows the vehicle.
    assert all(math.isnan(sent[f"angular_velocity_{axis}"]) for axis in "xyz")
    assert angles(device, attitude(q)) == pytest.approx((pan, tilt, 1.0))


@pytest.mark.parametrize(("flags", "left"), [(16, -120), (64, -120), (16 + 32, -90), (0, -90)])
def test_a_yaw_from_north_is_turned_into_one_from_the_nose(flags, left):
    """A yaw of 90° from north is east, and the nose points 30° west of north."""
    device, east = gimbal("mavros"), attitude((0, 0, HALF, HALF), flags)
    if left == -120:
        with pytest.raises(InputError, match="heading is not known"):
            angles(device, east)
    device.vehicle = VehicleState(7.4, "map", np.zeros(3), math.radians(120), np.zeros(3))
    assert math.degrees(angles(device, east)[0]) == pytest.approx(left)


@pytest.mark.parametrize("q", [(0, 0, 0, 0), (math.nan, 0, 0, 1)])
def test_an_attitude_that_is_none_is_refused(q):
    with pytest.raises(InputError, match="attitude"):
        angles(gimbal("mavros"), attitude(q))
