from itertools import product

import laser_scene as scenes
import numpy as np
import pytest
from numpy.testing import assert_allclose
from tracker_builder import seen, tracker

from tracking_core.inputs import Detections

STILL = {"odometry": lambda t: (0.0, 0.0, 0.0)}


def delayed(messages, source, delay):
    return sorted(messages, key=lambda each: each[1].stamp + delay * (each[0] == source))


def detections():
    """A coarse sensor, and a second one between its frames. One target comes later."""
    rng, messages = np.random.default_rng(0), []
    for k, t in enumerate(np.arange(0.0, 20.0, 0.25) + 0.05 * rng.random(80)):
        places = np.array([[3 * t, 10 * np.sin(t / 3)], [500.0, 2 * t]])[: 1 + (t > 6)]
        messages.append(
            ("ab"[k % 2], Detections(t, "odom", places + rng.normal(size=places.shape)))
        )
    return messages


def track(messages, **settings):
    sure = {"detections__probability": 0.999, "input__max_lateness": 0.0, "motion__noise": 1.0}
    return scenes.track(messages, "points", **sure, **settings)


@pytest.mark.parametrize("delay", [0.4, 1.7])
def test_late_points_end_where_the_same_in_order_do(delay):
    in_order = track(detections())[-1].tracks
    frames = track(delayed(detections(), "a", delay), tracker__late_lag=2.0)
    assert max(frame.tracks.stamp - frame.observation.stamp for frame in frames) > 0.5 * delay
    assert list(frames[-1].tracks.ids) == [1, 2]
    assert_allclose(frames[-1].tracks.states, in_order.states, atol=1e-9)
    assert_allclose(frames[-1].tracks.covariances, in_order.covariances, atol=1e-9)


def test_one_sensor_may_overtake_itself():
    messages = [("a", each) for _, each in delayed(detections(), "a", 1.7)]
    frames, in_order = track(messages, tracker__late_lag=2.0), track(detections())
    assert_allclose(frames[-1].tracks.states, in_order[-1].tracks.states, atol=1e-5)


def test_without_late_readings_it_changes_nothing():
    plain, kept = track(detections()), track(detections(), tracker__late_lag=2.0)
    assert_allclose(scenes.rows(kept), scenes.rows(plain))


def test_what_is_later_still_is_dropped_with_advice():
    pipeline = scenes.pipeline("points", tracker__late_lag=1.0)
    scenes.feed(pipeline, delayed(detections(), "a", 2.5))
    assert "tracker.late_lag" in pipeline.problems["a"]


@pytest.mark.parametrize("outline", ["gp", "ellipse"])
def test_a_late_scanner_still_helps_where_the_other_is_blind(outline):
    people = scenes.path((1, -3, 2), (5, 3, 3), (9, 4, -2)), scenes.path((2, 2, -3), (9, -5, -1))
    front = scenes.Scene(people, 9.0, field=np.pi, **STILL)
    rear = scenes.Scene(people, 9.0, frame="rear", delay=0.03, seed=1, **STILL)
    messages = delayed(front.messages() + rear.messages(), "rear", 0.6)
    settings = {"input__max_lateness": 0.0, "tracker__late_lag": 1.0, "extent__model": outline}
    frames = scenes.track(messages, **settings)
    score = front.score([frame for frame in frames if frame.source == "rear"], after=3.5)
    assert (score.switches, len(scenes.ids(frames))) == (0, 2)
    assert score.mota > 0.9
    assert all((np.linalg.eigvalsh(frame.tracks.covariances) > 0).all() for frame in frames)


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        *product(["two_level", "lmb", "mht", "pda"], ["cv", "singer", "imm"]),
        ("two_level", "field"),
        ("particle_gnn", "cv"),
    ],
)
def test_any_tracker_with_any_model_ends_where_it_does_in_order(kind, model):
    chosen = {"tracker__kind": kind, "motion__model": model}
    messages = detections()[:44]
    in_order = track(messages, **chosen)[-1].tracks
    late = track(delayed(messages, "a", 0.9), tracker__late_lag=1.5, **chosen)[-1].tracks
    assert late.ids.tolist() == in_order.ids.tolist() == [1, 2]
    assert_allclose(late.states, in_order.states, atol=1e-9)
    assert_allclose(late.covariances, in_order.covariances, atol=1e-9)


def test_a_track_keeps_its_id_when_late_readings_confirm_another_one_earlier():
    """The slow sensor's target is there first, but the quick one's is published first."""
    ours, ids = tracker("two_level", tracker__late_lag=9.0), {}
    quick = [(seen(t, [[t, 0]], 0.5), "quick") for t in range(4, 10)]
    slow = [(seen(t + 0.5, [[500, t]], 0.5), "slow") for t in range(1, 9)]
    for each in quick + slow + [(seen(10, [[10, 0], [500, 9.5]]), "quick")]:
        tracks = ours.update(*each)[1]
        for number, state in zip(tracks.ids.tolist(), tracks.states, strict=True):
            ids.setdefault(state[0] > 250, set()).add(number)
    assert ids == {False: {1}, True: {2}}
    assert tracks.ids.tolist() == [1, 2]


def test_smoothed_tracks_come_once_and_in_order():
    frames = track(delayed(detections(), "a", 0.9), tracker__late_lag=1.5, tracker__lag=2.0)
    stamps = [tracks.stamp for frame in frames for tracks in frame.smoothed]
    assert stamps == [each.stamp for _, each in detections()][: len(stamps)]
    assert len(stamps) > 65


def test_a_shift_counts_once_however_often_its_frame_is_reprocessed():
    in_order, ours = tracker("two_level"), tracker("two_level", tracker__late_lag=2.0)
    frames = [seen(t, [[t, 5.0 * (t > 6)]]) for t in np.arange(0.0, 10.0, 0.5)]
    swapped = [frames[k ^ 1] if k > 5 else frames[k] for k in range(len(frames))]
    for each, order in ((in_order, frames), (ours, swapped)):
        for frame in order:
            each.update(frame)
            if frame.stamp == 5.5:
                each.shift(np.array([1]), np.array([[0.0, 5.0]]))
    assert_allclose(ours.predict(9.5).states, in_order.predict(9.5).states, atol=1e-9)


def test_a_clock_that_stands_still_fills_no_memory(monkeypatch):
    monkeypatch.setattr("tracking_core.trackers.late.MAX_LOG", 10)
    ours = tracker("two_level", tracker__late_lag=2.0)
    for _ in range(50):
        ours.update(seen(1.0, [[0, 0]]))
    assert len(ours._log) <= 11
