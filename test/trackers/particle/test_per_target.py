"""The trackers with particles, from messages to Tracks."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from laser_scene import START, Scene, path, rows, track
from map_builder import ORIGIN, geojson

from benchmarks.models.road_scene import (
    ROAD,
    TOWN,
    detections,
    drive,
    errors,
    flight,
    follow,
    overlook,
    tracker,
    write_corner,
)
from tracking_core.errors import SettingsError
from tracking_core.inputs import Boxes, Detections
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings

RB = {**ROAD, "motion.model": "road_rb", "tracker.particles": 50}
BOTH = pytest.mark.parametrize("choice", [ROAD, RB], ids=["road", "road_rb"])


@pytest.fixture(scope="module")
def corner(tmp_path_factory):
    return write_corner(tmp_path_factory.mktemp("maps") / "corner.geojson")


def route(*waypoints):
    """Poses (T, 1, 3) at 5 Hz of a car that passes the waypoints (t, x, y)."""
    times, xs, ys = np.array(waypoints, float).T
    stamps = np.arange(0.0, times[-1], 0.2)
    places = np.interp(stamps, times, xs) + 1j * np.interp(stamps, times, ys)
    return np.column_stack([places.real, places.imag, np.angle(np.gradient(places))])[:, None]


def ids(tracks):
    return sorted({number for now in tracks for number in now.ids.tolist()})


def without(steps, start, end):
    """The detector finds nothing between these times."""
    for *others, last in steps:
        if start <= last.stamp < end:
            last = replace(last, boxes=np.empty((0, 4)), scores=np.empty(0))
        yield [*others, last]


LEFT_TURN = route((0, -110, -1.5), (9, -12, -1.5), (11, -1, -1), (12, 1.5, 4), (20, 1.5, 80))
EASTWARDS = route((0, -100, -1.5), (20, 100, -1.5))


@pytest.mark.parametrize("kind", ["two_level", "particle_gnn"])
@pytest.mark.parametrize("model", ["road", "road_rb"])
@pytest.mark.parametrize("speed", ["constant", "factor", "second_order", "idm"])
def test_every_variant_follows_a_car_round_a_corner(corner, kind, model, speed):
    choice = {"tracker.kind": kind, "motion.model": model, "road.speed_model": speed}
    pipeline = tracker(**corner, **choice, **{"detections.sigma": 2.0, "tracker.particles": 200})
    tracks = follow(pipeline, detections(LEFT_TURN, 0, 2.0))
    assert ids(tracks) == [1]
    assert np.sqrt(np.mean(errors(tracks, LEFT_TURN[:, 0])[10:] ** 2)) < 1.9  # Detections: 2.8.
    cloud = tracks[-1].particles
    assert cloud.states.shape == (1, 200, 4)
    assert cloud.on_road[0] > 0.7
    np.testing.assert_allclose(cloud.weights[0] @ cloud.states[0], tracks[-1].states[0])


@pytest.mark.parametrize("name", ["town", "kotka.osm.pbf", "west_oakland.osm"])
def test_roads_beat_the_kalman_filter_on_a_map(name, request):
    file = name if name == "town" else str(request.getfixturevalue("data") / "maps" / name)
    place = {**TOWN, "map.file": file, "map.size": 500.0}
    poses = drive(place, 0, 50.0, 3, 2.0)
    found = []
    for choice in ({}, ROAD, RB):
        pipeline = tracker(**place, **choice, **{"detections.sigma": 3.0})
        tracks = follow(pipeline, detections(poses, 0, 3.0, 2.0))
        assert ids(tracks) == [1, 2, 3]
        found.append(np.mean([errors(tracks, poses[:, car])[10:] for car in range(3)]))
    assert max(found[1:]) < 0.8 * found[0]


@BOTH
def test_a_car_is_followed_off_the_map_and_back_onto_a_road(corner, choice):
    poses = route(
        (0, -120, -1.5), (6, -70, -1.5), (8, -60, 4), (18, -5, 55), (20, 1.5, 66), (26, 1.5, 110)
    )
    tracks = follow(tracker(**corner, **choice), detections(poses, 0, 0.5))
    assert ids(tracks) == [1]
    assert errors(tracks, poses[:, 0])[5:].max() < 2.5
    before, between, after = (tracks[k].particles.on_road[0] for k in (25, 65, -1))
    assert min(before, after) > 0.7
    assert between == 0.0


@pytest.mark.parametrize(
    "end", [[(16, 240, -1.5)], [(6.5, 130, 0), (8, 127, 1.5), (16, 60, 1.5)]], ids=["on", "back"]
)
def test_a_car_keeps_its_id_whether_a_dead_end_is_clipped_or_true(corner, end):
    poses = route((0, 72, -1.5), (4, 114, -1.5), *end)
    steps = [step for step in detections(poses, 0, 0.5) if not 3.0 < step[0].stamp < 12.0]
    tracks = follow(tracker(**corner, **ROAD), steps)
    assert ids(tracks) == [1]
    assert errors(tracks[-15:], poses[-15:, 0]).max() < 2.0


@BOTH
def test_a_car_that_goes_the_wrong_way_is_tracked_all_the_same(tmp_path, choice):
    file = tmp_path / "street.geojson"
    file.write_text(geojson([([(200, 0), (-200, 0)], {"highway": "residential", "oneway": "yes"})]))
    pipeline = tracker(**{"map.file": str(file), "map.origin": ORIGIN}, **choice)
    tracks = follow(pipeline, detections(EASTWARDS, 0, 0.5))
    assert ids(tracks) == [1]
    assert errors(tracks, EASTWARDS[:, 0])[5:].mean() < 0.6


@pytest.mark.parametrize("kind", ["two_level", "particle_gnn"])
def test_oncoming_cars_keep_their_ids_in_clutter(corner, kind):
    poses, rng = np.hstack([EASTWARDS, EASTWARDS * (-1, -1, 1)]), np.random.default_rng(0)
    steps = [
        [replace(found, points=np.vstack([found.points, rng.uniform(-130, 130, (3, 2))]))]
        for (found,) in detections(poses, 0, 1.5)
    ]
    choice = {**ROAD, "tracker.kind": kind, "detections.sigma": 1.5}
    tracks = follow(tracker(**corner, **choice), steps)
    assert ids(tracks[15:]) == [1, 2]
    np.testing.assert_allclose(tracks[-1].states[:, 2], tracks[25].states[:, 2], atol=3.0)


def test_misses_leave_a_hidden_car_on_the_hidden_street(corner):
    poses = route((0, 1.5, 110), (9, -1.5, 12), (11, -1, 1), (12, 4, -1.5), (20, 65, -1.5))
    hidden = []
    for trust in (0.0, 0.95):
        pipeline = tracker(**corner, **ROAD, **{"tracker.miss_trust": trust})
        tracks = follow(pipeline, overlook(corner, poses, 0))
        cloud = tracks[-1].particles
        hidden.append(cloud.weights[0] @ (cloud.states[0, :, 0] > -14.0))
    assert hidden[0] == pytest.approx(0.5, abs=0.15)
    assert hidden[1] > 0.97
    assert errors(tracks, poses[:, 0])[-1] < 15.0


def test_a_car_that_something_unknown_hides_stays_reported_but_not_for_long(corner):
    poses = route((0, 1.5, 20), (14, 1.5, 125))
    steps = list(overlook(corner, poses, 0))
    brief, gone = (follow(tracker(**corner, **ROAD), without(steps, 3.0, end)) for end in (5, 99))
    assert ids(brief) == [1]
    assert errors(brief, poses[:, 0])[10:].max() < 10.0
    assert gone[-1].stamp - max(now.stamp for now in gone if len(now)) > 1.0


def test_only_watched_time_counts_towards_the_coasting_limit(corner):
    poses = drive(corner, 0, 24.0)
    limits = {"tracker.max_coast": 8.0, "tracker.max_unwatched": 16.0}
    steps = list(flight(corner, poses, 0, np.arange(len(poses)) >= 20))
    lives = []
    for choice in ({}, ROAD):
        tracks = follow(tracker(**corner, **choice, **limits), steps)
        lives.append(max(now.stamp - now.last_seen[0] for now in tracks if len(now)))
    assert lives == pytest.approx([8.0, 16.0], abs=0.3)


def test_an_unwatched_car_is_in_its_cloud_and_gets_its_id_back():
    poses = drive(TOWN, 1, 54.0)
    away = np.arange(len(poses)) % 80 >= 30
    tracks = follow(tracker(**TOWN, **ROAD), flight(TOWN, poses, 1, away))
    assert ids(tracks) == [1]
    masses = []
    for k in np.flatnonzero(away):
        cloud = tracks[k].particles
        near = np.linalg.norm(cloud.states[0, :, :2] - poses[k, 0, :2], axis=1) < 15.0
        masses.append(cloud.weights[0] @ near)
    assert min(masses) > 0.02
    assert np.mean(masses) > 0.5


@pytest.mark.parametrize("sees", ["torso", "legs"])
@pytest.mark.parametrize("model", ["road", "road_rb"])
def test_a_scanner_tracks_a_walker_on_a_footpath_with_an_outline(tmp_path, sees, model):
    file = tmp_path / "path.geojson"
    file.write_text(geojson([([(-9, 2), (2, 2), (2, -9)], {"highway": "footway"})]))
    walker = path((1, -4, 2), (6, 2, 2), (10, 2, -2.8))
    scene = Scene((walker,), 10, sees)
    frames = track(scene.messages(), motion__model=model, map__file=str(file), map__origin=ORIGIN)
    found = rows(frames)
    assert set(found[:, 1]) == {1}
    assert len(found) > 80
    assert np.mean([np.hypot(*(row[2:] - walker(row[0] - START))) for row in found]) < 0.07
    last = frames[-1].tracks
    assert last.particles.on_road[0] > 0.3
    assert 0.1 < last.radii.mean() < 0.35


@BOTH
def test_equal_input_gives_equal_tracks(corner, choice):
    first, second = (
        follow(tracker(**corner, **choice), detections(LEFT_TURN, 0, 0.5))[-1] for _ in range(2)
    )
    np.testing.assert_array_equal(first.particles.states, second.particles.states)


def test_a_second_sensor_that_lags_updates_the_same_track(corner):
    pipeline, rng = tracker(**corner, **ROAD), np.random.default_rng(0)
    for stamp in np.arange(0.0, 10.0, 0.2):
        for source, at in (("prompt", stamp), ("late", stamp - 0.15)):
            point = rng.normal((10.0 * at - 120.0, -1.5), 0.5)
            pipeline.feed(source, Detections(at, "odom", point[None]))
    pipeline.flush()
    assert not pipeline.problems
    assert pipeline.tracks.ids.tolist() == [1]
    np.testing.assert_allclose(pipeline.tracks.states[0], [-22.0, -1.5, 10.0, 0.0], atol=1.0)


@BOTH
@pytest.mark.parametrize(
    "extreme",
    [
        {"motion.noise": 0.0},
        {"motion.noise": 1000.0, "motion.speed": 10000.0, "road.speed_model": "factor"},
        {"motion.speed": 0.001, "road.speed_model": "second_order"},
        {"tracker.particles": 10, "tracker.noise_dof": 0.01, "tracker.miss_trust": 1.0},
        {"road.leave_rate": 100.0, "road.join_rate": 100.0, "detections.sigma": 1e-6},
        {"tracker.max_coast": 1e6, "tracker.max_unwatched": 1e6, "detections.sigma": 30.0},
    ],
    ids=lambda extreme: next(iter(extreme)),
)
def test_odd_settings_gaps_and_places_give_finite_tracks(corner, choice, extreme):
    stamps = np.cumsum([0.2] * 12 + [1e-6, 0.2, 5000.0, 0.2, 0.2, 0.2, 0.2])
    steps = [
        [Detections(stamp, "odom", np.array([[2.0 * k, 0.0], [0.0, 0.0], [1e6, -1e6]]))]
        for k, stamp in enumerate(stamps)
    ]
    tracks = follow(tracker(**{**corner, **choice, **extreme}), steps)
    assert ids(tracks)
    for now in tracks:
        assert np.isfinite(now.states).all()
        assert np.isfinite(now.particles.states).all()
        assert (np.linalg.eigvalsh(now.covariances) > 0.0).all()
        np.testing.assert_allclose(now.particles.weights.sum(axis=1), 1.0)


@pytest.mark.parametrize("choice", [{}, ROAD], ids=["cv", "road"])
def test_a_first_sighting_is_told_as_tentative_until_it_is_confirmed(corner, choice):
    tracks = follow(tracker(**corner, **choice), detections(EASTWARDS[:9], 0, 0.1, probability=1))
    assert not len(tracks[0])
    np.testing.assert_allclose(tracks[0].tentative, [[-100, -1.5, 0, 0, 0.5]], atol=0.3)
    assert (len(tracks[-1]), tracks[-1].tentative.shape) == (1, (0, 5))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"motion.model": "road"}, "follows the roads of a map.*Set map.file"),
        ({"motion.model": "road_rb"}, "follows the roads of a map.*Set map.file"),
        ({**TOWN, "road.speed_model": "idm"}, "road.speed_model .* motion.model=cv ignores"),
        ({"tracker.kind": "particle_gnn", "road.leave_rate": 0.0}, "road.leave_rate"),
        ({**ROAD, "road.attitude_bias": True}, "road.attitude_bias learns from targets on"),
    ],
)
def test_senseless_settings_are_refused_at_start(settings, reason):
    with pytest.raises(SettingsError, match=reason):
        tracker(**settings)


def test_without_a_map_the_particle_tracker_says_that_all_move_freely():
    pipeline = tracker(**ROAD)
    assert "move freely" in pipeline.notices()[0]
    last = follow(pipeline, detections(EASTWARDS, 0, 0.5))[-1]
    np.testing.assert_allclose(last.states[0], [98, -1.5, 10, 0], atol=1.5)
    assert last.particles.on_road[0] == 0.0


def test_tracks_in_pixels_cannot_follow_roads(corner):
    pipeline = tracker(**corner, **ROAD)
    pipeline.feed("boxes", Boxes(0.0, "", np.array([[10.0, 10.0, 30.0, 20.0]])))
    assert not pipeline.flush()
    assert "Tracks in pixels cannot follow" in pipeline.problems["boxes"]


def test_particles_track_real_pedestrians_in_pixels_as_well_as_the_default_does(data):
    folder = data / "detections" / "TUD-Campus"
    found, truth = (np.loadtxt(folder / name, delimiter=",") for name in ("det.txt", "gt.txt"))
    steps = []
    for frame in range(1, int(found[:, 0].max()) + 1):
        boxes = found[found[:, 0] == frame, 2:7]
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:4]])
        steps.append([Boxes(frame / 25.0, "", corners, boxes[:, 4])])
    centres = truth[:, 2:4] + 0.5 * truth[:, 4:6]
    truth = np.column_stack([truth[:, 0] / 25.0, truth[:, 1], centres])
    motas = []
    for kind in ("two_level", "particle_gnn"):
        tracks = follow(Pipeline(load_settings("people", {"tracker.kind": kind})), steps)
        table = [
            (now.stamp, number, *state[:2])
            for now in tracks
            for number, state in zip(now.ids, now.states, strict=True)
        ]
        motas.append(score(truth, np.array(table), 60.0).mota)
    assert motas[1] > max(motas[0] - 0.08, 0.4)


def test_warming_up_leaves_nothing_to_compile(corner):
    script = f"""
import sys
sys.path[:0] = ".", "test/support"
from benchmarks.models.road_scene import *
from compiled import compiled_kernels
pipeline = tracker(**{corner}, **ROAD, **{{"road.attitude_bias": True}})
steps = list(overlook({corner}, drive({corner}, 0, 30.0, 2), 0))
pipeline.warm_up()
before = compiled_kernels()
assert follow(pipeline, steps)[-1]
print(sorted(name for name, _ in compiled_kernels() - before))
"""
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"
