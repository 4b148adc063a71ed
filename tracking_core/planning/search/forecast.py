"""Where samples of targets will be: along the roads if they are on one, else straight on."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.maps.roads import RoadNetwork

GOLDEN = (np.sqrt(5.0) - 1.0) / 2.0
MAX_JUNCTIONS = 8
"""That one sample passes between two of the times."""


def forecast(
    roads: RoadNetwork | None, points: Floats, velocities: Floats, times: Floats
) -> Floats:
    """Places (T, K, 2) at the rising `times` (T,) of samples with `points` and `velocities` (K, 2).

    They keep their speed. At a junction they share out over the exits as the turn priors say.
    """
    places = points + times[:, None, None] * velocities
    if roads is None or not len(points):
        return places
    road, along, across = roads.nearest(points)
    on = np.flatnonzero(np.abs(across) < roads.widths[road])
    road, along, velocities, arrays = road[on], along[on], velocities[on], roads.arrays
    heading, speeds = roads.locate(road, along)[1], np.hypot(*velocities.T)
    forward = velocities[:, 0] * np.cos(heading) + velocities[:, 1] * np.sin(heading) >= 0.0
    driven = np.where(forward, along, roads.lengths[road] - along)
    # Each junction's priors sum to 1, so those of junction k fill the interval from k to k + 1.
    totals, draws = np.cumsum(arrays.exit_priors), (on + 0.5) * GOLDEN % 1.0
    ways, distances = np.empty((len(times), len(on)), np.int64), np.empty((len(times), len(on)))
    for step, time in enumerate(np.diff(times, prepend=0.0)):
        driven = driven + time * speeds
        for _ in range(MAX_JUNCTIONS):
            past = np.flatnonzero(driven > roads.lengths[road])
            if not len(past):
                break
            driven[past] -= roads.lengths[road[past]]
            junctions = 2 * road[past] + forward[past]
            exits = np.searchsorted(totals, junctions + np.clip(draws[past], 1e-6, 1.0 - 1e-6))
            road[past], forward[past] = arrays.exit_roads[exits], arrays.exit_ends[exits] == 0
            draws[past] = (7.0 * draws[past] + GOLDEN) % 1.0
        driven = np.minimum(driven, roads.lengths[road])
        ways[step], distances[step] = road, np.where(forward, driven, roads.lengths[road] - driven)
    places[:, on] = roads.locate(ways, distances)[0]
    return places
