"""A tracker and a planner, each in its own process, while time, tf and sensors misbehave."""

import math
import signal
import time
from itertools import groupby

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from keepsight.msg import PlannerStatus, TrackArray
from nav_msgs.msg import Odometry
from ros_probe import DEADLINE, Probe, send
from ros_room import room, walker
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, LaserScan
from tf2_msgs.msg import TFMessage

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import GimbalState, Transform, VehicleState
from tracking_core.messages import encode
from tracking_core.messages.decode import decode_tracks, seconds
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_nodes.common.topics import READY


class Stack:
    """The room, with its scanner `shift` m along y, and a UAV that hovers 30 m from it."""

    def __init__(self, probe, shift=0.0):
        self.probe, self.shift, self.start, self.stamp = probe, shift, 100.0, 100.0
        self.tracks = probe.collect("tracks", TrackArray)
        self.plans = probe.collect("planner_status", PlannerStatus)
        self.velocities = probe.collect("cmd_vel", TwistStamped)
        self.clock, self.tf = probe.publisher("/clock", Clock), probe.publisher("/tf", TFMessage)
        self.scans = probe.publisher("scan", LaserScan)
        self.gimbal = probe.publisher("gimbal/state", JointState)
        self.odometry = probe.publisher("odom", Odometry)
        # The scanner holds the walker, so the camera would rightly search if any were unfound.
        self.planner = probe.start(
            "planner", use_sim_time=True, vehicle__speed=3.0, fly=True, search__targets=0.0
        )
        self.start_tracker()

    def start_tracker(self):
        probe = self.probe
        self.tracker = probe.start("tracker", use_sim_time=True, input__frame="odom")
        probe.until(lambda: READY in probe.log("tracker") and READY in probe.log("planner"))
        probe.until(lambda: "Reading" in probe.log("tracker"))
        probe.connect(self.scans, self.odometry, self.gimbal, self.tf, self.clock)
        # The walker crosses in a moment of wall time, and DDS may take seconds to join two nodes.
        self.start = math.inf
        self.velocities.clear()
        self.tracks.clear()
        probe.until(self.is_joined, self.stroll)
        self.start = self.stamp

    def is_joined(self):
        heard = self.velocities and self.answered(self.tracks) and self.answered(self.plans)
        return heard and self.plans[-1].activity not in ("", "hold")

    def stroll(self):
        """A step at the pace of the wall clock, for which nothing need be listening."""
        self.step(tracked=False)
        end = time.monotonic() + 0.2
        self.probe.until(lambda: time.monotonic() > end)

    def jump(self, start):
        """The recording begins again, at this time."""
        self.start = self.stamp = start

    def link(self, stamp):
        link = Transform(stamp, "odom", "laser", pose_matrix(0.0, self.shift, 0.0))
        self.tf.publish(serialize(names.TF, encode.transforms([link])))

    def step(self, scans=1, tf=True, tracked=True):
        """Let 0.1 s pass. Waits for the tracks, if `tracked`, and for the plan."""
        stamp = self.stamp = round(self.stamp + 0.1, 6)
        send(self.gimbal, GimbalState(stamp, 0.0, -0.3))
        send(self.odometry, VehicleState(stamp, "odom", np.array([-30, 0, 10]), 0.0, np.zeros(3)))
        if tf:
            self.link(stamp)
        for _ in range(scans):
            send(self.scans, room(stamp, self.start))
        if scans and tracked:
            self.probe.until(lambda: self.answered(self.tracks))
        self.tick()
        if tracked:  # The first tick after a jump only sets the planner's timer.
            self.probe.until(lambda: self.answered(self.plans), self.tick)

    def tick(self):
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = encode.time(self.stamp).values()
        self.clock.publish(tick)

    def answered(self, messages):
        return messages and abs(seconds(messages[-1].header.stamp) - self.stamp) < 0.11

    def run(self, steps, **options):
        for _ in range(steps):
            self.step(**options)

    def begin(self):
        """Returns the walker's id, once the background is learned."""
        self.run(3, tracked=False)
        self.run(37)
        return self.assert_follows()

    def assert_follows(self):
        self.probe.until(lambda: self.plans[-1].activity == "track" and self.speed(), self.step)
        found = decode_tracks(self.tracks[-1])
        x, y = walker(found.stamp, self.start)
        assert found.states[:, :2] == pytest.approx(np.array([[x, y + self.shift]]), abs=0.15)
        assert self.plans[-1].target == found.ids[0]
        return found.ids[0]

    def assert_holds(self):
        """Until its clock has caught up with a burst, it may hold for other inputs."""
        self.probe.until(lambda: "tracks" in self.plans[-1].reason and not self.speed(), self.tick)
        assert self.plans[-1].activity == "hold"

    def speed(self):
        linear = self.velocities[-1].twist.linear if self.velocities else None
        return math.hypot(linear.x, linear.y) if linear else 0.0

    def ids(self):
        """In the order in which they were shown, each run of one id once."""
        return [key for key, _ in groupby(t.id for each in self.tracks for t in each.tracks)]


@pytest.fixture
def stack(probe):
    yield Stack(probe)
    assert "Traceback" not in probe.log("tracker") + probe.log("planner")
    assert "keepsight failed" not in probe.log("tracker")


def test_a_looping_bag_and_jumps_either_way_leave_no_stale_track_and_reuse_no_id(stack):
    shown = [stack.begin()]
    for start in (100.0, 100.0, 5000.0, 7.0):
        before = len(stack.tracks)
        stack.jump(start)
        stack.run(1, tracked=False)  # One stamp alone may be a fault, so that scan waits.
        # Time stands still meanwhile, or a slow planner would use up that of the empty room.
        stack.probe.until(lambda: not stack.speed(), stack.tick)
        shown.append(stack.begin())
        empty_room = [m for m in stack.tracks[before:] if 0 < seconds(m.header.stamp) - start < 2]
        assert empty_room
        assert not any(message.tracks for message in empty_room)
    assert stack.ids() == shown == sorted(set(shown))


def test_equal_stamps_late_tf_and_a_scanner_that_dies_and_returns_keep_one_track(stack, probe):
    first = stack.begin()
    stack.run(3, scans=2)
    assert stack.assert_follows() == first

    late = stack.stamp + 0.1 * np.arange(1, 8)
    stack.run(len(late), tf=False, tracked=False)
    stack.assert_holds()
    for stamp in late:
        stack.link(stamp)
    probe.until(lambda: stack.answered(stack.tracks))
    assert stack.assert_follows() == first

    stack.run(10, scans=0)
    stack.assert_holds()
    probe.until(lambda: probe.status("/scan")["level"] == DiagnosticStatus.STALE)
    assert stack.assert_follows() == first
    probe.settle()
    assert probe.status("/scan")["dropped"] == "0"

    stack.run(60, scans=0)
    probe.until(lambda: not stack.tracks[-1].tracks, stack.tick)
    stack.assert_holds()
    assert stack.ids() == [first]


def test_the_planner_holds_while_the_tracker_is_dead_and_resumes_with_a_new_one(stack, probe):
    stack.begin()
    probe.kill(stack.tracker)
    stack.run(6, scans=0)
    stack.assert_holds()
    stack.start_tracker()
    stack.begin()


def test_two_stacks_run_side_by_side_and_ctrl_c_ends_each_with_a_hold(stack, tmp_path):
    (tmp_path / "second").mkdir()
    with Probe(tmp_path / "second") as probe:
        stacks = stack, Stack(probe, shift=9.0)
        for each in stacks:
            each.begin()
        for each in stacks:
            each.assert_follows()
            assert {view.source for message in each.tracks for view in message.views} == {
                f"{each.probe.namespace}/scan"
            }
            for process in (each.tracker, each.planner):
                process.send_signal(signal.SIGINT)
            assert (each.tracker.wait(DEADLINE), each.planner.wait(DEADLINE)) == (0, 0)
            each.probe.until(lambda each=each: not each.speed())
