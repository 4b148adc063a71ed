import numpy as np
import pytest
from scipy.linalg import expm

from tracking_core.extent.ellipse import EllipseModel, matrices
from tracking_core.extent.outline import DIRECTIONS


def test_the_state_is_the_logarithm_of_the_matrix_and_the_radii_lie_on_its_ellipse():
    shapes = np.array([[2.0, 0.3, -0.5, 0.0]])
    matrix = 4.0 * expm(np.array([[0.3, -0.5], [-0.5, -0.3]]))
    np.testing.assert_allclose(matrices(shapes)[0], matrix)
    corners = EllipseModel(1.0).radii(shapes)[0, :, None] * DIRECTIONS
    assert (corners @ np.linalg.inv(matrix) * corners).sum(axis=1) == pytest.approx(1.0)


def test_a_still_extent_converges_to_four_times_the_covariance_of_its_points():
    rng, model, true = (
        np.random.default_rng(0),
        EllipseModel(1.0),
        np.array([[4.0, 1.0], [1.0, 1.0]]),
    )
    shapes = model.prior(np.array([3.0]), 0.0)[0]
    for _ in range(300):
        seen = np.cov(rng.multivariate_normal([0, 0], true, 50).T)[None]
        shapes = model.learn(
            shapes, matrices(shapes) / 4.0, seen, np.array([50.0]), np.array([10.0])
        )
    np.testing.assert_allclose(matrices(shapes)[0] / 4.0, true, rtol=0.05)
