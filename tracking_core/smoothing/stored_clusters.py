"""A stored Frame's clusters, as the tracker saw them."""

from collections.abc import Sequence

import numpy as np

from tracking_core.datatypes import Frame, PointKind
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, Clusterer
from tracking_core.trackers.common.sensor_statistics import SensorStatistics

SAMPLES = 300
"""Frames by which it is judged whether scanners see legs."""


class StoredClusters:
    """Measures the clusters of `frames` again. It does not cluster them anew."""

    def __init__(
        self, frames: Sequence[Frame], extent: ExtentSettings, outline: OutlineModel
    ) -> None:
        self.outline = outline
        self.clusterer = Clusterer(extent, self.outline, feedback=False)
        self._sources = {frame.source: SensorStatistics() for frame in frames}
        scans = [frame for frame in frames if frame.observation.kind == PointKind.CONTOUR]
        scans = [frame for frame in scans if frame.tracks.seen.any()]
        for index in np.random.default_rng(0).permutation(len(scans))[:SAMPLES]:
            frame = scans[index]
            scan, places = self.restore(frame), frame.tracks.states[:, None, :2]
            gaps = np.linalg.norm(scan.clusters.means - places, axis=2).min(axis=0)
            self._sources[frame.source].learn(scan, 1.0 * (gaps < 2.0 * scan.sizes.radius))

    def restore(self, frame: Frame) -> ClusteredMeasurements:
        """Its `expected` is of no tracks."""
        return self.clusterer.restore(frame, self._sources[frame.source].sees_legs)
