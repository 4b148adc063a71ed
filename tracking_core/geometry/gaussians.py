"""Gaussians whose first two entries are a position, any number at once, and linear dynamics."""

import math

import numpy as np
from scipy.linalg import expm

from tracking_core.common.arrays import Floats, Ints


def transposed(matrices: Floats) -> Floats:
    """Each of `matrices` (..., A, B) as (..., B, A)."""
    return matrices.swapaxes(-1, -2)


def applied(matrices: Floats, vectors: Floats) -> Floats:
    """The products (..., A) of `matrices` (..., A, B) and `vectors` (..., B)."""
    return np.asarray(matrices @ vectors[..., None])[..., 0]


def carried(covariances: Floats, motion: Floats) -> Floats:
    """F P F' for F = `motion`, kept symmetric."""
    result = motion @ covariances @ transposed(motion)
    return np.asarray(0.5 * (result + transposed(result)))


def invert_2x2(matrices: Floats) -> Floats:
    """Inverses of (N, 2, 2). Unlike numpy's, it passes NaN through in silence."""
    adjugate = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * [[1.0, -1.0], [-1.0, 1.0]]
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return np.asarray(adjugate / determinants[:, None, None])


def power(matrices: Floats, exponent: float) -> Floats:
    """Of symmetric matrices. Eigenvalues that rounding has left near or below 0 are raised."""
    values, axes = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-14 * values[..., -1:] + 1e-200)
    return np.asarray((axes * values[..., None, :] ** exponent) @ transposed(axes))


def drawn(covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    """Samples (count, D) of mean zero. `covariance` (D, D) may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    draws = random.standard_normal((count, len(covariance)))
    return np.asarray(draws * np.sqrt(np.abs(variances)) @ axes.T)


def updated(
    means: Floats, covariances: Floats, positions: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """Kalman update in Joseph's form: m', P' and ln N(z; H m, S).

        S = H P H' + R,    K = P H' inverse(S)
        m' = m + K (z - H m),    P' = (I - K H) P (I - K H)' + K R K'

    m and P are `means` and `covariances`. z, the `positions` (..., d), measures the first d entries
    of the state, with R = `noise`.
    """
    return updated_with_gains(means, covariances, positions, noise)[:3]


def updated_with_gains(
    means: Floats, covariances: Floats, positions: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `updated`, and the gains K (..., D, d)."""
    size = positions.shape[-1]
    innovations = positions - means[..., :size]
    innovation_covariances = covariances[..., :size, :size] + noise
    inverse = np.linalg.inv(innovation_covariances)
    gains = covariances[..., :, :size] @ inverse
    kept = np.eye(means.shape[-1]) - gains @ np.eye(size, means.shape[-1])
    squares = (innovations * applied(inverse, innovations)).sum(axis=-1)
    logs = -0.5 * (squares + np.linalg.slogdet(2.0 * np.pi * innovation_covariances)[1])
    after = carried(covariances, kept) + carried(noise, gains)
    return means + applied(gains, innovations), after, logs, gains


def merged(weights: Floats, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The moments of mixtures of H Gaussians each. `weights` w (..., H) are normalised here.

    m = sum_h w_h m_h,    P = sum_h w_h (P_h + (m_h - m) (m_h - m)')
    """
    weights = weights / weights.sum(axis=-1, keepdims=True)
    mean = (weights[..., None] * means).sum(axis=-2)
    offsets = means - mean[..., None, :]
    moments = covariances + offsets[..., :, None] * offsets[..., None, :]
    return mean, (weights[..., None, None] * moments).sum(axis=-3)


def pooled(
    labels: Ints, weights: Floats, means: Floats, covariances: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The distinct `labels` in rising order, and the weight, mean and covariance of each."""
    order = labels.argsort(kind="stable")
    names, starts, which = np.unique(labels[order], return_index=True, return_inverse=True)
    totals = np.add.reduceat(weights[order], starts)
    normalised = (weights[order] / totals[which])[:, None]
    centres = np.add.reduceat(normalised * means[order], starts)
    offsets = means[order] - centres[which]
    spreads = covariances[order] + offsets[:, :, None] * offsets[:, None]
    return names, totals, centres, np.add.reduceat(normalised[:, :, None] * spreads, starts)


def discretised(drift: Floats, density: Floats, dt: float) -> tuple[Floats, Floats]:
    """F and Q over `dt` of dx/dt = `drift` x + white noise of this spectral `density`.

    Van Loan's method (IEEE TAC 23(3), 1978) overflows on a long step, so a short one is doubled.
    """
    size, reach = len(drift), float(np.abs(drift).sum(axis=1).max()) * abs(dt)
    halvings = math.ceil(math.log2(reach)) if reach > 1.0 else 0
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size], block[:size, size:], block[size:, size:] = -drift, density, drift.T
    block = expm(block * (dt / 2.0**halvings))
    motion = block[size:, size:].T
    process_noise = motion @ block[:size, size:]
    for _ in range(halvings):
        motion, process_noise = motion @ motion, carried(process_noise, motion) + process_noise
    return motion, 0.5 * (process_noise + process_noise.T)
