"""The recursive derivative GP (Aftab, Sheffield, 2020, equations 10.51 to 10.56).

Positions are those of `RecursiveGp`. The velocity is a second recursive Gaussian process, which is
fed the differences of successive samples z, of variance r, as if their errors were independent:

    y_k = (z_k - z_(k-1)) / T,    of variance (r_k + r_(k-1)) / T².

Its state u is the velocity at the middle of each interval T of the window. A new one is J u with an
error of variance B, both from the regression, and y_k updates them all by a Kalman step. The kernel
and its length are the position's, and its variance is that of the position's slope.
"""

from typing import TYPE_CHECKING

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.common.registry import Tell
from tracking_core.geometry.gaussians import applied, carried, updated
from tracking_core.motion.gp.kernels import CURVATURES
from tracking_core.motion.gp.recursive import RecursiveGp
from tracking_core.motion.gp.regression import regress
from tracking_core.motion.gp.window import both_axes
from tracking_core.motion.model import Columns, Moments

if TYPE_CHECKING:
    from tracking_core.settings import Settings


def intervals(times: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """The times and precisions (K, D - 1) of the differences y of K windows of D samples."""
    variances = 1.0 / precisions[:, 1:] + 1.0 / precisions[:, :-1]
    return 0.5 * (times[:, 1:] + times[:, :-1]), np.diff(times) ** 2 / variances


class RecursiveDerivativeGp(RecursiveGp):
    """`velocities` (N, 2 D - 2) is u, with x and y of each interval in turn."""

    def _open(self, rows: Ints) -> None:
        for name in ("velocities", "velocity_covariance"):
            self._own[f"last_{name}"][rows] = self._own[name][rows]
        super()._open(rows)

    def _begin(self, rows: Ints) -> None:
        super()._begin(rows)
        differences, variances = self._differences(rows)
        own, variances = self._own, variances.repeat(2, axis=1)
        own["velocities"][rows] = differences.reshape(len(rows), -1)
        own["velocity_covariance"][rows] = variances[:, :, None] * np.eye(variances.shape[1])

    def _step(self, rows: Ints, online: bool) -> None:
        super()._step(rows, online)
        own = self._own
        rows = rows[own["begun"][rows] > 0]  # The others have just begun again.
        times = own["last_times"][rows] + own["times"][rows, -2:-1]
        newest = own["times"][rows, -2:].mean(axis=1)
        weights, variances = self._regress(rows, times, own["last_precisions"][rows], newest)
        size = weights.shape[2]
        augment = np.concatenate([weights, np.tile(np.eye(size), (len(rows), 1, 1))], axis=1)
        mean = applied(augment, own["last_velocities"][rows])
        covariance = carried(own["last_velocity_covariance"][rows], augment)
        covariance[:, :2, :2] += variances
        differences, noise = (each[:, -1] for each in self._differences(rows))
        mean, covariance, _ = updated(
            mean, covariance, differences, noise[:, None, None] * np.eye(2)
        )
        order = np.r_[4 : size + 2, 0, 1]  # The oldest leaves, and the newest goes last.
        own["velocities"][rows] = mean[:, order]
        own["velocity_covariance"][rows] = covariance[:, order[:, None], order]

    def _estimate(self, rows: Ints, at: Floats) -> Moments:
        """The two processes are separate, so position and velocity have no cross-covariance."""
        own, (means, covariances) = self._own, super()._estimate(rows, at)
        begun = indices(own["begun"][rows] > 0)
        rows = rows[begun]
        window = own["times"][rows], own["precisions"][rows]
        weights, variances = self._regress(rows, *window, at[begun])
        means[begun, 2:] = applied(weights, own["velocities"][rows])
        covariances[begun, :2, 2:] = covariances[begun, 2:, :2] = 0.0
        covariances[begun, 2:, 2:] = carried(own["velocity_covariance"][rows], weights) + variances
        return means, covariances

    def _differences(self, rows: Ints) -> tuple[Floats, Floats]:
        """y (K, D - 1, 2) and its variances (K, D - 1)."""
        times, places = self._own["times"][rows], self._own["places"][rows]
        precisions = intervals(times, self._own["precisions"][rows])[1]
        return np.diff(places, axis=1) / np.diff(times)[..., None], 1.0 / precisions

    def _regress(
        self, rows: Ints, times: Floats, precisions: Floats, at: Floats
    ) -> tuple[Floats, Floats]:
        """J (K, 2, 2 D - 2) and B (K, 2, 2) at the times `at` (K,), about the mean of u."""
        kernel, hyperparameters = self._settings.kernel, np.exp(self._own["path"][rows, -2:])
        hyperparameters[:, 0] *= CURVATURES[kernel] / hyperparameters[:, 1] ** 2
        weights, covariance = regress(kernel, *intervals(times, precisions), hyperparameters, at)
        weights = weights[:, :1]
        weights += (1.0 - weights.sum(axis=2, keepdims=True)) / weights.shape[2]
        return both_axes(weights), both_axes(covariance[:, :1, :1])

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        own, size = super()._born(means, covariances), 2 * self._settings.window - 2
        for prefix in ("", "last_"):
            own[f"{prefix}velocities"] = np.zeros((len(means), size))
            own[f"{prefix}velocity_covariance"] = np.zeros((len(means), size, size))
        return own


def create(settings: "Settings", tell: Tell) -> RecursiveDerivativeGp:
    """It takes the `gp` group."""
    return RecursiveDerivativeGp(settings.motion.noise, settings.gp)
