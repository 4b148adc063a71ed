"""Entry point of every node: start, spin, stop cleanly, and turn failures into an exit status."""

import gc
import signal
import sys
import threading
from contextlib import ExitStack
from importlib import import_module
from typing import Any

from tracking_core.cli.interrupts import RETRY
from tracking_core.errors import KeepsightError


class _Stop:
    """Ctrl-C and `kill`. rclpy's own handlers would shut ROS down before the last message."""

    def __init__(self) -> None:
        self.requested = False
        self.starting = True
        self._raised = False
        sys.unraisablehook = self._retry
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def _handle(self, *_: object) -> None:
        # Under `ros2 launch` the signal may come twice, and the second must not cut the clean-up.
        self.requested = True
        if self.starting and not self._raised:
            self._raised = True
            raise KeyboardInterrupt

    def _retry(self, failure: Any) -> None:
        """No exception can leave a destructor or one of the compiler's callbacks."""
        if not self._raised:
            return sys.__unraisablehook__(failure)
        self._raised = False
        threading.Timer(RETRY, signal.raise_signal, [signal.SIGINT]).start()


def run(module: str, class_name: str) -> int:
    """Run a KeepsightNode until it finishes or is told to stop. Returns the exit status."""
    stop = _Stop()
    try:
        _spin(module, class_name, stop)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        if stop.requested and stop.starting:  # Libraries wrap an interrupt in their own errors.
            return 0
        if not isinstance(error, KeepsightError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(module: str, class_name: str, stop: _Stop) -> None:
    # Imported only now, since it takes seconds and a signal may come meanwhile.
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise KeepsightError(f"Correct the ROS arguments or parameter file: {error}") from None
    with ExitStack() as on_stop:
        on_stop.callback(rclpy.try_shutdown)
        node = getattr(import_module(module), class_name)(on_stop)
        # A full collection of all that numba has loaded would stall the node for many frames.
        gc.collect()
        gc.freeze()
        stop.starting = False
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not (node.finished or stop.requested):  # The node's timers keep this turning.
            executor.spin_once()
