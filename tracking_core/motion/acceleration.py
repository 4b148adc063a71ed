"""Constant acceleration, and Singer's (IEEE TAES 6(4), 1970), which fades."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import discretised
from tracking_core.motion.model import Columns, LinearModel, widened


class SingerModel(LinearModel):
    """The state is x, y, vx, vy, ax, ay. An acceleration lasts `time` seconds if it `fades`.

    It has the variance noise² / (2 time), so over long times the velocity strays as with `cv`.
    """

    def __init__(self, noise: float, time: float, fades: bool) -> None:
        self._drift = np.diag([1.0, 1.0], 1) - np.diag([0.0, 0.0, fades / time])
        self._jerk, self._variance = (noise / time) ** 2, 0.5 * noise**2 / time
        self.clear()

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        motion, noise = discretised(self._drift, np.diag([0.0, 0.0, 1.0]), dt)
        return np.kron(motion, np.eye(2)), self._jerk * np.kron(noise, np.eye(2))

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return widened(means, covariances, [self._variance] * 2)
