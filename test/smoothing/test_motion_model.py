from datetime import timedelta

import laser_scene as scenes
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from smoothing_cases import conditioned
from stonesoup.models.transition.linear import ConstantAcceleration, Singer

from benchmarks.models.smoothers import manoeuvring_scene
from tracking_core.inputs import Detections
from tracking_core.metrics.scoring import score
from tracking_core.motion.constant_velocity import transition
from tracking_core.motion.model import LinearModel, widened
from tracking_core.settings import load_settings
from tracking_core.smoothing import motion_model, refit
from tracking_core.smoothing.refinement import Options, Refinement
from tracking_core.smoothing.sightings import Reports
from tracking_core.smoothing.smoothers.chain import Chain

NOISE, TIME, RATE = 0.3, 10.0, 0.1  # Those of the preset `points`.
STAMPS = np.random.default_rng(0).choice([0.5, 1.0, 1.5], 40).cumsum()
PLACES = 30.0 * np.column_stack([np.sin(STAMPS / 12.0), np.cos(STAMPS / 12.0)])
PLACES += np.random.default_rng(1).normal(size=PLACES.shape)
MISSED = (19, 20)
FIRST_VARIANCES = [2e3, 2e3, 12.5, 12.5]


def refined(frames, model, method="rts", config="points", learn=False, reports=None, **more):
    settings, notices = load_settings(config, {"motion.model": model, **more}), []
    refinement = Refinement(Options(settings, method, learn, reports), notices.append)
    return list(refinement.frames(frames)), notices


def moments(frames):
    tracks = [frame.tracks for frame in frames]
    return np.array([t.states[0] for t in tracks]), np.array([t.covariances[0] for t in tracks])


@pytest.fixture(scope="module")
def circling():
    """One target whose every detection but the first has gone to its track."""
    messages = [
        ("radar", Detections(stamp, "odom", PLACES[k : k + (k not in MISSED)]))
        for k, stamp in enumerate(STAMPS.tolist())
    ]
    frames = scenes.track(messages, "points", motion__noise=1.0)
    first = next(k for k, frame in enumerate(frames) if len(frame.tracks))
    assert [f.tracks.seen.tolist() for f in frames[first:]] == [
        [k not in MISSED] for k in range(first, 40)
    ]
    return first, frames[first:]


def peers_answer(axis, first, more=()):
    """Means (K, 4) and covariances from Stone Soup's F and Q, by one joint Gaussian."""
    steps = [(np.eye(3), np.zeros((3, 3)))]
    for dt in np.diff(STAMPS[first:]):
        interval = timedelta(seconds=dt)
        steps.append((axis.matrix(time_interval=interval), axis.covar(time_interval=interval)))
    transitions, noises = np.kron(np.array(steps), np.eye(2)).swapaxes(0, 1)
    prior = np.diag(FIRST_VARIANCES + [NOISE**2 / (2.0 * TIME)] * 2)
    chain = Chain(np.append(PLACES[first], np.zeros(4)), prior, transitions, noises)
    seen = [(k - first, PLACES[k], np.eye(2)) for k in range(first, 40) if k not in MISSED]
    means, joint, _ = conditioned(chain, [*seen, *more])
    return means[:, :4], np.array([joint[k : k + 4, k : k + 4] for k in range(0, len(joint), 6)])


AXES = {
    "ca": ConstantAcceleration((NOISE / TIME) ** 2),
    "singer": Singer((NOISE / TIME) ** 2, 1.0 / TIME),
}


@pytest.mark.parametrize("model", AXES)
def test_a_linear_model_gives_the_joint_gaussian_also_in_blocks(circling, model, monkeypatch):
    first, causal = circling
    frames, notices = refined(causal, model)
    expected = peers_answer(AXES[model], first)
    assert_allclose(moments(frames)[0], expected[0], atol=1e-5)
    assert_allclose(moments(frames)[1], expected[1], atol=1e-5)
    assert notices == []
    monkeypatch.setattr(refit, "MAX_NUMBERS", 1100)
    assert_allclose(moments(refined(causal, model)[0])[0], expected[0], atol=0.2)


@pytest.mark.parametrize("method", ["fbs", "tfs", "em_lbp", "em_assign"])
def test_without_clutter_every_method_gives_that_answer(circling, method):
    first, causal = circling
    expected = peers_answer(AXES["singer"], first)[0]
    assert np.abs(moments(refined(causal, "cv", method)[0])[0] - expected).max() > 0.4
    assert_allclose(moments(refined(causal, "singer", method)[0])[0], expected, atol=0.15)


def test_a_sighting_at_a_known_time_is_one_more_measurement_under_the_model(circling):
    (first, causal), place = circling, PLACES[20] + (1.0, 0.0)
    reports = Reports(place[None], np.full((1, 2), STAMPS[20]), np.array([0.5]), np.array([2]))
    frames, _ = refined(causal, "singer", reports=reports)
    expected = peers_answer(AXES["singer"], first, [(20 - first, place, 0.25 * np.eye(2))])[0]
    assert_allclose(moments(frames)[0], expected, atol=5e-3)  # Its prior speed is the run's own.


def turned(state, dt):
    """The rate fades over TIME, and the target flies the arc of its mean rate."""
    angle, velocity = state[4] * TIME * (1.0 - np.exp(-dt / TIME)), complex(*state[2:4])
    place = complex(*state[:2]) + velocity * dt * np.sinc(angle / 2 / np.pi) * np.exp(0.5j * angle)
    velocity *= np.exp(1j * angle)
    rate = state[4] * np.exp(-dt / TIME)
    return np.array([place.real, place.imag, velocity.real, velocity.imag, rate])


def test_turns_agree_with_a_textbook_extended_smoother(circling):
    first, causal = circling
    mean, covariance = np.append(PLACES[first], np.zeros(3)), np.diag([*FIRST_VARIANCES, RATE**2])
    filtered, predicted = [], []
    for k in range(first, 40):
        if k > first:
            dt = STAMPS[k] - STAMPS[k - 1]
            slopes = [turned(mean + h, dt) - turned(mean - h, dt) for h in 1e-6 * np.eye(5)]
            jacobian, mean = np.transpose(slopes) / 2e-6, turned(mean, dt)
            noise = block_diag(transition(dt, NOISE)[1], RATE**2 * (1 - np.exp(-2 * dt / TIME)))
            cross = covariance @ jacobian.T
            covariance = jacobian @ cross + noise
            predicted.append((mean, cross @ np.linalg.inv(covariance)))
        if k not in MISSED:
            gain = covariance[:, :2] @ np.linalg.inv(covariance[:2, :2] + np.eye(2))
            mean, covariance = (
                mean + gain @ (PLACES[k] - mean[:2]),
                covariance - gain @ covariance[:2],
            )
        filtered.append(mean)
    for k, (ahead, gain) in reversed(list(enumerate(predicted))):
        filtered[k] = filtered[k] + gain @ (filtered[k + 1] - ahead)
    frames, notices = refined(causal, "turn")
    assert_allclose(moments(frames)[0], np.array(filtered)[:, :4], atol=1e-5)
    assert notices == []


class WithIdleEntries(LinearModel):
    """Constant velocity, beside two entries that have nothing to do with it."""

    def __init__(self):
        self.clear()

    def transition(self, dt):
        matrix, noise = transition(dt, 0.6)
        return block_diag(matrix, np.eye(2)), block_diag(noise, dt * np.eye(2))

    def _born(self, means, covariances):
        return widened(means, covariances, [1.0, 1.0])


@pytest.fixture(scope="module")
def room():
    people = scenes.path((1, -5, 2), (4, -1, 3), (8, 3, 1)), scenes.path((2, 3, -3), (6, -1, -1))
    scene = scenes.Scene(people)
    return scene, scenes.track(scene.messages())


def test_another_packages_model_is_smoothed_jointly_with_the_outline(room, monkeypatch):
    monkeypatch.setattr(motion_model, "choose_motion", lambda *_: WithIdleEntries())
    plain, own = (refined(room[1], name, config="people")[0] for name in ("cv", "ca"))
    assert_allclose(scenes.rows(own), scenes.rows(plain), atol=1e-6)
    assert_allclose(own[40].tracks.radii, plain[40].tracks.radii, atol=1e-6)


@pytest.mark.parametrize("model", ["ca", "singer", "turn"])
@pytest.mark.parametrize("extent", ["gp", "stgp", "ellipse"])
def test_people_with_outlines_are_placed_about_as_well_as_by_cv(room, model, extent):
    scene, causal = room
    steady, own = (
        scene.score(refined(causal, name, "auto", "people", True, **{"extent.model": extent})[0])
        for name in ("cv", model)
    )
    assert own.mean_error < 1.2 * steady.mean_error
    assert own.mota == steady.mota


@pytest.mark.parametrize("model", ["ca", "singer", "turn"])
def test_the_model_lowers_the_error_of_cars_that_turn(model):
    truth, messages = manoeuvring_scene(0)
    causal = scenes.track(messages, "points", motion__model="turn", motion__noise=1.5)
    steady, own = (
        score(truth, scenes.rows(refined(causal, name, learn=True)[0]), 50.0).mean_error
        for name in ("cv", model)
    )
    assert own < 0.95 * steady


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        *((name, "rts", "has no smoother") for name in ("imm", "jump", "gp", "recursive_gp")),
        *((name, "rts", "has no smoother") for name in ("bounded", "field", "road", "road_rb")),
        ("turn", "fbs", "needs a linear model"),
    ],
)
def test_a_stand_in_is_announced(circling, model, method, words):
    frames, (notice,) = refined(circling[1], model, method)
    assert words in notice
    assert f"motion.model={model}" in notice
    assert (scenes.rows(frames) == scenes.rows(refined(circling[1], "cv", method)[0])).all()


def test_sightings_under_turns_say_how_they_are_timed(circling):
    reports = Reports(PLACES[20:21], STAMPS[None, [18, 22]], np.array([0.5]), np.array([2]))
    assert "timed with constant velocity" in refined(circling[1], "turn", reports=reports)[1][0]
