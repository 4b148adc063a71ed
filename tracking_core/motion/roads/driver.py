"""How drivers choose their speed: for the road, for the bends ahead and for the car in front.

The intelligent driver model (Treiber and others, 2000, as given by Skoglar, Linköping, 2012) is

    dv/dt = a (1 - (v / v0)⁴ - (s / d)²),    s = MIN_GAP + v TIME_GAP + v c / (2 √(a b)),

for the `speed` v, the `desired` speed v0, the `gap` d and the `closing` speed c. a is ACCELERATION
and b is BRAKING.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.motion.roads.particle import STEADY, UNDECIDED, Particle, Random, Records
from tracking_core.motion.roads.tables import BRAKING

ACCELERATION = 2.0
HARD_BRAKING = 4.0
MIN_GAP, TIME_GAP = 2.0, 2.0
SPEED_FACTOR, SPEED_FACTOR_SIGMA = 0.95, 0.15
"""Mean and standard deviation of the speed that drivers want, over the road's."""
STEADY_FRACTION, CONTENT_FRACTION = 0.15, 0.35
"""Of targets: those that ignore the road's speed and bends, and that want the speed they have."""
LOOK_AHEAD = 80.0
LANE = 2.0
"""Metres to one side within which a car ahead is in the way."""


@kernel
def idm_acceleration(speed: float, desired: float, gap: float, closing: float) -> float:
    """Of a car that is `gap` metres behind one that it is `closing` on, in m/s²."""
    dynamic = speed * (TIME_GAP + closing / (2.0 * np.sqrt(ACCELERATION * BRAKING)))
    interaction = (MIN_GAP + max(dynamic, 0.0)) / max(gap, 0.1)
    return float(ACCELERATION * (1.0 - (speed / desired) ** 4 - interaction**2))


@kernel
def next_speed(
    speed: float, desired: float, limit: float, gap: float, closing: float, dt: float
) -> float:
    """The speed after `dt` seconds, at most `limit` if braking can achieve that."""
    free = speed + dt * max(idm_acceleration(speed, desired, np.inf, 0.0), -BRAKING)
    free = min(free, desired) if speed < desired else max(free, desired)  # Long steps overshoot.
    if gap < LOOK_AHEAD:
        free = min(free, speed + dt * idm_acceleration(speed, desired, gap, closing))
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
def draw_intent(p: Particle, road_speed: float, random: Random) -> None:
    """Draw the driver's desired speed anew, and leave the next exit undecided."""
    choice, p.exit = random.random(), UNDECIDED
    if choice < STEADY_FRACTION:
        p.speed_factor = STEADY
    elif choice < STEADY_FRACTION + CONTENT_FRACTION:
        p.speed_factor = abs(p.mean[2]) / road_speed
    else:
        p.speed_factor = abs(SPEED_FACTOR + SPEED_FACTOR_SIGMA * random.standard_normal())


@kernel
def leaders(states: Floats, confirmed: Floats, length: float) -> Floats:
    """For each of H cars with `states` (H, 4), the state (H, 4) of the one in front, or NaN.

    Only those count whose `confirmed` (H,) is positive. A leader is moved back by `length`.
    """
    found = np.full((len(states), 4), np.nan)
    for h in range(len(states)):
        speed, least = np.hypot(states[h, 2], states[h, 3]), LOOK_AHEAD
        if confirmed[h] <= 0.0 or speed == 0.0:
            continue
        cos, sin = states[h, 2] / speed, states[h, 3] / speed
        for k in range(len(states)):
            dx, dy = states[k, 0] - states[h, 0], states[k, 1] - states[h, 1]
            ahead, oncoming = dx * cos + dy * sin, states[k, 2] * cos + states[k, 3] * sin < -1.0
            in_lane = abs(dy * cos - dx * sin) < LANE
            if confirmed[k] > 0.0 and length < ahead < least and in_lane and not oncoming:
                least = ahead
                found[h, 0], found[h, 1] = states[k, 0] - length * cos, states[k, 1] - length * sin
                found[h, 2], found[h, 3] = states[k, 2], states[k, 3]
    return found
