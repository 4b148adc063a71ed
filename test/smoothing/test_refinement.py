from dataclasses import replace

import laser_scene as scenes
import numpy as np
import pytest
from numpy.testing import assert_allclose
from smoothing_cases import conditioned

from tracking_core.geometry.gaussians import discretised
from tracking_core.geometry.neighbours import alike
from tracking_core.inputs import Detections
from tracking_core.metrics.scoring import score
from tracking_core.motion.constant_velocity import transition
from tracking_core.settings import load_settings
from tracking_core.smoothing import refit
from tracking_core.smoothing.refinement import Options, Refinement
from tracking_core.smoothing.smoothers.chain import Chain
from tracking_core.smoothing.transitions import reverting_transition

METHODS = "auto", "rts", "fbs", "tfs", "em_lbp", "em_assign"
PEOPLE = scenes.path((1, -5, 2), (4, -1, 3), (8, 3, 1)), scenes.path((2, 3, -3), (8, -3, -1))


def refined(frames, method="auto", config="people", learn=True, **settings):
    own = load_settings(config, {name.replace("__", "."): to for name, to in settings.items()})
    options = Options(own, method, learn)
    return list(Refinement(options, print).frames(frames))


def points(*targets, count=60, clutter=0, **settings):
    """Truth and causal frames of targets that are functions of time, with None while unseen."""
    rng, truth, messages = np.random.default_rng(1), [], []
    for t in map(float, range(count)):
        own = [(t, k, *place) for k, at in enumerate(targets) if (place := at(t)) is not None]
        places = np.reshape(own, (-1, 4))[:, 2:] + rng.normal(size=(len(own), 2))
        false = rng.uniform(-20, 140, (clutter, 2))
        messages.append(("radar", Detections(t, "odom", np.vstack([places, false]))))
        truth += own
    return np.array(truth), scenes.track(messages, "points", **settings)


def renamed(frames, names, after):
    """As if the tracker had given these ids from some time on."""

    def altered(tracks):
        ids = np.array([names.get(number, number) for number in tracks.ids], int)
        return replace(tracks, ids=ids) if tracks.stamp > after else tracks

    return [replace(frame, tracks=altered(frame.tracks)) for frame in frames]


@pytest.fixture(scope="module", params=["torso", "legs"])
def room(request):
    scene = scenes.Scene(PEOPLE, sees=request.param)
    return scene, scenes.track(scene.messages())


@pytest.mark.parametrize("method", METHODS)
def test_every_method_lowers_the_error_in_a_room(room, method):
    scene, causal = room
    before, after = scene.score(causal), scene.score(refined(causal, method))
    assert after.mean_error < 0.85 * before.mean_error
    assert after.mota >= before.mota + 0.01 * (method == "auto")


def test_outlines_are_right_from_the_first_frame():
    scene = scenes.Scene(PEOPLE[:1])
    causal = scenes.track(scene.messages())
    first, last = ([f.tracks for f in refined(causal) if len(f.tracks)][k] for k in (0, -1))
    online = next(frame.tracks for frame in causal if len(frame.tracks))
    assert first.stamp == scenes.START + 1 < online.stamp
    assert first.radii.mean() == pytest.approx(last.radii.mean(), abs=0.02)
    assert first.radii_sigma.mean() < 0.8 * online.radii_sigma.mean()


@pytest.mark.parametrize(
    "settings",
    [{"extent__model": name} for name in ("stgp", "ellipse", "disc", "point")]
    + [{"extent__heading": True}, {"motion__model": "imm"}, {"tracker__kind": "particle_gnn"}],
    ids=str,
)
def test_any_outline_and_any_tracker_can_be_refined(settings):
    scene = scenes.Scene(PEOPLE[:1])
    causal = scenes.track(scene.messages(), **settings)
    frames = refined(causal, **settings)
    assert scene.score(frames).mota > 0.98
    assert scene.score(frames).mean_error < 1.02 * scene.score(causal).mean_error
    assert frames[40].tracks.radii.shape == causal[40].tracks.radii.shape
    assert (frames[40].tracks.headings is None) == (causal[40].tracks.headings is None)


def test_plain_smoothing_is_the_joint_gaussian_also_in_blocks(monkeypatch):
    _, causal = points(lambda t: None if 20 < t < 25 else (2 * t, 5.0))
    frames = [frame for frame in refined(causal, "rts", "points", False) if len(frame.tracks)]
    seen = [
        (k, f.observation.points[0], np.eye(2)) for k, f in enumerate(frames) if f.tracks.seen[0]
    ]
    steps = map(
        np.array, zip(*(transition(float(k > 0), 0.3) for k in range(len(frames))), strict=True)
    )
    prior = np.append(seen[0][1], [0, 0]), np.diag([2e3, 2e3, 12.5, 12.5])
    means, joint, _ = conditioned(Chain(*prior, *steps), seen)
    assert_allclose([frame.tracks.states[0] for frame in frames], means, atol=1e-6)
    assert_allclose(frames[21].tracks.covariances[0], joint[84:88, 84:88], atol=1e-6)

    monkeypatch.setattr(refit, "MAX_NUMBERS", 1000)
    assert_allclose(
        scenes.rows(refined(causal, "rts", "points", False)), scenes.rows(frames), atol=0.01
    )


@pytest.mark.parametrize("method", METHODS)
def test_two_targets_at_one_place_are_kept(method):
    looks = [("radar", Detections(float(t), "odom", np.full((2, 2), t))) for t in range(20)]
    frames = refined(scenes.track(looks, "points"), method, "points")
    assert [len(frame.tracks) for frame in frames[1:]] == [2] * 19


def test_a_broken_track_is_joined_and_its_gap_filled():
    _, causal = points(lambda t: None if 25 < t < 33 else (2 * t, t), tracker__max_coast=6.0)
    rows = scenes.rows(refined(causal, config="points", tracker__max_coast=6.0))
    assert (scenes.ids(causal), set(rows[:, 1])) == ({1, 2}, {1})
    assert_allclose(rows[:, 2:], np.outer(np.arange(60), [2, 1]), atol=1.5)


def test_a_target_that_leaves_is_not_joined_to_one_that_comes_elsewhere():
    targets = (
        (lambda t: (2 * t, 0) if t < 25 else None),
        (lambda t: (20, 2 * t) if t > 30 else None),
    )
    truth, causal = points(*targets)
    result = score(truth, scenes.rows(refined(causal, config="points")), 5.0)
    assert (result.mota, result.idf1) == (1.0, 1.0)


@pytest.mark.parametrize("method", ["auto", "em_assign"])
def test_a_swap_at_a_crossing_is_undone(method):
    truth, causal = points(lambda t: (2 * t, 2 * t), lambda t: (2 * t, 122 - 2 * t), clutter=3)
    swapped = renamed(causal, {1: 2, 2: 1}, 30.5)
    assert score(truth, scenes.rows(swapped), 5.0).idf1 < 0.6
    assert score(truth, scenes.rows(refined(swapped, method, "points")), 5.0).idf1 > 0.95


def test_a_track_that_hops_to_another_target_is_cut():
    targets = (
        (lambda t: (2 * t, 0) if t < 30 else None),
        (lambda t: (2 * t, 40) if t > 32 else None),
    )
    truth, causal = points(*targets, tracker__max_coast=1.5)
    hopping = renamed(causal, {2: 1}, 0.0)
    assert scenes.ids(hopping) == {1}
    assert score(truth, scenes.rows(refined(hopping, config="points")), 5.0).idf1 == 1.0


@pytest.mark.parametrize("clutter", [150, 250])
def test_false_tracks_in_dense_clutter_are_dropped_and_the_true_one_is_not(clutter):
    truth, causal = points(lambda t: (2 * t, t), count=70, clutter=clutter)
    before = score(truth, scenes.rows(causal), 5.0)
    after = score(truth, scenes.rows(refined(causal, config="points")), 5.0)
    assert before.false > 20
    assert after.false < 0.25 * before.false
    assert after.missed == 0


def test_a_hidden_way_keeps_to_the_shadow():
    screen = np.vstack([scenes.ROOM, [[2.0, -1.2, 2.0, 1.2]]])
    walker = scenes.path((0.5, 4, -4), (3, 4, -1.5), (6, 4, -1.5), (9.5, 4, 2), (11, 4, 3.5))
    scene = scenes.Scene((walker,), 11.0, walls=screen)
    frames = refined(scenes.track(scene.messages()), tracker__max_error=5.0)
    hidden = np.array(
        [f.tracks.states[0] for f in frames if len(f.tracks) and not f.tracks.seen[0]]
    )
    assert len(scenes.ids(frames)) == 1
    assert len(hidden) > 50
    assert (np.abs(hidden[:, 1]) < 0.6 * hidden[:, 0] + 0.15).all()


@pytest.mark.parametrize("dt", [1e-3, 0.7, 40.0])
def test_reverting_velocity_agrees_with_the_matrix_exponential(dt):
    dynamics, rates = np.zeros((2, 4, 4)), np.kron([[0, 1], [0, -0.3 / (2 * 0.8**2)]], np.eye(2))
    reverting_transition(dt, 0.3, 0.8, np.array([1.0, 2.0]), dynamics)
    assert_allclose(dynamics, discretised(rates, np.diag([0, 0, 0.3, 1.2]), dt), 1e-3, 1e-15)


def test_neighbours_of_one_kind_agree_with_brute_force():
    rng = np.random.default_rng(0)
    places, kinds, radii = (
        rng.normal(size=(300, 2)) + 5e6,
        rng.integers(9, size=300),
        rng.random(300),
    )
    radii[0] = 1e9
    near = np.linalg.norm(places[:, None] - places, axis=2) <= radii[:, None]
    pairs = zip(*alike(kinds, places, kinds, places, radii), strict=True)
    assert set(pairs) == set(zip(*np.nonzero(near & (kinds[:, None] == kinds)), strict=True))
