"""Classes, features and 3D boxes, from the Python API to the Tracks."""

from dataclasses import replace

import numpy as np
import pytest
from laser_scene import Scene, path, track
from scipy.spatial.transform import Rotation
from scipy.stats import dirichlet

from tracking_core.common.limits import MAX_CLASS_NAME, MAX_CLASSES, MAX_HEAP
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import Boxes, Detections, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.trackers.attributes import FRONT_TIME, MEMORY, POSE_TIME, AttributeEstimator

KINDS = ("two_level", "particle_gnn", "lmb", "mht", "mixture_particle", "pda")


def points(**changes):
    return Pipeline(load_settings("points", {"detections.sigma": 0.2, **changes}))


def run(pipeline, readings, source="detector"):
    frames = [frame for each in readings for frame in pipeline.feed(source, each)]
    return frames + pipeline.flush()


def pair(step, **fields):
    """Two targets that drive along x, at y = 0 and y = 50."""
    return Detections(step / 10, "odom", np.array([[step / 5, 0.0], [step / 5, 50.0]]), **fields)


def by_lane(tracks, values):
    return np.asarray(values)[tracks.states[:, 1].argsort()]


def taken(frames, target=0):
    """The steps in which a track took the detection of `target`."""
    return [k for k, frame in enumerate(frames) if frame.clusters.owners[target]]


def test_class_probabilities_are_the_mean_of_the_dirichlet_posterior():
    random = np.random.default_rng(1)
    names, scores = random.choice(["car", "van", "bus"], 30), random.uniform(0.6, 1.0, 30)
    readings = [
        pair(k, scores=np.array([scores[k], 0.9]), classes=[names[k], {"bus": 0.5, "car": 0.2}])
        for k in range(30)
    ]
    frames = run(points(), readings)
    tracks, first, second = frames[-1].tracks, taken(frames), taken(frames, 1)
    counts = [scores[first][names[first] == name].sum() for name in tracks.class_names]
    both = [len(second) * {"bus": 0.5, "car": 0.2, "van": 0}[name] for name in tracks.class_names]
    expected = [dirichlet.mean(np.add(each, 1 / 3)) for each in (counts, both)]
    assert len(first) > 20
    assert by_lane(tracks, tracks.class_probabilities) == pytest.approx(np.array(expected))
    assert by_lane(tracks, tracks.labels())[1] == "bus"


@pytest.mark.parametrize("kind", KINDS)
def test_any_tracker_gets_attributes_and_tracks_as_it_does_without(kind):
    more = {"classes": ["car", ""], "sizes": np.array([[4, 2, 1.5], [0, 0, 0]])}
    more |= {"features": np.array([[np.nan, 0], [1, 2]]), "z": np.array([1.0, 0.0])}
    plain, rich = (
        run(points(**{"tracker.kind": kind}), [pair(k, **fields) for k in range(25)])
        for fields in ({}, more)
    )
    for before, after in zip(plain, rich, strict=True):
        assert np.array_equal(before.tracks.states, after.tracks.states)
    before, tracks, nan = plain[-1].tracks, rich[-1].tracks, np.nan
    assert (before.class_probabilities, before.features, before.heights) == (None, None, None)
    assert by_lane(tracks, tracks.labels()).tolist() == ["car", ""]
    found = [tracks.ground_z, tracks.heights, tracks.oriented_boxes[:, 2:], tracks.features]
    np.testing.assert_allclose(
        by_lane(tracks, np.column_stack(found)),
        [[0.25, 1.5, 4, 2, nan, nan, nan], [nan, nan, nan, nan, nan, 1, 2]],
    )


def test_features_and_sizes_are_means_and_the_ground_follows_a_slope():
    random = np.random.default_rng(2)
    features, sizes = random.normal(size=(40, 2, 8)), random.uniform(1.0, 4.0, (40, 2, 3))
    ground = 0.05 * np.arange(40)
    readings = [
        pair(k, features=features[k], sizes=sizes[k], z=ground[k] + sizes[k, :, 2] / 2)
        for k in range(40)
    ]
    frames = run(points(), readings)
    tracks, steps = frames[-1].tracks, np.array(taken(frames))
    row = tracks.states[:, 1].argmin()
    assert tracks.features[row] == pytest.approx(features[steps, 0].mean(axis=0))
    sides = [*tracks.oriented_boxes[row, 2:4], tracks.heights[row]]
    assert sides == pytest.approx(sizes[steps, 0].mean(axis=0))
    weights = np.exp((steps - 39) / 10 / POSE_TIME)
    assert tracks.ground_z[row] == pytest.approx(np.average(ground[steps], weights=weights))
    assert tracks.oriented_boxes[row, :2] == pytest.approx(tracks.states[row, :2])


def test_the_yaw_passes_pi_and_is_not_turned_by_boxes_that_are_back_to_front():
    yaws = 2.8 + 0.02 * np.arange(int(20 * FRONT_TIME))
    flipped = [yaw + np.pi * (k % 4 == 3) for k, yaw in enumerate(yaws)]
    frames = run(points(), [pair(k, orientations=np.full(2, y)) for k, y in enumerate(flipped)])
    found = np.array([frame.tracks.oriented_boxes[0, 4] for frame in frames[15:]])
    assert np.abs(np.angle(np.exp(1j * (found - yaws[15:])))).max() < 0.04


@pytest.mark.parametrize("upright", [True, False], ids=["z up", "axes of the camera"])
def test_a_box_in_an_optical_frame_stands_on_the_ground(upright):
    camera, centre = pose_matrix(1.0, 2.0, 1.6, 0.5) @ OPTICAL, np.array([9.0, 6.0, 1.05, 1.0])
    box, sizes = pose_matrix(0, 0, 0, 1.2)[:3, :3], [4.0, 1.8, 1.5]
    if not upright:  # As in KITTI: x along the car, and y down.
        box, sizes = box @ [[1, 0, 0], [0, 0, 1], [0, -1, 0]], [4.0, 1.5, 1.8]
    turn = Rotation.from_matrix(camera[:3, :3].T @ box).as_quat()
    x, y, z, _ = np.linalg.solve(camera, centre)
    seen = Detections(0.0, "eye", np.array([[x, y]]), z=np.array([z]))
    seen = replace(seen, sizes=np.array([sizes]), orientations=turn[None])
    pipeline = points()
    pipeline.feed("tf", Transform(0.0, "odom", "eye", camera, True))
    tracks = run(pipeline, [replace(seen, stamp=k / 10) for k in range(15)])[-1].tracks
    assert tracks.oriented_boxes[0] == pytest.approx([9.0, 6.0, 4.0, 1.8, 1.2])
    assert [tracks.ground_z[0], tracks.heights[0]] == pytest.approx([0.3, 1.5])


def test_each_label_stays_with_its_box_when_others_are_left_out():
    def boxes(k):
        rows = [[0, 0, 0, 0], [100 + k, 100, 140 + k, 200], [np.nan] * 4, [400, 100, 440, 200]]
        classes, features = ["flat", "left", "broken", "right"], np.arange(4.0)[:, None]
        return Boxes(k / 25, "camera", np.array(rows), np.full(4, 0.95), classes, features)

    tracks = run(Pipeline(), map(boxes, range(40)))[-1].tracks
    order = tracks.states[:, 0].argsort()
    assert [tracks.labels()[row] for row in order] == ["left", "right"]
    assert tracks.features[order, 0] == pytest.approx([1.0, 3.0])


def test_each_label_stays_with_its_point_in_a_flood_that_is_thinned():
    heap = np.random.default_rng(0).uniform(500.0, 501.0, (3 * MAX_HEAP, 2))
    classes = ["clutter"] * len(heap) + ["lost", "car"]
    readings = [
        Detections(k / 10, "odom", np.vstack([heap, [np.nan, 0], [k / 5, 0]]), classes=classes)
        for k in range(10)
    ]
    frame = run(points(), readings)[-1]
    assert len(frame.observation.points) < len(heap)
    assert frame.tracks.labels()[frame.tracks.states[:, 0].argmin()] == "car"


def test_points_that_fill_a_target_give_it_their_class():
    body = np.random.default_rng(0).uniform(-0.2, 0.2, (30, 2))
    readings = [
        Detections(k / 10, "odom", body + np.array([k / 20, 0]), classes=["cat"] * 29 + ["dog"])
        for k in range(20)
    ]
    settings = load_settings("people", {"detections.kind": "interior", "detections.sigma": 0.02})
    tracks = run(Pipeline(settings), readings)[-1].tracks
    assert tracks.class_probabilities == pytest.approx(np.array([[29 / 30, 1 / 30]]), abs=0.005)


def test_smoothed_tracks_have_the_later_class_and_the_ground_of_their_own_time():
    pipeline = points(**{"tracker.lag": 1.0})
    readings = [
        pair(k, classes=["car", "bus"] if k > 14 else None, ground_z=np.full(2, k / 10))
        for k in range(30)
    ]
    frames = run(pipeline, readings)
    smoothed = [each for frame in frames for each in frame.smoothed]
    smoothed += pipeline.flush_smoothed()
    assert frames[10].tracks.labels() == ["", ""]
    assert by_lane(smoothed[10], smoothed[10].labels()).tolist() == ["car", "bus"]
    for frame, tracks in zip(frames[10:], smoothed[10:], strict=True):
        assert tracks.ground_z == pytest.approx(frame.tracks.ground_z)


def test_a_scanners_track_has_the_box_of_its_outline():
    frames = track(Scene((path((1.0, -3.0, 2.0), (6.0, 3.0, 2.0)),), 4.0).messages())
    tracks = frames[-1].tracks
    ((x, y, length, width, yaw),) = tracks.oriented_boxes
    corners = (tracks.outlines()[0] - (x, y)) @ pose_matrix(0, 0, 0, yaw)[:2, :2]
    assert corners.max(axis=0) == pytest.approx([length / 2, width / 2])
    assert corners.min(axis=0) == pytest.approx([-length / 2, -width / 2])
    assert (tracks.heights, tracks.class_names) == (None, ())


def test_classes_and_their_names_are_bounded_and_the_tracks_go_on():
    pipeline, count = points(), MAX_CLASSES + 20
    readings = [pair(k, classes=[f"{k}\n\0\ud800" + "x" * 999, "car"]) for k in range(count)]
    tracks = run(pipeline, readings)[-1].tracks
    assert (len(tracks), len(tracks.class_names), pipeline.dropped) == (2, MAX_CLASSES, {})
    assert all(len(name) <= MAX_CLASS_NAME and name.isprintable() for name in tracks.class_names)
    assert tracks.class_probabilities.sum(axis=1) == pytest.approx([1.0, 1.0])
    assert sum(f"over {MAX_CLASSES} classes" in notice for notice in pipeline.notices()) == 1


def test_features_of_another_length_are_left_out_with_a_notice():
    pipeline = points()
    readings = [
        pair(k, features=np.full((2, 3 if k < 15 else 4), 1.0 + k // 15)) for k in range(20)
    ]
    assert run(pipeline, readings)[-1].tracks.features == pytest.approx(np.ones((2, 3)))
    assert sum("not 3 numbers long" in notice for notice in pipeline.notices()) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("classes", ["one"]),
        ("classes", "ab"),
        ("classes", 2),
        ("classes", [{"car": "high"}, "bus"]),
        ("features", np.ones(2)),
        ("features", [[1.0], [1.0, 2.0]]),
        ("features", np.ones((2, 5000))),
        ("sizes", np.ones((2, 2))),
        ("orientations", np.ones((2, 3))),
        ("ground_z", np.ones(3)),
    ],
)
def test_a_field_that_does_not_fit_is_named(name, value):
    pipeline = points()
    assert run(pipeline, [pair(0, **{name: value})]) == []
    assert f"`{name}`" in pipeline.problems["detector"]


def test_a_track_keeps_its_class_while_withheld_but_not_for_ever():
    frame = run(points(), [pair(k, classes=["car", "bus"]) for k in range(10)])[-1]
    blank = replace(frame.observation, attributes=None)
    others = replace(frame.clusters, owners=frame.clusters.owners + 100)
    for absence, labels in ((MEMORY / 2, frame.tracks.labels()), (2 * MEMORY, ["", ""])):
        estimator = AttributeEstimator(print)
        estimator.update(frame.observation, frame.clusters, frame.tracks)
        later = replace(frame.observation, stamp=absence)
        estimator.update(later, others, frame.tracks.empty(absence))
        assert estimator.update(blank, frame.clusters, frame.tracks).labels() == labels
