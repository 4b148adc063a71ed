"""What the tracker learns about each sensor as it runs."""

import numpy as np

from tracking_core.arrays import Bools, Floats
from tracking_core.clustering.sizes import LEG
from tracking_core.clustering.summary import Points, Summary

WINDOW = 400
"""Clusters over which the share of legs is averaged."""
FRAMES = 30
"""Frames over which false detections are averaged."""
NEW_TARGETS = 4e-5
"""New targets per frame in one squared radius of ground, for scanners and cameras."""
STRAYS = 50.0
"""How many times as common as new targets single stray points are."""


class Source:
    """Running statistics of one sensor."""

    def __init__(self) -> None:
        self.stamp = -np.inf
        self._narrow, self._judged = 0.5, 1.0
        self._frames, self._unexplained = 0, 0.0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    @property
    def sees_legs(self) -> bool:
        """Whether it is mounted so low that its targets come as narrow parts."""
        return self._narrow > 0.25

    def judge_height(
        self, points: Points, clusters: Summary, tracked: Bools, radius: float
    ) -> None:
        """Learn from the clusters that tracks took and that nothing hides."""
        clear = tracked & ~points.cut[clusters.ends].any(axis=1) & (clusters.mass > 2.5)
        count = int(clear.sum())
        if count:
            narrow = float((clusters.widest[clear] < LEG * radius).mean())
            self._judged = min(self._judged + count, max(WINDOW, count))
            self._narrow += (narrow - self._narrow) * count / self._judged

    def count_unexplained(self, count: float) -> None:
        """Learn how many detections of a frame no track explains."""
        self._frames += 1
        if self._frames == 3:  # Tracks have now taken the targets that were there from the start.
            self._unexplained = count
        self._unexplained += (count - self._unexplained) / min(self._frames, FRAMES)

    def detection_densities(self, positions: Floats, radius: float) -> tuple[Floats, Floats]:
        """Densities, both (M,), of new targets and of false detections at `positions`."""
        if len(positions):
            self._low = np.minimum(self._low, positions.min(axis=0))
            self._high = np.maximum(self._high, positions.max(axis=0))
        area = float(np.prod(np.maximum(self._high - self._low, 30.0 * radius)))
        count = self._unexplained if self._frames else len(positions)
        density = np.full(len(positions), (count + 0.2) / area)
        fresh = max(0.5 ** (self._frames + 1), 0.03, 0.1 / (count + 0.2))
        return fresh * density, (1.0 - fresh) * density


def cluster_densities(clusters: Summary, radius: float) -> tuple[Floats, Floats]:
    """Densities, both (M,), of new targets and of false clusters, which are mostly small."""
    density = NEW_TARGETS / radius**2
    false = 1.0 + STRAYS * np.exp(-1.2 * np.maximum(clusters.mass - 1.0, 0.0))
    return np.full(len(false), density), density * false
