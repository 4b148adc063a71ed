import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from tracking_core.cli.main import main
from tracking_core.geometry.cameras.calibration_file import read_calibration
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, pose_matrix

SQUARE = [[100, 400, 0, 0], [500, 400, 4, 0], [420, 200, 4, 6], [180, 200, 0, 6]]


def camera(focal=600.0, terms=(), model="plumb_bob", pitch=0.6, roll=0.05, centre=(319.5, 239.5)):
    lens = Lens(640, 480, (focal, focal), centre, (*terms, *[0.0] * 8)[:8], model)
    return Camera(lens, pose_matrix(1, -2, 5, 0.4, pitch, roll) @ OPTICAL)


def draw(truth, count, noise=0.5, seed=0):
    random = np.random.default_rng(seed)
    pixels = random.uniform((8, 8), (632, 472), (20 * count, 2))
    ground = truth.to_ground(pixels)
    near = np.hypot(*(ground - truth.position[:2]).T) < 25.0
    near &= truth.rays(pixels) @ truth.pose[:3, 2] > np.cos(np.radians(88))
    return np.column_stack([pixels + random.normal(0, noise, pixels.shape), ground])[near][:count]


def written():
    return read_calibration(Path("camera.yaml")).camera()


def held_out_error(truth):
    """Pixels, RMS."""
    points = draw(truth, 500, 0.0, 99)
    return np.sqrt(np.square(written().project(points[:, 2:]) - points[:, :2]).sum(axis=1).mean())


@pytest.fixture
def calibrate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def calibrate(points, *words, size=("--size", "640x480")):
        np.savetxt("points.csv", points, "%.12g", ",", header="u,v,x,y", comments="")
        return main(["calibrate", "camera", "points.csv", *size, *words]), *capsys.readouterr()

    return calibrate


@pytest.mark.parametrize(
    ("truth", "lens"),
    [
        (camera(), "no distortion"),
        (camera(pitch=0.1, roll=np.pi), "no distortion"),
        (camera(terms=(0.15,)), "radial"),
        (camera(500.0, (-0.3, 0.1), centre=(335.0, 228.0)), "radial|fisheye"),
        (camera(260.0, (1.0,), "fov"), "fisheye"),
        (camera(145.0, (), "equidistant", centre=(310.0, 245.0)), "fisheye"),
        (camera(145.0, (-0.01,), "equidistant", pitch=np.pi / 2), "fisheye"),
    ],
)
def test_a_camera_is_recovered_from_noisy_points(calibrate, truth, lens):
    status, out, _ = calibrate(draw(truth, 30))
    assert status == 0
    assert re.search(f"lens +({lens})", out)
    assert len(out.splitlines()) == 5
    assert 0.45 < float(re.search(r"([\d.]+) px,", out)[1]) < 0.85
    assert held_out_error(truth) < 0.7
    assert written().position[2] == pytest.approx(5.0, rel=0.06)
    assert f"{written().position[2]:.2f} m above" in out


@pytest.mark.parametrize(
    ("truth", "lens"),
    [(camera(), "none"), (camera(terms=(-0.2,)), "radial"), (camera(260, (1,), "fov"), "fisheye")],
)
def test_exact_points_give_the_lens_back(calibrate, truth, lens):
    assert calibrate(draw(truth, 12, 0.0), "--lens", lens)[0] == 0
    assert held_out_error(truth) < 1e-3
    np.testing.assert_allclose(written().lens.focal, truth.lens.focal, rtol=0.003)
    np.testing.assert_allclose(written().lens.distortion, truth.lens.distortion, atol=0.003)


def test_the_homography_is_the_one_of_least_pixel_error(calibrate):
    points = draw(camera(), 15, 1.0)
    calibrate(points, "--lens", "none")
    matrix = cv2.findHomography(points[:, 2:], points[:, :2])[0]
    expected = cv2.perspectiveTransform(points[None, :, 2:], matrix)[0]
    np.testing.assert_allclose(written().project(points[:, 2:]), expected, atol=0.01)


def test_four_points_fit_exactly_in_mirrored_map_coordinates(calibrate):
    points = np.array(SQUARE) * (1, 1, 1, -1) + (0, 0, 5e5, 6e6)
    _, out, _ = calibrate(points)
    assert "So few points" in out
    assert "clockwise" in out
    np.testing.assert_allclose(written().to_ground(points[:, :2]), points[:, 2:], rtol=0, atol=1e-4)


@pytest.mark.parametrize("truth", [camera(), camera(260.0, (1.0,), "fov")])
def test_mistyped_points_are_named_and_left_out(calibrate, truth):
    points = draw(truth, 16)
    points[2, 2] *= 1000.0
    points[[7, 11], 2:] = points[[11, 7], 2:]
    _, out, _ = calibrate(points)
    assert re.findall(r"Left out point (\d+)", out) == ["3", "8", "12"]
    assert held_out_error(truth) < 1.0


def test_six_points_are_enough_to_show_a_fisheye(calibrate):
    assert "fisheye" in calibrate(draw(camera(280.0, (0.9,), "fov"), 6, 2.0))[1]


def test_a_view_from_straight_above_says_that_its_height_is_a_guess(calibrate):
    truth = camera(1200.0, pitch=np.pi / 2)
    assert "guesses" in calibrate(draw(truth, 12))[1]
    assert held_out_error(truth) < 1.0


def test_a_lens_that_does_not_suit_gets_a_warning(calibrate):
    assert "poor" in calibrate(draw(camera(300.0, (0.8,), "fov"), 16), "--lens", "none")[1]


def test_the_size_may_come_from_a_picture_or_a_video(calibrate):
    picture = np.zeros((450, 600, 3), np.uint8)
    cv2.imwrite("a.png", picture)
    video = cv2.VideoWriter("a.avi", cv2.VideoWriter_fourcc(*"MJPG"), 10, (600, 450))
    video.write(picture)
    video.release()
    for name in ("a.png", "a.avi"):
        assert "600x450" in calibrate(SQUARE, size=("--image", name))[1]
    Path("b.png").write_text("text")
    assert "--size" in calibrate(SQUARE, size=("--image", "b.png"))[2]


@pytest.mark.parametrize(
    ("points", "words", "advice"),
    [
        (SQUARE[:3], (), "at least 4"),
        ([*SQUARE, SQUARE[1]], (), "in line 6 repeats point 2"),
        ([*SQUARE, [100, 400, 9, 9]], (), "repeats point 1 in the image"),
        ([*SQUARE[:3], [300, 400, 2, 0]], (), "line on the ground"),
        ([*SQUARE[:3], [300, 400, 2, 1]], (), "line in the image"),
        ([[50 * k, 40 * k + k % 2, k, 2 * k] for k in range(9)], (), "line on the ground"),
        ([*SQUARE[:2], [420, 200, 0, 6], [180, 200, 4, 6]], (), "No camera"),
        (np.random.default_rng(0).uniform(0, 400, (12, 4)), (), "No camera"),
        (SQUARE, ("--size", "320x240"), "outside a 320x240"),
        (SQUARE, ("--size", "640"), "1920x1080"),
        (SQUARE, ("--lens", "fisheye"), "needs 6 points"),
    ],
)
def test_unusable_points_are_explained_and_write_nothing(calibrate, points, words, advice):
    status, _, err = calibrate(points, *words)
    assert status == 2
    assert advice in err
    assert [path.name for path in Path().iterdir()] == ["points.csv"]


def test_only_an_earlier_calibration_is_replaced(calibrate):
    assert calibrate(SQUARE)[0] == calibrate(np.array(SQUARE) * (1, 1, 2, 2))[0] == 0
    np.testing.assert_allclose(written().to_ground(np.array([[420, 200]])), [[8, 12]])
    path = Path("camera.yaml")
    for text in (path.read_text() + "# measured in May\n", "laser: {sigma: 0.1}\n"):
        path.write_text(text)
        assert "not just a calibration" in calibrate(SQUARE)[2]
        assert path.read_text() == text
    assert calibrate(SQUARE, "--out", "points.csv")[0] == 2
