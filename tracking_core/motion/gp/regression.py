"""Gaussian-process regression of N paths over time, from D samples z each (Aftab, 2020, chapter 2).

With the kernel's matrix K at the `times`, its vector k at the query and R = diag(1 / `precisions`),

    mean = k' (K + R)⁻¹ z,    variance = k(0) - k' (K + R)⁻¹ k,

and likewise for the slope, with the derivative of k. `times` (N, D) count back from now, so they
are at most 0. A sample whose precision is 0 is absent. Both axes share the hyperparameters, so the
result does not depend on how they are turned.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import transposed
from tracking_core.motion.gp.kernels import CURVATURES, correlation

LENGTHS = np.geomspace(0.12, 30.0, 20)
"""Length scales that are tried, over the time that the samples span."""
SIGNALS = np.geomspace(0.1, 1e9, 41)
"""Variances that are tried, over that of a sample's noise."""
SMOOTHNESS = 1.5
"""The prior goes with this power of the length. Ten samples often bend by chance."""


def fit(kernel: str, times: Floats, offsets: Floats, precisions: Floats) -> Floats:
    """The most probable variance and length scale, (N, 2), for paths through `offsets` (N, D, 2).

    One eigendecomposition for each length serves all variances, and a grid has no local maxima.
    """
    present = precisions > 0.0
    span = times[:, -1] - np.where(present, times, np.inf).min(axis=1)
    lengths = np.maximum(span, 1e-9)[:, None] * LENGTHS
    roots = np.sqrt(precisions)[:, None, :, None]
    lags = (times[:, :, None] - times[:, None])[:, None] / lengths[:, :, None, None]
    values, axes = np.linalg.eigh(roots * correlation(kernel, lags)[0] * transposed(roots))
    squares = np.square(transposed(axes) @ (roots * offsets[:, None])).sum(axis=3)
    variances = SIGNALS * (present.sum(axis=1) / precisions.sum(axis=1))[:, None]
    eigenvalues = 1.0 + np.maximum(values, 0.0)[:, :, None] * variances[:, None, :, None]
    costs = (0.5 * squares[:, :, None] / eigenvalues).sum(axis=3) + np.log(eigenvalues.prod(axis=3))
    costs -= SMOOTHNESS * np.log(LENGTHS)[:, None]
    length, variance = np.divmod(costs.reshape(len(times), -1).argmin(axis=1), len(SIGNALS))
    rows = np.arange(len(times))
    return np.column_stack([variances[rows, variance], lengths[rows, length]])


def regress(
    kernel: str, times: Floats, precisions: Floats, hyper: Floats, at: Floats
) -> tuple[Floats, Floats]:
    """Weights (..., 2, D) that turn the samples into the value and the slope at the times `at`.

    Also the covariance (..., 2, 2) of their errors. `hyper` (..., 2) is as from `fit`.
    """
    variance, length = hyper[..., 0, None, None], hyper[..., 1, None, None]
    roots = np.sqrt(precisions)[..., None]
    gram = variance * correlation(kernel, (times[..., None] - times[..., None, :]) / length)[0]
    values, slopes = correlation(kernel, (at[..., None] - times)[..., None] / length)
    cross = roots * variance * np.concatenate([values, slopes / length], axis=-1)
    solved = np.linalg.solve(roots * gram * transposed(roots) + np.eye(times.shape[-1]), cross)
    prior = variance * (np.diag([1.0, 0.0]) + np.diag([0.0, CURVATURES[kernel]]) / length**2)
    covariance = prior - transposed(cross) @ solved
    return transposed(roots * solved), 0.5 * (covariance + transposed(covariance)) + 1e-13 * prior
