import numpy as np
from sklearn.mixture import BayesianGaussianMixture

from tracking_core.clustering.variational import VariationalMixture, fit

COVARIANCE = np.array([[0.5, 0.1], [0.1, 0.3]])


def shared_prior(count, mean):
    ones = np.ones(count)
    means, covariances = np.tile(mean, (count, 1)), np.tile(COVARIANCE, (count, 1, 1))
    return VariationalMixture(0.3 * ones, means, 0.7 * ones, covariances, 4.0 * ones)


def dense(points, weights, shares, prior):
    at, of = (np.ascontiguousarray(index.ravel()) for index in np.indices(shares.shape))
    return fit(points, weights, at, of, shares.ravel().copy(), prior, 1e-12, 2000)


def test_weighted_points_match_scikit_learn_on_repeated_ones():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(60, 2)) * 0.6 + np.repeat([[0, 0], [2.5, 1], [0, 3]], 20, axis=0)
    weights = rng.integers(1, 4, 60)
    peer = BayesianGaussianMixture(
        n_components=3,
        weight_concentration_prior_type="dirichlet_distribution",
        weight_concentration_prior=0.3,
        mean_prior=[1.0, 1.0],
        mean_precision_prior=0.7,
        covariance_prior=4.0 * COVARIANCE,
        degrees_of_freedom_prior=4.0,
        reg_covar=0.0,
        tol=1e-12,
        max_iter=2000,
        random_state=0,
    ).fit(np.repeat(points, weights, axis=0))
    start = np.eye(3)[peer.predict(points)]
    shares, ours = dense(points, weights.astype(float), start, shared_prior(3, [1.0, 1.0]))
    np.testing.assert_allclose(ours.means, peer.means_, atol=1e-5)
    np.testing.assert_allclose(ours.covariances, peer.covariances_, atol=1e-5)
    np.testing.assert_allclose(shares.reshape(60, 3), peer.predict_proba(points), atol=1e-4)


def test_one_component_gives_the_conjugate_posterior_far_from_the_origin():
    rng = np.random.default_rng(1)
    centre = np.array([5e5, 6e6])
    points, weights = centre + rng.normal(size=(9, 2)), rng.random(9)
    _, ours = dense(points, weights, np.ones((9, 1)), shared_prior(1, centre))
    mass, mean = weights.sum(), np.average(points - centre, axis=0, weights=weights)
    scatter = mass * np.cov((points - centre).T, aweights=weights, bias=True)
    scale = 4.0 * COVARIANCE + scatter + 0.7 * mass / (0.7 + mass) * np.outer(mean, mean)
    np.testing.assert_allclose(ours.means[0] - centre, mass * mean / (0.7 + mass), atol=1e-8)
    np.testing.assert_allclose(ours.covariances[0], scale / (4.0 + mass), atol=1e-8)


def test_a_surplus_component_starves():
    rng = np.random.default_rng(2)
    points = rng.multivariate_normal([0, 0], COVARIANCE, 30)
    start = rng.dirichlet([1, 1], 30)
    shares, _ = dense(points, np.ones(30), start, shared_prior(2, [0.0, 0.0]))
    assert shares.reshape(30, 2).sum(axis=0).min() < 0.5
