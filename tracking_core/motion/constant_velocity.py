"""Constant velocity, driven by white-noise acceleration."""

import numpy as np

from tracking_core.arrays import Floats

KINEMATIC = 4
"""x, y, vx and vy, with which every state begins."""


def transition(dt: float, noise: float) -> tuple[Floats, Floats]:
    """F and Q, both (4, 4), that carry (x, y, vx, vy) over `dt` seconds.

    `noise` is the standard deviation of the change of velocity over one second. Q is the exact
    integral, so two short steps equal one long one, however many sensors share the time.
    """
    motion, spread = np.eye(4), np.zeros((4, 4))
    power = noise * noise
    motion[0, 2] = motion[1, 3] = dt
    spread[0, 0] = spread[1, 1] = power * dt**3 / 3.0
    spread[0, 2] = spread[2, 0] = spread[1, 3] = spread[3, 1] = power * dt**2 / 2.0
    spread[2, 2] = spread[3, 3] = power * dt
    return motion, spread
