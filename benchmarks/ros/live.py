"""Real nodes in processes of their own, for benchmarks. Source tools/activate.bash first."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor

from tracking_nodes.bringup.processes import confine_to_this_computer, private_arguments, running


class Graph(ExitStack):
    """This process as one node, in a private namespace on this computer."""

    def __init__(self, profile: str = "") -> None:
        super().__init__()
        confine_to_this_computer()
        if profile:
            os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = profile
        self.namespace, context = f"/bench_{time.time_ns()}", rclpy.Context()
        rclpy.init(args=private_arguments(self.namespace), context=context)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node("bench", context=context)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        self.statuses: dict[str, dict[str, str]] = {}
        """The latest diagnostic values, by the last word of the status's name."""
        self._processes: list[Any] = []
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 10)

    def start(self, name: str, parameters: dict[str, Any]) -> Any:
        log = self.enter_context(TemporaryFile("w"))  # noqa: SIM115
        self._processes.append(self.enter_context(running(name, self.namespace, parameters, log)))
        return self._processes[-1]

    def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if any(process.poll() is not None for process in self._processes):
                raise SystemExit("A node has ended. Run it alone to see why.")
            self._executor.spin_once(0.05)

    def spin_to(self, moment: float) -> None:
        """Until this `time.monotonic`."""
        while (left := moment - time.monotonic()) > 1e-4:
            self._executor.spin_once(left)

    def _note(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.statuses[status.name.rpartition("/")[2]] = values


def cpu_seconds(process: Any) -> float:
    """Of all its threads so far."""
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in tasks) / 1e9


def load() -> str:
    return f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}"
