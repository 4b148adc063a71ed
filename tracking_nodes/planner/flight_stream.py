"""Flight setpoints that keep flowing, from a thread of their own, whatever the planner does."""

import math
import threading
import time

from tracking_core.datatypes import Command
from tracking_core.inputs import VehicleState
from tracking_core.messages.encode import header
from tracking_nodes.common import topics
from tracking_nodes.common.diagnostics import ERROR, OK, WARN, status
from tracking_nodes.common.pipeline_node import DIAGNOSTICS_PERIOD, PipelineNode
from tracking_nodes.common.publisher import DictPublisher
from tracking_nodes.planner import pilot
from tracking_nodes.planner.devices import Senders
from tracking_nodes.planner.pilot import STREAM_PERIOD, Pilot

LEAST_WAIT = 0.01
DISABLED = "Flight is not enabled. Set the parameter fly, or call enable_flight."


class FlightStream:
    """Sends nothing until it is allowed to, and ends with a hold."""

    def __init__(self, node: PipelineNode) -> None:
        self._node, self._autopilot = node, node.devices.autopilot
        self._pilot, self._senders = Pilot(node.settings), Senders(node, self._autopilot.commands)
        self._diagnostics = DictPublisher(node, topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE)
        self._inputs = {
            pilot.PLAN: "plan",
            pilot.ODOMETRY: f"odometry ({node.devices.name(self._autopilot.feedback[0])})",
            pilot.TRACKS: f"tracks ({node.resolve_topic_name(topics.TRACKS)})",
        }
        self._barred, self._holding, self._frame = DISABLED, "", ""
        self._told, self._told_at = (OK, ""), -math.inf
        self._simulated = node.get_parameter("use_sim_time").value
        self._lock, self._stopped = threading.RLock(), threading.Event()
        node.devices.on_vehicle.append(self._locate)
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()
        node.on_stop.callback(self._stop)

    def bar(self, reason: str) -> None:
        """Send one last hold and leave the vehicle to others. With no `reason`, take it over."""
        with self._lock:
            if reason and not self._barred:
                self._send(hold=True)
                self._pilot.release()
            self._barred = reason

    def tracked(self) -> None:
        """Note that usable tracks have come."""
        with self._lock:
            self._pilot.tracked(self._node.now())

    def follow(self, command: Command, frame: str) -> None:
        """Fly by `command`, which is in `frame`, for as long as it and its inputs are fresh."""
        pose = self._node.pipeline.locate(self._frame)
        turn = 0.0 if pose is None else -math.atan2(pose[1, 0], pose[0, 0])
        with self._lock:
            self._pilot.follow(command, frame, turn)
            self._holding = command.reason if command.mode == "hold" else ""
            if self._simulated and not self._barred:  # That clock may outrun the thread's.
                self._send()

    def _locate(self, vehicle: VehicleState) -> None:
        with self._lock:
            self._frame = vehicle.frame
            self._pilot.locate(vehicle, self._node.now())

    def _repeat(self) -> None:
        due = time.monotonic()
        while not self._stopped.wait(max(due - time.monotonic(), 0.0)):
            with self._lock:
                # A hold does not wait for its turn.
                wait = min(STREAM_PERIOD, max(self._pilot.fresh_for(self._node.now()), LEAST_WAIT))
                due = max(due, time.monotonic() - wait) + wait
                try:
                    state = (OK, self._barred) if self._barred else self._send()
                except Exception as error:  # The next setpoint may yet be sound.
                    state = ERROR, f"No setpoint could be sent ({error!r}). Please report this."
                self._tell(state)

    def _stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self.bar("The planner has stopped.")
        self._senders.flush()

    def _send(self, hold: bool = False) -> tuple[int, str]:
        """Returns the level and the text of its diagnostic."""
        now, autopilot = self._node.now(), self._autopilot
        stale = [self._inputs[name] for name in self._pilot.stale(now)]
        if silent := autopilot.lacking(now):
            stale.append(self._node.devices.name(silent))
        setpoint = self._pilot.setpoint(now, autopilot.obeying, hold or bool(silent))
        messages = autopilot.write(setpoint) if setpoint else {}
        self._senders.send(messages)
        if stale:
            doing = "Holding" if messages else "Sending nothing"
            return WARN, f"{doing} for want of fresh {', '.join(stale)}."
        if unheard := self._senders.unheard:
            return WARN, f"Nothing subscribes to {unheard[0].name}. Start the autopilot's driver."
        return (WARN, self._holding) if self._holding else (OK, "OK")

    def _tell(self, state: tuple[int, str]) -> None:
        """At once if it is news, even while the node's own thread is stuck."""
        now = time.monotonic()
        if state != self._told or now - self._told_at >= DIAGNOSTICS_PERIOD:
            self._told, self._told_at = state, now
            name = f"{self._node.get_fully_qualified_name()}: flight"
            report = status(name, *state, {"streaming": not self._barred})
            self._diagnostics.send({"header": header(self._node.now(), ""), "status": [report]})
