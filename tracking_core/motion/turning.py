"""Coordinated turns, and the extended Kalman filter that estimates their rate.

With the position p and the velocity v as complex numbers, a turn rate w and a step T,

    p += v (exp(i w T) - 1) / (i w),    v *= exp(i w T).

This is the turn model of Aftab (Sheffield, 2020, equation 3.60). Here w is a state too, a
first-order Gauss-Markov process, and the process noise of p and v is that of constant velocity.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import applied, carried
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.model import Columns, MotionModel, Step, widened

SMALL = 1e-3
"""Below this angle the closed forms cancel, and their series are used."""


def turn_matrices(rates: Floats, dt: float, drag: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Transition matrices (..., 4, 4) at the anticlockwise `rates` w, and their derivatives by w.

    The speed falls at the relative rate `drag`.
    """
    z = (1j * rates - drag) * dt
    small = np.abs(z) < SMALL
    safe, turn = np.where(small, 1.0, z), np.exp(z)
    integral = np.where(small, 1.0 + z / 2.0 + z * z / 6.0, (turn - 1.0) / safe)
    derivative = np.where(small, 0.5 + z / 3.0 + z * z / 8.0, (turn - integral) / safe)
    factors = np.stack([[dt * integral, turn], [1j * dt * dt * derivative, 1j * dt * turn]])
    both = np.zeros((2, *z.shape, KINEMATIC, KINEMATIC))
    both[0, ..., 0, 0] = both[0, ..., 1, 1] = 1.0
    for row, factor in zip((0, 2), factors.swapaxes(0, 1), strict=True):
        both[..., row, 2] = both[..., row + 1, 3] = factor.real
        both[..., row, 3], both[..., row + 1, 2] = -factor.imag, factor.imag
    return both[0], both[1]


class CoordinatedTurn(MotionModel):
    """The state is x, y, vx, vy and w.

    w has the standard deviation `rate` (rad/s) and the correlation `time` (s).
    """

    def __init__(self, noise: float, rate: float, time: float) -> None:
        self._noise, self._rate, self._time = noise, rate, time
        self.clear()

    def linearised(self, means: Floats, dt: float, scales: Floats) -> Step:
        decay = np.exp(-dt / self._time)
        # As the rate fades, only this fraction of the turn is made.
        fraction = -np.expm1(-dt / self._time) * self._time / dt
        turn, derivative = turn_matrices(fraction * means[:, KINEMATIC], dt)
        states, (jacobian, noise) = means[:, :KINEMATIC], np.zeros((2, len(means), 5, 5))
        jacobian[:, :KINEMATIC, :KINEMATIC], jacobian[:, KINEMATIC, KINEMATIC] = turn, decay
        jacobian[:, :KINEMATIC, KINEMATIC] = fraction * applied(derivative, states)
        steady = transition(dt, self._noise)[1]
        noise[:, :KINEMATIC, :KINEMATIC] = scales[:, None, None] ** 2 * steady
        noise[:, KINEMATIC, KINEMATIC] = (1.0 - decay**2) * self._rate**2
        moved = np.column_stack([applied(turn, states), decay * means[:, KINEMATIC]])
        return moved, jacobian, noise

    def predict(self, dt: float, scales: Floats) -> None:
        means, jacobian, noise = self.linearised(self._own["means"], dt, scales)
        covariances = carried(self._own["covariances"], jacobian) + noise
        self._own = {"means": means, "covariances": covariances}

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return widened(means, covariances, [self._rate**2])
