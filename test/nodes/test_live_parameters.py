import pytest
from keepsight.msg import PlannerStatus
from ros_flight import Flight
from std_srvs.srv import SetBool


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
