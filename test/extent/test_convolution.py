import numpy as np
import pytest
import shapely

from tracking_core.extent import convolution
from tracking_core.extent.choice import builtin_outline
from tracking_core.extent.convolution import MIDDLES, WIDTHS, OutlineCloud
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.settings import MotionSettings


def test_the_gate_and_the_area_are_those_of_shapely():
    angles, centre = np.linspace(0.0, 2.0 * np.pi, 2000), np.array([3.0, -1.0])
    radii, fine = (2.0 + 0.7 * np.cos(3.0 * each + 1.0) for each in (MIDDLES, angles))
    star = shapely.Polygon(centre + (fine * np.array([np.cos(angles), np.sin(angles)])).T)
    points = centre + np.random.default_rng(0).uniform(-3.0, 3.0, (5000, 2))
    inside = convolution.count_inside(points, centre[None], radii[None] ** 2)
    assert inside[0] == pytest.approx(shapely.contains_xy(star, *points.T).sum(), rel=0.01)
    assert 0.5 * radii**2 @ WIDTHS == pytest.approx(star.area, rel=1e-3)


def test_a_circles_radius_has_the_posterior_of_a_grid():
    points, rng = (
        np.array([[1.0, 0.0], [0.0, 1.5], [-1.2, 0.0], [0.0, -2.6]]),
        np.random.default_rng(0),
    )
    mean, spread = np.array([0, 0, 0, 0, 2.0]), np.diag([0, 0, 0, 0, 0.25])
    cloud = OutlineCloud(OutlineModel(0, 1.0), mean, spread, 20000, rng)
    cloud.weigh(points, None, 100.0, 0.0)
    radii = np.linspace(0.01, 5.0, 5000)
    inside = (np.hypot(*points.T) < radii[:, None]).sum(axis=1)
    weights = (
        np.exp(-2.0 * (radii - 2.0) ** 2) * (np.pi * radii**2) ** -inside * 100.0 ** (inside - 4)
    )
    assert cloud.moments()[0][4] == pytest.approx(np.average(radii, weights=weights), abs=0.02)


def test_tempering_leaves_enough_particles_and_resampling_keeps_their_shares():
    rng = np.random.default_rng(0)
    weights = convolution.tempered(rng.normal(0.0, 300.0, 1000))
    assert 1.0 / (weights @ weights) == pytest.approx(1000 * convolution.EFFECTIVE, rel=0.1)
    copies = convolution.residual_resample(weights, rng)
    assert copies.sum() == 1000
    assert (copies >= np.floor(1000 * weights)).all()


@pytest.mark.parametrize("seed", range(4))
def test_under_a_shared_error_larger_than_the_outline_the_place_is_a_kalman_filters(seed):
    rng, model = np.random.default_rng(seed), builtin_outline(ExtentSettings(), MotionSettings())
    shape, variances = model.prior(np.array([0.2]), 0.1)
    mean, spread = np.r_[np.zeros(4), shape[0]], np.diag(np.r_[np.ones(4), variances[0]])
    cloud = OutlineCloud(model, mean, spread, 4000, rng)
    for _ in range(4):
        points = rng.uniform(-0.12, 0.12, (24, 2))
        cloud.weigh(points - points.mean(axis=0) + (1.0, -0.5), np.eye(2), 20.0, 0.0)
    mean, covariance = cloud.moments()
    assert mean[:2] == pytest.approx([0.8, -0.4], abs=0.04)
    assert covariance.diagonal()[:2] == pytest.approx(0.2, abs=0.025)
