"""What holds for every Sensor and its Views."""

from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from camera_scene import camera_info, optical_pose
from laser_scene import Scene, path, pipeline

from tracking_core.datatypes import Tracks
from tracking_core.inputs import Boxes, Image, Scan
from tracking_core.sensing.camera.view import CameraView
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.laser.sensor import LaserSensor
from tracking_core.sensing.sensor import PosedReading
from tracking_core.settings import load_settings


def scans():
    return Scene((path((0.5, -3, 2), (3, 0, 2)),), 3).messages()


def images():
    for step in range(40):
        pixels = np.full((120, 160, 3), 200, np.uint8)
        if step > 3:
            pixels[20 : 40 + step, 3 * step : 3 * step + 6 + step // 4] = 0
        yield "camera", Image(0.1 * step, "eye", pixels)


def boxes():
    for step in range(20):
        found = np.array([[30.0, 20.0, 50.0, 80.0], [60.0, 20.0, 80.0, 60.0]]) * (1.0 + 0.1 * step)
        yield "detector", Boxes(0.1 * step, "eye", found * (step > 0))


@pytest.mark.parametrize(
    ("messages", "frame", "span"),
    [(scans, "", (-7, 7)), (images, "pixels", (0, 160)), (boxes, "pixels", (0, 160))],
)
def test_later_readings_leave_a_view_as_it_was(messages, frame, span):
    pipe, places = pipeline(input__frame=frame), np.random.default_rng(0).uniform(*span, (2000, 2))
    kept = []
    for source, message in messages():
        for result in pipe.feed(source, message):
            view = result.observation.view
            kept.append((view, view.detection_probability(places, 0.2), view.footprint()))
    assert len(kept) >= 20
    for view, chances, footprint in kept:
        np.testing.assert_array_equal(view.detection_probability(places, 0.2), chances)
        np.testing.assert_array_equal(view.footprint(), footprint)


def test_adopting_a_view_leaves_it_as_it_was():
    pipe, pose = pipeline(map__file="town"), optical_pose(0.0, 0.0, 6.0, 0.0, 0.55)
    view = CameraView(camera_info(), pose)
    pipe.adopt_view(0.0, view)
    pose[2, 3] = 99.0
    assert pipe.world.buildings is not None
    assert (view.buildings, view.origin[2]) == (None, 6.0)
    with pytest.raises(FrozenInstanceError):
        view.buildings = pipe.world.buildings


@pytest.mark.parametrize("background", ["beam", "grid"])
@pytest.mark.parametrize("learns", [False, True])
def test_a_scanner_learns_the_scenery_only_when_told_to(background, learns):
    settings = load_settings("people", {"laser.background": background})
    sensor = LaserSensor(settings, SensorContext(settings))
    for step in range(20):
        post = np.where(np.abs(np.arange(360) - 90) < 4, 2.0, np.inf)
        scan = Scan(0.1 * step, "laser", 0.0, np.pi / 180, 0.1, 10.0, post)
        seen = sensor.observe(PosedReading("scan", scan, "odom", np.eye(4)), Tracks.empty(0.0))
        if learns:
            sensor.learn(None)
    assert len(seen.points) == (0 if learns else 7)


def test_an_object_that_is_no_input_is_dropped_with_advice():
    pipe = pipeline()
    assert pipe.feed("odd", Tracks.empty(0.0)) == []
    assert "Derive it from SensorReading" in pipe.problems["odd"]
