"""Leaving and joining roads: the Markov chain of Skoglar's multiple-model particle filter (2012).

Over a step T, a particle tries to switch with the probability 1 - exp(-rate T). One on a road's
surface then joins it with the probability exp(-u² / (2 s²)), where u is its speed across the road
and s² the variance that its process noise, its covariance and ASKEW allow for.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.geometry.maps.road_arrays import RoadArrays, nearest_one
from tracking_core.motion.roads.driver import draw_intent
from tracking_core.motion.roads.junctions import cross, locate
from tracking_core.motion.roads.particle import (
    ARRIVING,
    OFF_ROAD,
    UNDECIDED,
    Particle,
    Random,
    Records,
    leave,
    shear,
    turn,
)
from tracking_core.motion.roads.tables import RoadTables

VERGE = 0.6
"""Widths from the centre line within which a target is on a road. Maps are a little off."""
ARRIVAL = 0.9
"""Probability that a new particle which goes along a road is on it."""
ASKEW = 0.3
"""Sideways speed, as a fraction of the speed, at which a target may still be following a road."""


@kernel
def switch_modes(
    clouds: Records,
    leaving: Floats,
    joining: float,
    noise: float,
    network: RoadArrays,
    tables: RoadTables,
    random: Random,
) -> None:
    """Let the particles `clouds` (H, P) leave roads, with probabilities `leaving` (H,), and join.

    Joining fails away from a road, and mostly for a particle that crosses it faster than its
    process `noise` explains, or that may not use it.
    """
    for h in range(len(clouds)):
        for i in range(clouds.shape[1]):
            p, uniform = clouds[h, i], random.random()
            if p.road != OFF_ROAD:
                if uniform < leaving[h]:
                    leave(p)
            elif uniform < (ARRIVAL if p.exit == ARRIVING else joining):
                r, along, across = nearest_one(network, p.mean[0], p.mean[1])
                road = tables.roads[r]
                if abs(across) < VERGE * road.width and 0.0 < along < road.length - 1e-6:
                    _join(p, r, along, across, noise, tables, random)
            if p.exit == ARRIVING:
                p.exit = UNDECIDED


@kernel
def _join(
    p: Particle,
    r: int,
    along: float,
    across: float,
    noise: float,
    tables: RoadTables,
    random: Random,
) -> None:
    road, mean = tables.roads[r], p.mean
    v = road.first
    while v < road.last and tables.vertices[v + 1].along <= along:
        v += 1
    cos, sin = tables.vertices[v].cos, tables.vertices[v].sin
    speed, sideways = mean[2] * cos + mean[3] * sin, mean[3] * cos - mean[2] * sin
    variance = (ASKEW * speed) ** 2 + noise**2 + p.covariance[2, 2] + p.covariance[3, 3] + 1e-12
    odds = road.forwards if speed >= 0.0 else road.backwards
    if random.random() < odds * np.exp(-0.5 * sideways**2 / variance):
        turn(p, cos, -sin)
        shear(p, 3, 0.0, 3, 0.0)
        p.road, p.vertex = r, v
        mean[0], mean[1], mean[2], mean[3] = along, across, speed, 0.0
        draw_intent(p, road.speed, random)
        locate(p, road, tables.vertices)


@kernel
def relocate(
    clouds: Records, redraws: Floats, scaled: bool, tables: RoadTables, random: Random
) -> None:
    """Place the particles of those `clouds` (H, P) whose `redraws` (H,) are not negative.

    Each draws its intent anew with that probability, or resampling would leave one for all.
    `scaled` is as in `cross`.
    """
    roads, vertices, _ = tables
    for h in range(len(clouds)):
        for i in range(clouds.shape[1] if redraws[h] >= 0.0 else 0):
            p = clouds[h, i]
            if p.road != OFF_ROAD:
                if not 0.0 <= p.mean[0] <= roads[p.road].length:
                    cross(p, scaled, tables, random)
                if random.random() < redraws[h]:
                    draw_intent(p, roads[p.road].speed, random)
                locate(p, roads[p.road], vertices)
