"""The background update mask: it keeps tracked targets out of the background until they park."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.datatypes import Tracks
from tracking_core.geometry.neighbours import within

OPEN, PARKED, TRACKED, MOVED = range(4)
"""A return lies under no track, one that has kept still too long to be masked, one that is
still where it began, or one that has moved."""
MOVED_WEIGHT = 0.7
"""Weight of a return from unexplored space under a track that has moved."""
MOVE = 2.5
"""Radii that a track must travel to count as having moved."""
STEPS = 4
"""Frames in which it must be seen on the way. A false track leaps from one thing to the next."""
RECENT = 1.0
"""Seconds unseen after which a track masks nothing."""
FORGET = 60.0


@dataclass
class _Rest:
    position: list[float]
    since: float
    level: int
    latest: float
    steps: int = 0


class UpdateMask:
    """Remembers where each track last came to rest."""

    def __init__(self, absorb_after: float) -> None:
        self._absorb_after = absorb_after
        self._rests: dict[int, _Rest] = {}

    def cover(self, points: Floats, tracks: Tracks, radius: float) -> Ints:
        """OPEN, PARKED, TRACKED or MOVED for each of `points` (B, 2), which may be NaN.

        `radius` is that of a typical target.
        """
        outlined = tracks.radii.shape[1] > 0
        sizes = tracks.radii.max(axis=1) if outlined else np.full(len(tracks), radius)
        levels = self._levels(tracks, sizes)
        levels[tracks.last_seen < tracks.stamp - RECENT] = OPEN
        reach = np.maximum(1.5 * sizes, np.minimum(3.0 * sizes, 2.0 * radius))
        return _highest(levels, *within(points, tracks.states[:, :2], reach), len(points))

    def _levels(self, tracks: Tracks, sizes: Floats) -> Ints:
        stamp, levels = tracks.stamp, []
        columns = tracks.ids, tracks.states[:, :2], sizes, tracks.seen
        for name, position, size, seen in zip(*(c.tolist() for c in columns), strict=True):
            rest = self._rests.get(name) or _Rest(position, stamp, TRACKED, stamp)
            gone = math.dist(position, rest.position) / (MOVE * size)
            rest.steps += seen and gone > 0.2
            if seen and gone > 1.0:
                if rest.steps >= STEPS:
                    rest.level = MOVED
                if stamp - rest.since > 1.5:  # A fast target needs several moves for its steps.
                    rest.steps = 0
                rest.position, rest.since = position, stamp
            rest.latest, self._rests[name] = stamp, rest
            levels.append(rest.level if stamp - rest.since < self._absorb_after else PARKED)
        if len(self._rests) > 2 * len(tracks) + 100:
            self._rests = {n: r for n, r in self._rests.items() if r.latest > stamp - FORGET}
        return np.array(levels, np.int64)


@kernel
def _highest(levels: Ints, tracks: Ints, points: Ints, count: int) -> Ints:
    """For each of `count` points, the highest level among the tracks that it is paired with."""
    cover = np.zeros(count, np.int64)
    for e in range(len(tracks)):
        cover[points[e]] = max(cover[points[e]], levels[tracks[e]])
    return cover
