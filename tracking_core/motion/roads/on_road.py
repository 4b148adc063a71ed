"""Motion along a road, after P. Skoglar's thesis (Linköping, 2012), chapter 2 and paper B.

The state is the distance along the road, the offset across it, the speed v and the acceleration.
The offset is an Ornstein-Uhlenbeck process. With white noise w and the road's speed u:

    constant      dv/dt = w
    factor        v / u is a random walk, which carries over from road to road
    second_order  d²v/dt² + 2 DAMPING FREQUENCY dv/dt + FREQUENCY² (v - u) = w
    idm           dv/dt = the intelligent driver model + w
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from tracking_core.common.arrays import Floats, kernel
from tracking_core.geometry.maps.roads import END, START
from tracking_core.motion.roads.driver import bend_limit, draw_intent, next_speed
from tracking_core.motion.roads.junctions import choose_exit, cross, is_past_dead_end, locate
from tracking_core.motion.roads.particle import (
    OFF_ROAD,
    STEADY,
    Particle,
    Random,
    Records,
    diffuse,
    draw,
    leave,
    shear,
)
from tracking_core.motion.roads.tables import BRAKING, RoadTables

SPEED_MODELS = "constant", "factor", "second_order", "idm"
CONSTANT, FACTOR, SECOND_ORDER, IDM = range(4)
LANE_SIGMA = 0.25
"""Standard deviation of the offset across a road, in widths."""
LANE_MEMORY = 30.0
"""Seconds over which that offset changes."""
FREQUENCY, DAMPING = 0.5, 0.8
"""Of the second-order model's approach to the road's speed: rad/s, and the damping ratio."""
DRIVER_NOISE = 0.6
"""Fraction of the process noise that is left once a driver's intent is modelled."""
INTENT_MEMORY = 60.0
"""Mean seconds between a driver's changes of mind."""


class Dynamics(NamedTuple):
    """How particles move."""

    speed_model: int
    noise: float
    """Change of speed over one second."""
    speed: float
    """Typical speed of the targets."""
    max_sigma: float
    """0 for a bootstrap filter. Otherwise each particle carries a Kalman filter, and its place is
    drawn only once its standard deviation exceeds this."""
    leaves: bool
    """Whether targets can leave the roads."""


@lru_cache(64)
def second_order(dt: float) -> Floats:
    """Transition matrix F, process noise Q and a root of Q, (3, 4, 4), about steady travel.

    Q is for a noise of 1, at which the speed's variance settles at 1 / FREQUENCY.
    Both come from one matrix exponential, by Van Loan's method.
    """
    block = np.zeros((8, 8))
    drift = block[4:, 4:].T
    drift[0, 2] = drift[2, 3] = 1.0
    drift[3, 2:] = -(FREQUENCY**2), -2.0 * DAMPING * FREQUENCY
    block[:4, :4], block[3, 7] = -drift, 4.0 * DAMPING * FREQUENCY**2
    exponential = expm(block * dt)
    transition_matrix = exponential[4:, 4:].T
    process_noise = transition_matrix @ exponential[:4, 4:]
    variances, axes = np.linalg.eigh(process_noise)
    return np.array([transition_matrix, process_noise, axes * np.sqrt(np.maximum(variances, 0.0))])


@kernel
def move_on_road(
    clouds: Records,
    leaders: Floats,
    dt: float,
    dynamics: Dynamics,
    matrices: Floats,
    tables: RoadTables,
    random: Random,
) -> None:
    """Advance those of the particles `clouds` (H, P) that are on roads by `dt` seconds.

    `leaders` (H, 4) are the cars in front, or NaN. `matrices` is `second_order(dt)`.
    """
    model, has_covariance = dynamics.speed_model, dynamics.max_sigma > 0.0
    roads, vertices, exits = tables
    decay = np.exp(-dt / LANE_MEMORY)
    lateral_noise = LANE_SIGMA * np.sqrt(1.0 - decay * decay)
    for h in range(len(clouds)):
        x, y, vx, vy = leaders[h, 0], leaders[h, 1], leaders[h, 2], leaders[h, 3]
        for i in range(clouds.shape[1]):
            p = clouds[h, i]
            if p.road == OFF_ROAD:
                continue
            road, mean, noise = roads[p.road], p.mean, dynamics.noise
            if has_covariance and p.covariance[0, 0] > dynamics.max_sigma**2:
                draw(p, 0, random.standard_normal())
            if model == IDM and random.random() < dt / INTENT_MEMORY:
                draw_intent(p, road.speed, random)

            sense, speed = 1.0 if mean[2] >= 0.0 else -1.0, abs(mean[2])
            if model == SECOND_ORDER:
                _settle(p, sense * road.speed, dt, noise, has_covariance, matrices, random)
            elif model == IDM and p.speed_factor != STEADY:
                limit = bend_limit(p, speed * dt, vertices)
                left = (road.length - mean[0] if sense > 0.0 else mean[0]) - speed * dt
                if 2.0 * BRAKING * left < speed * speed:
                    end = END if sense > 0.0 else START
                    if not road.exits[end] <= p.exit < road.exits[end + 1]:
                        choose_exit(p, end, tables, random)
                    limit = min(limit, exits[p.exit].limit + 2.0 * BRAKING * max(left, 0.0))
                gap = sense * ((x - p.world[0]) * p.cos + (y - p.world[1]) * p.sin)
                closing = speed - sense * (vx * p.cos + vy * p.sin)
                desired = max(p.speed_factor * road.speed, 0.01)
                gap = gap if gap > 0.0 else np.inf
                new = next_speed(speed, desired, np.sqrt(limit), gap, closing, dt)
                if has_covariance:  # The driver damps errors of speed too.
                    sigma = np.sqrt(abs(p.covariance[2, 2])) + 1e-3
                    faster = next_speed(speed + sigma, desired, np.sqrt(limit), gap, closing, dt)
                    shear(p, 2, min(max((faster - new) / sigma, 0.0), 1.0), 2, 0.0)
                noise *= DRIVER_NOISE * min(desired / noise, 1.0) if noise else 0.0  # Parked cars.
                first, second = random.standard_normal(), random.standard_normal()
                _accelerate(p, sense * (new - speed), dt, noise, has_covariance, first, second)
                mean[2] = sense * max(sense * mean[2], 1e-6)  # Drivers do not reverse.
            else:
                noise *= road.speed / dynamics.speed if model == FACTOR else 1.0
                first, second = random.standard_normal(), random.standard_normal()
                _accelerate(p, 0.0, dt, noise, has_covariance, first, second)

            mean[1] *= decay
            if has_covariance:
                shear(p, 1, decay, 1, 0.0)
                p.covariance[1, 1] += (lateral_noise * road.width) ** 2
            else:
                mean[1] += lateral_noise * road.width * random.standard_normal()
            if not 0.0 <= mean[0] <= road.length:
                # The road may go on where the map ends, and this one has not braked.
                if dynamics.leaves and p.speed_factor == STEADY and is_past_dead_end(p, tables):
                    locate(p, road, vertices)
                    leave(p)
                    continue
                cross(p, model == FACTOR, tables, random)
            locate(p, roads[p.road], vertices)


@kernel
def _accelerate(
    p: Particle,
    change: float,
    dt: float,
    noise: float,
    has_covariance: bool,
    first: float,
    second: float,
) -> None:
    """A known `change` of speed, and white-noise acceleration from two normal draws."""
    if has_covariance:
        shear(p, 0, 1.0, 2, dt)
        diffuse(p, 0, noise * noise, dt)
    else:
        change += noise * np.sqrt(dt) * first
        p.mean[0] += noise * np.sqrt(dt**3 / 12.0) * second
    p.mean[0] += dt * (p.mean[2] + 0.5 * change)
    p.mean[2] += change


@kernel
def _settle(
    p: Particle,
    reference: float,
    dt: float,
    noise: float,
    has_covariance: bool,
    matrices: Floats,
    random: Random,
) -> None:
    """One step of the second-order model towards the speed `reference`."""
    mean, f = p.mean, matrices
    excess, acceleration = mean[2] - reference, mean[3]
    mean[0] += reference * dt + f[0, 0, 2] * excess + f[0, 0, 3] * acceleration
    mean[2] = reference + f[0, 2, 2] * excess + f[0, 2, 3] * acceleration
    mean[3] = f[0, 3, 2] * excess + f[0, 3, 3] * acceleration
    if has_covariance:  # F as a product of row operations.
        shear(p, 0, 1.0, 2, f[0, 0, 2])
        shear(p, 0, 1.0, 3, f[0, 0, 3])
        shear(p, 2, f[0, 2, 2], 3, f[0, 2, 3])
        back = f[0, 3, 2] / f[0, 2, 2]
        shear(p, 3, f[0, 3, 3] - back * f[0, 2, 3], 2, back)
    for j in range(4):
        normal = 0.0 if has_covariance else noise * random.standard_normal()
        for i in range(4):
            mean[i] += f[2, i, j] * normal
            p.covariance[i, j] += noise * noise * f[1, i, j] * has_covariance
