import numpy as np
import pytest

from tracking_core.planning.information import bearing_information, ground_variance

ONE = np.array(1.0)


def test_the_worked_increment():
    offset, sigma = np.array([30.0, 40.0, -50.0]), 0.01
    scaled = bearing_information(offset, sigma, ONE) * sigma**2 * 5000.0
    expected = [[0.82, -0.24, 0.30], [-0.24, 0.68, 0.40], [0.30, 0.40, 0.50]]
    assert scaled == pytest.approx(np.array(expected))


def test_a_bearing_says_nothing_of_range_and_scales_with_detection():
    offsets = np.array([[3.0, -7.0, -2.0], [0.0, 0.0, -9.0]])
    information = bearing_information(offsets, 0.02, np.array([0.6, 0.3]))
    assert np.einsum("nij,nj->ni", information, offsets) == pytest.approx(0.0, abs=1e-9)
    expected = 2 * np.array([0.6, 0.3]) / (0.02**2 * np.array([62.0, 81.0]))
    assert np.trace(information, axis1=1, axis2=2) == pytest.approx(expected)


def test_one_level_bearing_gives_the_known_determinant():
    information = bearing_information(np.array([100.0, 100.0, 0.0]), np.pi / 180, ONE)
    total = np.eye(2) / 50**2 + information[:2, :2]
    assert np.linalg.det(total) == pytest.approx(6.5816e-5, rel=1e-4)


def test_summed_increments_match_a_kalman_filter_on_image_coordinates():
    rng, sigma = np.random.default_rng(0), 0.01
    prior = np.array([[30.0, 12.0], [12.0, 9.0]])
    cameras = rng.uniform([-80, -80, 20], [80, 80, 60], (6, 3))
    covariance = prior
    for camera in cameras:
        axes = np.linalg.svd(camera[None])[2]  # The first row lies along the line of sight.
        shifts = 1e-4 * np.eye(3)[:2]
        ahead, behind = (shifts - camera) @ axes.T, (-shifts - camera) @ axes.T
        slope = (ahead[:, 1:] / ahead[:, :1] - behind[:, 1:] / behind[:, :1]).T / 2e-4
        innovation = slope @ covariance @ slope.T + sigma**2 * np.eye(2)
        gain = covariance @ slope.T @ np.linalg.inv(innovation)
        covariance = covariance - gain @ innovation @ gain.T
    information = bearing_information(-cameras, sigma, np.ones(6)).sum(axis=0)
    assert ground_variance(prior, information) == pytest.approx(np.trace(covariance), rel=1e-6)
