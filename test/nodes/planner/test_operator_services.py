import math

import numpy as np
import pytest
from geometry_msgs.msg import Point
from keepsight.msg import CameraView, PlannerStatus
from keepsight.srv import PinTrack, SetArea, SetMode
from ros_flight import Flight
from ros_probe import LATCHED, send
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Transform

SQUARE = [(-30.0, -30.0), (30.0, -30.0), (30.0, 30.0), (-30.0, 30.0)]


def corners(points):
    return [Point(x=x, y=y) for x, y in points]


def test_an_operator_pins_sets_the_area_switches_mode_and_hears_why_not(probe):
    statuses = probe.collect("planner_status", PlannerStatus)
    maps = probe.collect("information_map", PointCloud2, LATCHED)
    boundaries = probe.collect("boundaries", MarkerArray, LATCHED)
    views = probe.publisher("camera_view", CameraView)
    flight = Flight(probe, vehicle__speed=3.0, fly=True)
    probe.connect(views)
    flight.until("track")

    def status(condition):
        statuses.clear()
        probe.until(lambda: statuses and condition(statuses[-1]), flight.advance)
        return statuses[-1]

    for name, kind, fields, hint in [
        ("set_mode", SetMode, {"mode": "dance"}, "one of search_track"),
        ("pin_track", PinTrack, {"id": 2**64 - 1}, "Pin one of 4"),
        ("set_area", SetArea, {"corners": corners(SQUARE[:2])}, "corners"),
        ("set_area", SetArea, {"corners": corners([*SQUARE, (math.nan, 0.0)])}, "corners"),
    ]:
        answer = probe.call(name, kind, **fields)
        assert (answer.success, hint in answer.message) == (False, True), answer.message
    views.publish(CameraView())
    now = status(lambda each: each.activity == "track")
    assert (now.mode, now.target, now.pinned, now.area) == ("search_track", 4, 0, [])
    assert "track 4" in now.reason
    assert 0.0 < now.utility < 1.0

    assert probe.call("pin_track", PinTrack, id=4).success
    assert "pinned" in status(lambda each: each.pinned == 4).reason.lower()
    assert probe.call("pin_track", PinTrack, id=0).success
    status(lambda each: each.pinned == 0)

    assert "3600 m²" in probe.call("set_area", SetArea, corners=corners(SQUARE)).message
    assert probe.call("set_mode", SetMode, mode="explore").success
    now = status(
        lambda each: each.activity == "explore" and maps and len(boundaries[-1].markers) > 1
    )
    assert sorted((corner.x, corner.y) for corner in now.area) == sorted(SQUARE)
    assert boundaries[-1].markers[-1].ns == "area"
    places = np.frombuffer(maps[-1].data, "<f4").reshape(-1, 4)[:, :2]
    assert 25.0 < np.abs(places).max() <= 30.0

    assert probe.call("set_mode", SetMode, mode="off").success
    assert status(lambda each: each.mode == "off").activity == ""
    probe.settle()
    probe.until(lambda: flight.speed() == 0.0)
    sent = len(flight.velocities), len(flight.angles)
    for _ in range(10):
        status(lambda each: each.reason == "The mode is off.")
    probe.settle()
    assert (len(flight.velocities), len(flight.angles)) == sent

    assert probe.call("set_mode", SetMode, mode="lawnmower").success
    probe.until(lambda: flight.speed() > 0.0, flight.advance)
    probe.until(lambda: probe.status("/camera_view").get("dropped") == "1")
    assert "Traceback" not in probe.log("planner")


def test_the_planner_aims_off_by_the_bias_that_the_tracker_publishes(probe):
    tf = probe.publisher("/tf", TFMessage)
    flight = Flight(probe, camera__target_height=0.0)
    flight.until("track")

    def step():
        stamp = flight.stamp
        send(tf, Transform(stamp, "odom", "gimbal_base", pose_matrix(0, 0, 10)))
        send(tf, Transform(stamp, "gimbal_base", "gimbal_base_aligned", pose_matrix(0, 0, 0, 0.1)))
        flight.step()

    goal = pytest.approx(math.pi / 4 - 0.1, abs=1e-6)
    probe.until(lambda: flight.angles[-1].position[0] == goal, step)
    probe.settle()  # A command's mode is sent after its angles.
    assert flight.modes[-1].data == "track"
