from dataclasses import replace

import numpy as np
import pytest
import tracker_builder as builder
from laser_scene import Scene, ids, path, track
from shapely import Point, Polygon, affinity

from tracking_core.clustering.summary import Points, summarise
from tracking_core.datatypes import Observation, PointKind
from tracking_core.inputs import Detections
from tracking_core.motion.constant_velocity import transition
from tracking_core.sensing.detections.points import OpenView
from tracking_core.settings import load_settings
from tracking_core.simulation.raycast import TORSO
from tracking_core.trackers.common.correction import MeasurementModel, Pairs, correct
from tracking_core.trackers.two_level import LIFETIME, TwoLevelTracker

WALKERS = (path((1, -5, 2), (8, 4, 2.5)), path((1.5, 3, -4), (8, -3, -1)))


def tracker(preset="points", **overrides):
    settings = load_settings(preset, {k.replace("__", "."): v for k, v in overrides.items()})
    return TwoLevelTracker(settings.tracker, settings.extent, settings.motion)


def detections(stamp, points, probability=0.9, kind=PointKind.DETECTION, size=1.0):
    points = np.array(points, float).reshape(-1, 2)
    ones, view = np.ones(len(points)), OpenView(np.zeros(3), probability)
    return Observation(stamp, kind, points, ones, size * ones, size * ones, view)


def test_one_target_is_followed_as_by_a_kalman_filter():
    rng, ours = np.random.default_rng(0), tracker()
    mean = covariance = None
    for t in np.cumsum(rng.uniform(0.5, 1.5, 30)):
        z, before = np.array([2.0 * t, -t]) + rng.normal(size=2), ours.stamp
        _, tracks = ours.update(detections(t, [z]))
        if mean is None:
            mean, covariance = np.array([*z, 0, 0]), np.diag([1, 1, 12.5, 12.5])
            continue
        motion, spread = transition(t - before, 0.3)
        mean, covariance = motion @ mean, motion @ covariance @ motion.T + spread
        gain = covariance[:, :2] @ np.linalg.inv(covariance[:2, :2] + np.eye(2))
        mean, covariance = mean + gain @ (z - mean[:2]), covariance - gain @ covariance[:2]
    np.testing.assert_allclose(tracks.states[0], mean, atol=0.01)
    np.testing.assert_allclose(tracks.covariances[0], covariance, atol=0.01)


def test_an_update_is_the_moments_of_the_mixture_of_its_hypotheses():
    factor = np.random.default_rng(1).normal(size=(5, 5))
    mean, prior = np.array([0.0, 0.0, 1.0, 0.0, 50.0]), factor @ factor.T
    positions, shares = np.array([[1.0, 0.5], [-2.0, 0.0]]), np.array([0.5, 0.3])
    gain = prior[:, :2] @ np.linalg.inv(prior[:2, :2] + np.eye(2))
    parts = [(mean + gain @ z, prior - gain @ prior[:2]) for z in positions] + [(mean, prior)]
    weights = [*shares, 0.2]
    expected = np.average([m for m, _ in parts], axis=0, weights=weights)
    spreads = [p + np.outer(m - expected, m - expected) for m, p in parts]

    ones, own = np.ones(2), np.arange(2)
    points = Points(positions, ones, ones, ones, ones < 0, own)
    clusters = summarise(points, own, 2, np.zeros(2), 0.0)
    pairs = Pairs(0 * own, own, positions, np.tile(np.eye(2), (2, 1, 1)))
    means, covariances = mean[None].copy(), prior[None].copy()
    correct(
        means,
        covariances,
        pairs,
        shares,
        points,
        clusters,
        MeasurementModel(0, np.zeros(2), 1, 0.2, False),
    )
    np.testing.assert_allclose(means[0], expected)
    np.testing.assert_allclose(covariances[0], np.average(spreads, axis=0, weights=weights))


@pytest.mark.parametrize("probability", [0.0, 0.3, 0.9])
def test_a_miss_lowers_existence_by_bayes_rule(probability):
    ours = tracker()
    before = [ours.update(detections(t, [[t, 0]]))[1] for t in range(8)][-1].existence[0]
    after = ours.update(detections(8, [], probability))[1]
    alive = before * np.exp(-1 / (LIFETIME * 30.0))
    assert after.existence[0] == pytest.approx(
        alive * (1 - probability) / (1 - alive * probability)
    )
    assert after.count_distribution[1] == pytest.approx(after.existence[0], abs=0.01)
    assert not after.seen[0]


def test_an_unwatched_track_lives_for_max_coast_and_its_id_is_not_reused():
    ours = tracker(tracker__max_coast=12)
    for t in range(5):
        ours.update(detections(t, [[t, 0]]))
    assert [len(ours.update(detections(t, [], 0.0))[1]) for t in (10, 16, 17)] == [1, 1, 0]
    ours.reset()
    assert [ours.update(detections(t, [[t, 0]]))[1] for t in range(5)][-1].ids.tolist() == [2]


def test_a_late_detection_is_used_at_its_own_stamp():
    ours = tracker(motion__noise=0.0, motion__speed=50)
    for t in range(10):
        ours.update(detections(t, [[20 * t, 0]]))
    tracks = ours.update(detections(8.8, [[176, 0]]), "other")[1]
    assert tracks.stamp == 9
    np.testing.assert_allclose(tracks.states[0], [180, 0, 20, 0], atol=0.05)


def test_the_number_of_tracks_is_capped():
    ours, grid = tracker(tracker__max_tracks=10), 50 * np.indices((6, 6)).reshape(2, -1).T
    assert [len(ours.update(detections(t, grid))[1]) for t in range(6)][-1] == 10


def test_changing_metres_to_centimetres_changes_nothing():
    class Scaled:
        def __init__(self, view, scale):
            self.view, self.scale, self.origin = view, scale, scale * view.origin

        def detection_probability(self, points, radius=0.0):
            return self.view.detection_probability(points / self.scale, radius / self.scale)

    results = []
    observations = [frame.observation for frame in track(Scene(WALKERS, 5).messages())]
    for scale in (1.0, 100.0):
        ours = tracker("people")
        for o in observations:
            lengths = {
                name: scale * getattr(o, name) for name in ("points", "noise", "spacing", "scenery")
            }
            tracks = ours.update(replace(o, **lengths, view=Scaled(o.view, scale), scale=scale))[1]
        results.append(np.hstack([tracks.states, tracks.radii]) / scale)
    assert len(results[0]) == 2
    np.testing.assert_allclose(*results, atol=1e-6)


def test_a_torso_seen_from_one_side_gets_its_whole_outline():
    tracks = track(Scene((path((1, 3, -4), (4, 3, 2), (9, 3.5, 2)),), 8).messages())[-1].tracks
    body = affinity.scale(Point(3.39, 2).buffer(1.0), *TORSO)
    learned = Polygon(tracks.outlines()[0])
    assert learned.intersection(body).area / learned.union(body).area > 0.75
    away = round(np.arctan2(2, 3.39) / (2 * np.pi) * 32)
    assert tracks.radii_sigma[0, away] > tracks.radii_sigma[0, away + 16]


def test_interior_points_give_the_outline_that_they_fill():
    rng, ours = np.random.default_rng(0), tracker("animals", extent__memory=20)
    for k in range(40):
        radius, angle = np.sqrt(rng.random(200)), rng.uniform(0, 2 * np.pi, 200)
        points = radius[:, None] * np.column_stack([0.4 * np.cos(angle), 0.2 * np.sin(angle)])
        _, tracks = ours.update(detections(0.1 * k, points, kind=PointKind.INTERIOR, size=0.05))
    np.testing.assert_allclose(tracks.radii[0, ::8], [0.4, 0.2, 0.4, 0.2], atol=0.05)


@pytest.mark.parametrize("settings", [{"extent__model": "point"}, {"tracker__feedback": False}])
def test_the_plainer_variants_still_track(settings):
    scene = Scene(WALKERS)
    frames = track(scene.messages(), **settings)
    assert ids(frames) == {1, 2}
    assert scene.score(frames, after=2).mota == 1.0


def test_two_targets_at_one_place_are_both_reported():
    looks = [("radar", Detections(float(t), "odom", np.full((2, 2), t))) for t in range(20)]
    assert [len(frame.tracks) for frame in track(looks, "points")[2:]] == [2] * 18


def first_confirmed(**settings):
    """The frame in which a target that comes at frame 5 first has an id."""
    ours = builder.tracker("two_level", **settings)
    frames = [builder.seen(t, [[2.0 * t, 0.0]] * (t >= 5)) for t in range(30)]
    return next(t for t, frame in enumerate(frames) if len(ours.update(frame)[1]))


def test_the_settings_of_confirmation_and_birth_move_the_first_report():
    usual = first_confirmed()
    assert first_confirmed(tracker__confirm_detections=10) == 5 + 8  # Each scores 1.1, for 0.9.
    assert first_confirmed(tracker__confirm_existence=0.999) > usual
    assert first_confirmed(tracker__birth_rate=0.01) > usual
    assert first_confirmed(tracker__birth_rate=100, tracker__confirm_detections=1) == 5


@pytest.mark.parametrize(("gate", "taken"), [(1.0, False), (4.5, True)])
def test_a_detection_outside_the_gate_is_not_the_tracks(gate, taken):
    ours = builder.tracker("two_level", tracker__gate=gate, extent__radius=0.1)
    for t in range(10):
        ours.update(builder.seen(t, [[t, 0.0]]))
    assert ours.update(builder.seen(10, [[10.0, 3.5]]))[1].seen.tolist() == [taken]
