"""Motion with no model: a Gaussian process through each track's latest positions.

This is Aftab's GP motion tracker with its first derivative (Sheffield, 2020, chapters 8 and 9).
Each axis is z(t) = m + f(t) + noise, with m the window's mean and f a Gaussian process whose
hyperparameters are fitted at each update. The position is m + f and the velocity df/dt.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.geometry.gaussians import applied, carried
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.gp.regression import fit, regress
from tracking_core.motion.model import Columns, Fixes, Moments, MotionModel, propagate
from tracking_core.motion.settings import GpSettings

LEAST_SAMPLES = 4
"""With fewer, a Kalman filter stands in."""
HORIZON = 0.3
"""Fraction of the window's span for which it is extrapolated. After that the path goes straight,
since the process would return to the window's middle."""


class WindowedGp(MotionModel):
    """`noise` is motion.noise. It widens predictions, since a turn may begin at any time."""

    def __init__(self, noise: float, settings: GpSettings) -> None:
        self._noise, self._settings = noise, settings
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        own = self._own
        propagate(own, *transition(dt, self._noise), scales)
        own["scales"] = scales.copy()
        own["times"] -= dt
        own["opened"] -= dt

    def update(self, fixes: Fixes) -> None:
        super().update(fixes)
        own, rows = self._own, fixes.rows
        opens = own["opened"][rows] < -self._settings.interval + 1e-6
        self._open(rows[opens & (own["opened"][rows] < 0.0)])
        added = 2.0 / (fixes.noise[:, 0, 0] + fixes.noise[:, 1, 1])
        own["precisions"][rows, -1] += added
        fraction = added / own["precisions"][rows, -1]
        own["times"][rows, -1] *= 1.0 - fraction
        own["places"][rows, -1] += fraction[:, None] * (fixes.positions - own["places"][rows, -1])
        if len(ready := rows[self._ready()[rows]]):
            self._learn(ready)

    def moments(self) -> Moments:
        means, covariances = super().moments()
        if len(rows := indices(self._ready())):
            newest = self._own["times"][rows, -1]
            at = np.minimum(newest + HORIZON * (newest - self._oldest()[rows]), 0.0)
            states, estimated = self._estimate(rows, at)
            transition_matrix = np.eye(KINEMATIC) - at[:, None, None] * np.eye(KINEMATIC, k=2)
            powers = np.kron([[3.0, 2.0], [2.0, 1.0]], np.ones((2, 2)))
            process_noise = (
                np.abs(newest)[:, None, None] ** powers * transition(1.0, self._noise)[1]
            )
            process_noise *= self._own["scales"][rows, None, None] ** 2
            means[rows] = applied(transition_matrix, states)
            covariances[rows] = carried(estimated, transition_matrix)
            covariances[rows] += process_noise
        return means, covariances

    def past(self, ago: float) -> tuple[Bools, Floats, Floats]:
        known = self._ready() & (self._oldest() < 1e-6 - ago) & (self._own["times"][:, -1] > -ago)
        return known, *self._estimate(indices(known), np.full(int(known.sum()), -ago))

    def _ready(self) -> Bools:
        return np.asarray(self._own["precisions"][:, -LEAST_SAMPLES] > 0.0)

    def _oldest(self) -> Floats:
        return np.asarray(np.where(self._own["precisions"] > 0.0, self._own["times"], 0.0).min(1))

    def _open(self, rows: Ints) -> None:
        """Make room for a new sample."""
        own = self._own
        for name in ("times", "places", "precisions"):
            own[name][rows, :-1] = own[name][rows, 1:]
        own["precisions"][rows, -1] = own["opened"][rows] = 0.0

    def _centres(self, rows: Ints) -> Floats:
        """(K, 1, 2). Taking them for the prior mean makes the origin irrelevant."""
        present = self._own["precisions"][rows, :, None] > 0.0
        total = (present * self._own["places"][rows]).sum(axis=1, keepdims=True)
        return np.asarray(total / present.sum(axis=1, keepdims=True))

    def _learn(self, rows: Ints) -> None:
        own = self._own
        samples = own["times"][rows], own["places"][rows] - self._centres(rows)
        own["hyper"][rows] = fit(self._settings.kernel, *samples, own["precisions"][rows])

    def _estimate(self, rows: Ints, at: Floats) -> Moments:
        """Of these tracks at the times `at` (K,)."""
        own, centres = self._own, self._centres(rows)
        window = own["times"][rows], own["precisions"][rows], own["hyper"][rows]
        weights, covariances = regress(self._settings.kernel, *window, at)
        states = weights @ (own["places"][rows] - centres)
        states[:, :1] += centres
        return states.reshape(-1, KINEMATIC), both_axes(covariances)

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        count, size = len(means), self._settings.window
        precisions = np.zeros((count, size))
        precisions[:, -1] = 2.0 / (covariances[:, 0, 0] + covariances[:, 1, 1])
        return super()._born(means, covariances) | {
            "times": np.zeros((count, size)),
            "places": means[:, None, :2].repeat(size, axis=1),
            "precisions": precisions,
            "opened": np.zeros(count),  # When the newest sample began to gather positions.
            "hyper": np.ones((count, 2)),
            "scales": np.ones(count),
        }


def both_axes(matrices: Floats) -> Floats:
    """(..., 2 A, 2 B): what `matrices` (..., A, B) do to one axis, for x and y in turn."""
    *batch, height, width = matrices.shape
    result = np.zeros((*batch, 2 * height, 2 * width))
    result[..., ::2, ::2] = result[..., 1::2, 1::2] = matrices
    return result
