"""How a pan-tilt gimbal and a UAV move within their limits.

The models are those of P. Skoglar's thesis on tracking and planning for UAVs (Linköping, 2012),
with joint limits added and arcs integrated exactly. Every function takes arrays of any shape.
"""

import numpy as np
from numpy.typing import NDArray

from tracking_core.common.arrays import Floats
from tracking_core.geometry.angles import Angles, wrap
from tracking_core.planning.settings import GimbalSettings

Points = NDArray[np.complex128]
"""In the plane, as x + iy."""


def aim_angles(offset: Floats) -> tuple[Floats, Floats]:
    """Pan and tilt that point along `offset` (..., 3), given in the gimbal's base frame."""
    x, y, z = offset[..., 0], offset[..., 1], offset[..., 2]
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def within_limits(limits: GimbalSettings, pan: Angles, tilt: Angles) -> tuple[Floats, Floats]:
    """Joint angles clamped to their stops."""
    pan = wrap(pan) if limits.endless_pan else np.clip(pan, limits.pan_min, limits.pan_max)
    return np.asarray(pan), np.asarray(np.clip(tilt, limits.tilt_min, limits.tilt_max))


def reachable_pan(limits: GimbalSettings, pan: Angles, direction: Angles) -> Floats:
    """The joint angle nearest to `pan` that faces `direction`, or else the stop that faces best."""
    nearest = pan + wrap(direction - pan)
    if limits.endless_pan:
        return nearest
    middle = (limits.pan_min + limits.pan_max) / 2.0
    other_way = np.clip(middle + wrap(direction - middle), limits.pan_min, limits.pan_max)
    return np.where((limits.pan_min <= nearest) & (nearest <= limits.pan_max), nearest, other_way)


def slew(
    limits: GimbalSettings, angles: tuple[Angles, Angles], goal: tuple[Angles, Angles], time: float
) -> tuple[Floats, Floats]:
    """Pan and tilt after `time` seconds of turning from `angles` towards the joint angles `goal`.

    The stops come before the rate limit: a gimbal found beyond one is sent back to it.
    """
    (pan, tilt), reach = angles, limits.max_rate * time
    turn = wrap(goal[0] - pan) if limits.endless_pan else goal[0] - pan
    return within_limits(
        limits, pan + np.clip(turn, -reach, reach), tilt + np.clip(goal[1] - tilt, -reach, reach)
    )


def chord(length: Floats | float, yaw: Angles, turn: Floats) -> Points:
    """Displacement x + iy along an arc: length sinc(turn / 2) exp(i (yaw + turn / 2))."""
    return np.asarray(length * np.sinc(turn / (2.0 * np.pi)) * np.exp(1j * (yaw + turn / 2.0)))


def as_xy(points: Points) -> Floats:
    """Complex `points` (...) as rows (..., 2) of x and y."""
    return np.stack([points.real, points.imag], axis=-1)


def fly(position: Floats, yaw: float, speed: float, turn_rates: Floats, time: float) -> Floats:
    """Poses x, y, z, yaw (..., S, 4) after each of S level arcs that last `time` seconds each.

    `turn_rates` is (..., S) in rad/s, positive to the left.
    """
    turns = turn_rates * time
    yaws = yaw + np.cumsum(turns, axis=-1)
    chords = speed * time * np.sinc(turns / (2.0 * np.pi))
    x = position[0] + np.cumsum(chords * np.cos(yaws - turns / 2.0), axis=-1)
    y = position[1] + np.cumsum(chords * np.sin(yaws - turns / 2.0), axis=-1)
    return np.stack([x, y, np.full_like(x, position[2]), yaws], axis=-1)
