import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, TwistStamped
from keepsight.msg import Track, TrackArray
from nav_msgs.msg import Odometry, Path
from ros_probe import send
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from tracking_core.inputs import GimbalState, VehicleState
from tracking_core.recordings import encode
from tracking_core.recordings.decode import seconds


class Flight:
    """A vehicle that hovers 10 m up, facing x, and a target 10 m ahead and 10 m to its left."""

    def __init__(self, probe, **parameters):
        self.probe, self.stamp = probe, 100.0
        self.angles = probe.collect("gimbal/command", JointState)
        self.velocities = probe.collect("cmd_vel", TwistStamped)
        self.modes = probe.collect("mode", String)
        self.clock = probe.publisher("/clock", Clock)
        self.tracks = probe.publisher("tracks", TrackArray)
        self.gimbal = probe.publisher("gimbal/state", JointState)
        self.odometry = probe.publisher("odom", Odometry)
        self.process = probe.start("planner", use_sim_time=True, **parameters)
        probe.connect(self.clock, self.tracks, self.gimbal, self.odometry)

    def step(self, **options):
        """Let 0.1 s pass, and wait for the command that answers it."""
        tick = self.advance(**options)
        self.probe.until(lambda: self.planned() == self.stamp, lambda: self.clock.publish(tick))

    def planned(self):
        return seconds(self.angles[-1].header.stamp) if self.angles else None

    def advance(self, tracks=True, x=10.0, frame="odom"):
        self.stamp = round(self.stamp + 0.1, 9)
        send(self.gimbal, GimbalState(self.stamp, 0.0, 0.0))
        send(
            self.odometry, VehicleState(self.stamp, "odom", np.array([0, 0, 10]), 0.0, np.zeros(3))
        )
        if tracks:
            self.tracks.publish(self.target(x, frame))
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = encode.time(self.stamp).values()
        self.clock.publish(tick)
        return tick

    def target(self, x, frame):
        track = Track(id=4, existence=1.0, seen=True, covariance=np.eye(4).ravel())
        track.position.x, track.position.y = x, 10.0
        message = TrackArray(tracks=[track], scale=1.0)
        message.header.frame_id = frame
        message.header.stamp.sec, message.header.stamp.nanosec = encode.time(self.stamp).values()
        track.last_seen = message.header.stamp
        return message

    def until(self, mode, **step):
        self.modes.clear()
        self.probe.until(
            lambda: self.modes and self.modes[-1].data == mode, lambda: self.step(**step)
        )

    def speed(self):
        linear = self.velocities[-1].twist.linear if self.velocities else None
        return math.hypot(linear.x, linear.y, linear.z) if linear else math.nan


def test_flies_holds_on_stale_or_broken_tracks_resumes_and_stops_with_a_hold(probe):
    paths = probe.collect("plan", Path)
    flight = Flight(probe, vehicle__speed=3.0)
    flight.until("track")
    probe.until(lambda: flight.speed() == pytest.approx(3.0) and paths and paths[-1].poses)
    assert flight.velocities[-1].header.frame_id == paths[-1].header.frame_id == "odom"

    streamed = len(flight.velocities)
    probe.until(lambda: len(flight.velocities) > streamed + 5)  # With the clock standing still.

    for fault in ({"tracks": False}, {"x": math.nan}):
        flight.until("hold", **fault)
        probe.until(lambda: flight.speed() == 0.0)
        probe.until(lambda: probe.status("/planner")["level"] == DiagnosticStatus.WARN)
        flight.until("track")
        probe.until(lambda: flight.speed() == pytest.approx(3.0))

    # Tracks in pixels get no plan at all, so it is the stream that must stop the vehicle.
    probe.until(lambda: flight.speed() == 0.0, lambda: flight.advance(frame="pixels"))
    assert flight.modes[-1].data == "track"

    flight.stamp = 1.0  # A bag loops.
    probe.until(lambda: flight.planned() < 100.0, flight.advance)
    flight.until("track")
    probe.until(lambda: flight.speed() == pytest.approx(3.0))
    flight.process.send_signal(signal.SIGINT)
    probe.until(lambda: flight.speed() == 0.0)
    assert flight.process.wait(60) == 0
    assert "Traceback" not in probe.log("planner")


def test_points_left_and_down_at_the_target_and_leaves_cmd_vel_alone_by_default(probe):
    aims = probe.collect("aim", PointStamped)
    flight = Flight(probe, camera__target_height=0.0)
    probe.until(lambda: probe.status("/tracks")["level"] == DiagnosticStatus.STALE)
    assert "No gimbal angles" in probe.status("/planner")["text"]
    flight.until("track")
    for _ in range(30):
        flight.step()
    assert flight.angles[-1].name[:2] == ["pan", "tilt"]
    expected = [math.pi / 4, -math.atan2(10.0, math.hypot(10.0, 10.0))]
    assert list(flight.angles[-1].position[:2]) == pytest.approx(expected, abs=1e-6)
    assert (probe.until(lambda: aims)[-1].point.x, aims[-1].point.y) == (10.0, 10.0)
    assert probe.node.count_publishers(f"{probe.namespace}/cmd_vel") == 0
