"""The beam model's density and its learners, against the story that the model tells."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tracking_core.errors import InputError
from tracking_core.sensing.laser.beam_learning import BeamPrior, maximum_likelihood, variational
from tracking_core.sensing.laser.beam_model import BeamModel, causes, hidden_chance

MODEL = BeamModel(sigma=0.15, occlusion=0.8, random=0.2, range_max=10.0)
LEARNERS = [maximum_likelihood, variational]


def story(model, expected, rng, failure=0.0):
    """A geometric number of objects lie anywhere along each beam, and the nearest is seen."""
    objects = rng.geometric(1.0 - model.occlusion, len(expected)) - 1
    nearest = np.full(len(expected), np.inf)
    beams = np.repeat(np.arange(len(expected)), objects)
    np.minimum.at(nearest, beams, rng.uniform(0.0, model.range_max, len(beams)))
    readings = np.where(nearest < expected, nearest, rng.normal(expected, model.sigma))
    spurious = rng.random(len(expected)) < model.random
    readings[spurious] = rng.uniform(0.0, model.range_max, spurious.sum())
    return np.where(rng.random(len(expected)) < failure, np.inf, readings)


def mixed(count, model=MODEL, failure=0.0):
    rng = np.random.default_rng(0)
    expected = rng.uniform(1.0, 9.0, count)
    return story(model, expected, rng, failure), expected, model.range_max


def mass(model, expected, low, high):
    def density(reading):
        return sum(causes(reading, expected, model))

    breaks = np.clip(expected + model.sigma * np.array([-6, 0, 6]), low, high)
    return integrate.quad(density, low, high, points=breaks)[0]


@pytest.mark.parametrize("expected", [1.0, 5.0, 9.0])
@pytest.mark.parametrize("model", [MODEL, BeamModel(0.02, 0.999, 1e-6, 30.0)])
def test_the_density_integrates_to_one(model, expected):
    assert mass(model, expected, 0.0, model.range_max) == pytest.approx(1.0, abs=1e-6)


def test_the_density_matches_the_sampled_story():
    assert hidden_chance(0.8, 5.0, 10.0) == pytest.approx(2 / 3)
    readings = story(MODEL, np.full(200_000, 5.0), np.random.default_rng(0))
    counts, edges = np.histogram(readings, 80, (0.0, 10.0))
    masses = np.array([mass(MODEL, 5.0, low, low + 0.125) for low in edges[:-1]])
    assert stats.chisquare(counts, masses / masses.sum() * counts.sum()).pvalue > 0.01


@pytest.mark.parametrize("learn", LEARNERS)
@pytest.mark.parametrize("model", [MODEL, BeamModel(0.005, 0.1, 0.01, 30.0)])
def test_parameters_are_recovered_from_mixed_ranges(learn, model):
    fit = learn(*mixed(60_000, model, failure=0.02))
    assert fit.sigma == pytest.approx(model.sigma, rel=0.02)
    assert fit.occlusion == pytest.approx(model.occlusion, abs=0.008)
    assert fit.random == pytest.approx(model.random, rel=0.1)
    assert fit.failure == pytest.approx(0.02, abs=0.002)


def test_maximum_likelihood_finds_the_maximum_of_the_trackers_density():
    readings, expected, range_max = mixed(600)

    def cost(logits):
        model = BeamModel(*special.expit(logits).tolist(), range_max)
        pairs = zip(readings, expected, strict=True)
        return -np.log([sum(causes(*pair, model)) for pair in pairs]).sum()

    best = special.expit(optimize.minimize(cost, [-1.0, 0.0, -1.0]).x)
    fit = maximum_likelihood(readings, expected, range_max)
    assert astuple(fit)[:3] == pytest.approx(best, rel=2e-4)


def test_with_hits_alone_the_variational_fit_is_the_conjugate_posterior():
    residuals = np.random.default_rng(0).normal(0.003, 0.01, 40)
    prior = BeamPrior(count=1.0, bias_count=5.0, sigma=0.014, sigma_count=100.0)
    # So long a maximum range leaves the other causes no density.
    fit = variational(5.0 + residuals, np.full(40, 5.0), 1e12, prior)
    mean, beta, nu = residuals.mean(), 5 + 40, 100 + 40
    scatter = 100 * 0.014**2 + 40 * residuals.var() + 5 * 40 / beta * mean**2
    assert fit.bias == pytest.approx(40 * mean / beta, rel=1e-6)
    assert fit.sigma == pytest.approx((nu * beta / scatter / (1 + beta)) ** -0.5, rel=1e-6)
    assert (fit.random, fit.failure) == pytest.approx((1 / 43, 1 / 44), rel=1e-6)


def test_the_learners_agree_on_a_large_sample():
    sample = mixed(60_000, failure=0.02)
    ml, vb = (astuple(learn(*sample))[:4] for learn in LEARNERS)
    assert vb == pytest.approx(ml, rel=2e-3)


@pytest.mark.parametrize("learn", LEARNERS)
def test_exact_readings_and_no_readings(learn):
    fit = learn(np.full(1000, 5.0), np.full(1000, 5.0), 10.0)
    assert 0.0 < fit.sigma < 0.002
    assert max(fit.occlusion, fit.random) < 0.003
    with pytest.raises(InputError, match="No beam returned"):
        learn(np.array([np.inf, np.nan, 10.0]), np.ones(3), 10.0)
