"""The places where a target could be, and the Markov chain by which it moves between them.

In one tick T, a cell of length d on a road passes v T / d of its weight on, divided at junctions
by the turn priors. Off the roads, each of a cell's four neighbours gets D T / d², with the
diffusion coefficient D = v² PERSISTENCE / 2. Both are capped so that the chain stays stable.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.planning.common.platform import aim_angles
from tracking_core.planning.common.rig import Rig

PERSISTENCE = 4.0
"""Seconds for which a target off the roads keeps its direction."""
TICKS = (0.2, 1.0)
"""Shortest and longest step of a chain, in seconds."""
GRAZING = 0.2
"""Radians. Ground that is seen at a shallower angle is not within a camera's reach."""


@dataclass(frozen=True)
class SearchSpace:
    """G places, and H states that a target can be in: on roads, a place and a direction."""

    points: Floats
    """(G, 2)."""
    places: Ints
    """(H,): the place of each state."""
    prior: Floats
    """(H,): sums to 1."""
    moves: sparse.csr_array
    """(H, H): where each state goes in one `tick`. Columns sum to 1."""
    tick: float


def along_roads(
    roads: RoadNetwork, inside: Area | None, cells: int, speed: float
) -> SearchSpace | None:
    """Targets drive on at up to `speed` and turn at junctions; None if no road is `inside`.

    The thesis blurs by distance, which leaks across blocks and stalls when cells are large. One
    who leaves the area turns round, in place of another who comes in.
    """
    total = float(roads.lengths.sum())
    if inside is not None:
        total *= max(float(inside.contains(roads.sample(total / 5000.0)[2]).mean()), 0.02)
    owners, _, points = roads.sample(max(total / cells, speed * TICKS[0]))
    count, counts = len(points), np.bincount(owners)
    lasts = counts.cumsum() - 1
    firsts, sizes = lasts - counts + 1, (roads.lengths / counts)[owners]
    # State i goes towards the end of its road, and state count + i towards the start.
    inner = np.delete(np.arange(count), lasts)
    arrays = roads.arrays
    leaving = np.column_stack([count + firsts, lasts]).ravel().repeat(np.diff(arrays.exit_starts))
    entered = arrays.exit_roads
    entering = np.where(arrays.exit_ends == 0, firsts[entered], count + lasts[entered])
    sources = np.concatenate([inner, count + inner + 1, leaving])
    ends = np.concatenate([inner + 1, count + inner, entering])
    fractions = np.concatenate([np.ones(2 * len(inner)), arrays.exit_priors])
    kept = np.ones(count, bool) if inside is None else inside.contains(points)
    if not kept.any():
        return None
    states = np.tile(kept, 2)
    ends = np.where(states[ends], ends, (sources + count) % (2 * count))
    rates = np.tile(np.minimum(roads.speeds[owners], speed) / sizes, 2)
    tick = float(np.clip(0.5 / np.median(rates), *TICKS))
    flows = fractions * np.minimum(rates * tick, 0.9)[sources]
    prior = np.concatenate([sizes, sizes * ~roads.one_way[owners]])
    prior[:count] *= 1.0 + roads.one_way[owners]
    moves = _chain(sources, ends, flows, states)
    places = np.tile(np.arange(kept.sum()), 2)
    return SearchSpace(points[kept], places, prior[states] / prior[states].sum(), moves, tick)


def over_area(area: Area, buildings: Buildings | None, cells: int, speed: float) -> SearchSpace:
    """Targets wander at `speed` over the ground of `area` that is not built on."""
    longest = float(np.ptp(area.corners, axis=0).max())
    spacing = max(float(np.sqrt(area.size / cells)), longest / 1000.0)
    points = area.grid(spacing)
    kept = np.ones(len(points), bool) if buildings is None else buildings.outdoors(points)
    return _wandering(points, kept, spacing, speed)


def reach_radius(rig: Rig) -> float:
    """Level distance out to which a camera with its widest lens searches, when given no area."""
    height = max(float(rig.position[2]), rig.target_radius)
    level = np.sqrt(max(rig.reach**2 - height**2, height**2))
    return float(min(level, height / np.tan(GRAZING)))


def within_reach(rig: Rig, turns: bool, cells: int, speed: float) -> SearchSpace:
    """Targets wander over what `rig` can see from here: all round, if its carrier `turns`."""
    radius = reach_radius(rig)
    spacing = radius * np.sqrt(np.pi / cells)
    line = np.arange(-radius + spacing / 2.0, radius, spacing)
    points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    points = rig.position[:2] + points[np.hypot(*points.T) <= radius]
    offsets = rig.ground_offsets(points)
    (pan, tilt), (best_pan, best_tilt) = aim_angles(offsets), rig.facing(offsets)
    wide, tall = np.arctan(rig.half_field)
    kept = (np.abs(tilt - best_tilt) < tall) & (turns | (np.abs(wrap(pan - best_pan)) < wide))
    return _wandering(points, kept & rig.clear(rig.position, points), float(spacing), speed)


def _wandering(points: Floats, kept: Bools, spacing: float, speed: float) -> SearchSpace:
    points = points[kept] if kept.any() else points
    count = len(points)
    pairs = KDTree(points).query_pairs(1.1 * spacing, output_type="ndarray")
    rate = speed**2 * PERSISTENCE / 2.0 / spacing**2
    tick = float(np.clip(0.2 / rate, *TICKS))
    flows = np.full(2 * len(pairs), min(rate * tick, 0.2))
    moves = _chain(pairs.ravel(), pairs[:, ::-1].ravel(), flows, np.ones(count, bool))
    return SearchSpace(points, np.arange(count), np.full(count, 1.0 / count), moves, tick)


def _chain(sources: Ints, ends: Ints, flows: Floats, kept: Bools) -> sparse.csr_array:
    """The matrix, over the `kept` states, in which whatever does not flow away stays."""
    used, numbers, count = kept[sources], kept.cumsum() - 1, int(kept.sum())
    sources, ends, flows = numbers[sources[used]], numbers[ends[used]], flows[used]
    stays, same = 1.0 - np.bincount(sources, flows, count), np.arange(count)
    entries = np.append(flows, stays), (np.append(ends, same), np.append(sources, same))
    return sparse.csr_array(entries, shape=(count, count))
