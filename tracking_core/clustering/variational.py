"""Variational Bayes for a Gaussian mixture of weighted points, with one prior per component.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), algorithm
5.1. For points y_k of weight w_k, the responsibility `resp` of component m is

    r_km = w_k rho_km / sum_s rho_ks,
    ln rho_km = psi(alpha_m) + E[ln |L_m|] / 2 - 1 / beta_m - (y_k - m_m)' inv(C_m) (y_k - m_m) / 2,

where L_m is its precision and psi the digamma function. Then K_m = sum_k r_km is added to the
prior's alpha, beta and nu, and m and C take their conjugate updates. The Wishart scale here is
inv(C) / nu, so that the prior's expected precision is inv(C).
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel


class VariationalMixture(NamedTuple):
    """Dirichlet and Gauss-Wishart parameters of M components, as a prior or a posterior."""

    concentration: Floats
    """(M,): alpha. A prior under 1 starves a component that is not needed."""
    means: Floats
    """(M, 2)."""
    mean_trust: Floats
    """(M,): beta, the number of points that the mean is worth."""
    covariances: Floats
    """(M, 2, 2): the inverse of the expected precision."""
    size_trust: Floats
    """(M,): nu, the number of points that the covariance is worth; more than 1."""

    def joined(self, other: "VariationalMixture") -> "VariationalMixture":
        """These components, then those of `other`."""
        return VariationalMixture(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


@kernel
def _digamma(x: float) -> float:
    value = 0.0
    while x < 6.0:
        value -= 1.0 / x
        x += 1.0
    u = 1.0 / (x * x)
    return value + np.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))


@kernel
def squared_distance(dx: float, dy: float, xx: float, xy: float, yy: float) -> float:
    """Squared Mahalanobis length of (dx, dy) under the covariance [[xx, xy], [xy, yy]]."""
    return (yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)


@kernel
def normalise(logs: Floats, owners: Ints, count: int) -> None:
    """Turn `logs` (E,) in place into probabilities that sum to 1 for each of `count` owners."""
    top, total = np.full(count, -np.inf), np.zeros(count)
    for e in range(len(logs)):
        top[owners[e]] = max(top[owners[e]], logs[e])
    for e in range(len(logs)):
        logs[e] = 1.0 if logs[e] == top[owners[e]] else np.exp(logs[e] - top[owners[e]])
        total[owners[e]] += logs[e]
    for e in range(len(logs)):
        logs[e] /= total[owners[e]]


@kernel
def _maximise(
    points: Floats, weights: Floats, at: Ints, of: Ints, resp: Floats, prior: VariationalMixture
) -> VariationalMixture:
    count = len(prior.means)
    sums = np.zeros((count, 6))  # Taken about the prior mean, which keeps large coordinates exact.
    for e in range(len(at)):
        k, m = at[e], of[e]
        mass = weights[k] * resp[e]
        dx, dy = points[k, 0] - prior.means[m, 0], points[k, 1] - prior.means[m, 1]
        sums[m, 0] += mass
        sums[m, 1] += mass * dx
        sums[m, 2] += mass * dy
        sums[m, 3] += mass * dx * dx
        sums[m, 4] += mass * dx * dy
        sums[m, 5] += mass * dy * dy
    alpha, beta, nu = np.empty(count), np.empty(count), np.empty(count)
    means, covariances = np.empty((count, 2)), np.empty((count, 2, 2))
    for m in range(count):
        alpha[m] = prior.concentration[m] + sums[m, 0]
        beta[m] = prior.mean_trust[m] + sums[m, 0]
        nu[m] = prior.size_trust[m] + sums[m, 0]
        for i in range(2):
            means[m, i] = prior.means[m, i] + sums[m, 1 + i] / beta[m]
            for j in range(2):
                scatter = sums[m, 3 + i + j] - sums[m, 1 + i] * sums[m, 1 + j] / beta[m]
                believed = prior.size_trust[m] * prior.covariances[m, i, j]
                covariances[m, i, j] = (believed + scatter) / nu[m]
    return VariationalMixture(alpha, means, beta, covariances, nu)


@kernel
def _expect(points: Floats, at: Ints, of: Ints, mixture: VariationalMixture) -> Floats:
    """Terms that all components share are left out, since normalising removes them."""
    c = mixture.covariances
    levels = np.empty(len(c))
    for m in range(len(c)):
        nu = mixture.size_trust[m]
        volume = np.log(nu * nu * (c[m, 0, 0] * c[m, 1, 1] - c[m, 0, 1] ** 2))
        precision = _digamma(0.5 * nu) + _digamma(0.5 * (nu - 1.0)) - volume
        levels[m] = _digamma(mixture.concentration[m]) + 0.5 * precision
        levels[m] -= 1.0 / mixture.mean_trust[m]
    resp = np.empty(len(at))
    for e in range(len(at)):
        k, m = at[e], of[e]
        dx, dy = points[k, 0] - mixture.means[m, 0], points[k, 1] - mixture.means[m, 1]
        resp[e] = levels[m] - 0.5 * squared_distance(dx, dy, c[m, 0, 0], c[m, 0, 1], c[m, 1, 1])
    normalise(resp, at, len(points))
    return resp


@kernel
def fit(
    points: Floats,
    weights: Floats,
    at: Ints,
    of: Ints,
    resp: Floats,
    prior: VariationalMixture,
    tolerance: float,
    iterations: int,
) -> tuple[Floats, VariationalMixture]:
    """Responsibilities (E,) and the posterior for `points` (K, 2) with `weights` (K,).

    Point `at[e]` may belong to component `of[e]`, at first with the share `resp[e]`. Listing
    only near pairs keeps the cost linear. It stops once no share moves by more than `tolerance`.
    """
    posterior = _maximise(points, weights, at, of, resp, prior)
    for _ in range(iterations):
        earlier, resp = resp, _expect(points, at, of, posterior)
        posterior = _maximise(points, weights, at, of, resp, prior)
        change = 0.0
        for e in range(len(resp)):
            change = max(change, abs(resp[e] - earlier[e]))
        if change <= tolerance:
            break
    return resp, posterior
