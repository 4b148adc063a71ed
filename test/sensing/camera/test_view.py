import cv2
import numpy as np
import pytest

from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import CameraInfo
from tracking_core.sensing.camera.detection.size_map import SizeMap
from tracking_core.sensing.camera.perspective import GroundPerspective, PixelPerspective, TargetSize
from tracking_core.sensing.camera.view import (
    MIN_WIDTH,
    PEAK_PROBABILITY,
    CameraView,
    PixelView,
    Sight,
    detection_probability,
)

INFO = CameraInfo(0.0, "eye", 320, 240, np.array([[300, 0, 159.5], [0, 300, 119.5], [0, 0, 1.0]]))


def view(pitch, height=10.0, roll=0.0):
    return CameraView(INFO, pose_matrix(0, 0, height, 0.0, pitch, roll) @ OPTICAL, 0.2)


@pytest.mark.parametrize(("pitch", "roll"), [(np.pi / 2, 0), (0.8, 0.3), (0.1, 0), (0.0, 0.5)])
def test_targets_are_detectable_exactly_inside_the_footprint(pitch, roll):
    seen = view(pitch, roll=roll)
    polygon = seen.footprint().astype(np.float32)
    low, high = polygon.min(axis=0) - 10, polygon.max(axis=0) + 10
    points = np.random.default_rng(0).uniform(low, high, (2000, 2))
    inside = np.array([cv2.pointPolygonTest(polygon, tuple(p), False) > 0 for p in points])
    assert inside.sum() > 100
    np.testing.assert_array_equal(seen.detection_probability(points) > 0, inside)


def test_footprint_from_above_is_the_image_scaled_by_height():
    polygon = view(np.pi / 2).footprint()
    np.testing.assert_allclose(polygon.max(axis=0), [10 * 120 / 300, 10 * 160 / 300])


@pytest.mark.parametrize("seen", [view(-1.0), view(0.5, height=0.0), view(-0.5, height=-3.0)])
def test_a_camera_that_sees_no_ground_detects_nothing(seen):
    assert seen.footprint().shape == (0, 2)
    assert not seen.detection_probability(np.array([[5.0, 0.0], [-5.0, 0.0], [0.0, 0.0]])).any()


def test_probability_falls_with_apparent_size():
    vanishes = 0.4 * 300 / MIN_WIDTH
    points = np.array([[[0, 0, 10.0], [0, 0, 0.6 * vanishes]], [[0, 0, vanishes], [0, 0, -10.0]]])
    (near, far), (gone, behind) = detection_probability(INFO, points, 0.2)
    assert near == PEAK_PROBABILITY > far > gone == behind == 0.0
    assert detection_probability(INFO, points, 2.0)[1, 0] == PEAK_PROBABILITY


def test_blind_pixels_and_nan_give_zero():
    blind = np.zeros((240, 320), bool)
    blind[:, :160] = True
    ground = np.array([[0.0, 1.0], [0.0, -1.0], [np.nan, 0.0]])
    camera, flat, nobody = view(np.pi / 2).camera, TargetSize(0.2, 0.0, 2.0), np.empty((0, 5))
    sight = Sight(GroundPerspective(camera, flat, 0.0), blind, nobody, False)
    chances = CameraView(INFO, camera.pose, 0.2, sight).detection_probability(ground)
    np.testing.assert_array_equal(chances, [0.0, PEAK_PROBABILITY, 0.0])
    pixels = np.array([[50.0, 50.0], [200.0, 50.0], [319.6, 50.0]])
    perspective = PixelPerspective(SizeMap(blind.shape, False), flat, np.ones(2))
    chances = PixelView((320, 240), Sight(perspective, blind, nobody, False)).detection_probability(
        pixels
    )
    np.testing.assert_array_equal(chances, [0.0, PEAK_PROBABILITY, 0.0])


@pytest.mark.parametrize("centre", [(159.5, 119.5), (20.0, 300.0)])
@pytest.mark.parametrize("k1", [0.0, -0.2])
def test_the_quick_test_of_the_field_drops_no_point_in_view(centre, k1):
    lens = Lens(320, 240, (300.0, 280.0), centre, (k1, *[0.0] * 7))
    seen = CameraView(lens, pose_matrix(3, 4, 10, 0.5, 0.7, 0.3) @ OPTICAL, 0.2)
    points = np.random.default_rng(0).uniform(-40, 40, (20_000, 2))
    every = detection_probability(lens, seen.camera.to_optical(points), 0.2)
    assert np.count_nonzero(every) > 100
    np.testing.assert_allclose(seen.detection_probability(points), every)


def test_a_wall_hides_the_ground_out_to_its_shadow():
    wall = Buildings([[[15, -30], [15.01, -30], [15.01, 30], [15, 30]]], [4.0])
    seen = CameraView(INFO, view(0.5).camera.pose, 0.2, buildings=wall)
    far = 15.01 * 10.0 / (10.0 - 4.0)
    ground = np.array([[14.9, 0], [15.1, 0], [far - 0.01, 0], [far + 0.01, 0]])
    assert (seen.detection_probability(ground) / PEAK_PROBABILITY).tolist() == [1, 0, 0, 1]
