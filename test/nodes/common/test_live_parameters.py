import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from keepsight.msg import PlannerStatus, TrackArray
from ros_flight import Flight
from ros_probe import send
from ros_room import NO_CLOCK, play
from std_srvs.srv import SetBool

from tracking_core.inputs import Detections


def test_the_planner_takes_safe_changes_and_refuses_the_rest_with_the_reason(probe):
    statuses = probe.collect("planner_status", PlannerStatus)
    flight = Flight(probe)
    flight.until("track")
    # The track's variances add up to 2 m², and it counts a half at an error of the tolerance.
    assert probe.set_parameter("planner", "planner.tolerance", 2).successful
    probe.until(lambda: statuses[-1].utility == pytest.approx(0.5**0.5, abs=0.02), flight.step)
    assert probe.set_parameter("planner", "planner.mode", "lawnmower").successful
    flight.until("search")

    for name, value, reason in [
        ("planner.tolerance", "wide", "planner.tolerance cannot be"),
        ("planner.tolerance", -1.0, "out of range"),
        ("planner.area", "0 0 1", "corners"),
        ("vehicle.speed", 5.0, "read-only"),
        ("vehicle.geofence", "0 0 9 0 0 9", "read-only"),
        ("fly", True, "vehicle.speed is 0"),
    ]:
        result = probe.set_parameter("planner", name, value)
        assert (result.successful, reason in result.reason) == (False, True), result.reason
    assert not probe.call("enable_flight", SetBool, data=True).success
    assert probe.parameter("planner", "planner.tolerance") == 2

    assert probe.set_parameter("planner", "planner.mode", False).successful  # YAML's `off`.
    probe.until(lambda: statuses[-1].mode == "off", flight.advance)


def test_the_tracker_takes_a_new_noise_and_a_new_wait_and_keeps_its_tracks(probe):
    tracks, found = probe.collect("tracks", TrackArray), probe.publisher("found", PoseArray)
    inputs = {"input__frame": "map", "input__topics": ["found"]}
    probe.start("tracker", detections__sigma=0.1, **inputs, **NO_CLOCK)
    probe.connect(found)
    readings = [Detections(k / 10, "map", np.array([[0.1 * k, 2.0]])) for k in range(1, 61)]
    sharp = play(probe, found, readings[:30], tracks)
    assert probe.set_parameter("tracker", "detections.sigma", 1).successful
    vague = play(probe, found, readings[30:], tracks)
    assert vague.ids.tolist() == sharp.ids.tolist()
    assert vague.covariances[0, 0, 0] > 10.0 * sharp.covariances[0, 0, 0]

    assert probe.set_parameter("tracker", "input.wait", 0.0).successful
    send(found, Detections(6.1, "elsewhere", np.zeros((1, 2))))  # By default it would wait 1 s.
    probe.until(lambda: probe.status("/found")["dropped"] == "1")
    assert "read-only" in probe.set_parameter("tracker", "extent.radius", 1.0).reason
