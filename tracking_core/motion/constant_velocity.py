"""Constant velocity, driven by white-noise acceleration."""

import numpy as np

from tracking_core.common.arrays import Floats

KINEMATIC = 4
"""x, y, vx and vy, with which every state begins."""


def transition(dt: float, noise: float) -> tuple[Floats, Floats]:
    """F and Q, both (4, 4), that carry (x, y, vx, vy) over `dt` seconds.

    `noise` is the standard deviation of the change of velocity over one second. Q is the exact
    integral, so two short steps equal one long one, however many sensors share the time.
    """
    power = noise * noise
    place, both, pace = power * dt**3 / 3.0, power * dt**2 / 2.0, power * dt
    motion = (1.0, 0.0, dt, 0.0), (0.0, 1.0, 0.0, dt), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    spread = (
        (place, 0.0, both, 0.0),
        (0.0, place, 0.0, both),
        (both, 0.0, pace, 0.0),
        (0.0, both, 0.0, pace),
    )
    return np.array(motion), np.array(spread)


def coasted(means: Floats, covariances: Floats, dt: float) -> tuple[Floats, Floats]:
    """Moments (..., D) and (..., D, D) after `dt` seconds in a straight line, with no noise."""
    if not dt:
        return means, covariances
    motion = np.eye(means.shape[-1])
    motion[0, 2] = motion[1, 3] = dt
    return means @ motion.T, motion @ covariances @ motion.T
