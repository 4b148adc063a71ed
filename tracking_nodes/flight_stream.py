"""Flight setpoints that keep flowing while a plan is made."""

import threading
from dataclasses import replace

import numpy as np

from tracking_core.datatypes import Command
from tracking_core.recordings import encode
from tracking_nodes import topics
from tracking_nodes.base import KeepsightNode
from tracking_nodes.outlet import Outlet

STREAM_PERIOD = 0.05
"""Seconds between flight setpoints. Autopilots fail safe when they stop."""


class FlightStream:
    """Repeats the latest velocity from a thread of its own, and zero once that is stale."""

    def __init__(self, node: KeepsightNode) -> None:
        self._node = node
        self._outlet = Outlet(node, topics.VELOCITY, topics.TWIST_TYPE)
        self._lifetime = node.settings.planner.timeout + 1.0 / node.settings.planner.rate
        self._latest: tuple[Command, str] | None = None
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()
        node.on_stop.callback(self._stop)

    def follow(self, command: Command, frame: str) -> None:
        """Send a new setpoint, now and from now on."""
        self._latest = command, frame
        self._send()

    def release(self) -> None:
        """Send one last zero, then leave the topic to others until the next setpoint."""
        self._send(last=True)

    def _repeat(self) -> None:
        while not self._stopped.wait(STREAM_PERIOD):
            self._send()

    def _stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self.release()
        self._outlet.flush()

    def _send(self, last: bool = False) -> None:
        with self._lock:
            if self._latest is None:
                return
            (command, frame), now = self._latest, self._node.now()
            if last or abs(now - command.stamp) > self._lifetime:
                command = replace(command, velocity=np.zeros(3), yaw_rate=0.0)
            self._outlet.send(encode.twist(replace(command, stamp=now), frame))
            if last:
                self._latest = None
