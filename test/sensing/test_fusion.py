"""Several sensors in stamp order, the doubt about a gimbal, and detectors' scores."""

from dataclasses import replace

import numpy as np
import pytest
from camera_scene import camera_info, optical_pose

from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.inputs import Boxes, Detections, GimbalState, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.sensing.intake.gimbal_uncertainty import GimbalUncertainty
from tracking_core.settings import load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario


def lagging(lag, until=4.0):
    """Two detectors at 10 Hz watch one walker. The second lags, and stops at `until`."""
    arrivals = [(t, "quick", t) for t in np.arange(40) / 10]
    arrivals += [(t + lag, "slow", t) for t in np.arange(40) / 10 + 0.05 if t < until]
    pipeline, released = Pipeline(load_settings("people", {"detections.sigma": 0.1})), []
    for now, source, t in sorted(arrivals):
        frames = pipeline.feed(source, Detections(t, "odom", np.array([[t, 2.0]])))
        released += [(now, frame) for frame in frames]
    return pipeline, released


def test_a_lagging_sensor_is_waited_for_so_that_stamps_rise():
    pipeline, released = lagging(0.18)
    stamps = [frame.observation.stamp for now, frame in released if now > 1.0]
    assert stamps == sorted(stamps)
    assert not pipeline.dropped
    assert len(pipeline.tracks) == 1


def test_a_sensor_later_than_the_limit_is_dropped_and_delays_nobody():
    pipeline, released = lagging(0.8)
    assert "input.max_lateness" in pipeline.problems["slow"]
    assert max(now - f.observation.stamp for now, f in released if f.source == "quick") < 0.01


def test_a_sensor_that_dies_holds_the_others_up_only_briefly():
    _, released = lagging(0.0, until=2.0)
    delays = {now: now - frame.observation.stamp for now, frame in released[::-1]}
    assert max(delays.values()) < 0.35
    assert all(delay < 0.01 for now, delay in delays.items() if now > 2.6)


def test_scanner_and_camera_share_their_tracks():
    ids = {"scan": set(), "camera/image": set()}
    for step in run_loop(load_scenario("courtyard", {"duration": 6.0}), 0):
        for frame, _ in step.frames:
            ids[frame.source].update(frame.clusters.owners[frame.clusters.owners > 0])
    assert ids["camera/image"]
    assert ids["camera/image"] <= ids["scan"]


def test_doubt_between_sparse_samples_is_that_of_a_move_at_an_unknown_moment():
    doubt = GimbalUncertainty()
    for stamp, pan in ((0.0, 0.0), (30.0, 0.2), (60.0, 0.2)):
        doubt.add(GimbalState(stamp, pan, 0.0))
    moments = np.linspace(0.0, 30.0, 3001)
    errors = 0.2 * (moments < 10.0) - 0.2 / 3.0
    assert doubt.at(10.0) == pytest.approx(np.sqrt(np.mean(errors**2) / 2), rel=0.02)
    assert doubt.at(30.0) == doubt.at(45.0) == 0.0


@pytest.mark.parametrize(("whole", "sigma"), [(True, np.radians(1.0) / 12**0.5), (False, 0.0)])
def test_feedback_in_whole_degrees_is_doubted_by_its_rounding(whole, sigma):
    doubt, angles = GimbalUncertainty(), 20.0 * np.sin(np.arange(40) / 7)
    for stamp, pan in enumerate(np.radians(np.rint(angles) if whole else angles)):
        doubt.add(GimbalState(stamp, pan, 0.0))
    assert doubt.at(39) == pytest.approx(sigma)


@pytest.mark.parametrize("kind", [Boxes, Detections])
def test_a_sure_detection_confirms_a_track_sooner_than_a_doubtful_one(kind):
    def first_track(score):
        pipeline, place = Pipeline(), np.array([[100.0, 50.0, 120.0, 110.0]])
        for step in range(30):
            found = place + step if kind is Boxes else np.array([[0.1 * step, 2.0]])
            frames = pipeline.feed("detector", kind(0.1 * step, "odom", found, np.array([score])))
            for frame in frames + pipeline.flush():
                if len(frame.tracks):
                    return step
        return np.inf

    assert first_track(0.99) < first_track(0.6) < first_track(0.05)


def test_boxes_are_tracked_at_their_feet_and_come_back_as_boxes():
    info, pose = camera_info(), optical_pose(0.0, 0.0, 6.0, 0.0, 0.55)
    camera, pipeline = Camera(Lens.from_info(info), pose), Pipeline()
    pipeline.feed("tf", Transform(0.0, "odom", "eye", pose, True))
    pipeline.feed("info", replace(info, stamp=-1.0))
    for step in range(20):
        place = np.array([[10.0, 0.1 * step - 1.0]])
        x, y = camera.project(place - (0.2, 0.0))[0]
        box = np.array([[x - 5.0, y - 31.0, x + 5.0, y]])
        (frame,) = pipeline.feed("detector", Boxes(0.1 * step, "eye", box))
    np.testing.assert_allclose(frame.tracks.states, [[*place[0], 0.0, 1.0]], atol=0.15)
    np.testing.assert_allclose(frame.boxes, box, atol=1.0)


@pytest.mark.parametrize(
    "boxes", [[[np.nan] * 4], [[9, 9, 1, 1]], [[0, 0, 1e30, 1e30]], np.empty((0, 4)), []]
)
def test_boxes_that_hold_nothing_count_as_an_empty_look(boxes):
    pipeline = Pipeline()
    pipeline.feed("detector", Boxes(0.0, "eye", np.array(boxes, float)))
    assert [len(frame.observation.points) for frame in pipeline.flush()] == [0]
