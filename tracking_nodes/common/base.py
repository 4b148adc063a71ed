"""What all the nodes share: parameters, inputs and timers."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from tracking_core.errors import KeepsightError, SettingsError
from tracking_nodes.common.inbox import Inbox
from tracking_nodes.common.parameters import Configuration, changed, declare
from tracking_nodes.common.timers import Timers


class KeepsightNode(Node):
    """A node whose parameters have been read and checked.

    `on_stop` is unwound after the last callback, while the node can still publish.
    """

    LIVE: tuple[str, ...] = ()
    """The parameters that can change while it runs."""

    def __init__(
        self, name: str, on_stop: ExitStack, defaults: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(name)
        self._configuration = configuration = declare(self, defaults or {}, self.LIVE)
        self.add_on_set_parameters_callback(self._change)
        self.options, self.settings = configuration.options, configuration.settings
        self.scenario = configuration.scenario
        self.periodic = Timers(self)
        self.inbox = Inbox(self, self.reject, self.settings.input.max_delay, self.periodic.offer)
        self.finished = False
        self.on_stop = on_stop
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.periodic.add(self.inbox.match_publishers)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call back in wall time, which passes even when /clock stands still."""
        self.create_timer(period, callback, clock=self._steady)

    def now(self) -> float:
        """The node's ROS time in seconds."""
        return float(self.get_clock().now().nanoseconds / 10**9)

    def retune(self, configuration: Configuration) -> None:
        """Put changes of LIVE parameters into force, or raise a KeepsightError and change none."""

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {each.name: each.value for each in parameters if each.name in self.LIVE}
        try:
            if None in changes.values():
                raise SettingsError("A parameter cannot be removed. Give it a value.")
            if changes:
                configuration = changed(self._configuration, changes)
                self.retune(configuration)
                self._configuration = configuration
                self.options, self.settings = configuration.options, configuration.settings
        except KeepsightError as error:
            return SetParametersResult(successful=False, reason=str(error))
        except Exception as error:  # A robot is better off with the old value than without a node.
            return SetParametersResult(successful=False, reason=f"keepsight failed ({error!r}).")
        return SetParametersResult(successful=True)

    def reject(self, topic: str, reason: str) -> None:
        """Tell of a message that could not be used."""
        self.get_logger().warning(f"{topic}: {reason}", throttle_duration_sec=5.0)
