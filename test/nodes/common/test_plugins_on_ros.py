"""Installed plug-ins in real nodes."""

import math

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, Vector3
from nav_msgs.msg import Path
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from ros_flight import Flight
from rosbags.typesys import Stores, get_typestore

from tracking_core.errors import SettingsError
from tracking_nodes.adapters.interfaces import Port
from tracking_nodes.common.parameters import changed, configure, declare
from tracking_nodes.planner import devices

pytestmark = pytest.mark.usefixtures("plugins")


def test_its_settings_are_described_parameters(probe):
    given = [Parameter("motion.model", value="damped"), Parameter("damped.time", value=5)]
    node = rclpy.create_node("subject", context=probe.context, parameter_overrides=given)
    configuration = declare(probe.add(node), {})
    assert node.get_parameter("damped.time").value == configuration.settings.damped.time == 5.0
    described = node.describe_parameter("damped.time")
    assert described.description == "How long a velocity lasts. [s]"
    assert described.floating_point_range[0].to_value == 3600.0
    assert "damped" in node.describe_parameter("motion.model").additional_constraints
    assert changed(configuration, {"input.wait": 2.0}).settings.damped.time == 5.0
    with pytest.raises(SettingsError, match=r"from 0\.01 to 3600 s"):
        configure({"motion.model": "damped", "damped.time": 0.0})


def test_the_planner_hears_and_commands_its_gimbal(probe):
    goals, state = probe.collect("motors/goal", Vector3), probe.publisher("motors/state", Vector3)
    flight = Flight(probe, gimbal__driver="geared", geared__ratio=8.0)
    flight.device = lambda: state.publish(Vector3())
    probe.until(lambda: goals and goals[-1].x == pytest.approx(8.0 * math.pi / 4), flight.advance)


def test_a_message_type_that_we_lack_is_read_from_its_package_with_all_it_embeds(monkeypatch):
    store, pose = get_typestore(Stores.EMPTY), PoseStamped()
    monkeypatch.setattr(devices, "typestore", lambda: store)
    assert devices.topic_of(Port("route", "nav_msgs/msg/Path")) == "route"
    pose.pose.position.y = 3.5
    read = store.deserialize_cdr(serialize_message(Path(poses=[pose])), "nav_msgs/msg/Path")
    assert read.poses[0].pose.position.y == 3.5
    with pytest.raises(SettingsError, match="Install the package acme_msgs"):
        devices.topic_of(Port("state", "acme_msgs/msg/State"))
