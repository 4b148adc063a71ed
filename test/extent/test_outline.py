import numpy as np
import pytest

from tracking_core.extent.outline import OutlineModel, basis, spectrum
from tracking_core.extent.rows import absorb_position, contour_row, tangent_row, update_row

STATE = np.array([1.0, -2.0, 0.3, 0.1, 0.5, 0.02, -0.01, 0.1, 0.05, 0.0, 0.01, -0.02, 0.03])


def kernel(a, b, length):
    return np.exp((np.cos(a[:, None] - b) - 1.0) / length**2)


def test_point_by_point_updates_equal_batch_regression_with_the_periodic_kernel():
    rng = np.random.default_rng(0)
    angles, queries = rng.uniform(-1.5, 1.5, 25), np.linspace(0, 6, 15)
    radii = 2.0 + 0.5 * np.cos(2 * angles) + rng.normal(0, 0.1, 25)
    mean = np.zeros(4 + 31)
    mean[4] = 2.0
    covariance, row = np.diag([0, 0, 0, 0, *spectrum(0.6, 15)]), np.empty(35)
    for angle, radius in zip(angles, radii, strict=True):
        residual = contour_row(mean, radius * np.cos(angle), radius * np.sin(angle), 1.0, row)
        update_row(mean, covariance, row, residual, 0.01, np.inf)
    gain = kernel(queries, angles, 0.6) @ np.linalg.inv(
        kernel(angles, angles, 0.6) + 0.01 * np.eye(25)
    )
    rows = basis(queries, 15)
    np.testing.assert_allclose(rows @ mean[4:], 2.0 + gain @ (radii - 2.0), atol=1e-6)
    expected = kernel(queries, queries, 0.6) - gain @ kernel(angles, queries, 0.6)
    np.testing.assert_allclose(rows @ covariance[4:, 4:] @ rows.T, expected, atol=1e-6)


@pytest.mark.parametrize(
    "residual",
    [
        lambda state, row: contour_row(state, 1.4, -1.6, 1.0, row),
        lambda state, row: contour_row(state, 0.8, -2.2, 2 / 3, row),
        lambda state, row: tangent_row(state, 1.2, -1.3, 0.6, 0.8, row),
    ],
    ids=["contour", "interior", "tangent"],
)
def test_jacobians_match_finite_differences(residual):
    row, spare = np.empty(13), np.empty(13)
    residual(STATE, row)
    steps = 1e-6 * np.eye(13)
    slopes = [
        (residual(STATE - step, spare) - residual(STATE + step, spare)) / 2e-6 for step in steps
    ]
    np.testing.assert_allclose(row, slopes, atol=1e-6)


def test_a_tangent_is_as_far_as_the_outline_reaches():
    angles = np.linspace(0, 2 * np.pi, 5000)
    reach = (basis(angles, 4) @ STATE[4:] * np.cos(angles - np.arctan2(0.8, 0.6))).max()
    assert tangent_row(STATE, *STATE[:2], 0.6, 0.8, np.empty(13)) == pytest.approx(
        -reach, abs=0.005
    )


def test_a_position_update_is_the_kalman_update():
    factor = np.random.default_rng(1).normal(size=(13, 13))
    prior, noise = factor @ factor.T, np.array([[2.0, -1.1], [-1.1, 0.9]])
    mean, covariance = STATE.copy(), prior.copy()
    absorb_position(mean, covariance, 3.0, 1.0, *noise[np.triu_indices(2)], np.empty(13))
    gain = prior[:, :2] @ np.linalg.inv(prior[:2, :2] + noise)
    np.testing.assert_allclose(mean, STATE + gain @ ([3.0, 1.0] - STATE[:2]))
    np.testing.assert_allclose(covariance, prior - gain @ prior[:2], atol=1e-10)


def test_an_unwatched_outline_returns_to_its_prior_and_keeps_its_size():
    model = OutlineModel(4, memory=1.5)
    kept, added = model.transition(0.3)
    np.testing.assert_allclose((kept**2 * model.variances + added)[1:], model.variances[1:])
    assert kept[0] == 1.0
