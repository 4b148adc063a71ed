"""What all the nodes share: parameters, inputs, and a clean start and stop."""

import signal
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from tracking_core.errors import KeepsightError
from tracking_nodes.inbox import Inbox
from tracking_nodes.parameters import declare

GRAPH_PERIOD = 0.25
"""Seconds between looks at which publishers there are."""
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class KeepsightNode(Node):
    """A node whose parameters have been read and checked.

    `on_stop` is unwound after the last callback, while the node can still publish.
    """

    def __init__(
        self, name: str, on_stop: ExitStack, defaults: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(name)
        configuration = declare(self, defaults or {})
        self.options, self.settings = configuration.options, configuration.settings
        self.scenario = configuration.scenario
        self.inbox = Inbox(self, self.reject)
        self.finished = False
        self.on_stop = on_stop
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.every(GRAPH_PERIOD, self.inbox.match_publishers)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call back in wall time, which passes even when /clock stands still."""
        self.create_timer(period, callback, clock=self._steady)

    def now(self) -> float:
        """The node's ROS time in seconds."""
        return float(self.get_clock().now().nanoseconds / 10**9)

    def reject(self, topic: str, reason: str) -> None:
        """Tell of a message that could not be used."""
        self.get_logger().warning(f"{topic}: {reason}", throttle_duration_sec=5.0)


def run(make_node: Callable[[ExitStack], KeepsightNode]) -> int:
    """Spin a node until it finishes or is told to stop. Returns the exit status."""
    # rclpy's own handlers would shut ROS down before the node has sent its last message.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise KeepsightError(f"Correct the ROS arguments or parameter file: {error}") from None
        with ExitStack() as on_stop:
            _spin(make_node(on_stop))
    except KeepsightError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:  # While starting.
        pass
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def _spin(node: KeepsightNode) -> None:
    def stop(*_: object) -> None:
        node.finished = True

    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not node.finished:  # The graph timer wakes this in time to see a signal.
        executor.spin_once()
