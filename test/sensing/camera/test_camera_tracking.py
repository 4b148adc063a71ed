"""Images through the whole Pipeline."""

import cv2
import numpy as np
import pytest
from camera_scene import camera_info, optical_pose, render
from compiled import compiled_kernels

from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import Image, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario


def watch(pans, places, shades=((30, 40, 150),)):
    """The Tracks at each image of a mast camera, at 10 Hz."""
    pipeline, random, frames = Pipeline(load_settings()), np.random.default_rng(0), []
    for step, (pan, place) in enumerate(zip(pans, places, strict=True)):
        stamp, pose = 0.1 * step, optical_pose(0.0, 0.0, 6.0, pan, 0.55)
        image = render(
            stamp, camera_info(), pose, np.reshape(place, (-1, 2)), random, shades=shades
        )
        for message in (Transform(stamp, "odom", "eye", pose), camera_info(), image):
            frames += pipeline.feed("camera", message)
    assert not pipeline.dropped
    return [frame.tracks for frame in frames + pipeline.flush()]


def test_a_track_coasts_while_the_camera_looks_away_and_is_picked_up_again():
    pans = np.interp(np.arange(55), [0, 18, 23, 33, 38], [0.0, 0.0, 1.2, 1.2, 0.0])
    places = np.column_stack([np.full(55, 10.0), 0.1 * np.arange(55) - 3.0])
    history = watch(pans, places)
    assert {number for tracks in history for number in tracks.ids} == set(history[15].ids)
    assert [tracks.seen.tolist() for tracks in history[15::15]] == [[True], [False], [True]]
    assert np.linalg.norm(history[-1].states[0, :2] - places[-1]) < 0.15


def test_a_walker_who_stops_stays_in_sight():
    places = np.column_stack([np.full(50, 10.0), np.minimum(0.1 * np.arange(50) - 1.5, 0.0)])
    last = watch(np.zeros(50), places)[-1]
    assert last.seen.tolist() == [True]
    assert np.linalg.norm(last.states[0, :2] - places[-1]) < 0.15


@pytest.mark.parametrize(("name", "seed"), [("localize", 1), ("demo", 0)])
def test_a_flying_camera_finds_walkers_and_takes_no_scenery_for_one(name, seed):
    scenario = load_scenario(name, {"duration": 5.0, "scene.scanner.enabled": False})
    found = []
    for step in run_loop(scenario, seed):
        for frame, _ in step.frames:
            for state in frame.tracks.states[frame.tracks.seen]:
                found.append(np.linalg.norm(step.truth[1] - state[:2], axis=1).min())
    assert len(found) > 30
    assert max(found) < scenario.cutoff


def test_two_who_cross_keep_their_ids_and_places():
    steps = 0.1 * np.arange(50) - 2.5
    pairs = [np.array([[10.5, -y], [10.0, y]]) for y in steps]
    history = watch(np.zeros(50), pairs, [(150, 60, 20), (30, 40, 150)])
    order = np.argsort(-history[12].states[:, 0])
    for tracks, truth in zip(history[12:], pairs[12:], strict=True):
        assert tracks.ids.tolist() == history[12].ids.tolist()
        assert np.linalg.norm(tracks.states[order, :2] - truth, axis=1).max() < 0.4


def test_a_panning_camera_without_a_pose_follows_the_walker_in_pixels():
    pipeline, random, frames, feet = Pipeline(), np.random.default_rng(0), [], []
    for step in range(45):
        pose = optical_pose(0.0, 0.0, 6.0, 0.12 * np.sin(0.2 * step), 0.55)
        place = np.array([[9.0, 0.12 * step - 2.5]])
        frames += pipeline.feed("video", render(0.1 * step, camera_info(), pose, place, random))
        feet.append(Camera(Lens.from_info(camera_info()), pose).project(place)[0])
    assert pipeline.fixed_frame == "pixels"
    assert len({number for frame in frames for number in frame.tracks.ids}) == 1
    for frame, foot in zip(frames[20:], feet[20:], strict=True):
        left, _, right, bottom = frame.boxes[0]
        assert np.hypot(0.5 * (left + right) - foot[0], bottom - foot[1]) < 8.0


@pytest.mark.parametrize("pace", [0.02, 0.06, 0.12, 0.2])
def test_a_pan_that_starts_with_the_first_image_is_not_learned_as_scenery(pace):
    pipeline, random, frames = Pipeline(), np.random.default_rng(0), []
    for step in range(40):
        pose = optical_pose(0.0, 0.0, 6.0, pace * min(step, 5) + 0.08 * np.sin(0.2 * step), 0.55)
        frames += pipeline.feed("video", render(0.1 * step, camera_info(), pose, [], random))
    assert [len(frame.tracks.ids) for frame in frames + pipeline.flush()] == [0] * 40


@pytest.mark.parametrize("noise", [1.0, 4.0, 10.0])
@pytest.mark.parametrize("first", [0, 3, 20])
def test_an_animal_on_a_blank_floor_is_not_taken_for_camera_motion(first, noise):
    pipeline, random, frames = Pipeline(), np.random.default_rng(0), []
    for step in range(-first, 40):
        pixels = np.full((120, 160), 90, np.uint8)
        if step >= 0:
            cv2.ellipse(pixels, (20 + 3 * step, 60), (8, 18), 0, 0, 360, 200, -1)
        noisy = (pixels + random.normal(0.0, noise, pixels.shape)).astype(np.uint8)
        frames += pipeline.feed("video", Image(0.1 * (step + first), "eye", noisy))
    np.testing.assert_allclose(frames[-1].boxes, [[129, 42, 145, 78]], atol=4.0)
    assert {number for frame in frames for number in frame.tracks.ids} == {1}


@pytest.mark.parametrize("background", ["mixture", "quantile", "moving", "tophat", "colour"])
def test_every_background_tracks_a_dark_animal_and_compiles_nothing(background):
    pipeline = Pipeline(load_settings("animals", {"camera.background": background}))
    pipeline.warm_up()
    before, random, frames = compiled_kernels(), np.random.default_rng(0), []
    for step in range(30):
        pixels = np.full((120, 160, 3), 200, np.uint8)
        cv2.ellipse(pixels, (4 * step - 20, 60), (8, 4), 0, 0, 360, (55, 70, 76), -1)
        noisy = (pixels + random.normal(0.0, 1.5, pixels.shape)).astype(np.uint8)
        frames += pipeline.feed("video", Image(0.1 * step, "eye", noisy))
    np.testing.assert_allclose(frames[-1].tracks.states, [[96, 60, 40, 0]], atol=2.0)
    assert compiled_kernels() == before


def test_a_calibrated_camera_compiles_nothing_after_warming_up():
    Pipeline().warm_up()
    before = compiled_kernels()
    watch(np.append(np.zeros(8), 0.02 * np.arange(4)), [(10.0, 0.1 * k) for k in range(12)])
    assert compiled_kernels() == before


def test_a_camera_on_the_ground_is_refused_with_advice():
    pipeline = Pipeline(load_settings("people", {"input.frame": "odom"}))
    image = Image(0.0, "eye", np.zeros((150, 200), np.uint8))
    for message in (Transform(0.0, "odom", "eye", np.eye(4), True), camera_info(), image):
        pipeline.feed("camera", message)
    assert pipeline.flush() == []
    assert "above the ground" in pipeline.problems["camera"]
