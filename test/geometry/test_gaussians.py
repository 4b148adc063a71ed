import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from tracking_core.geometry.gaussians import discretised, merged, power, updated


@pytest.mark.parametrize("dt", [1e-3, 0.4, 60.0])
def test_discretising_gives_the_integral_of_the_noise(dt):
    drift, density = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -2.0]]), np.diag([0, 0, 3.0])
    motion, spread = discretised(drift, density, dt)
    expected = quad_vec(lambda t: expm(drift * t) @ density @ expm(drift * t).T, 0.0, dt)[0]
    np.testing.assert_allclose(motion, expm(drift * dt), atol=1e-9)
    np.testing.assert_allclose(spread, expected, rtol=1e-6)


def test_an_update_is_the_product_of_the_densities():
    rng = np.random.default_rng(0)
    factor, mean, place = rng.normal(size=(5, 5)), rng.normal(size=5), rng.normal(size=2)
    prior, noise, seen = factor @ factor.T, np.array([[2.0, 0.5], [0.5, 1.0]]), np.eye(2, 5)
    after, spread, log = updated(mean, prior, place, noise)
    information = np.linalg.inv(prior) + seen.T @ np.linalg.solve(noise, seen)
    total = np.linalg.solve(prior, mean) + seen.T @ np.linalg.solve(noise, place)
    np.testing.assert_allclose(np.linalg.inv(spread), information, atol=1e-8)
    np.testing.assert_allclose(after, np.linalg.solve(information, total))
    assert log == pytest.approx(multivariate_normal(mean[:2], prior[:2, :2] + noise).logpdf(place))


def test_merged_points_have_their_sample_moments_and_a_root_squares_back():
    points, weights = np.random.default_rng(0).normal(size=(9, 3)), np.arange(1.0, 10.0)
    mean, spread = merged(weights, points, np.zeros((3, 3)))
    np.testing.assert_allclose(mean, np.average(points, axis=0, weights=weights))
    np.testing.assert_allclose(spread, np.cov(points.T, aweights=weights, ddof=0))
    np.testing.assert_allclose(power(spread, 0.5) @ power(spread, 0.5), spread)
