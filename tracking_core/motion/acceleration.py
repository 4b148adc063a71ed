"""Constant acceleration, and Singer's (IEEE TAES 6(4), 1970), which fades."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import carried, discretised
from tracking_core.motion.model import Columns, MotionModel, widened


class SingerModel(MotionModel):
    """The state is x, y, vx, vy, ax, ay. An acceleration lasts `time` seconds if it `fades`.

    It has the variance noise² / (2 time), so over long times the velocity strays as with `cv`.
    """

    def __init__(self, noise: float, time: float, fades: bool) -> None:
        self._drift = np.diag([1.0, 1.0], 1) - np.diag([0.0, 0.0, fades / time])
        self._jerk, self._variance = (noise / time) ** 2, 0.5 * noise**2 / time
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        axis = discretised(self._drift, np.diag([0.0, 0.0, 1.0]), dt)
        motion, spread = (np.kron(matrix, np.eye(2)) for matrix in axis)
        own, noise = self._own, self._jerk * scales[:, None, None] ** 2 * spread
        own["means"] = own["means"] @ motion.T
        own["covariances"] = carried(own["covariances"], motion) + noise

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return widened(means, covariances, [self._variance] * 2)
