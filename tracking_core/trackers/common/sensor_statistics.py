"""What the tracker learns about each sensor as it runs."""

import math

import numpy as np

from tracking_core.clustering.sizes import LEG
from tracking_core.clustering.support import beats_prior, may_be_scenery
from tracking_core.common.arrays import Bools, Floats, Ints, lean_kernel
from tracking_core.datatypes import Observation, PointKind, View
from tracking_core.trackers.common.clusterer import ClusteredMeasurements

WINDOW = 400
"""Clusters over which the share of legs is averaged."""
FRAMES = 30
"""Frames over which false detections are averaged."""
NEW_TARGETS = 4e-5
"""New targets per frame in one squared radius of ground, for scanners and cameras."""
STRAYS = 50.0
"""How many times as common as new targets single stray points are."""
FALSE_DETECTIONS = 20.0
"""Likewise for a camera's false targets, before their appearance is weighed."""
ACTIVE = 0.5
"""Seconds for which a sensor's latest frame still says whether a track is seen."""


class SensorStatistics:
    """Running statistics of one sensor."""

    def __init__(self) -> None:
        self.stamp = -np.inf
        self.view: View | None = None
        self.scenery: Floats = np.empty((0, 2))
        self._narrow, self._judged = 0.5, 1.0
        self._frames, self._unexplained = 0, 0.0
        self._bounds = math.inf, math.inf, -math.inf, -math.inf

    def note(self, observation: Observation) -> float:
        """Note a frame, and return the seconds since the one before."""
        interval, self.stamp = observation.stamp - self.stamp, observation.stamp
        self.view, self.scenery = observation.view, observation.scenery
        return max(interval, 0.0)

    @property
    def sees_legs(self) -> bool:
        """Whether it is mounted so low that its targets come as narrow parts."""
        return self._narrow > 0.2

    def intensities(self, scan: ClusteredMeasurements, stride: float) -> tuple[Floats, Floats]:
        """The birth and clutter intensities, both (M,), at the clusters of `scan`.

        `stride` is how far a typical target goes in a frame. The scene is taken to be much larger.
        """
        positions, radius = scan.measured.positions, scan.sizes.radius
        if not len(positions):
            return np.empty(0), np.empty(0)
        self._bounds = left, bottom, right, top = _widened(positions, *self._bounds)
        least = max(20.0 * radius, 10.0 * stride)
        area = max(right - left, least) * max(top - bottom, least)
        cues = scan.observation.cues
        if scan.observation.kind != PointKind.DETECTION:
            clusters, birth = scan.clusters, NEW_TARGETS / radius**2
            if cues:
                local = birth / cues.scales.prod(axis=1)
                return local, local * FALSE_DETECTIONS / cues.odds
            strays = max(STRAYS * birth, self._unexplained / area)
            small = np.exp(-0.8 * (clusters.counts - 1.0))
            scenery = 0.2 * STRAYS * may_be_scenery(clusters.strength)
            return np.full(len(positions), birth), birth * (1.0 + scenery) + strays * small
        count = 0.2 + (self._unexplained if self._frames else len(positions))
        density = np.full(len(positions), count / area)
        # At first most of what is unexplained is targets that were there all along.
        share = max(0.5 ** (self._frames + 1), 0.03, 0.1 / count)
        return share * density, (1.0 - share) * density / (cues.odds if cues else 1.0)

    def learn(self, scan: ClusteredMeasurements, taken: Floats) -> None:
        """Learn from a frame, given how surely tracks have `taken` (M,) each cluster."""
        clusters = scan.clusters
        self._frames += 1
        memory = min(max(self._frames - 2, 1), FRAMES)
        columns = clusters.counts, clusters.strength, clusters.widest, clusters.ends
        unexplained, count, legs = _census(
            taken, *columns, scan.points.cut, LEG * scan.sizes.radius
        )
        self._unexplained += (unexplained - self._unexplained) / memory
        if scan.observation.kind == PointKind.CONTOUR and count:
            self._judged = min(self._judged + count, max(WINDOW, count))
            self._narrow += (legs / count - self._narrow) * count / self._judged


class SensorTable(dict[str, SensorStatistics]):
    """The statistics of each sensor by its name. They begin when it is first asked for."""

    def __missing__(self, source: str) -> SensorStatistics:
        return self.setdefault(source, SensorStatistics())

    def fields(self) -> list[View]:
        """The latest Views, if all of them bound the scene; else none."""
        views = [each.view for each in self.values() if each.view and each.view.bounds_scene]
        return views if len(views) == len(self) else []

    def cast_shadows(self) -> bool:
        """Whether any of them knows which ground is occluded."""
        return any(each.view and each.view.casts_shadows for each in self.values())

    def scenery(self) -> list[Floats]:
        """The latest background returns, (S, 2), of each."""
        return [each.scenery for each in self.values()]

    def seen_since(self, stamp: float) -> float:
        """The oldest latest frame of the active sensors, or `stamp` if there are none."""
        stamps = [each.stamp for each in self.values()]
        return min([other for other in stamps if other > max(stamps) - ACTIVE] or [stamp])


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
        elif whole and counts[m] > 3.5 and taken[m] > 0.5 and beats_prior(strength[m]):
            clear += 1
            legs += widest[m] < leg
    return unexplained, clear, legs
