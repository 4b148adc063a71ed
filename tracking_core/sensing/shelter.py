"""Keeps tracked targets out of the background, for as long as they have not parked."""

import numpy as np

from tracking_core.arrays import Floats, Ints
from tracking_core.datatypes import Tracks
from tracking_core.geometry.neighbours import within

OPEN, TRACKED, MOVED = 0, 1, 2
"""A return is under no track, under one that is still where it began, or under one that moved."""
MOVE = 2.5
"""Radii that a track must travel to count as having moved."""
RECENT = 1.0
"""Seconds unseen after which a track shelters nothing."""


class Shelter:
    """Remembers where each track last came to rest."""

    def __init__(self, absorb_after: float) -> None:
        self._absorb_after = absorb_after
        self._rests: dict[int, tuple[float, float, float, int]] = {}

    def cover(self, points: Floats, tracks: Tracks, radius: float) -> Ints:
        """OPEN, TRACKED or MOVED for each of `points` (B, 2), which may be NaN.

        `radius` is that of a track with no outline.
        """
        cover = np.zeros(len(points), np.int64)
        outlined = tracks.radii.shape[1] > 0
        sizes = tracks.radii.max(axis=1) if outlined else np.full(len(tracks), radius)
        rests, levels = {}, np.zeros(len(tracks), np.int64)
        rows = zip(tracks.ids.tolist(), tracks.states.tolist(), sizes.tolist(), strict=True)
        for row, (name, (x, y, _, _), size) in enumerate(rows):
            rest = self._rests.get(name, (x, y, tracks.stamp, TRACKED))
            if tracks.seen[row] and (x - rest[0]) ** 2 + (y - rest[1]) ** 2 > (MOVE * size) ** 2:
                rest = (x, y, tracks.stamp, MOVED)
            rests[name] = rest
            if tracks.stamp - rest[2] < self._absorb_after:
                levels[row] = rest[3]
        self._rests = rests
        levels[tracks.last_seen < tracks.stamp - RECENT] = OPEN
        if levels.any():
            returns = np.flatnonzero(~np.isnan(points[:, 0]))
            reach = np.maximum(1.5 * sizes, np.minimum(3.0 * sizes, 2.0 * radius))
            track, point = within(points[returns], tracks.states[:, :2], reach)
            for level in (TRACKED, MOVED):
                cover[returns[point[levels[track] == level]]] = level
        return cover
