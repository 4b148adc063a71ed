"""What the tracker learns about each sensor as it runs."""

import math

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.clustering.sizes import LEG
from tracking_core.datatypes import DOUBTFUL, PointKind, View
from tracking_core.sensing.scan_view import ScanView
from tracking_core.trackers.lower_level import Look

WINDOW = 400
"""Clusters over which the share of legs is averaged."""
FRAMES = 30
"""Frames over which false detections are averaged."""
NEW_TARGETS = 4e-5
"""New targets per frame in one squared radius of ground, for scanners and cameras."""
ENTRANCE = 20.0
"""How many times as common they are at the edge of a scanner's field."""
STRAYS = 50.0
"""How many times as common as new targets single stray points are."""
FALSE_SIGHTINGS = 20.0
"""Likewise for a camera's false targets, before their looks are weighed."""


class Source:
    """Running statistics of one sensor."""

    def __init__(self) -> None:
        self.stamp = -np.inf
        self.view: View | None = None
        self.scenery: Floats = np.empty((0, 2))
        self._narrow, self._judged = 0.5, 1.0
        self._frames, self._unexplained = 0, 0.0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def tick(self, stamp: float) -> float:
        """Note a frame, and return the seconds since the one before."""
        interval, self.stamp = stamp - self.stamp, stamp
        return max(interval, 0.0)

    @property
    def sees_legs(self) -> bool:
        """Whether it is mounted so low that its targets come as narrow parts."""
        return self._narrow > 0.2

    def densities(self, look: Look, stride: float) -> tuple[Floats, Floats]:
        """Densities, both (M,), of new targets and of false clusters like those of `look`.

        `stride` is how far a typical target goes in a frame. The scene is taken to be much larger.
        """
        positions, radius = look.measured.positions, look.sizes.radius
        if not len(positions):
            return np.empty(0), np.empty(0)
        self._low = np.minimum(self._low, positions.min(axis=0))
        self._high = np.maximum(self._high, positions.max(axis=0))
        area = math.prod(np.maximum(self._high - self._low, max(20.0 * radius, 10.0 * stride)))
        cues = look.observation.cues
        if look.observation.kind != PointKind.DETECTION:
            clusters, fresh = look.clusters, NEW_TARGETS / radius**2
            if cues:
                local = fresh / cues.scales.prod(axis=1)
                return local, local * FALSE_SIGHTINGS / cues.odds
            strays = max(STRAYS * fresh, self._unexplained / area)
            small = np.exp(-0.8 * (clusters.counts - 1.0))
            doubtful = 0.2 * STRAYS * (clusters.strength < 1.1 * DOUBTFUL)
            return fresh * _entrances(look), fresh * (1.0 + doubtful) + strays * small
        count = 0.2 + (self._unexplained if self._frames else len(positions))
        density = np.full(len(positions), count / area)
        # At first most of what is unexplained is targets that were there all along.
        share = max(0.5 ** (self._frames + 1), 0.03, 0.1 / count)
        return share * density, (1.0 - share) * density / (cues.odds if cues else 1.0)

    def learn(self, look: Look, taken: Floats) -> None:
        """Learn from a frame, given how surely tracks have `taken` (M,) each cluster."""
        clusters = look.clusters
        self._frames += 1
        memory = min(max(self._frames - 2, 1), FRAMES)
        unexplained = float(((1.0 - taken) * (clusters.counts < 3.5)).sum())
        self._unexplained += (unexplained - self._unexplained) / memory
        if look.observation.kind == PointKind.CONTOUR:
            whole = ~look.points.cut[clusters.ends].any(axis=1)
            clear = whole & (taken > 0.5) & (clusters.counts > 3.5) & (clusters.strength > DOUBTFUL)
            count = int(clear.sum())
            if count:
                narrow = np.count_nonzero(clusters.widest[clear] < LEG * look.sizes.radius) / count
                self._judged = min(self._judged + count, max(WINDOW, count))
                self._narrow += (narrow - self._narrow) * count / self._judged


def _entrances(look: Look) -> Floats:
    view, positions = look.observation.view, look.measured.positions
    if not isinstance(view, ScanView):
        return np.ones(len(positions))
    return np.where(view.covers(positions, 5.0 * look.sizes.radius), 1.0, ENTRANCE)
