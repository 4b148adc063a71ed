"""What the tracker learns about each sensor as it runs."""

import math

import numpy as np

from tracking_core.clustering.sizes import LEG
from tracking_core.common.arrays import Bools, Floats, Ints, lean_kernel
from tracking_core.datatypes import DOUBTFUL, PointKind, View
from tracking_core.sensing.laser.view import ScanView
from tracking_core.trackers.common.clusterer import ClusteredMeasurements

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


class SensorStatistics:
    """Running statistics of one sensor."""

    def __init__(self) -> None:
        self.stamp = -np.inf
        self.view: View | None = None
        self.scenery: Floats = np.empty((0, 2))
        self._narrow, self._judged = 0.5, 1.0
        self._frames, self._unexplained = 0, 0.0
        self._bounds = math.inf, math.inf, -math.inf, -math.inf

    def tick(self, stamp: float) -> float:
        """Note a frame, and return the seconds since the one before."""
        interval, self.stamp = stamp - self.stamp, stamp
        return max(interval, 0.0)

    @property
    def sees_legs(self) -> bool:
        """Whether it is mounted so low that its targets come as narrow parts."""
        return self._narrow > 0.2

    def densities(self, look: ClusteredMeasurements, stride: float) -> tuple[Floats, Floats]:
        """Densities, both (M,), of new targets and of false clusters like those of `look`.

        `stride` is how far a typical target goes in a frame. The scene is taken to be much larger.
        """
        positions, radius = look.measured.positions, look.sizes.radius
        if not len(positions):
            return np.empty(0), np.empty(0)
        self._bounds = left, bottom, right, top = _widened(positions, *self._bounds)
        least = max(20.0 * radius, 10.0 * stride)
        area = max(right - left, least) * max(top - bottom, least)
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

    def learn(self, look: ClusteredMeasurements, taken: Floats) -> None:
        """Learn from a frame, given how surely tracks have `taken` (M,) each cluster."""
        clusters = look.clusters
        self._frames += 1
        memory = min(max(self._frames - 2, 1), FRAMES)
        columns = clusters.counts, clusters.strength, clusters.widest, clusters.ends
        unexplained, count, legs = _census(
            taken, *columns, look.points.cut, LEG * look.sizes.radius
        )
        self._unexplained += (unexplained - self._unexplained) / memory
        if look.observation.kind == PointKind.CONTOUR and count:
            self._judged = min(self._judged + count, max(WINDOW, count))
            self._narrow += (legs / count - self._narrow) * count / self._judged


@lean_kernel
def _widened(
    points: Floats, left: float, bottom: float, right: float, top: float
) -> tuple[float, float, float, float]:
    for k in range(len(points)):
        left, right = min(left, points[k, 0]), max(right, points[k, 0])
        bottom, top = min(bottom, points[k, 1]), max(top, points[k, 1])
    return left, bottom, right, top


@lean_kernel
def _census(
    taken: Floats,
    counts: Floats,
    strength: Floats,
    widest: Floats,
    ends: Ints,
    cut: Bools,
    leg: float,
) -> tuple[float, int, int]:
    """How many small clusters are no track's, how many are clearly one's, and the legs of those."""
    unexplained, clear, legs = 0.0, 0, 0
    for m in range(len(taken)):
        whole = not (cut[ends[m, 0]] or cut[ends[m, 1]])
        if counts[m] < 3.5:
            unexplained += 1.0 - taken[m]
        elif whole and counts[m] > 3.5 and taken[m] > 0.5 and strength[m] > DOUBTFUL:
            clear += 1
            legs += widest[m] < leg
    return unexplained, clear, legs


def _entrances(look: ClusteredMeasurements) -> Floats:
    view, positions = look.observation.view, look.measured.positions
    if not isinstance(view, ScanView):
        return np.ones(len(positions))
    return np.where(view.covers(positions, 5.0 * look.sizes.radius), 1.0, ENTRANCE)
