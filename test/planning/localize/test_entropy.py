import numpy as np
import pytest
from scipy.stats import norm

from tracking_core.planning.localize.entropy import (
    ParticleBelief,
    entropy,
    entropy_changes,
    final_entropies,
)


def test_the_entropy_of_a_linear_gaussian_step_is_the_kalman_filters():
    rng, estimates = np.random.default_rng(0), []
    for _ in range(4):
        old = rng.normal(0.0, 2.0, (2000, 1))
        new = old + rng.normal(0.0, 1.0, old.shape)
        estimates.append(entropy(old, np.full(2000, 1 / 2000), new, norm.logpdf(new[:, 0], 0.5), 1))
    assert np.mean(estimates) == pytest.approx(1.3278, abs=0.02)


def test_unequal_weights_and_two_modes_match_quadrature():
    rng = np.random.default_rng(1)
    old = rng.uniform(-9.0, 9.0, (1500, 1))
    weights = 0.7 * norm.pdf(old[:, 0], -4.0) + 0.3 * norm.pdf(old[:, 0], 4.0)
    new = old + rng.normal(0.0, 0.5, old.shape)
    estimate = entropy(old, weights / weights.sum(), new, norm.logpdf(new[:, 0], 1.0, 4.0), 0.5)
    x, width = np.linspace(-12.0, 12.0, 2401), np.hypot(1.0, 0.5)
    density = (0.7 * norm.pdf(x, -4, width) + 0.3 * norm.pdf(x, 4, width)) * norm.pdf(x, 1, 4)
    density /= 0.01 * density.sum()
    assert estimate == pytest.approx(-0.01 * density @ np.log(density), abs=0.04)


def kalman_entropy(sigmas):
    variance = 4.0
    for sigma in sigmas:
        variance = 1.0 / (1.0 / (variance + 0.25) + 1.0 / sigma**2)
    return 0.5 * np.log(2.0 * np.pi * np.e * variance)


def averaged(estimator, sigmas, runs):
    """The controls are the noise levels (K, S) of a direct measurement."""
    rng, results = np.random.default_rng(2), []
    for _ in range(runs):
        cloud = ParticleBelief(rng.normal(0.0, 2.0, (150, 1)), np.full((150, 1), 0.3), 0.5)
        seen = cloud.draw_path(3, rng)[:, 0] + sigmas * rng.normal(size=3)

        def likelihood(step, particles, seen=seen):
            return -0.5 * ((particles[..., 0] - seen[:, step, None]) / sigmas[:, step, None]) ** 2

        results.append(estimator(cloud, likelihood, len(sigmas), 3, rng))
    return np.mean(results, axis=0)


def test_both_gradients_average_to_the_closed_form():
    sigmas, unit = np.array([1.0, 1.2, 1.5]), np.eye(3)
    exact = [(kalman_entropy(sigmas + 1e-6 * e) - kalman_entropy(sigmas)) / 1e-6 for e in unit]
    stochastic = averaged(entropy_changes, np.vstack([sigmas, sigmas + 1e-3 * unit]), 200) / 1e-3
    ends = averaged(final_entropies, np.vstack([sigmas + 0.2 * unit, sigmas - 0.2 * unit]), 200)
    assert stochastic == pytest.approx(exact, abs=0.03)
    assert (ends[:3] - ends[3:]) / 0.4 == pytest.approx(exact, abs=0.03)
    assert ends.mean() == pytest.approx(kalman_entropy(sigmas), abs=0.06)
