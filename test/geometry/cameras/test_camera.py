import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens, is_calibrated
from tracking_core.geometry.transforms import OPTICAL, invert, pose_matrix
from tracking_core.inputs import CameraInfo

K = np.array([[310.0, 0.0, 162.0], [0.0, 300.0, 118.0], [0.0, 0.0, 1.0]])
BARREL = [-0.28, 0.07, 0.002, -0.001, 0.01]
DISTORTIONS = [[0.0] * 5, BARREL, [0.4, 0.1, 0.001, 0.002, 0.01, 0.7, 0.15, 0.03]]


def info(distortion=(), matrix=K, model="plumb_bob", size=(320, 240)):
    return CameraInfo(0.0, "eye", *size, matrix, np.array(distortion), model)


def camera(distortion=(), position=(1.0, -2.0, 8.0), yaw=0.4, pitch=0.7, roll=0.1):
    pose = pose_matrix(*position, yaw, pitch, roll) @ OPTICAL
    return Camera(Lens.from_info(info(distortion)), pose)


def some_pixels(count=50):
    return np.random.default_rng(0).uniform((0, 0), (319, 239), (count, 2))


@pytest.mark.parametrize("distortion", DISTORTIONS)
def test_projection_and_its_inverse_agree_with_opencv(distortion):
    eye, pixels = camera(distortion), some_pixels()
    points = np.column_stack([eye.to_ground(pixels), np.zeros(len(pixels))])
    view = invert(eye.pose)
    turn = cv2.Rodrigues(view[:3, :3])[0]

    def opencv(points):
        return cv2.projectPoints(points, turn, view[:3, 3], K, np.array(distortion))[0][:, 0]

    np.testing.assert_allclose(opencv(points), pixels, atol=1e-5)
    points[:, 2] = 0.5
    np.testing.assert_allclose(eye.project(points), opencv(points), atol=1e-6)


@pytest.mark.parametrize("pitch", [0.5, np.pi / 2])
def test_pointing_covariance_agrees_with_monte_carlo(pitch):
    eye, random, count = camera(BARREL, pitch=pitch), np.random.default_rng(1), 40_000
    pixel = np.array([[250.0, 90.0]])
    rays = eye.rays(pixel.repeat(count, axis=0))
    rays = Rotation.from_rotvec(random.normal(0.0, 0.003, (count, 3))).apply(rays)
    expected = np.cov(eye.meet_ground(rays).T)
    covariance = eye.pointing_covariance(eye.to_ground(pixel), 0.003)[0]
    np.testing.assert_allclose(covariance, expected, atol=0.02 * expected.max())


def test_range_error_grows_with_the_square_of_range():
    eye = camera(position=(0.0, 0.0, 17.0), yaw=0.0, pitch=0.1, roll=0.0)
    ranges = np.array([130.0, 200.0])
    covariances = eye.pointing_covariance(np.column_stack([ranges, [0, 0]]), 0.004)
    np.testing.assert_allclose(np.sqrt(covariances[:, 0, 0]), 0.004 * (ranges**2 + 17**2) / 17)


def test_what_has_no_answer_is_nan():
    eye = camera(yaw=0.0, pitch=0.0, roll=0.0)
    ground = eye.to_ground(np.array([[162.0, 50.0], [162.0, 118.0], [162.0, 218.0]]))
    assert np.isnan(ground[:2]).all()
    np.testing.assert_allclose(ground[2], [25.0, -2.0])
    assert np.isnan(eye.project(np.array([[-9.0, -2.0], [1.0, 5.0]]))).all()
    assert np.isnan(camera(position=(0.0, 0.0, -1.0)).to_ground(some_pixels())).all()


def test_barrel_distortion_does_not_fold_outside_points_into_the_image():
    lens = Lens.from_info(info([-0.3, 0.0, 0.0, 0.0]))
    assert np.isnan(lens.to_pixels(np.array([[1.8, 0.0]]))).all()
    assert np.isnan(lens.to_plane(np.array([[500.0, 118.0]]))).all()


def test_transfer_follows_the_ground_and_under_pure_rotation_the_sky():
    first, pixels = camera(BARREL), some_pixels()
    second = camera(position=(2.0, -1.0, 9.0), yaw=0.3)
    expected = second.project(first.to_ground(pixels))
    np.testing.assert_allclose(first.transfer(pixels, second), expected, atol=1e-6)
    level, turned = camera(pitch=0.0), camera(pitch=-0.1, yaw=0.5)
    expected = turned.project(level.position + 30.0 * level.rays(pixels))
    np.testing.assert_allclose(level.transfer(pixels, turned), expected, atol=1e-6)


def test_a_resized_image_keeps_its_field_of_view():
    full, half = Lens.from_info(info(BARREL)), Lens.from_info(info(BARREL), (160, 120))
    np.testing.assert_allclose(half.to_plane(half.border(3)), full.to_plane(full.border(3)))


def test_a_zeroed_matrix_means_uncalibrated():
    assert is_calibrated(info())
    assert not is_calibrated(info(matrix=np.zeros((3, 3))))


@pytest.mark.parametrize(
    ("bad", "size", "advice"),
    [
        (info(), (320, 180), "another shape"),
        (info(size=(0, 0)), (320, 240), "width and height"),
        (info(matrix=-K), None, "positive focal"),
        (info(matrix=np.zeros((3, 3))), None, "Calibrate"),
        (info([np.nan] * 5), None, "finite"),
        (info([0.1] * 4, model="omni"), None, "plumb_bob"),
        (info([0.1] * 5, model="equidistant"), None, "5 terms"),
        (info([120.0], model="fov"), None, "radians"),
        (info([0.1] * 14), None, "14 terms"),
    ],
)
def test_unusable_calibration_says_what_to_change(bad, size, advice):
    with pytest.raises(InputError, match=advice):
        Lens.from_info(bad, size)
