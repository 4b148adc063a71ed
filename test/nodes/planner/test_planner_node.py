import math
import signal
from functools import partial

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Path
from ros_flight import Flight
from ros_probe import DEADLINE


def test_flies_holds_on_stale_or_broken_tracks_resumes_and_stops_with_a_hold(probe):
    paths = probe.collect("plan", Path)
    flight = Flight(probe, vehicle__speed=3.0, fly=True)
    flight.until("track")
    # The path is sent only once its subscriber is known, which may take further plans.
    probe.until(
        lambda: flight.speed() == pytest.approx(3.0) and paths and paths[-1].poses, flight.step
    )
    assert flight.velocities[-1].header.frame_id == paths[-1].header.frame_id == "odom"

    streamed = len(flight.velocities)
    probe.until(lambda: len(flight.velocities) > streamed + 5)  # With the clock standing still.

    for fault in ({"tracks": False}, {"x": math.nan}):
        flight.until("hold", **fault)
        probe.until(lambda: flight.speed() == 0.0, partial(flight.step, **fault))
        probe.until(lambda: probe.status("/planner")["level"] == DiagnosticStatus.WARN)
        flight.until("track")
        probe.until(lambda: flight.speed() == pytest.approx(3.0), flight.step)

    # Tracks in pixels get no plan at all, so it is the stream that must stop the vehicle.
    probe.until(lambda: flight.speed() == 0.0, lambda: flight.advance(frame="pixels"))
    probe.settle()
    assert flight.modes[-1].data == "track"

    flight.stamp = 1.0  # A bag loops.
    probe.until(lambda: flight.planned() < 100.0, flight.advance)
    flight.until("track")
    probe.until(lambda: flight.speed() == pytest.approx(3.0), flight.step)
    flight.process.send_signal(signal.SIGINT)
    probe.until(lambda: flight.speed() == 0.0)
    assert flight.process.wait(DEADLINE) == 0
    assert "Traceback" not in probe.log("planner")


def test_points_left_and_down_at_the_target_and_leaves_cmd_vel_alone_by_default(probe):
    aims = probe.collect("aim", PointStamped)
    flight = Flight(probe, camera__target_height=0.0)
    probe.until(lambda: probe.status("/tracks")["level"] == DiagnosticStatus.STALE)
    assert "No gimbal angles" in probe.status("/planner")["text"]
    flight.until("track")
    for _ in range(30):
        flight.step()
    assert flight.angles[-1].name[:2] == ["pan", "tilt"]
    expected = [math.pi / 4, -math.atan2(10.0, math.hypot(10.0, 10.0))]
    assert list(flight.angles[-1].position[:2]) == pytest.approx(expected, abs=1e-6)
    assert (probe.until(lambda: aims, flight.step)[-1].point.x, aims[-1].point.y) == (10.0, 10.0)
    assert probe.node.count_publishers(f"{probe.namespace}/cmd_vel") == 0
