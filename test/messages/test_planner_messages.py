"""Particles, camera views, the planner's status and its maps, read back by rosbags."""

import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest
from frame_builder import make_frame
from map_builder import ORIGIN, osm, read, square

from tracking_core.datatypes import Command, GroundMap, Particles
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import Boxes, CameraInfo
from tracking_core.messages import encode, frame_messages, planner_messages
from tracking_core.messages.decode import PartlyUsableError, decode, decode_tracks
from tracking_core.messages.drawing.map_markers import boundary_markers, world_markers
from tracking_core.messages.drawing.markers import markers
from tracking_core.messages.particles import thinned
from tracking_core.messages.topic_names import may_be_sensor_cloud
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.recordings.runs import rows
from tracking_core.sensing.camera.view import CameraView
from tracking_core.settings import Settings

TRIANGLE = np.array([[0.0, 0.0], [40.0, 0.0], [0.0, 30.0]])


def received(type_name, values):
    return typestore().deserialize_cdr(serialize(type_name, values), type_name)


def clouded(count=2, particles=50):
    frame, rng = make_frame(count=count), np.random.default_rng(0)
    states = frame.tracks.states[:, None] + rng.normal(size=(count, particles, 4))
    cloud = Particles(states, rng.dirichlet(np.ones(particles), count), np.linspace(0.25, 1, count))
    return replace(frame, tracks=replace(frame.tracks, particles=cloud))


def by_name(message):
    return {m.ns: np.array([(p.x, p.y, p.z) for p in m.points]) for m in message.markers if m.ns}


def test_particles_come_back_to_the_millimetre():
    frame = clouded()
    message = received(names.TRACK_ARRAY, frame_messages.track_array(frame))
    sent, got = frame.tracks.particles, decode_tracks(message).particles
    assert message.mode_names == ["on_road", "off_road"]
    np.testing.assert_allclose(got.states, sent.states, atol=5e-4)
    np.testing.assert_allclose(got.weights, sent.weights, rtol=1e-6)
    np.testing.assert_allclose(got.on_road, sent.on_road)
    assert len(by_name(received(names.MARKER_ARRAY, markers(frame)))["particles"]) == 64


def test_tracks_without_particles_have_none():
    message = received(names.TRACK_ARRAY, frame_messages.track_array(make_frame()))
    assert (message.mode_names, decode_tracks(message).particles) == ([], None)


def test_a_message_holds_a_bounded_number_of_particles():
    message = received(names.TRACK_ARRAY, frame_messages.track_array(clouded(40, 1000)))
    assert (
        sum(len(track.particle_weights) for track in message.tracks)
        == frame_messages.SENT_PARTICLES
    )


def test_thinning_copies_each_particle_as_often_as_its_weight_says():
    weights = np.zeros((1, 20))
    weights[0, [2, 11, 19]] = 0.5, 0.3, 0.2
    few = thinned(Particles(np.arange(20.0).repeat(4).reshape(1, 20, 4), weights, np.ones(1)), 10)
    assert few.states[0, :, 0].tolist() == [2] * 5 + [11] * 3 + [19] * 2
    assert few.weights.tolist() == [[0.1] * 10]


def test_clouds_of_unequal_size_keep_their_means():
    fields = {"tracks": [{"id": 1}, {"id": 2}]}
    fields["tracks"][0] |= {"particles": [1, 0, 0, 0, 3, 0, 0, 0], "particle_weights": [1, 3]}
    fields["tracks"][1] |= {"particles": np.arange(12.0), "particle_weights": [1, 1, 2]}
    cloud = decode_tracks(received(names.TRACK_ARRAY, fields)).particles
    assert (cloud.weights * cloud.states[..., 0]).sum(axis=1) == pytest.approx([2.5, 5.0])


@pytest.mark.parametrize(
    ("particles", "weights"),
    [([0, 0, 0], [1]), ([math.nan] * 4, [1]), ([0] * 4, [0]), ([0] * 8, [2, -1]), ([0] * 4, [])],
)
def test_broken_particles_are_refused(particles, weights):
    fields = {"tracks": [{"id": 1, "particles": particles, "particle_weights": weights}]}
    with pytest.raises(InputError, match="Check its publisher"):
        decode_tracks(received(names.TRACK_ARRAY, fields))


@pytest.mark.parametrize("scores", [None, np.array([0.5, 0.75])])
def test_plain_boxes_come_back(scores):
    sent = Boxes(2.5, "eye", np.array([[1.0, 2, 30, 40], [5, 6, 7, 8]]), scores)
    (got,) = decode(names.BOXES, received(names.BOXES, encode.plain_boxes(sent)), Settings())
    assert (got.stamp, got.frame, got.boxes.tolist()) == (2.5, "eye", sent.boxes.tolist())
    np.testing.assert_array_equal(got.scores, scores)


def test_broken_plain_boxes_are_refused_and_sound_ones_kept():
    def decoded(boxes, scores=()):
        fields = {"header": encode.header(1.0, "eye"), "boxes": boxes, "scores": scores}
        return decode(names.BOXES, received(names.BOXES, fields), Settings())

    for boxes, scores in (([1, 2, 3], ()), ([1, 2, 3, 4], (1, 1))):
        with pytest.raises(InputError, match="four edges"):
            decoded(boxes, scores)
    with pytest.raises(PartlyUsableError) as error:
        decoded([1, 2, 3, 4, 1, 2, math.nan, 4])
    assert error.value.usable[0].boxes.tolist() == [[1, 2, 3, 4]]
    assert decoded([])[0].boxes.shape == (0, 4)


def test_the_planner_gets_the_view_that_the_tracker_had():
    settings, matrix = Settings(), np.array([[400.0, 0, 150], [0, 410, 125], [0, 0, 1]])
    info = CameraInfo(1.5, "eye", 320, 240, matrix, np.array([-0.2, 0.05, 0, 0, 0]))
    pose = pose_matrix(5, -3, 20) @ gimbal_pose(0.7, -0.8) @ OPTICAL
    view = CameraView(info, pose, settings.extent.radius)
    frame, tentative = make_frame(view=view), np.array([[1.0, 2, 3, 4, 0.5]])
    frame = replace(frame, tracks=replace(frame.tracks, tentative=tentative))
    assert planner_messages.camera_view(frame, settings) is None
    fields = planner_messages.camera_view(replace(frame, steered=True), settings)
    stamp, got = planner_messages.decode_camera_view(received(names.CAMERA_VIEW, fields), settings)
    places = np.random.default_rng(0).uniform(0, 40, (2000, 2))
    expected = view.detection_probability(places)
    assert stamp == 1.5
    assert 0.05 < (expected > 0).mean() < 0.95
    np.testing.assert_allclose(got.detection_probability(places), expected, atol=1e-9)

    def leads(numbers):
        message = received(names.CAMERA_VIEW, fields | {"tentative": numbers})
        return planner_messages.decode_tentative(message).tolist()

    assert leads(fields["tentative"]) == tentative.tolist()
    for numbers in ([1.0], [math.nan] * 5):
        with pytest.raises(InputError, match="five finite"):
            leads(numbers)
    for broken in ({}, fields | {"lens": {}}, fields | {"pose": {"position": {"x": math.nan}}}):
        with pytest.raises(InputError):
            planner_messages.decode_camera_view(received(names.CAMERA_VIEW, broken), settings)


def test_the_status_explains_a_command():
    bare = Command(1.0, 0.0, 0.0, 1.0, np.zeros(3), 0.0, "track")
    full = replace(bare, target=4, pinned=9, utility=2.5, reason="Because.")
    for command, area in ((full, TRIANGLE), (bare, None)):
        fields = planner_messages.standing(1.0, "odom", "localize", area)
        status = received(names.PLANNER_STATUS, fields | planner_messages.doing(command))
        got = planner_messages.explained(bare, status)
        assert (status.mode, status.activity) == ("localize", "track")
        for name in ("target", "pinned", "utility", "reason"):
            assert getattr(got, name) == getattr(command, name)
        np.testing.assert_array_equal(got.area, area)


@pytest.mark.parametrize("kind", planner_messages.MAP_TOPICS)
def test_a_ground_map_comes_back_and_is_not_taken_for_a_sensor(kind):
    fields = planner_messages.ground_map(
        GroundMap(kind, TRIANGLE, np.array([0.5, 2, 8])), 1, "odom"
    )
    got = planner_messages.decode_ground_map(kind, received(names.POINT_CLOUD, fields))
    assert (got.points.tolist(), got.values.tolist()) == (TRIANGLE.tolist(), [0.5, 2, 8])
    assert not may_be_sensor_cloud(f"/uav/{planner_messages.MAP_TOPICS[kind]}")


def test_markers_show_roads_footpaths_buildings_and_boundaries(tmp_path):
    ways = [
        ([(0, 0), (100, 0)], {"highway": "residential"}),
        ([(0, 50), (0, 80)], {"highway": "footway"}),
        (square(10, 10, 20), {"building": "yes", "height": 12}),
    ]
    world = read(tmp_path / "a.osm", osm(ways), origin=ORIGIN)
    drawn = by_name(received(names.MARKER_ARRAY, world_markers(world, "odom")))
    np.testing.assert_allclose(drawn["roads"], [[0, 0, 0], [100, 0, 0]], atol=0.02)
    np.testing.assert_allclose(drawn["footpaths"], [[0, 50, 0], [0, 80, 0]], atol=0.02)
    edges = np.diff(drawn["buildings"].reshape(-1, 2, 3), axis=1)[:, 0]
    assert sorted(np.linalg.norm(edges, axis=1).round()) == [12] * 4 + [20] * 8

    drawn = by_name(received(names.MARKER_ARRAY, boundary_markers(None, TRIANGLE, "odom")))
    assert list(drawn) == ["geofence"]
    assert drawn["geofence"][:, :2].tolist() == [*TRIANGLE.tolist(), [0, 0]]


@pytest.mark.parametrize(
    ("reason", "cell"),
    [('Track 3, "lost";\nsorry', "Track 3; 'lost'; sorry"), ("=1+1", "'=1+1"), ("", "")],
)
def test_a_reason_stays_one_cell_of_text(reason, cell):
    command = Command(1.0, 0.0, 0.0, 1.0, np.zeros(3), 0.0, "track", reason=reason, utility=1.5)
    (row,) = csv.DictReader(io.StringIO(rows.HEADERS["commands.csv"] + rows.command_row(command)))
    assert (row["reason"], row["utility"], None in row) == (cell, "1.500", False)
