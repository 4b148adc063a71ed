import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from yaml_floods import widening

from tracking_core.errors import InputError
from tracking_core.geometry.cameras.calibration_file import read_calibration
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, pose_matrix

SIZE = (640, 480)
PIXELS = np.random.default_rng(0).uniform((0, 240), SIZE, (40, 2))
TSAI = """<?xml version="1.0" encoding="UTF-8"?>
<Camera name="yard">
  <Geometry width="640" height="480" ncx="660" nfx="640" dx="0.005" dy="0.0048"
            dpx="0.00515" dpy="0.0048"/>
  <Intrinsic focal="4.5" kappa1="0.012" cx="300.5" cy="251.0" sx="1.06"/>
  <Extrinsic tx="500" ty="-1200" tz="15000" rx="2.1" ry="-0.5" rz="-0.3"/>
</Camera>
"""
POSE = "pose: {position: [1, -2, 6], yaw: 0.4, pitch: 30 deg, roll: -5e-2}\n"
OWN = f"format_version: 1\nsize: [640, 480]\nlens:\n  focal: 700\n{POSE}"
ROS = """image_width: 640
image_height: 480
camera_name: yard
camera_matrix:
  rows: 3
  cols: 3
  data: [700.,   0., 310.,
           0., 705., 245.,
           0.,   0.,   1.]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.2, 0.05, 0.001, 0, 0]
"""
MATRIX = "!!opencv-matrix {rows: 3, cols: 3, dt: d, data: [1, 0, 0, 0, 1, 0, 0, 0, 1]}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return read_calibration(tmp_path / "file")

    return read


def pinhole(pitch=0.5, roll=0.05, focal=700.0):
    lens = Lens(*SIZE, (focal, focal), (319.5, 239.5))
    return Camera(lens, pose_matrix(1, -2, 6, 0.4, pitch, roll) @ OPTICAL)


def homography(camera):
    (fx, fy), (cx, cy) = camera.lens.focal, camera.lens.centre
    projection = [[fx, 0, cx], [0, fy, cy], [0, 0, 1]] @ np.linalg.inv(camera.pose)[:3]
    return np.linalg.inv(projection[:, [0, 1, 3]])


def table(matrix, between=" "):
    return "".join(between.join(map(repr, row)) + "\n" for row in matrix.tolist())


def apply(matrix, pixels=PIXELS):
    return cv2.perspectiveTransform(pixels[None], matrix)[0]


def test_tsai_follows_the_papers_equations(read):
    sensor = (PIXELS - (300.5, 251.0)) * (0.00515 / 1.06, 0.0048)
    sensor *= 1 + 0.012 * np.square(sensor).sum(axis=1, keepdims=True)
    camera = read(TSAI).camera(None)
    ground = camera.to_ground(PIXELS)
    turn = Rotation.from_euler("xyz", [2.1, -0.5, -0.3])
    local = turn.apply(np.column_stack([1000 * ground, np.zeros(40)])) + np.array(
        [500, -1200, 15e3]
    )
    np.testing.assert_allclose(4.5 * local[:, :2] / local[:, 2:], sensor, atol=1e-12)
    np.testing.assert_allclose(camera.project(ground), PIXELS, atol=1e-9)


def test_tsai_with_z_into_the_ground_keeps_its_x_and_y(read):
    usual = read(TSAI).camera()
    flipped = read(TSAI.replace('rx="2.1"', f'rx="{2.1 - np.pi}"')).camera()
    np.testing.assert_allclose(flipped.to_ground(PIXELS), usual.to_ground(PIXELS) * (1, -1))
    np.testing.assert_allclose(flipped.position, usual.position * (1, -1, 1))


def test_pets_truth_lands_on_its_boxes_feet_to_within_rounding(data):
    camera = read_calibration(data / "video/pets09/View_001.xml").camera((768, 576))
    rows = np.loadtxt(data / "video/pets09/gt.txt", delimiter=",")
    # The boxes count from 1, and their ground points were made from whole pixels, rounded down.
    feet = rows[:, 2:4] + rows[:, 4:6] * (0.5, 1.0) - 1.0
    assert np.abs(camera.project(rows[:, 7:9]) - feet + 0.5).max() < 0.53


@pytest.mark.parametrize("text", [TSAI, OWN, f"size: [640, 480]\nhomography: {np.eye(3).tolist()}"])
def test_resized_images_show_the_same_ground_and_cropped_ones_are_refused(read, text):
    calibration = read(text)
    assert calibration.size == SIZE
    half = calibration.camera((320, 240)).to_ground((PIXELS + 0.5) / 2 - 0.5)
    np.testing.assert_allclose(half, calibration.camera(None).to_ground(PIXELS))
    with pytest.raises(InputError, match="file is for 640x480"):
        calibration.camera((640, 360))


def test_a_pose_has_the_angles_of_a_mount(read):
    camera = read(OWN).camera()
    assert camera.lens == pinhole().lens
    ahead = 6 / np.tan(np.pi / 6) * np.array([np.cos(0.4), np.sin(0.4)])
    np.testing.assert_allclose(camera.to_ground(np.array([[319.5, 239.5]]))[0] - (1, -2), ahead)
    np.testing.assert_allclose(camera.pose, pinhole(np.pi / 6, -0.05).pose)


def test_a_ros_file_takes_a_pose_or_a_homography(read):
    camera = read(ROS + POSE).camera()
    assert camera.lens == Lens(*SIZE, (700, 705), (310, 245), (-0.2, 0.05, 0.001, 0, 0, 0, 0, 0))
    other = read(f"{ROS}homography: {homography(camera).tolist()}").camera()
    np.testing.assert_allclose(other.pose, camera.pose, atol=1e-9)
    np.testing.assert_allclose(other.to_ground(PIXELS), camera.to_ground(PIXELS))


@pytest.mark.parametrize("scale", [1.0, -3e-4])
@pytest.mark.parametrize("mirror", [1.0, -1.0])
@pytest.mark.parametrize(
    ("pitch", "roll", "focal"),
    [(0.5, 0.05, 700), (0.1, 0.0, 400), (0.2, 0.0, 4000), (1.2, 1.5, 500), (0.7, np.pi, 900)],
)
def test_a_homography_gives_back_its_camera(read, scale, mirror, pitch, roll, focal):
    truth, axes = pinhole(pitch, roll, focal), np.array([1.0, mirror, 1.0])
    matrix = scale * axes[:, None] * homography(truth)
    camera = read(table(matrix)).camera(SIZE)
    np.testing.assert_allclose(camera.to_ground(PIXELS), apply(matrix), atol=1e-9)
    np.testing.assert_allclose(camera.position * axes, truth.position, atol=0.05)
    heads = np.column_stack([truth.to_ground(PIXELS), np.full(40, 1.8)])
    np.testing.assert_allclose(camera.project(heads * axes), truth.project(heads), atol=0.5)


@pytest.mark.parametrize("stretch", [1.0, -1.0, 1.07])
def test_from_straight_above_the_focal_length_is_the_images_width(read, stretch):
    matrix = np.diag([0.01, 0.01 * stretch, 1.0])
    camera = read(table(matrix)).camera(SIZE)
    np.testing.assert_allclose(camera.to_ground(PIXELS), apply(matrix), atol=1e-12)
    np.testing.assert_allclose(camera.position, [3.195, 2.395 * stretch, 6.4 * abs(stretch) ** 0.5])


@pytest.mark.parametrize("pitch", [0.3, 0.8, 1.4, np.pi / 2])
def test_a_measured_homography_is_kept_exactly_at_a_plausible_height(read, pitch):
    random, truth = np.random.default_rng(1), pinhole(pitch)
    ground = truth.to_ground(PIXELS)
    for _ in range(10):
        matrix = cv2.findHomography(PIXELS + random.normal(0, 1, (40, 2)), ground)[0]
        camera = read(table(matrix)).camera(SIZE)
        np.testing.assert_allclose(camera.project(apply(matrix)), PIXELS, atol=1e-8)
        np.testing.assert_allclose(
            camera.pose[:3, :3] @ camera.pose[:3, :3].T, np.eye(3), atol=1e-9
        )
        assert camera.position[2] == pytest.approx(6.0, rel=0.1 if pitch < 1.0 else 0.4)


def test_a_maps_far_origin_changes_nothing_else(read):
    matrix = np.array([[1, 0, 5e5], [0, 1, 6e6], [0, 0, 1]]) @ homography(pinhole())
    camera = read(table(matrix)).camera(SIZE)
    np.testing.assert_allclose(camera.to_ground(PIXELS), apply(matrix), rtol=0, atol=1e-5)
    assert camera.position[2] == pytest.approx(6.0, abs=0.02)


def test_ground_pixel_settles_an_upside_down_view_of_the_horizon(read):
    truth, upper = pinhole(0.1, np.pi), PIXELS - (0, 240)
    text = f"size: [640, 480]\nground_pixel: [300, 10]\nhomography: {homography(truth).tolist()}"
    np.testing.assert_allclose(read(text).camera().to_ground(upper), truth.to_ground(upper))


def test_a_homography_of_rows_and_columns_gets_a_warning(read):
    matrix = homography(pinhole())
    assert "swap" in read(table(matrix[:, [1, 0, 2]])).warning
    assert read(table(matrix)).warning == read(table(np.eye(3))).warning == read(OWN).warning == ""


@pytest.mark.parametrize(
    "spell",
    [
        lambda h: table(h, ","),
        lambda h: table(h, ", ").replace("\n", "\r\n"),
        lambda h: table(h, ";").replace(".", ","),
        lambda h: table(h, "\t").replace(".", ","),
        lambda h: "# yard\nCamera: north\n\n" + table(h) + "\n\n",
        lambda h: table(h.reshape(1, 9), ","),
        lambda h: str(h.tolist()),
        lambda h: np.array2string(h, precision=17),
        lambda h: f'{{"homography":{h.tolist()}}}',
        lambda h: "homography:\n" + "".join(f"- {row}\n" for row in h.tolist()),
        lambda h: "homography:\n" + "".join(f"- - {a}\n  - {b}\n  - {c}\n" for a, b, c in h),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings_of_a_homography(read, spell, encoding):
    matrix = homography(pinhole())
    calibration = read(spell(matrix), encoding)
    assert calibration.size is None
    np.testing.assert_allclose(calibration.camera(None).to_ground(PIXELS), apply(matrix))


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize("names", [["ground_plane"], ["H", "other"]])
def test_opencv_storage(tmp_path, suffix, names):
    path, matrix = tmp_path / f"h.{suffix}", homography(pinhole())
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.write("date", "today")
    for name, value in zip(names, (matrix, np.eye(3)), strict=False):
        storage.write(name, value)
    storage.release()
    np.testing.assert_allclose(read_calibration(path).camera(SIZE).to_ground(PIXELS), apply(matrix))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "not a camera calibration"),
        ("laser: {sigma: 0.1}", "not a camera calibration"),
        ("u,v,x,y\n" + "1,2,3,4\n" * 4, "calibrate camera"),
        ("1 2 3\n4 5 6\n7 8 9\n", "no inverse"),
        ("1 0 0\n0 1 0\n0 0 0\n", "no inverse"),
        ("1 0 0\n0 nan 0\n0 0 1\n", "'nan'"),
        ("#DIV/0!,0,0\n0,1,0\n0,0,1\n", "'#DIV/0!'"),
        ("about 1,0,0\n0,1,0\n0,0,1\n", "'about'"),
        (f"%YAML:1.0\nK: {MATRIX}", "Name that one"),
        (f"a: {MATRIX}b: {MATRIX}", "Name that one"),
        (ROS, "add 'pose: "),
        (OWN + "homography: [1, 0, 0, 0, 1, 0, 0, 0, 1]", "either"),
        (OWN + POSE, "line 6.*twice"),
        (OWN.replace("version: 1", "version: 2"), "Upgrade"),
        (OWN.replace("size: [640, 480]\n", ""), "size is missing"),
        (OWN.replace("640", "0"), "whole pixels"),
        (OWN.replace("lens:\n  focal: 700\n", ""), "needs a lens"),
        (OWN.replace("700", "4.5"), "not in mm"),
        (OWN.replace("700", "700\n  model: omni"), "equidistant"),
        (OWN.replace("yaw", "pan"), "'pan'"),
        (OWN.replace("lens", "lense"), "'lense'"),
        (OWN.replace("30 deg", "30"), "'30 deg'"),
        (OWN.replace("30 deg", "-30 deg"), "looks down"),
        (OWN.replace("-2, 6", "-2, 0"), "above the ground"),
        (OWN.replace("-2, 6", "-2, 6,5"), "3 numbers"),
        (OWN.replace("700", "&a [*a]"), "not valid YAML"),
        ("a: " + "[" * 5000, "not valid YAML"),
        (widening(), "with aliases written out"),
        (TSAI.replace(' sx="1.06"', ""), "sx of <Intrinsic> is missing"),
        (TSAI.replace('"4.5"', '"4,5"'), "decimal point"),
        (TSAI.replace('"4.5"', '"0"'), "positive"),
        (TSAI[:-10], "not valid XML"),
        (TSAI.replace("<Camera", '<!DOCTYPE c [<!ENTITY f "4.5">]><Camera'), "DOCTYPE"),
        (" " * 1_000_001, "too large"),
    ],
    ids=lambda text: text[-20:],
)
def test_faults_say_what_to_change(read, text, advice):
    with pytest.raises(InputError, match=advice):
        read(text)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="Check the path"):
        read_calibration(tmp_path / "none")
