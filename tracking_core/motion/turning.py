"""Coordinated turns, and the filter that estimates their rate."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import applied, carried
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.model import Columns, MotionModel, widened

SMALL = 1e-3
"""Below this angle the closed forms cancel, and their series are used."""


def turn_matrices(rates: Floats, dt: float, drag: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """F (..., 4, 4) of turning anticlockwise at `rates` (...), and its derivative by the rate.

    The speed falls at the relative rate `drag`.
    """
    z = (1j * rates - drag) * dt
    small = np.abs(z) < SMALL
    safe, turn = np.where(small, 1.0, z), np.exp(z)
    way = np.where(small, 1.0 + z / 2.0 + z * z / 6.0, (turn - 1.0) / safe)
    bend = np.where(small, 0.5 + z / 3.0 + z * z / 8.0, (turn - way) / safe)
    factors = np.stack([[dt * way, turn], [1j * dt * dt * bend, 1j * dt * turn]])
    both = np.zeros((2, *z.shape, KINEMATIC, KINEMATIC))
    both[0, ..., 0, 0] = both[0, ..., 1, 1] = 1.0
    for row, factor in zip((0, 2), factors.swapaxes(0, 1), strict=True):
        both[..., row, 2] = both[..., row + 1, 3] = factor.real
        both[..., row, 3], both[..., row + 1, 2] = -factor.imag, factor.imag
    return both[0], both[1]


class CoordinatedTurn(MotionModel):
    """An extended Kalman filter of x, y, vx, vy and the turn rate.

    That is about `rate` (rad/s) in size, and lasts for `time` seconds.
    """

    def __init__(self, noise: float, rate: float, time: float) -> None:
        self._noise, self._rate, self._time = noise, rate, time
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        means, fading = self._own["means"], np.exp(-dt / self._time)
        # As the rate fades, only this share of the turn is made.
        share = -np.expm1(-dt / self._time) * self._time / dt
        turn, slope = turn_matrices(share * means[:, KINEMATIC], dt)
        states, motion = means[:, :KINEMATIC], np.zeros((len(means), 5, 5))
        motion[:, :KINEMATIC, :KINEMATIC], motion[:, KINEMATIC, KINEMATIC] = turn, fading
        motion[:, :KINEMATIC, KINEMATIC] = share * applied(slope, states)
        spread = carried(self._own["covariances"], motion)
        spread[:, :KINEMATIC, :KINEMATIC] += (
            scales[:, None, None] ** 2 * transition(dt, self._noise)[1]
        )
        spread[:, KINEMATIC, KINEMATIC] += (1.0 - fading**2) * self._rate**2
        means = np.column_stack([applied(turn, states), fading * means[:, KINEMATIC]])
        self._own = {"means": means, "covariances": spread}

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return widened(means, covariances, [self._rate**2])
