"""Constant acceleration, and Singer's model (IEEE TAES 6(4), 1970), whose acceleration fades.

On each axis, da/dt = -a / `time` + w, where the white noise w has the spectral density
(`noise` / `time`)². Constant acceleration lacks the first term.
"""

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
        matrix, process_noise = discretised(self._drift, np.diag([0.0, 0.0, 1.0]), dt)
        return np.kron(matrix, np.eye(2)), self._jerk * np.kron(process_noise, np.eye(2))

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return widened(means, covariances, [self._variance] * 2)
