"""Boxes from the simulated detector, placed on the ground and compared with the truth."""

import numpy as np
import pytest

from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import Boxes, CameraInfo
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.boxes import BoxSensor
from tracking_core.settings import Settings
from tracking_core.simulation.detector import Detector
from tracking_core.simulation.scene import CameraScene, DetectorScene, Scene
from tracking_core.simulation.traffic import CAR

SCENE = Scene(camera=CameraScene(field_of_view=0.349), detector=DetectorScene(false_alarms=0.0))
BUS = 12.0, 2.5, 3.2
CHI2_99 = 9.21


def sensor(pointing=0.0):
    camera = CameraSettings(pointing_sigma=pointing, target_height=1.5)
    settings = Settings(camera=camera, extent={"radius": 1.2, "size_range": 8.0})
    return BoxSensor(settings, SensorContext(settings))


def camera(degrees, zoom=1.0, roll=0.0, height=100.0):
    lens = Lens.from_info(CameraInfo(0.0, "eye", 320, 240, SCENE.camera.intrinsics(zoom)))
    return Camera(lens, pose_matrix(5.0, -7.0, height, 0.4, np.radians(degrees), roll) @ OPTICAL)


def errors(true, pointing=0.0, size=CAR, pixels=((80, 60), (240, 180))):
    """Errors on the ground, and their squares in units of the stated covariance."""
    rng, boxes, found, squares = np.random.default_rng(0), sensor(pointing), [], []
    detector, matrix = Detector(SCENE, None, size, rng), np.eye(3)
    matrix[[0, 1], [0, 1]], matrix[:2, 2] = true.lens.focal, true.lens.centre
    for place in true.to_ground(rng.uniform(*pixels, (150, 2))):
        seen = detector.detect(true.pose, matrix, np.array([[*place, rng.uniform(0, 7), *size]]))
        wobble = pose_matrix(0.0, 0.0, 0.0, 0.0, *rng.normal(0.0, pointing, 2))
        observation = boxes.place(Boxes(0.0, "eye", *seen), Camera(true.lens, true.pose @ wobble))
        if len(observation.points):
            found.append(observation.points.mean(axis=0) - place)
            squares.append(found[-1] @ np.linalg.solve(observation.shared_noise[0], found[-1]))
    assert len(found) > 60
    return np.array(found), np.array(squares)


@pytest.mark.parametrize(
    "true",
    [camera(15), camera(30, 4.0), camera(60, 2.0, roll=1.0), camera(90), camera(20, 0.4, height=8)],
)
def test_cars_are_placed_without_bias_at_any_tilt_roll_and_zoom(true):
    found, squares = errors(true)
    assert np.linalg.norm(found.mean(axis=0)) < 0.12
    assert np.mean(squares > CHI2_99) < 0.02


@pytest.mark.parametrize(("degrees", "zoom"), [(15, 1.0), (45, 2.0), (90, 1.0)])
def test_the_covariance_covers_the_errors_of_a_shaky_camera_and_little_more(degrees, zoom):
    assert 1.0 < errors(camera(degrees, zoom), pointing=0.004)[1].mean() < 2.4


def test_a_box_that_the_border_cuts_is_not_trusted_across_it():
    assert np.mean(errors(camera(90, 2.0), pixels=((-2, 60), (8, 180)))[1] > CHI2_99) < 0.02


def test_a_bus_is_taken_to_be_taller_than_a_car():
    found, squares = errors(camera(45), size=BUS)
    assert np.linalg.norm(found.mean(axis=0)) < 0.3  # A car's height would give 0.85 m.
    assert np.mean(squares > CHI2_99) < 0.02


def test_mirrored_ground_axes_mirror_the_place():
    true, boxes = camera(35), Boxes(0.0, "eye", np.array([[100.0, 80.0, 120.0, 95.0]]))
    mirrored = Camera(true.lens, np.diag([1.0, -1.0, 1.0, 1.0]) @ true.pose)
    first, second = (sensor().place(boxes, c).points.mean(axis=0) for c in (true, mirrored))
    assert second == pytest.approx(first * [1, -1])


@pytest.mark.parametrize("degrees", [-30, 0, 3, 90])
def test_odd_boxes_are_left_out_or_placed_with_a_proper_covariance(degrees):
    rng = np.random.default_rng(1)
    corners = rng.uniform(-300.0, 400.0, (300, 2))
    boxes = np.hstack([corners, corners + 10.0 ** rng.uniform(-6.0, 3.3, (300, 2))])
    observation = sensor(0.004).place(Boxes(0.0, "eye", boxes), camera(degrees))
    assert np.isfinite(observation.points).all()
    assert (np.linalg.eigvalsh(observation.shared_noise) > 0.0).all()
