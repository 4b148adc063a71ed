import math

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from keepsight.msg import TrackArray
from ros_probe import send
from sensor_msgs.msg import JointState, LaserScan

from tracking_core.inputs import GimbalState, Scan
from tracking_core.messages.decode import decode_tracks, seconds
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator


def test_runs_alone_through_broken_commands_and_publishes_what_the_core_simulates(probe):
    scans, truths = probe.collect("scan", LaserScan), probe.collect("truth", TrackArray)
    states = probe.collect("gimbal/state", JointState)
    flight = probe.publisher("cmd_vel", TwistStamped)
    gimbal = probe.publisher("gimbal/command", JointState)
    probe.start("simulator", lockstep=False, seed=3, duration=1e4)
    broken = TwistStamped()
    broken.twist.linear.x = math.nan

    def command():
        flight.publish(broken)
        gimbal.publish(JointState(name=["pan", "tilt"], position=[math.inf, 0.0]))
        send(gimbal, GimbalState(0.0, -0.5, -0.6))

    goal = pytest.approx([-0.5, -0.6], abs=0.01)
    probe.until(lambda: "NaN or infinity" in probe.log("simulator"), command)
    probe.until(
        lambda: scans and truths and states and list(states[-1].position[:2]) == goal, command
    )

    core, truth = Simulator(load_scenario("demo"), 3), decode_tracks(truths[0])
    ranges, positions = {}, {}
    while core.stamp < max(seconds(scans[0].header.stamp), truth.stamp):
        ranges |= {each.stamp: each.ranges for _, each in core.step() if isinstance(each, Scan)}
        positions[core.stamp] = core.truth()[1]
    np.testing.assert_allclose(scans[0].ranges, ranges[seconds(scans[0].header.stamp)], rtol=1e-6)
    np.testing.assert_array_equal(truth.states[:, :2], positions[truth.stamp])
