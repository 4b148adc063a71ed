import numpy as np
from scipy.linalg import block_diag, expm

from tracking_core.motion.constant_velocity import transition
from tracking_core.trackers.common.prediction import advance


def test_the_discrete_model_matches_van_loans_exponential():
    drift, power = np.eye(4, k=2), np.diag([0, 0, 0.7**2, 0.7**2])
    both = expm(0.4 * np.block([[-drift, power], [np.zeros((4, 4)), drift.T]]))
    motion, spread = transition(0.4, 0.7)
    np.testing.assert_allclose(motion, both[4:, 4:].T, atol=1e-12)
    np.testing.assert_allclose(spread, motion @ both[:4, 4:], atol=1e-12)


def test_the_prediction_kernel_is_the_matrix_product():
    rng = np.random.default_rng(0)
    factor, mean, (kept, added) = rng.normal(size=(7, 7)), rng.normal(size=7), rng.random((2, 3))
    means, covariances = mean[None].copy(), (factor @ factor.T)[None]
    motion, spread = transition(0.4, 0.7)
    advance(means, covariances, np.array([[2.0, 0.5]]), motion, spread, kept, added)
    whole = block_diag(motion, np.diag(kept))
    noise = block_diag(
        spread * np.outer(*[[2.0, 0.5, 2.0, 0.5]] * 2), np.diag(added * means[0, 4] ** 2)
    )
    np.testing.assert_allclose(means[0], whole @ mean)
    np.testing.assert_allclose(covariances[0], whole @ factor @ factor.T @ whole.T + noise)
