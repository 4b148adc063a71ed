"""Observations through their bytes, against the same readings taken in by the tracker itself."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.inputs import Detections, RemoteObservation, Scan
from tracking_core.messages import encode, frame_messages
from tracking_core.messages.decode import decode, decode_tracks
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario
from tracking_core.trackers.feedback import Feedback

SCENES = {
    "scanner": ("courtyard", {"duration": 6.0, "scene.camera.mount": "none"}),
    "camera": ("localize", {"duration": 6.0}),
    "boxes": ("localize", {"duration": 6.0, "scene.camera.output": "boxes"}),
}
SENSORS = [*SCENES, "detections"]


@cache
def recording(sensor):
    if sensor == "detections":
        places = np.array([[[0.1 * k, 2.0], [5.0, -0.1 * k]] for k in range(50)])
        readings = [("radar", Detections(k / 10, "odom", each)) for k, each in enumerate(places)]
        return load_settings("people", {"input.frame": "odom"}), readings
    scenario = load_scenario(*SCENES[sensor])
    return scenario.settings, [item for step in run_loop(scenario) for item in step.messages]


def packed(frame, settings):
    seen = frame.observation
    remote = RemoteObservation(seen.stamp, "", frame.source, frame.fixed_frame, seen, frame.steered)
    return serialize(*encode.encode(remote, settings))


def unpacked(data, settings):
    message = typestore().deserialize_cdr(data, names.OBSERVATION)
    return decode(names.OBSERVATION, message, settings)[0]


@cache
def local(sensor):
    settings, items = recording(sensor)
    pipeline = Pipeline(settings)
    return [frame for item in items for frame in pipeline.feed(*item)]


def rows(frames):
    return np.array(
        [
            (frame.tracks.stamp, number, *state[:2])
            for frame in frames
            for number, state in zip(frame.tracks.ids, frame.tracks.states, strict=True)
        ]
    )


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_points_and_the_view_survive_the_bytes(sensor):
    settings, frame = recording(sensor)[0], local(sensor)[-1]
    sent, got = frame.observation, unpacked(packed(frame, settings), settings).observation
    assert len(sent.points)
    assert (got.kind, got.stamp) == (sent.kind, pytest.approx(sent.stamp))
    np.testing.assert_allclose(got.points, sent.points, atol=1e-3)
    np.testing.assert_allclose(got.weights, sent.weights, atol=0.003)
    places = sent.points.mean(axis=0) + np.random.default_rng(0).normal(0.0, 6.0, (500, 2))
    ours, theirs = (each.view.detection_probability(places, 0.2) for each in (sent, got))
    assert ours.max() > 0.5
    assert np.mean(np.abs(ours - theirs) > 0.02) < 0.01


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_tracker_on_another_host_makes_the_same_tracks(sensor):
    settings, items = recording(sensor)
    feedback = Feedback(settings.motion.noise, settings.extent.radius)
    near, far, frames = Pipeline(settings, feedback), Pipeline(settings), []
    for sensed in (frame for item in items for frame in near.feed(*item)):
        frames += far.feed("observations", unpacked(packed(sensed, settings), settings))
        answer = serialize(names.TRACK_ARRAY, frame_messages.brief_tracks(frames[-1]))
        feedback.adopt(decode_tracks(typestore().deserialize_cdr(answer, names.TRACK_ARRAY)))
    agreement = score(rows(local(sensor)), rows(frames), 0.5)
    assert (far.dropped, agreement.switches) == ({}, 0)
    assert agreement.mota > 0.97
    # Tracks come back as discs, which shifts the mask by part of a pixel: here 0.15 m.
    assert agreement.mean_error < (0.1 if sensor == "camera" else 0.01)


def test_a_scan_shrinks_and_is_not_counted_twice_beside_its_observation():
    settings, items = recording("scanner")
    source, scan = [item for item in items if isinstance(item[1], Scan)][-1]
    data, pipeline = packed(local("scanner")[-1], settings), Pipeline(settings)
    assert len(data) < 0.5 * len(serialize(*encode.encode(scan, settings)))
    assert len(pipeline.feed("observations", unpacked(data, settings))) == 1
    assert pipeline.feed(source, replace(scan, stamp=scan.stamp + 0.1)) + pipeline.flush() == []


def test_observations_in_another_frame_are_refused_with_advice():
    settings = recording("detections")[0]
    pipeline, frame = Pipeline(settings), replace(local("detections")[0], fixed_frame="map")
    assert pipeline.feed("observations", unpacked(packed(frame, settings), settings)) == []
    assert "the same input.frame" in pipeline.problems["observations"]


@pytest.mark.parametrize("sensor", SENSORS)
def test_corrupt_bytes_are_refused_or_tracked_and_never_break_the_tracker(sensor):
    settings, frames = recording(sensor)[0], local(sensor)
    rng, refused = np.random.default_rng(0), 0
    for _ in range(10):
        pipeline = Pipeline(settings)
        for frame in frames[-30:]:
            data = np.frombuffer(packed(frame, settings), np.uint8).copy()
            data[rng.integers(12, len(data), 2)] = rng.choice([0, 0x7F, 0xFF, 0x41], 2)
            try:
                message = typestore().deserialize_cdr(data.tobytes(), names.OBSERVATION)
            except Exception:  # The inbox counts these.
                continue
            try:
                pipeline.feed("observations", decode(names.OBSERVATION, message, settings)[0])
            except InputError:
                refused += 1
            assert "keepsight failed" not in str(pipeline.problems)
            assert np.isfinite(pipeline.tracks.states).all()
    assert refused > 10
