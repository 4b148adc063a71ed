"""The `simulator` node: commands in; clock, sensor data and truth out."""

import math
import time
from collections import deque
from contextlib import ExitStack
from typing import Any

from tracking_core.errors import InputError
from tracking_core.messages.decode import seconds
from tracking_core.messages.wire import type_names as names
from tracking_core.simulation.simulator import Simulator
from tracking_nodes.common import topics
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.simulator.bridge import BridgeWiring
from tracking_nodes.simulator.own_topics import OwnWiring

PATIENCE = 15.0
"""Seconds of wall time after which a node that does not answer is left behind."""


class SimulatorNode(KeepsightNode):
    """Runs a scenario once, no faster than real time, and then ends.

    In lockstep, simulated time waits for the tracker and the planner, so that a slow computer
    slows the run down and drops no reading.
    """

    def __init__(self, on_stop: ExitStack) -> None:
        super().__init__("simulator", on_stop, {"scenario": "demo"})
        if self.scenario is None:
            raise InputError("The simulator needs a scenario. Set the parameter `scenario`.")
        self._world = Simulator(self.scenario, self.options.seed)
        self._readings = deque([-math.inf] * 2, maxlen=2)
        self._tracked = -math.inf
        self._planned: float | None = None
        self._held_since: float | None = None
        self.inbox.listen(topics.TRACKS, names.TRACK_ARRAY, self._note_tracks)
        # Read before the commands, since it is sent after them and so vouches for them.
        self.inbox.listen(topics.PLANNER_STATUS, names.PLANNER_STATUS, self._note_status)
        wiring = BridgeWiring if self.options.bridge else OwnWiring
        self._wiring = wiring(self, self._world)
        self.every(self._world.period, self._tick)

    def _note_tracks(self, _: str, message: Any) -> None:
        self._tracked = seconds(message.header.stamp)

    def _note_status(self, _: str, message: Any) -> None:
        # Without an activity no command will come, so none is waited for.
        self._planned = seconds(message.header.stamp) if message.activity else None

    def _tick(self) -> None:
        self.inbox.drain()
        if self.options.lockstep and self._must_wait():
            if self._world.stamp > 0.0:  # Subscribers hear /clock by best effort.
                self._wiring.send_clock()
            return
        self._held_since = None
        if self._world.finished:
            self.get_logger().info("The scenario has ended.")
            self.finished = True
        else:
            self._step()

    def _must_wait(self) -> bool:
        stamp, slack = self._world.stamp, 1e-6
        if stamp == 0.0:
            for name, topic in (("tracker", topics.TRACKS), ("planner", topics.MODE)):
                if not self.count_publishers(self.resolve_topic_name(topic)):
                    text = f"Waiting for the {name}, since lockstep is true."
                    self.get_logger().info(text, throttle_duration_sec=30.0)
                    return True
            behind = not all(
                publisher.has_subscribers for publisher in self._wiring.sensors.values()
            )
        else:
            # One reading may be under way, so that the simulator and the tracker work in parallel.
            behind = self._tracked < self._readings[-1 if self._world.finished else 0] - slack
            due = stamp - self._world.period - 1.0 / self.settings.planner.rate
            behind |= self._planned is not None and self._planned < due - slack
        self._held_since = self._held_since or time.monotonic()
        if behind and time.monotonic() - self._held_since > PATIENCE:
            self.get_logger().warning("Going on without an answer. Check /diagnostics.")
            self._tracked, self._planned = math.inf, None  # Until they speak again.
            return False
        return behind

    def _step(self) -> None:
        for topic in self._wiring.step():
            if self._wiring.sensors[topic].has_subscribers:
                self._readings.append(self._world.stamp)
        self._wiring.send_clock()
