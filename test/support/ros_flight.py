"""A planner node in a scene that the test steps by hand."""

import math

import numpy as np
from geometry_msgs.msg import TwistStamped
from keepsight.msg import Track, TrackArray
from nav_msgs.msg import Odometry
from ros_probe import send
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from tracking_core.inputs import GimbalState, VehicleState
from tracking_core.messages import encode
from tracking_core.messages.decode import seconds


class Flight:
    """A vehicle that hovers 10 m up, facing x, and a target 10 m ahead and 10 m to its left."""

    def __init__(self, probe, odometry=True, velocity=TwistStamped, **parameters):
        self.probe, self.stamp = probe, 100.0
        self.yaw, self.device = 0.0, lambda: None
        """`device` sends a driver's own feedback, at each step."""
        self.angles = probe.collect("gimbal/command", JointState)
        self.velocities = probe.collect("cmd_vel", velocity) if velocity else []
        self.modes = probe.collect("mode", String)
        self.clock = probe.publisher("/clock", Clock)
        self.tracks = probe.publisher("tracks", TrackArray)
        self.gimbal = probe.publisher("gimbal/state", JointState)
        self.odometry = probe.publisher("odom", Odometry)
        self.process = probe.start("planner", use_sim_time=True, **parameters)
        heard = [self.odometry] * odometry + [self.gimbal] * ("gimbal__driver" not in parameters)
        probe.connect(self.clock, self.tracks, *heard)

    def step(self, **options):
        """Let 0.1 s pass, and wait for the command that answers it."""
        tick = self.advance(**options)
        self.probe.until(lambda: self.planned() == self.stamp, lambda: self.clock.publish(tick))

    def planned(self):
        return seconds(self.angles[-1].header.stamp) if self.angles else None

    def advance(self, tracks=True, odometry=True, x=10.0, frame="odom"):
        self.stamp = round(self.stamp + 0.1, 9)
        send(self.gimbal, GimbalState(self.stamp, 0.0, 0.0))
        self.device()
        if odometry:
            place = np.array([0, 0, 10])
            send(self.odometry, VehicleState(self.stamp, "odom", place, self.yaw, np.zeros(3)))
        if tracks:
            self.tracks.publish(self.target(x, frame))
        return self.tick()

    def tick(self, stamp=None):
        """Send the time, and nothing else."""
        self.stamp, tick = stamp or self.stamp, Clock()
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
