import cv2
import numpy as np
import pytest

from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import OPTICAL, invert, pose_matrix
from tracking_core.simulation.detector import Detector
from tracking_core.simulation.scene import CameraScene, DetectorScene, Scene
from tracking_core.simulation.traffic import CAR

POSE = pose_matrix(-100.0, 0.0, 100.0, 0.0, np.pi / 4) @ OPTICAL
MATRIX = CameraScene(field_of_view=0.349).intrinsics(1.0)


def detector(buildings=None, **settings):
    scene = Scene(detector=DetectorScene(**settings))
    return Detector(scene, buildings, CAR, np.random.default_rng(0))


def car(x=0.0, y=0.0, heading=0.0):
    return np.array([[x, y, heading, *CAR]])


def test_a_box_bounds_the_corners_that_opencv_projects():
    ground = cv2.boxPoints(((5.0, -3.0), CAR[:2], np.degrees(0.7)))
    corners = np.array([[x, y, z] for x, y in ground for z in (0.0, CAR[2])])
    turn, shift = cv2.Rodrigues(invert(POSE)[:3, :3])[0], invert(POSE)[:3, 3]
    pixels = cv2.projectPoints(corners, turn, shift, MATRIX, None)[0][:, 0]
    (box,), (chance,) = detector().probabilities(POSE, MATRIX, car(5.0, -3.0, 0.7))
    assert box == pytest.approx([*pixels.min(axis=0), *pixels.max(axis=0)], abs=1e-3)
    assert chance == 0.9


def test_hits_noise_and_false_alarms_come_at_their_rates():
    sure = detector(probability=0.7, false_alarms=0.0, noise=1.5, size_noise=0.0)
    boxes = np.concatenate([sure.detect(POSE, MATRIX, car())[0] for _ in range(1000)])
    assert len(boxes) == pytest.approx(700, abs=45)
    assert boxes.std(axis=0) == pytest.approx([1.5] * 4, rel=0.1)
    jumpy = detector(false_alarms=0.5)
    false = sum(len(jumpy.detect(POSE, MATRIX, car()[:0])[0]) for _ in range(1000))
    assert false == pytest.approx(500, abs=70)


def test_what_is_hidden_behind_or_too_small_is_not_found():
    tower = Buildings([[[-20, -9], [-10, -9], [-10, 9], [-20, 9]]], [15.0])
    assert detector(tower).probabilities(POSE, MATRIX, car())[1].tolist() == [0.0]
    assert detector(tower).probabilities(POSE, MATRIX, car(12.0))[1].tolist() == [0.9]
    assert not len(detector().probabilities(POSE, MATRIX, car(-400.0))[1])
    assert detector(full_size=100.0).probabilities(POSE, MATRIX, car())[1].tolist() == [0.0]
