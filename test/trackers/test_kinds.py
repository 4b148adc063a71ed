"""What lmb, mht, mixture_particle and pda must all do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from camera_scene import camera_info, optical_pose, render
from compiled import compiled_kernels
from laser_scene import Scene, feed, ids, path, pipeline, rows, track
from tracker_builder import kalman, seen, tracker

from tracking_core.errors import SettingsError
from tracking_core.inputs import Boxes, Detections, Transform
from tracking_core.metrics.scoring import score
from tracking_core.motion.choice import choose_motion
from tracking_core.motion.model import Fixes
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast
from tracking_core.warm_up import OTHER_KINDS

each_kind = pytest.mark.parametrize("kind", OTHER_KINDS)
WALKERS = (path((1, -5, 2), (6, 1, 2.5)), path((1.5, 3, -4), (6, -2, -1)))


@cache
def scans(sees):
    return Scene(WALKERS, 5, sees).messages()


@cache
def images():
    rng, info, pose = np.random.default_rng(0), camera_info(), optical_pose(-9, 0, 6, 0, 0.6)
    messages, truth = [("info", info), ("tf", Transform(0.0, "map", "eye", pose, True))], []
    for t in np.arange(40) / 10:
        places = np.array([[1.5, t - 3.0], [-1.0, 2.5 - 0.9 * t]])[: 2 * (t > 0.5)]
        messages.append(("eye", render(t, info, pose, places, rng)))
        truth += [(t, n, *place) for n, place in enumerate(places) if t > 1.5]
    return messages, np.array(truth)


def points():
    """Twelve targets in clutter, a tenth of their detections missing."""
    rng, messages, truth = np.random.default_rng(0), [], []
    places, velocities = rng.uniform(0, 150, (12, 2)), rng.normal(0, 2, (12, 2))
    for t in range(40):
        velocities += rng.normal(0, 0.2, velocities.shape)
        places = places + velocities
        found = rng.normal(places)[rng.random(12) < 0.9], rng.uniform(-50, 200, (8, 2))
        messages.append(("radar", Detections(t, "map", np.vstack(found))))
        truth += [(t, n, *place) for n, place in enumerate(places)]
    return messages, np.array(truth)


def assert_sound(tracks):
    assert np.isfinite(tracks.states).all()
    assert np.isfinite(tracks.radii_sigma).all()
    assert (tracks.radii > 0.0).all()
    assert (np.linalg.eigvalsh(tracks.covariances) > 0.0).all()
    assert tracks.count_distribution.sum() == pytest.approx(1.0)
    assert len(set(tracks.ids)) == len(tracks)


@each_kind
def test_once_warm_it_tracks_scans_images_and_points_and_compiles_nothing(kind):
    pipeline(tracker__kind=kind).warm_up()
    before = compiled_kernels()
    for sees in ("torso", "legs"):
        frames = track(scans(sees), tracker__kind=kind)
        assert ids(frames) == {1, 2}
        assert Scene(WALKERS, 5).score(frames, after=2.2).mota == 1.0
    messages, truth = images()
    assert score(truth, rows(track(messages, tracker__kind=kind)), 0.5).mota > 0.95
    messages, truth = points()
    result = score(truth, rows(track(messages, "points", tracker__kind=kind)), 5.0)
    assert min(result.mota, result.idf1) > 0.88
    assert {name for name, _ in compiled_kernels() - before} == set()


@pytest.mark.parametrize("model", ["ca", "turn", "imm", "jump", "field", "recursive_gp"])
@pytest.mark.parametrize("kind", ["lmb", "mht", "pda"])
def test_a_gaussian_filter_takes_any_gaussian_model(kind, model):
    frames = track(scans("torso"), tracker__kind=kind, motion__model=model)
    assert ids(frames) == {1, 2}
    assert Scene(WALKERS, 5).score(frames, after=2.2).mota > 0.95
    for tracks in (frame.tracks for frame in frames):
        assert_sound(tracks)
        if model in ("imm", "jump"):
            np.testing.assert_allclose(tracks.modes.sum(axis=1), 1.0)


@pytest.mark.parametrize("model", ["singer", "turn", "imm"])
@pytest.mark.parametrize("kind", ["two_level", "lmb", "mht", "pda"])
def test_one_sure_target_is_followed_as_by_the_model_alone(kind, model):
    rng, ours = np.random.default_rng(0), tracker(kind, motion__model=model, motion__noise=1.0)
    positions = rng.normal([[2 * t, 0.05 * t * t] for t in range(25)], 0.3)
    alone = choose_motion(
        load_settings("points", {"motion.model": model, "motion.noise": 1}), print
    )
    alone.start(np.array([[*positions[0], 0, 0]]), np.diag([1, 1, 12.5, 12.5])[None])
    for t, z in enumerate(positions):
        tracks = ours.update(seen(t, [z], 0.999))[1]
        if t:
            alone.predict(1.0, np.ones(1))
            alone.update(Fixes(np.array([0]), z[None], np.eye(2)[None]))
    np.testing.assert_allclose(tracks.states, alone.moments()[0], atol=0.01)
    np.testing.assert_allclose(tracks.covariances, alone.moments()[1], atol=0.01)


@pytest.mark.parametrize("outline", ["gp", "stgp", "ellipse", "disc"])
@pytest.mark.parametrize("kind", ["mht", "pda"])
def test_the_outline_is_the_one_that_was_asked_for(kind, outline):
    frames = track(scans("torso"), tracker__kind=kind, extent__model=outline)
    assert ids(frames) == {1, 2}
    radii = frames[-1].tracks.radii
    point_symmetric = np.allclose(radii, np.roll(radii, radii.shape[1] // 2, axis=1))
    assert point_symmetric == (outline in ("ellipse", "disc"))
    assert np.allclose(radii, radii[:, :1]) == (outline == "disc")


@each_kind
def test_it_follows_boxes(kind):
    boxes = np.array([[10.0, 20, 40, 110], [300, 40, 330, 130]])
    steps = np.array([[4.0, 0, 4, 0], [-3, 1, -3, 1]])
    messages = [("eye", Boxes(k / 10, "eye", boxes + k * steps)) for k in range(25)]
    last = track(messages, tracker__kind=kind)[-1]
    assert last.tracks.ids.tolist() == [1, 2]
    np.testing.assert_allclose(last.boxes, boxes + 24 * steps, atol=3.0)


@each_kind
def test_a_walker_keeps_its_id_behind_a_pillar(kind):
    pillar = raycast.circles(np.array([[2.0, 0.0, 0.5]]))
    scene = Scene((path((1, 4, -3.5), (8, 4, 3.5)),), 8, furniture=pillar)
    frames = track(scene.messages(), tracker__kind=kind)
    assert sum(not len(frame.observation.points) for frame in frames[20:]) > 12
    assert ids(frames) == {1}
    assert frames[-1].tracks.seen.tolist() == [True]


@each_kind
def test_an_unwatched_track_lives_for_max_coast_and_a_missed_one_does_not(kind):
    ours = tracker(kind, tracker__max_coast=12)
    for probability, counts in ((0.0, [1, 1, 0]), (0.9, [0, 0, 0])):
        ours.reset()
        first = [ours.update(seen(t, [[t, 0]]))[1] for t in range(5)][-1]
        later = [ours.update(seen(t, [], probability))[1] for t in range(5, 18)]
        assert [len(later[k]) for k in (5, 11, 12)] == counts
    assert first.ids.tolist() == [2]


@pytest.mark.parametrize("kind", ["lmb", "mht", "pda"])
def test_one_sure_target_is_followed_as_by_a_kalman_filter(kind):
    rng, ours = np.random.default_rng(0), tracker(kind)
    stamps = np.cumsum(rng.uniform(0.5, 1.5, 30))
    positions = rng.normal(np.outer(stamps, [2, -1]))
    for t, z in zip(stamps, positions, strict=True):
        tracks = ours.update(seen(t, [z], 0.999))[1]
    mean, covariance, _ = kalman(stamps, positions)
    np.testing.assert_allclose(tracks.states[0], mean, atol=0.002)
    np.testing.assert_allclose(tracks.covariances[0], covariance, atol=0.002)


@each_kind
def test_a_late_detection_is_used_at_its_own_stamp(kind):
    ours = tracker(kind, motion__speed=20, tracker__particles=4000)
    for t in range(12):
        before = ours.update(seen(t, [[20 * t, 0]]))[1]
    tracks = ours.update(seen(10.8, [[216, 1]]), "other")[1]
    assert (tracks.stamp, tracks.ids.tolist(), len(tracks.tentative)) == (11, [1], 0)
    assert tracks.states[0, 0] == pytest.approx(220, abs=0.2)
    assert 0.2 < tracks.states[0, 1] - before.states[0, 1] < 0.5


@each_kind
def test_the_number_of_tracks_is_capped(kind):
    ours, grid = tracker(kind, tracker__max_tracks=10), 50 * np.indices((6, 6)).reshape(2, -1).T
    assert [len(ours.update(seen(t, grid))[1]) for t in range(6)][-1] == 10


@each_kind
def test_tracks_go_with_the_image_and_with_a_correction_of_their_sensor(kind):
    ours, moved = tracker(kind), np.array([[1, 0, 100], [0, 1, 0], [0, 0, 1.0]])
    for t in range(8):
        ours.update(seen(t, [[t, 0], [t, 2.5]][: 1 + (t == 7)]))
    ours.shift(np.array([1]), np.array([[0.0, 50.0]]))
    tracks = ours.update(replace(seen(8, [[108, 50]]), warp=moved))[1]
    assert tracks.ids[tracks.seen].tolist() == [1]
    assert tracks.states[0, :2] == pytest.approx([108, 50], abs=0.7)


@each_kind
def test_it_survives_two_sensors_with_equal_late_and_far_stamps_and_repeats_itself(kind):
    def run():
        rng, frames = np.random.default_rng(0), []
        pipe = pipeline(input__frame="map", tracker__kind=kind, tracker__lag=0.3)
        for start in (0.0, 1e6, 5.0):
            for t in rng.choice([0.0, 0.01, 0.1, 0.4], 25).cumsum():
                for source, stamp in (("a", t), ("b", t - 0.2)):
                    places = np.array([[stamp, 1.0], [3.0, -stamp], [-5.0, 5.0]])[: 2 + (t < 2.0)]
                    places = rng.normal(places, 0.1)[rng.random(len(places)) < 0.9]
                    frames += feed(pipe, [(source, Detections(start + stamp, "map", places))])
            assert np.hypot(*(pipe.tracks.states[:, :2] - (t, 1.0)).T).min() < 0.6
        assert "keepsight failed" not in str(pipe.problems) + str(pipe.notices())
        return frames

    frames = run()
    for frame in frames:
        for tracks in (frame.tracks, *frame.smoothed):
            assert_sound(tracks)
    np.testing.assert_array_equal(rows(frames), rows(run()))


@pytest.mark.parametrize(
    ("kind", "settings", "advice"),
    [
        ("mixture_particle", {"motion__model": "imm"}, "own law.*Set motion.model to cv"),
        ("lmb", {"motion__model": "road"}, "takes particles.*Set motion.model to cv"),
    ],
)
def test_settings_that_make_no_sense_are_refused_with_advice(kind, settings, advice):
    with pytest.raises(SettingsError, match=advice):
        pipeline(tracker__kind=kind, **settings)


@pytest.mark.parametrize("kind", ["particle_gnn", "mixture_particle"])
def test_a_tracker_that_its_particles_fill_stays_full_when_retuned(kind, monkeypatch):
    monkeypatch.setattr("tracking_core.trackers.choice.MAX_PARTICLES", 300)
    pipeline = Pipeline(load_settings("points", {"tracker.kind": kind, "tracker.particles": 100}))
    pipeline.retune(pipeline.settings)
    for t in range(6):
        pipeline.feed("radar", Detections(t, "odom", 50.0 * np.arange(12).reshape(6, 2)))
    assert len(pipeline.tracks) == 3
    assert sum("tracker.max_tracks" in notice for notice in pipeline.notices()) == 1
