"""How drivers choose their speed: for the road, for the bends ahead and for the car in front.

The intelligent driver model is that of Treiber, Hennecke and Helbing (Phys. Rev. E 62, 2000).
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.motion.roads.particle import STEADY, UNDECIDED, Particle, Random, Records
from tracking_core.motion.roads.tables import BRAKING

ACCELERATION = 2.0
HARD_BRAKING = 4.0
MIN_GAP, TIME_GAP = 2.0, 2.0
HASTE, HASTE_SIGMA = 0.95, 0.15
"""Mean and standard deviation of the speed that drivers want, over the road's."""
STEADY_SHARE, CONTENT_SHARE = 0.15, 0.35
"""Shares of targets that ignore the road's speed and bends, and that want the speed they have."""
LOOK_AHEAD = 80.0
LANE = 2.0
"""Metres to one side within which a car ahead is in the way."""


@kernel
def idm_acceleration(speed: float, wanted: float, gap: float, closing: float) -> float:
    """Of a car that wants the speed `wanted`, `gap` metres behind one that it is `closing` on."""
    dynamic = speed * (TIME_GAP + closing / (2.0 * np.sqrt(ACCELERATION * BRAKING)))
    crowding = (MIN_GAP + max(dynamic, 0.0)) / max(gap, 0.1)
    return float(ACCELERATION * (1.0 - (speed / wanted) ** 4 - crowding**2))


@kernel
def next_speed(
    speed: float, wanted: float, limit: float, gap: float, closing: float, dt: float
) -> float:
    """The speed after `dt` seconds, at most `limit` if braking can achieve that."""
    free = speed + dt * max(idm_acceleration(speed, wanted, np.inf, 0.0), -BRAKING)
    free = min(free, wanted) if speed < wanted else max(free, wanted)  # Long steps overshoot.
    if gap < LOOK_AHEAD:
        free = min(free, speed + dt * idm_acceleration(speed, wanted, gap, closing))
    return max(min(free, limit), speed - HARD_BRAKING * dt, 0.0)


@kernel
def bend_limit(p: Particle, stride: float, vertices: Records) -> float:
    """The greatest squared speed that the bends of its road allow, `stride` metres on."""
    if p.mean[2] >= 0.0:
        ahead = vertices[p.vertex + 1]
        return float(ahead.forwards + 2.0 * BRAKING * max(ahead.along - p.mean[0] - stride, 0.0))
    ahead = vertices[p.vertex]
    return float(ahead.backwards + 2.0 * BRAKING * max(p.mean[0] - ahead.along - stride, 0.0))


@kernel
def rethink(p: Particle, road_speed: float, random: Random) -> None:
    """Draw anew what the driver wants."""
    choice, p.exit = random.random(), UNDECIDED
    if choice < STEADY_SHARE:
        p.haste = STEADY
    elif choice < STEADY_SHARE + CONTENT_SHARE:
        p.haste = abs(p.mean[2]) / road_speed
    else:
        p.haste = abs(HASTE + HASTE_SIGMA * random.standard_normal())


@kernel
def leaders(states: Floats, sure: Floats, length: float) -> Floats:
    """For each of H cars with `states` (H, 4), the state (H, 4) of the one in front, or NaN.

    Only those count whose `sure` (H,) is positive. A leader's position is moved back by `length`.
    """
    found = np.full((len(states), 4), np.nan)
    for h in range(len(states)):
        speed, least = np.hypot(states[h, 2], states[h, 3]), LOOK_AHEAD
        if sure[h] <= 0.0 or speed == 0.0:
            continue
        cos, sin = states[h, 2] / speed, states[h, 3] / speed
        for k in range(len(states)):
            dx, dy = states[k, 0] - states[h, 0], states[k, 1] - states[h, 1]
            ahead, oncoming = dx * cos + dy * sin, states[k, 2] * cos + states[k, 3] * sin < -1.0
            in_lane = abs(dy * cos - dx * sin) < LANE
            if sure[k] > 0.0 and length < ahead < least and in_lane and not oncoming:
                least = ahead
                found[h, 0], found[h, 1] = states[k, 0] - length * cos, states[k, 1] - length * sin
                found[h, 2], found[h, 3] = states[k, 2], states[k, 3]
    return found
