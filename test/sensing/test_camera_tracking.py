"""Images through the whole Pipeline."""

import cv2
import numpy as np
import pytest
from camera_scene import camera_info, optical_pose, render

from tracking_core.inputs import Image, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario


def watch(pans, places):
    """The Tracks at each image of a mast camera, at 10 Hz."""
    pipeline, random, frames = Pipeline(load_settings()), np.random.default_rng(0), []
    for step, (pan, place) in enumerate(zip(pans, places, strict=True)):
        stamp, pose = 0.1 * step, optical_pose(0.0, 0.0, 6.0, pan, 0.55)
        image = render(stamp, camera_info(), pose, [place], random)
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


def test_real_fish_are_tracked_in_pixels(data):
    folder, pipeline, frames = data / "video" / "zebrafish", Pipeline(load_settings("animals")), []
    capture = cv2.VideoCapture(str(folder / "video.mp4"))
    for index in range(60):
        frames += pipeline.feed("video", Image(index / 25, "camera", capture.read()[1]))
    tracks = (frames + pipeline.flush())[-1].tracks
    truth = np.loadtxt(folder / "gt.txt", delimiter=",")
    boxes = truth[truth[:, 0] == 60]
    centres = boxes[:, 2:4] + boxes[:, 4:6] / 2 - 1
    gaps = np.linalg.norm(centres[:, None] - tracks.states[:, :2], axis=2).min(axis=1)
    assert np.mean(gaps < 10.0) >= 0.75
    assert abs(len(tracks) - 14) <= 3
