import numpy as np
import pytest
from camera_scene import RADIUS, camera_info, optical_pose, render, texture, tracks_at

from tracking_core.datatypes import Clusters, Frame, PointKind
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import Image
from tracking_core.sensing.camera.detection.blobs import find_blobs
from tracking_core.sensing.camera.sensor import CameraSensor
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.sensing.camera.view import PEAK_PROBABILITY, PixelView
from tracking_core.sensing.context import SensorContext
from tracking_core.settings import Settings

NOBODY = tracks_at([])
INFO = camera_info()
MAST = (0.0, 0.0, 6.0, 0.0, 0.55)


def sensor_for(height=1.7, **settings):
    camera = CameraSettings(target_height=height, **settings)
    settings = Settings(camera=camera, extent={"radius": RADIUS, "size_range": 2.0})
    return CameraSensor(settings, SensorContext(settings))


def placer(info, place):
    return lambda size: Camera(Lens.from_info(info, size), optical_pose(*place))


class Rig:
    """A sensor that is shown rendered images at 10 Hz, with poses that may be misreported."""

    def __init__(self, height=1.7, pointing=0.0, **settings):
        self.sensor = sensor_for(height, **settings)
        self.random, self.bias = np.random.default_rng(0), np.zeros(5)
        self.height, self.pointing, self.stamp = height, pointing, 0.0

    def look(self, place, targets=(), info=INFO, predicted=NOBODY, times=1, edit=None):
        for _ in range(times):
            self.stamp += 0.1
            pose = optical_pose(*place)
            image = render(self.stamp, info, pose, np.array(targets), self.random, self.height)
            if edit:
                edit(image.pixels)
            error = np.append(np.zeros(3), self.random.normal(0.0, self.pointing, 2))
            seen = self.sensor.detect(image, placer(info, place + error + self.bias), predicted)
            untaken = Clusters(seen.cues.labels, None, None, np.zeros(len(seen.cues.odds), int))
            self.sensor.learn(Frame("", "", seen, untaken, predicted))
        return seen


def surprise(seen, target):
    """The squared Mahalanobis error of the only detection."""
    error = seen.points.mean(axis=0) - target
    return error @ np.linalg.solve(seen.shared_noise[0], error)


def chance(seen, *place):
    return seen.view.detection_probability(np.array([place]))[0]


@pytest.mark.parametrize(
    ("place", "target", "height"),
    [
        (MAST, (9.0, 1.0), 1.7),
        (MAST, (15.0, -4.0), 1.7),
        (MAST, (9.0, 1.0), 0.0),
        ((0.0, 0.0, 1.2, 0.0, 0.05), (6.0, 0.5), 1.7),
        ((0.0, 0.0, 12.0, 0.0, np.pi / 2), (0.0, 0.0), 1.7),
        ((0.0, 0.0, 12.0, 0.0, np.pi / 2), (0.7, -0.5), 1.7),
        ((0.0, 0.0, 12.0, 0.0, np.pi / 2), (-2.0, 3.0), 1.7),
    ],
)
def test_a_target_is_measured_where_it_stands(place, target, height):
    rig = Rig(height)
    assert len(rig.look(place, times=3).points) == 0
    seen = rig.look(place, [target])
    assert seen.kind == PointKind.INTERIOR
    assert 12 <= len(seen.points) <= 48
    assert np.linalg.norm(seen.points.mean(axis=0) - target) < 0.1
    assert seen.weights.mean() > 0.9
    assert np.square(seen.spacing).sum() == pytest.approx(np.pi * RADIUS**2, rel=0.6)
    assert chance(seen, *target) == PEAK_PROBABILITY


MOTIONS = {
    "pan and tilt": lambda t: ((0.0, 0.0, 6.0, 0.2 * np.sin(3 * t), 0.55 + 0.05 * t), INFO),
    "zoom": lambda t: (MAST, camera_info(220.0 * 1.4**t)),
    "distorted": lambda t: (
        (0.0, 0.0, 6.0, 0.15 * t - 0.15, 0.55),
        camera_info(distortion=(-0.25, 0.08, 0.0, 0.0)),
    ),
    "fisheye": lambda t: (
        (0.0, 0.0, 6.0, 0.15 * t - 0.15, 0.55),
        camera_info(180.0, (0.05, -0.01, 0.0, 0.0), "equidistant"),
    ),
    "fly past": lambda t: (
        (-2.0, 6.0 * t - 6.0, 12.0, np.arctan2(6.0 - 6.0 * t, 12.0), 0.75),
        camera_info(350.0),
    ),
    "spin above": lambda t: ((9.0 + t, 0.0, 15.0, 1.5 * t, np.pi / 2), INFO),
}


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_moving_camera_with_a_poor_pose_finds_the_walker_and_nothing_else(motion):
    rig, errors = Rig(pointing=0.008), []
    for step in range(22):
        place, info = MOTIONS[motion](0.1 * step)
        target = np.array([10.0, 0.12 * step - 1.2])
        seen = rig.look(place, [target], info)
        if step >= 10:
            assert len(seen.points) > 0
            assert np.linalg.norm(seen.points - target, axis=1).max() < 1.2
            errors.append(seen.points.mean(axis=0) - target)
    assert np.linalg.norm(np.mean(errors, axis=0)) < 0.15


def test_shared_noise_matches_the_scatter_that_a_misaligned_mount_causes():
    random, target, squares = np.random.default_rng(1), np.array([14.0, 1.0]), []
    for _ in range(30):
        rig = Rig(pointing_sigma=0.02)
        rig.bias[3:] = random.normal(0.0, 0.02, 2)
        rig.look(MAST, times=2)
        squares.append(surprise(rig.look(MAST, [target]), target))
    assert 1.2 < np.mean(squares) < 3.0


def test_registration_averages_out_the_jitter_of_reported_angles():
    rig, target = Rig(pointing=0.004), np.array([14.0, 1.0])
    rig.look(MAST, times=15)
    looks = [rig.look(MAST, [target], predicted=tracks_at([target])) for _ in range(20)]
    unrefined = 0.004 * (14.0**2 + 6.0**2) / 6.0
    assert np.std([seen.points[:, 0].mean() for seen in looks]) < 0.5 * unrefined


def test_new_ground_is_unknown_until_it_is_learned():
    rig, turned = Rig(), (0.0, 0.0, 6.0, 0.4, 0.55)
    assert chance(rig.look(MAST), 10.0, 2.0) == 0.0
    rig.look(MAST, times=2)
    seen = rig.look(turned)
    assert len(seen.points) == 0
    assert (chance(seen, 10.0, 2.0), chance(seen, 8.0, 7.0)) == (PEAK_PROBABILITY, 0.0)
    assert chance(rig.look(turned, times=2), 8.0, 7.0) == PEAK_PROBABILITY


@pytest.mark.parametrize(
    ("place", "info"), [((0.0, 0.0, 6.0, 3.0, 0.55), INFO), (MAST, camera_info(900.0))]
)
def test_a_jump_of_view_gives_no_targets_and_relearns(place, info):
    rig = Rig()
    rig.look(MAST, times=3)
    looks = [rig.look(place, info=info) for _ in range(3)]
    centre = looks[0].view.camera.to_ground(np.array([[100.0, 75.0]]))[0]
    assert not any(len(seen.points) for seen in looks)
    assert [chance(seen, *centre) for seen in looks] == [0.0, 0.0, PEAK_PROBABILITY]


def test_a_tracked_target_that_was_there_from_the_start_counts_as_unwatched():
    target = (10.0, 0.0)
    seen = Rig().look(MAST, [target], predicted=tracks_at([target]), times=6)
    assert len(seen.points) == 0
    assert (chance(seen, *target), chance(seen, 10.0, 3.0)) == (0.0, PEAK_PROBABILITY)


def test_someone_behind_another_is_hidden_and_not_missed():
    rig, front = Rig(), (9.0, 0.0)
    rig.look(MAST, times=3)
    seen = rig.look(MAST, [front])
    assert chance(seen, *front) == chance(seen, 9.8, 1.5) == PEAK_PROBABILITY
    assert chance(seen, 9.8, 0.0) < 0.15


@pytest.mark.parametrize("back", [(9.3, 0.45), (11.0, 0.15)])
def test_tracks_split_silhouettes_that_merge(back):
    rig, both = Rig(), np.array([back, (9.0, 0.0)])
    rig.look(MAST, times=3)
    seen = rig.look(MAST, both, predicted=tracks_at(both + 0.1))
    assert len(find_blobs(rig.sensor.foreground.mask).boxes) == 1
    np.testing.assert_allclose(seen.points.reshape(2, -1, 2).mean(axis=1), both, atol=0.25)


def test_a_body_in_two_parts_is_one_target():
    rig, target = Rig(), (9.0, 0.0)
    empty = render(0.0, INFO, optical_pose(*MAST), [], rig.random).pixels
    rig.look(MAST, times=3)
    seen = rig.look(MAST, [target], edit=lambda pixels: np.copyto(pixels[64:72], empty[64:72]))
    assert len(find_blobs(rig.sensor.foreground.mask).boxes) == 2
    assert len(seen.cues.odds) == 1
    assert surprise(seen, target) < 9.0


@pytest.mark.parametrize(("target", "wall"), [((4.5, 0.0), slice(0)), ((9.0, 0.0), slice(68, 95))])
def test_a_target_whose_feet_are_hidden_is_placed_within_its_stated_error(target, wall):
    def build(pixels):
        pixels[wall] = 220

    rig = Rig()
    rig.look(MAST, times=3, edit=build)
    assert surprise(rig.look(MAST, [target], edit=build), target) < 9.0


def test_a_post_that_tracks_pass_behind_is_learned_as_blind():
    def post(pixels):
        pixels[:, 97:103] = 220

    rig = Rig()
    rig.look(MAST, times=3, edit=post)
    assert chance(rig.look(MAST, edit=post), 9.0, 0.0) == PEAK_PROBABILITY
    for y in 0.6 * np.sin(np.linspace(-0.5 * np.pi, 3.5 * np.pi, 120)):
        rig.look(MAST, [(9.0, y)], predicted=tracks_at([(9.0, y)]), edit=post)
    assert chance(rig.look(MAST, edit=post), 9.0, 0.0) == 0.0


def test_the_mask_leaves_targets_unseen_and_ground_unwatched():
    rig = Rig(mask=["0 0 100 0 100 150 0 150"])
    rig.look(MAST, times=3)
    seen = rig.look(MAST, [(9.0, 1.5), (9.0, -1.5)])
    np.testing.assert_allclose(seen.points.mean(axis=0), (9.0, 1.5), atol=0.1)
    assert chance(seen, 9.0, -1.5) == 0.0


def test_without_a_camera_points_are_pixels():
    sensor, scene = sensor_for(0.0), texture(shape=(90, 120)).astype(np.uint8)
    for step in range(3):
        sensor.detect(Image(0.1 * step, "eye", scene), None, NOBODY)
    rows, columns = np.indices(scene.shape)
    disc = np.where(np.hypot(columns - 70, rows - 30) <= 10, np.uint8(10), scene)
    seen = sensor.detect(Image(0.3, "eye", disc), None, NOBODY)
    assert isinstance(seen.view, PixelView)
    np.testing.assert_allclose(seen.points.mean(axis=0), (70, 30), atol=0.01)
    assert 12 <= len(seen.points) <= 48
    assert seen.scale == pytest.approx(10 / RADIUS, rel=0.05)


def test_a_change_of_size_or_colour_relearns():
    sensor, blind = sensor_for(), []
    for step, shape in enumerate([(40, 60)] * 3 + [(60, 40)] * 3 + [(60, 40, 3)]):
        image = Image(0.1 * step, "eye", np.full(shape, 99, np.uint8))
        blind.append(chance(sensor.detect(image, None, NOBODY), 20.0, 20.0) == 0.0)
    assert blind == [True, True, False, True, True, False, True]


@pytest.mark.parametrize(
    ("image", "place", "advice"),
    [
        (Image(1.0, "eye", np.zeros((150, 200), np.float32)), MAST, "8-bit"),
        (Image(1.0, "eye", np.zeros((150, 200, 4), np.uint8)), MAST, "8-bit"),
        (Image(1.0, "eye", np.zeros(150, np.uint8)), MAST, "8-bit"),
        (Image(1.0, "eye", np.zeros((0, 0), np.uint8)), MAST, "sides from"),
        (Image(1.0, "eye", np.zeros((8, 20_000), np.uint8)), MAST, "sides from"),
        (Image(np.nan, "eye", np.zeros((150, 200), np.uint8)), MAST, "stamp"),
        (Image(1.0, "eye", np.zeros((150, 150), np.uint8)), MAST, "another shape"),
    ],
)
def test_bad_input_is_refused_and_the_background_survives(image, place, advice):
    rig = Rig()
    rig.look(MAST, times=2)
    with pytest.raises(InputError, match=advice):
        rig.sensor.detect(image, placer(INFO, place), NOBODY)
    assert len(rig.look(MAST, [(9.0, 1.0)]).points) > 0
