from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from smoothing_cases import blocks, coast, conditioned, measured, mixed

from tracking_core.smoothing.smoothers import uncertain_times
from tracking_core.smoothing.smoothers.chain import Chain
from tracking_core.smoothing.smoothers.uncertain_times import Sighting, UncertainTimes

CHAIN, VALUES = coast([1.0] * 9), [1.0, None, None, None, 3.0, None, None, None, 4.0]
SEEN = [(k, z, 1.0) for k, z in enumerate(VALUES) if z is not None]
SIGHTINGS = [
    Sighting(np.array([2.8]), np.array([[0.2]]), np.arange(1, 7), np.log(np.arange(1.0, 7))),
    Sighting(np.array([2.2]), np.array([[0.1]]), np.arange(2, 9), np.zeros(7)),
]
both_ways = pytest.mark.parametrize("ordered", [False, True])


def problem(ordered, sightings=SIGHTINGS):
    return UncertainTimes(CHAIN, measured(VALUES), sightings, ordered)


def cases(ordered):
    """By the two times: the path's moments, and the log posterior."""
    found = {}
    for (a, first), (b, second) in product(*(zip(s.steps, s.logs, strict=True) for s in SIGHTINGS)):
        if a <= b or not ordered:
            means, joint, log = conditioned(CHAIN, [*SEEN, (a, 2.8, 0.2), (b, 2.2, 0.1)])
            found[a, b] = means, joint, log + first + second
    return found


def path_density(means, ordered):
    prior, joint, _ = conditioned(CHAIN, SEEN)
    errors, places = np.ravel(means) - prior.ravel(), np.reshape(means, (-1, 2))[:, 0]
    a, b = (np.exp(s.logs - 0.5 * (places[s.steps] - s.value) ** 2 / s.noise[0]) for s in SIGHTINGS)
    allowed = (SIGHTINGS[0].steps[:, None] <= SIGHTINGS[1].steps) | (not ordered)
    return np.log(a @ allowed @ b) - 0.5 * errors @ np.linalg.solve(joint, errors)


@both_ways
def test_the_mean_is_that_of_full_enumeration_and_sampling_nears_it(ordered):
    found = cases(ordered)
    means, covariances, total = mixed(list(found.values()))
    chances = np.bincount([a - 1 for a, _ in found], [np.exp(c[2] - total) for c in found.values()])
    exact = problem(ordered).estimate("mmse")
    assert_allclose(exact.means, means)
    assert_allclose(exact.covariances, covariances)
    assert_allclose(exact.posteriors[0], chances)
    assert_allclose(problem(ordered).estimate("mmse", samples=15).means, means, atol=0.15)
    sampled = problem(ordered).estimate("gibbs", samples=1500)
    assert_allclose(sampled.means, means, atol=0.04)
    assert_allclose(sampled.covariances, covariances, atol=0.04)
    assert_allclose(sampled.posteriors[0], chances, atol=0.05)


def test_the_order_of_insertion_does_not_matter():
    assert_allclose(problem(False).posterior(), problem(False, SIGHTINGS[::-1]).posterior().T)


@both_ways
@pytest.mark.parametrize("most", [10**6, 1])
def test_the_joint_mode_is_the_highest_peak_by_enumeration_and_by_ascent(
    ordered, most, monkeypatch
):
    monkeypatch.setattr(uncertain_times, "MOST_TUPLES", most)
    found = cases(ordered)
    best = max(
        found, key=lambda times: found[times][2] - 0.5 * np.linalg.slogdet(found[times][1])[1]
    )
    estimate = problem(ordered).estimate("jmap")
    assert tuple(estimate.steps) == best
    assert_allclose(estimate.means, found[best][0])
    likeliest = max(found, key=lambda times: found[times][2])
    assert tuple(problem(ordered).estimate("map_time").steps) == likeliest


@both_ways
def test_expectation_maximisation_never_falls_and_ends_at_the_mode(ordered):
    own, means, climb = problem(ordered), conditioned(CHAIN, SEEN)[0], []
    for _ in range(8):
        climb.append((path_density(means, ordered), own.log_density(means)))
        means = own.maximise(own.expect(means)[0])[0]
    rises = np.diff(climb, axis=0)
    assert (rises > -1e-12).all()
    assert_allclose(rises[:, 0], rises[:, 1], atol=1e-7)
    peak = minimize(lambda x: -path_density(x, ordered), means.ravel()).x
    assert_allclose(own.estimate("map").means.ravel(), peak, atol=5e-3)


@pytest.mark.parametrize("estimator", ["mmse", "map", "map_time", "jmap", "gibbs"])
def test_a_known_time_gives_the_plain_smoother(estimator):
    known = SIGHTINGS[0]._replace(steps=np.array([4]), logs=np.zeros(1))
    means, joint, _ = conditioned(CHAIN, [*SEEN, (4, 2.8, 0.2)])
    estimate = problem(False, [known]).estimate(estimator, samples=8)
    assert_allclose(estimate.means, means)
    assert_allclose(estimate.covariances, blocks(joint, 2))


@pytest.mark.parametrize(("place", "prior", "printed"), [(0.5, np.inf, 0.5), (1.5, 0.01, 0.52)])
def test_the_joint_mode_of_the_thesis_hiker(place, prior, printed):
    """Its noise is per step of the grid, not per hour as printed."""
    hours, ones = np.arange(1, 601) / 600, np.ones((600, 1, 1))
    chain = Chain(np.zeros(1), np.full((1, 1), 0.01), ones, 2.78e-3 * ones)
    logs = -0.5 * (hours - 0.5) ** 2 / prior
    sighting = Sighting(np.array([place]), np.array([[0.01]]), np.arange(600), logs)
    estimate = UncertainTimes(chain, measured([None] * 599 + [1.0], 0.01), [sighting]).estimate(
        "jmap"
    )
    assert hours[estimate.steps[0]] == pytest.approx(printed, abs=0.004)
