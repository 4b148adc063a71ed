from itertools import product

import numpy as np
import pytest
from motion_scene import ONE, PRIOR, fix, run, started, walk
from scipy.linalg import expm
from scipy.stats import multivariate_normal, norm

from tracking_core.motion.constant_velocity import transition
from tracking_core.motion.model import ConstantVelocity
from tracking_core.motion.switching import InteractingMultipleModel, JumpMarkovModel, Mode

RATES = np.array([[-1 / 3, 1 / 5], [1 / 3, -1 / 5]])
START = np.array([3 / 8, 5 / 8])


def modes(noises, speed=1e9):
    return [
        Mode("a", noises[0], 3.0, 0, speed, 0.0, 1.0),
        Mode("b", noises[1], 5.0, 0, speed, 1.0, 0.8),
    ]


def enumerated(noises, steps, places):
    """The chance of each last mode and the mean state, over every sequence of modes."""
    chances, total = np.zeros(2), np.zeros(4)
    for first, *sequence in product(range(2), repeat=len(steps) + 1):
        weight, old, mean, spread = START[first], first, np.array([0, 0, 1, 0.5]), PRIOR
        for new, dt, place in zip(sequence, steps, places, strict=True):
            motion, noise = transition(dt, noises[new])
            mean, spread = motion @ mean, motion @ spread @ motion.T + noise
            doubt = spread[:2, :2] + np.eye(2)
            weight *= expm(RATES * dt)[new, old] * multivariate_normal(mean[:2], doubt).pdf(place)
            gain, old = spread[:, :2] @ np.linalg.inv(doubt), new
            mean, spread = mean + gain @ (place - mean[:2]), spread - gain @ spread[:2]
        chances[old] += weight
        total += weight * mean
    return chances / chances.sum(), total / chances.sum()


@pytest.mark.parametrize(
    ("make", "count"),
    [(lambda m: JumpMarkovModel(m, 16), 4), (InteractingMultipleModel, 1)],
    ids=["jump", "imm"],
)
def test_while_nothing_is_pruned_or_mixed_it_is_the_sum_over_all_sequences(make, count):
    model = started(make(modes((0.2, 3.0))))
    mean, _ = run(model, *walk(count))
    chances, expected = enumerated((0.2, 3.0), *walk(count))
    np.testing.assert_allclose(model.modes()[0], chances, atol=1e-6)
    np.testing.assert_allclose(mean, expected, atol=1e-6)


def test_imm_is_the_textbook_recursion():
    chances, means, spreads = START, np.tile([0, 0, 1, 0.5], (2, 1)), np.array([PRIOR, PRIOR])
    for dt, place in zip(*walk(9), strict=True):
        found = []
        for noise, joint in zip((0.2, 3.0), expm(RATES * dt) * chances, strict=True):
            mean, (motion, added) = np.average(means, 0, joint), transition(dt, noise)
            spread = np.average(spreads, 0, joint) + np.cov(means.T, aweights=joint, ddof=0)
            mean, spread = motion @ mean, motion @ spread @ motion.T + added
            doubt = spread[:2, :2] + np.eye(2)
            gain = spread[:, :2] @ np.linalg.inv(doubt)
            weight = joint.sum() * multivariate_normal(mean[:2], doubt).pdf(place)
            found.append((weight, mean + gain @ (place - mean[:2]), spread - gain @ spread[:2]))
        chances, means, spreads = map(np.array, zip(*found, strict=True))
    model = started(InteractingMultipleModel(modes((0.2, 3.0))))
    np.testing.assert_allclose(run(model, *walk(9))[0], np.average(means, 0, chances), atol=1e-6)
    np.testing.assert_allclose(model.modes()[0], chances / chances.sum(), atol=1e-6)


def test_pruned_it_stays_near_that_sum():
    model = started(JumpMarkovModel(modes((0.2, 3.0)), 2))
    mean, _ = run(model, *walk(7))
    chances, expected = enumerated((0.2, 3.0), *walk(7))
    np.testing.assert_allclose(model.modes()[0], chances, atol=0.1)
    np.testing.assert_allclose(mean, expected, atol=0.2)


@pytest.mark.parametrize(
    "make", [lambda m: JumpMarkovModel(m, 2), InteractingMultipleModel], ids=["jump", "imm"]
)
def test_with_equal_dynamics_it_is_one_kalman_filter_and_the_forward_algorithm(make):
    model, chances, (steps, places) = started(make(modes((1.0, 1.0)))), START, walk(12)
    for dt, place, cue in zip(steps, places, np.linspace(-0.5, 1.5, 12), strict=True):
        model.predict(dt, ONE)
        model.update(fix(place, cue=cue))
        chances = expm(RATES * dt) @ chances * norm([0.0, 1.0], [1.0, 0.8]).pdf(cue)
    np.testing.assert_allclose(model.modes()[0], chances / chances.sum())
    for ours, plain in zip(
        model.moments(), run(started(ConstantVelocity(1.0)), steps, places), strict=True
    ):
        np.testing.assert_allclose(ours[0], plain, atol=1e-6)


@pytest.mark.parametrize("cue", [np.nan, 1e9])
def test_a_missing_cue_says_nothing_and_an_absurd_one_little(cue):
    model = started(JumpMarkovModel(modes((1.0, 1.0)), 2))
    model.update(fix((0.0, 0.0), cue=cue))
    odds = model.modes()[0] / START
    assert odds.max() / odds.min() == pytest.approx(1.0 if np.isnan(cue) else 50.0)
