"""The flight stream of a real planner node. Times are those of the clock that the test sends."""

import math
import signal
import subprocess
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from keepsight.msg import PlannerStatus
from ros_flight import Flight
from ros_probe import DEADLINE
from std_srvs.srv import SetBool

from tracking_core.messages.decode import seconds
from tracking_nodes.bringup.processes import private_arguments


def test_nothing_flies_until_enabled_and_disabling_ends_with_a_hold(probe):
    statuses = probe.collect("planner_status", PlannerStatus)
    flight = Flight(probe, vehicle__speed=3.0)
    flight.until("track")
    probe.until(lambda: statuses[-1].flight.linear.x > 0.0, flight.step)
    probe.until(
        lambda: "not enabled" in probe.status("planner: flight").get("text", ""), flight.step
    )
    assert flight.velocities == []

    assert probe.call("enable_flight", SetBool, data=True).success
    probe.until(lambda: flight.speed() > 0.0, flight.step)
    assert probe.parameter("planner", "fly") is True

    assert probe.set_parameter("planner", "fly", False).successful
    probe.settle()
    probe.until(lambda: flight.speed() == 0.0)
    sent = len(flight.velocities)
    for _ in range(20):
        flight.step()
    probe.settle()
    assert (len(flight.velocities), flight.modes[-1].data) == (sent, "track")


@pytest.mark.parametrize("wing", [False, True], ids=["multirotor", "fixed wing"])
def test_a_stale_input_gives_a_hold_in_half_a_second_and_so_does_ctrl_c(probe, wing):
    limits = {"vehicle__min_speed": 2.0, "vehicle__max_turn_rate": 0.4} if wing else {}
    flight = Flight(probe, vehicle__speed=3.0, fly=True, **limits)

    def holding(message):
        linear, turn = message.twist.linear, abs(message.twist.angular.z)
        return (math.hypot(linear.x, linear.y), turn) == pytest.approx((2, 0.4) if wing else (0, 0))

    def resume():
        flight.until("track", x=60.0)
        probe.until(lambda: flight.speed() == pytest.approx(3.0), lambda: flight.step(x=60.0))
        probe.until(lambda: probe.status("planner: flight")["level"] == DiagnosticStatus.OK)

    for fault, name in [
        ({"tracks": False}, "/tracks"),
        ({"odometry": False}, "/odom"),
        ({"frame": "pixels"}, "fresh plan"),  # Tracks in pixels get no plan.
    ]:
        resume()
        last = flight.stamp
        for _ in range(4):
            flight.advance(**fault) if "frame" in fault else flight.step(**fault)
        flight.tick(last + 0.45)
        probe.until(lambda: holding(flight.velocities[-1]), flight.tick)
        assert seconds(flight.velocities[-1].header.stamp) <= last + 0.5
        probe.until(lambda name=name: name in probe.status("planner: flight")["text"])
        assert probe.status("planner: flight")["level"] == DiagnosticStatus.WARN

    resume()
    flight.process.send_signal(signal.SIGINT)
    assert flight.process.wait(DEADLINE) == 0
    probe.until(lambda: not probe.node.count_publishers(f"{probe.namespace}/cmd_vel"))
    probe.until(lambda: holding(flight.velocities[-1]))
    assert "Traceback" not in probe.log("planner")


STUCK = """
import sys, time
from tracking_nodes.common import main
from tracking_nodes.planner import node as planner

class Stuck(planner.PlannerNode):
    def __init__(self, on_stop):
        super().__init__(on_stop)
        self.create_timer(0.1, self.hang)

    def hang(self):
        print("Stuck.", flush=True)
        time.sleep(1e4)

sys.exit(main.run("__main__", "Stuck"))
"""


def test_setpoints_and_their_diagnostic_flow_while_the_planner_is_stuck(probe, tmp_path):
    sent = probe.collect("cmd_vel", TwistStamped)
    arguments = [*private_arguments(probe.namespace), "-p", "vehicle.speed:=3.0", "-p", "fly:=true"]
    log = probe.enter_context((tmp_path / "planner.log").open("w"))
    process = subprocess.Popen([sys.executable, "-c", STUCK, *arguments], stdout=log, stderr=log)
    probe.callback(process.wait)
    probe.callback(process.kill)
    # Other timers may have their turn first. New subscriptions hear only what is sent afterwards.
    probe.until(lambda: "Stuck." in probe.log("planner"))
    since = probe.collect("cmd_vel", TwistStamped)
    reports = probe.collect("/diagnostics", DiagnosticArray)
    probe.until(lambda: len(since) > 60 and len(reports) > 2)
    assert {(each.twist.linear.x, each.twist.linear.y) for each in sent + since} == {(0.0, 0.0)}
    assert "Holding for want of fresh plan" in reports[-1].status[0].message
    names = {status.name for report in reports for status in report.status}
    assert names == {f"{probe.namespace}/planner: flight"}  # None from the node's own thread.
