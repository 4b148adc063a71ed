"""The recursive Gaussian-process tracker and smoother (Aftab, Sheffield, 2020, chapter 10).

The state is the path's positions f at the window's D times, and the logarithms h of the kernel's
variance and length scale. So it remembers more than the window, and needs no fit at each step.
With the regression's weights J and variance B, the position at a new sample's time is

    N(J(h) f, B(h)),

where h is integrated out by sigma points. A Kalman update with the sample corrects all of the
state, and the oldest position then leaves it, smoothed.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.gaussians import applied, carried, merged, power, transposed, updated
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.gp.regression import LENGTHS, SIGNALS, regress
from tracking_core.motion.gp.window import WindowedGp, both_axes
from tracking_core.motion.model import Columns, Fixes, Moments

HYPER_SIGMAS = np.array([1.0, 0.3])
"""Standard deviations of the two logarithms after their first fit."""
HYPER_DRIFT = 0.03
"""Fraction of that variance that returns with each sample."""
RESTART_GATE = 4.0
"""An innovation of this many standard deviations starts it again from the window. Scales learned
at rest would take minutes to suit a target that sets off."""
SIGMA_POINTS = np.sqrt(3.0) * np.array(
    [[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]]
)
WEIGHTS = np.array([2.0, 1.0, 1.0, 1.0, 1.0]) / 6.0
BOUNDS = np.log([SIGNALS[[0, -1]], LENGTHS[[0, -1]]])


def extended(
    kernel: str, window: tuple[Floats, Floats, Floats], mean: Floats, covariance: Floats, at: Floats
) -> tuple[Floats, Floats]:
    """The joint moments of x, y, vx, vy at the times `at` (K,), followed by the state (K, 2 D + 2).

    `window` is the times (K, D), precisions (K, D) and centres (K, 1, 2). The hyperparameters are
    integrated out by sigma points.
    """
    (times, precisions, centres), size = window, mean.shape[1]
    factor = covariance[:, :, -2:] @ power(covariance[:, -2:, -2:], -0.5)
    points = mean[:, None] + SIGMA_POINTS @ transposed(factor)
    conditional = covariance - factor @ transposed(factor)
    weights, variances = regress(
        kernel, times[:, None], precisions[:, None], np.exp(points[..., -2:]), at[:, None]
    )
    states = weights @ (points[..., :-2].reshape(*points.shape[:2], -1, 2) - centres[:, None])
    states[:, :, 0] += centres
    jacobians = np.zeros((*points.shape[:2], KINEMATIC + size, size))
    jacobians[..., :KINEMATIC, :-2], jacobians[..., KINEMATIC:, :] = (
        both_axes(weights),
        np.eye(size),
    )
    covariances = carried(conditional[:, None], jacobians)
    covariances[..., :KINEMATIC, :KINEMATIC] += both_axes(variances)
    joint = np.concatenate([states.reshape(*points.shape[:2], KINEMATIC), points], axis=2)
    return merged(WEIGHTS, joint, covariances)


class RecursiveGp(WindowedGp):
    """It is a WindowedGp until the window is full. `begun` counts the samples since.

    While a sample still gathers positions, its update is made again from the `last_` state.
    """

    lag = 1.0

    def update(self, fixes: Fixes) -> None:
        """The `lag` becomes half of the shortest full window."""
        super().update(fixes)
        if len(times := self._own["times"][self._own["precisions"][:, 0] > 0.0]):
            self.lag = 0.5 * float((times[:, -1] - times[:, 0]).min()) or self.lag

    def _open(self, rows: Ints) -> None:
        own = self._own
        own["last_times"][rows] = own["times"][rows] - own["times"][rows, -1:]
        for name in ("precisions", "path", "path_covariance"):
            own[f"last_{name}"][rows] = own[name][rows]
        own["begun"][rows] += own["precisions"][rows, 0] > 0.0
        super()._open(rows)

    def _learn(self, rows: Ints) -> None:
        own, online = self._own, self._settings.learning == "online"
        begun = own["begun"][rows] > 0
        if len(fitted := rows[~(begun & online)]):
            super()._learn(fitted)
        if len(first := rows[~begun & (own["precisions"][rows, 0] > 0.0)]):
            self._begin(first)
        if begun.any():
            self._step(rows[begun], online)

    def _begin(self, rows: Ints) -> None:
        own = self._own
        count, size = own["times"][rows].shape
        each = super()._estimate(rows.repeat(size), own["times"][rows].ravel())[0]
        places = each[:, :2].reshape(count, -1)
        own["path"][rows] = np.column_stack([places, np.log(own["hyper"][rows])])
        noise = 1.0 / own["precisions"][rows].repeat(2, axis=1)
        variances = np.column_stack([noise, np.tile(HYPER_SIGMAS**2, (count, 1))])
        own["path_covariance"][rows] = variances[:, :, None] * np.eye(2 * size + 2)

    def _step(self, rows: Ints, online: bool) -> None:
        own = self._own
        mean, covariance = own["last_path"][rows], own["last_path_covariance"][rows]
        if not online:
            mean[:, -2:] = np.log(own["hyper"][rows])
            covariance[:, -2:] = covariance[:, :, -2:] = 0.0
        times = own["last_times"][rows] + own["times"][rows, -2:-1]
        window = times, own["last_precisions"][rows], _middles(mean)
        newest, noise = own["times"][rows, -1], 1.0 / own["precisions"][rows, -1]
        joint = extended(self._settings.kernel, window, mean, covariance, newest)
        mean, covariance, _ = updated(
            *joint, own["places"][rows, -1], noise[:, None, None] * np.eye(2)
        )
        innovations = own["places"][rows, -1] - joint[0][:, :2]
        variance = 0.5 * (joint[1][:, 0, 0] + joint[1][:, 1, 1]) + noise
        size = mean.shape[1]
        order = np.r_[KINEMATIC + 2 : size - 2, 0, 1, size - 2, size - 1]
        mean, covariance = mean[:, order], covariance[:, order[:, None], order]
        usual = np.log([noise, newest - own["times"][rows, 0]]).T
        mean[:, -2:] = mean[:, -2:].clip(usual + BOUNDS[:, 0], usual + BOUNDS[:, 1])
        decay = np.append(np.ones(len(order) - 2), [np.sqrt(1.0 - HYPER_DRIFT)] * 2)
        covariance *= np.outer(decay, decay)
        covariance[:, -2:, -2:] += HYPER_DRIFT * online * np.diag(HYPER_SIGMAS**2)
        own["path"][rows], own["path_covariance"][rows] = mean, covariance
        if len(
            outside_gate := rows[np.square(innovations).sum(axis=1) > RESTART_GATE**2 * variance]
        ):
            own["begun"][outside_gate] = 0
            self._learn(outside_gate)

    def _estimate(self, rows: Ints, at: Floats) -> Moments:
        own, begun = self._own, self._own["begun"][rows] > 0
        means, covariances = np.empty((len(rows), KINEMATIC)), np.empty((len(rows), 4, 4))
        if not begun.all():
            means[~begun], covariances[~begun] = super()._estimate(rows[~begun], at[~begun])
        if begun.any():
            rows, at = rows[begun], at[begun]
            path, times = own["path"][rows], own["times"][rows]
            window = times, own["precisions"][rows], _middles(path)
            mean, covariance = extended(
                self._settings.kernel, window, path, own["path_covariance"][rows], at
            )
            # At one of the window's own times, the position is in the state.
            selection = np.eye(KINEMATIC, mean.shape[1])[None].repeat(len(rows), axis=0)
            track, sample = np.nonzero(np.abs(times - at[:, None]) < 1e-6)
            selection[track, :2] = np.eye(mean.shape[1])[KINEMATIC + 2 * sample[:, None] + (0, 1)]
            means[begun], covariances[begun] = (
                applied(selection, mean),
                carried(covariance, selection),
            )
        return means, covariances

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        count, window = len(means), self._settings.window
        size = 2 * window + 2
        shapes = {"begun": (), "last_times": (window,), "last_precisions": (window,)}
        for prefix in ("", "last_"):
            shapes |= {f"{prefix}path": (size,), f"{prefix}path_covariance": (size, size)}
        more = {name: np.zeros((count, *shape)) for name, shape in shapes.items()}
        return super()._born(means, covariances) | more


def _middles(paths: Floats) -> Floats:
    return np.asarray(paths[:, :-2].reshape(len(paths), -1, 2).mean(axis=1, keepdims=True))
