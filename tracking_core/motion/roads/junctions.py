"""From road to road, and from road coordinates to the fixed frame (Skoglar, Linköping, 2012).

A particle that runs past its road's end draws the next road from the turn priors, and carries the
excess distance onto it. At the distance s along a segment that starts at p0 with the tangent t, and
the offset d across it, the position is p0 + s t + d n, with n the normal to the left.
"""

from tracking_core.common.arrays import kernel
from tracking_core.geometry.maps.roads import END, START
from tracking_core.motion.roads.particle import UNDECIDED, Particle, Random, Records, shear
from tracking_core.motion.roads.tables import RoadTables

MAX_JUNCTIONS = 64
"""Passed in one step. It bounds the work on a map of tiny roads."""
CUT = 0.1
"""How far a target's path strays in a turn: a standard deviation, in road widths per radian."""


@kernel
def choose_exit(p: Particle, end: int, tables: RoadTables, random: Random) -> None:
    """Draw the exit to take at this `end` of the road, unless that has been done."""
    bounds = tables.roads[p.road].exits
    if not bounds[end] <= p.exit < bounds[end + 1]:
        p.exit = bounds[end]
        left = random.random() - tables.exits[p.exit].prior
        while left > 0.0 and p.exit < bounds[end + 1] - 1:
            p.exit += 1
            left -= tables.exits[p.exit].prior


@kernel
def is_past_dead_end(p: Particle, tables: RoadTables) -> bool:
    """Whether a particle that has run off its road's end can only turn back."""
    end = START if p.mean[0] < 0.0 else END
    taken = tables.exits[tables.roads[p.road].exits[end]]
    return bool(taken.road == p.road and taken.end == end)


@kernel
def cross(p: Particle, scaled: bool, tables: RoadTables, random: Random) -> None:
    """Take a particle that has run off its road's end onto the roads beyond.

    If `scaled`, its speed keeps its ratio to the road's.
    """
    mean = p.mean
    for _ in range(MAX_JUNCTIONS):
        old = tables.roads[p.road]
        if 0.0 <= mean[0] <= old.length:
            return
        end = START if mean[0] < 0.0 else END
        choose_exit(p, end, tables, random)
        taken = tables.exits[p.exit]
        new = tables.roads[taken.road]
        ratio = new.speed / old.speed if scaled else 1.0
        cut = CUT * min(old.width, new.width) * min(taken.angle, 2.0)
        beyond = ratio * (-mean[0] if end == START else mean[0] - old.length)
        beyond = abs(beyond + cut * random.standard_normal())
        sense = -1.0 if taken.end == end else 1.0
        mean[0] = beyond if taken.end == START else new.length - beyond
        mean[1] = sense * mean[1] + cut * random.standard_normal()
        mean[2] *= sense * ratio
        mean[3] *= sense
        for i in range(4):
            shear(p, i, sense * ratio if i == 2 else sense, i, 0.0)
        p.road, p.exit = taken.road, UNDECIDED
        p.vertex = new.first if taken.end == START else new.last
    mean[0] = min(max(mean[0], 0.0), tables.roads[p.road].length)


@kernel
def locate(p: Particle, road: Particle, vertices: Records) -> None:
    """Bring the particle's segment and its state in the fixed frame up to date."""
    mean, v = p.mean, p.vertex
    while v < road.last and vertices[v + 1].along <= mean[0]:
        v += 1
    while v > road.first and vertices[v].along > mean[0]:
        v -= 1
    start = vertices[v]
    ahead = mean[0] - start.along
    p.vertex, p.cos, p.sin = v, start.cos, start.sin
    p.world[0] = start.x + ahead * p.cos - mean[1] * p.sin
    p.world[1] = start.y + ahead * p.sin + mean[1] * p.cos
    p.world[2], p.world[3] = mean[2] * p.cos, mean[2] * p.sin
