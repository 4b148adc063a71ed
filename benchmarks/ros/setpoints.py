"""The flight stream of a real planner node, by the wall clock: its rate, and how soon it holds.

The planner localises by entropy, its slowest method. Source tools/activate.bash first.
"""

import signal
import subprocess
import time
from collections.abc import Callable

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from keepsight.msg import Track, TrackArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from tracking_nodes.bringup.processes import confine_to_this_computer, private_arguments, running

NAMESPACE = "/setpoints"
PARAMETERS = {"vehicle.speed": 5.0, "fly": True, "planner.mode": "localize"}
PARAMETERS |= {"localize.method": "entropy"}
PERIOD, TRIALS, SECONDS = 0.05, 10, 20.0


class Vehicle:
    """Hovers 30 m up and 100 m from a target, and notes when each setpoint comes."""

    def __init__(self) -> None:
        self.node = rclpy.create_node("vehicle")
        self.arrivals: list[float] = []
        self.moving = False
        self.sent: dict[str, float] = {}
        track = Track(id=1, existence=1.0, seen=True, covariance=25.0 * np.eye(4).ravel())
        track.position.x, odometry = 100.0, Odometry()
        odometry.pose.pose.position.z = 30.0
        messages = {
            "tracks": TrackArray(tracks=[track], scale=1.0),
            "odom": odometry,
            "gimbal/state": JointState(name=["pan", "tilt"], position=[0.0, -0.3]),
        }
        self._inputs = {
            topic: (self.node.create_publisher(type(message), topic, 10), message)
            for topic, message in messages.items()
        }
        self.node.create_subscription(TwistStamped, "cmd_vel", self._note, 100)

    def _note(self, message: TwistStamped) -> None:
        self.arrivals.append(time.monotonic())
        self.moving = bool(message.twist.linear.x or message.twist.linear.y)

    def until(self, done: Callable[[], bool], silent: str = "") -> None:
        """Send every input but the `silent` one."""
        while not done():
            for topic, (publisher, message) in self._inputs.items():
                if topic != silent and time.monotonic() >= self.sent.get(topic, 0.0) + PERIOD:
                    message.header.stamp = self.node.get_clock().now().to_msg()
                    message.header.frame_id = "odom"
                    for track in getattr(message, "tracks", ()):
                        track.last_seen = message.header.stamp
                    publisher.publish(message)
                    self.sent[topic] = time.monotonic()
            rclpy.spin_once(self.node, timeout_sec=0.005)

    def fly(self, seconds: float) -> None:
        """For so long, once the planner has it moving."""
        self.until(lambda: self.moving)
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end and self.moving)


def main() -> None:
    """Print the figures."""
    confine_to_this_computer()
    rclpy.init(args=private_arguments(NAMESPACE))
    vehicle, rng = Vehicle(), np.random.default_rng(0)
    with running("planner", NAMESPACE, PARAMETERS, subprocess.DEVNULL) as planner:
        vehicle.fly(1.0)
        vehicle.arrivals.clear()
        vehicle.fly(SECONDS)
        gaps = np.diff(vehicle.arrivals)
        print(f"Setpoints: {1.0 / gaps.mean():.1f} Hz, longest gap {1e3 * gaps.max():.0f} ms")
        for silent in ("tracks", "odom"):
            delays = []
            for _ in range(TRIALS):
                vehicle.fly(rng.uniform(0.5, 1.0))
                vehicle.until(lambda: not vehicle.moving, silent)
                delays.append(vehicle.arrivals[-1] - vehicle.sent[silent])
            print(f"Hold after the last {silent}: {min(delays):.2f} to {max(delays):.2f} s")
        vehicle.fly(0.5)
        start = time.monotonic()
        planner.send_signal(signal.SIGINT)
        vehicle.until(lambda: not vehicle.moving)
        held = time.monotonic() - start
        vehicle.until(lambda: planner.poll() is not None)
        print(f"Ctrl-C: hold after {held:.2f} s, exit after {time.monotonic() - start:.2f} s")
    rclpy.shutdown()


if __name__ == "__main__":
    main()
