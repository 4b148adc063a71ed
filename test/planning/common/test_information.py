import numpy as np
import pytest

from tracking_core.planning.common.information import (
    bearing_information,
    ground_costs,
    position_errors,
)
from tracking_core.planning.explore.information_kernels import cost_after, packed, set_bearing

ONE = np.array(1.0)
PRIOR = np.array([[30.0, 12.0], [12.0, 9.0]])
CAMERAS = np.random.default_rng(0).uniform([-80, -80, 20], [80, 80, 60], (6, 3))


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


def kalman(prior, cameras, sigma, growth=0.0):
    """The covariance that a filter on image coordinates ends with, and the nats that it gained."""
    covariance, nats = prior, 0.0
    for camera in cameras:
        axes = np.linalg.svd(camera[None])[2]  # The first row lies along the line of sight.
        shifts = 1e-4 * np.eye(3)[: len(prior)]
        ahead, behind = (shifts - camera) @ axes.T, (-shifts - camera) @ axes.T
        slope = (ahead[:, 1:] / ahead[:, :1] - behind[:, 1:] / behind[:, :1]).T / 2e-4
        covariance = covariance + growth * np.eye(len(prior))
        innovation = slope @ covariance @ slope.T + sigma**2 * np.eye(2)
        gain = covariance @ slope.T @ np.linalg.inv(innovation)
        covariance = covariance - gain @ innovation @ gain.T
        nats += 0.5 * np.log(np.linalg.det(innovation) / sigma**4)
    return covariance, nats


def test_each_criterion_matches_a_kalman_filter():
    views = bearing_information(-CAMERAS, 0.01, np.ones(6), axes=2)
    covariance, _ = kalman(PRIOR, CAMERAS, 0.01)
    assert ground_costs(PRIOR, views, "trace") == pytest.approx(np.trace(covariance))
    assert ground_costs(PRIOR, views, "determinant") == pytest.approx(
        np.log(np.linalg.det(covariance))
    )
    nats = kalman(PRIOR, CAMERAS, 0.01, growth=0.7)[1]
    assert ground_costs(PRIOR, views, "mutual_information", 0.7) == pytest.approx(-nats)


def test_for_a_still_target_mutual_information_is_the_determinant():
    views = bearing_information(-CAMERAS, 0.01, np.linspace(0.1, 1.0, 6), axes=2)
    total = np.linalg.inv(PRIOR) + views.sum(axis=0)
    nats = 0.5 * np.log(np.linalg.det(total) * np.linalg.det(PRIOR))
    assert ground_costs(PRIOR, views, "mutual_information") == pytest.approx(-nats)


def test_a_prior_that_ties_height_to_place_matches_a_kalman_filter():
    """A wrong sign of the xz and yz terms shows only with such a prior."""
    prior = np.array([[30.0, 5.0, 14.0], [5.0, 9.0, -3.0], [14.0, -3.0, 20.0]])
    total = np.linalg.inv(prior) + bearing_information(-CAMERAS[0], 0.01, ONE)
    covariance, _ = kalman(prior, CAMERAS[:1], 0.01)
    assert np.linalg.inv(total) == pytest.approx(covariance, rel=1e-5)
    assert position_errors(total) == pytest.approx(np.sqrt(np.trace(covariance)))


@pytest.mark.parametrize("trace", [True, False])
def test_the_kernels_match_numpys_inverse(trace):
    known = np.eye(3) / 50.0 + bearing_information(-CAMERAS[::-1], 0.02, np.ones(6))
    covariances = np.linalg.inv(known + bearing_information(-CAMERAS, 0.01, np.full(6, 0.3)))
    steps = np.zeros((6, 6))
    for g, (camera, covariance) in enumerate(zip(CAMERAS, covariances, strict=True)):
        distance = np.linalg.norm(camera)
        set_bearing(steps, g, *(-camera / distance), (0.01 * distance) ** -2)
        expected = np.trace(covariance) if trace else np.log(np.linalg.det(covariance))
        assert cost_after(packed(known), steps, g, 0.3, trace) == pytest.approx(expected)
