"""A stored Frame's clusters, as the tracker saw them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracking_core.clustering.priors import ExpectedPoints
from tracking_core.clustering.summary import summarise
from tracking_core.common.arrays import Floats, indices
from tracking_core.datatypes import Frame, PointKind
from tracking_core.extent.choice import choose_outline
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, Clusterer, kept_points
from tracking_core.trackers.common.measurement import measure
from tracking_core.trackers.common.sensor_statistics import SensorStatistics
from tracking_core.trackers.common.table import TrackTable

SAMPLES = 300
"""Frames by which it is judged whether scanners see legs."""


class Recall:
    """Measures the clusters of `frames` again. It does not cluster them anew."""

    def __init__(
        self, frames: Sequence[Frame], extent: ExtentSettings, motion: MotionSettings
    ) -> None:
        self.outline = choose_outline(extent, motion)
        self.lower = Clusterer(extent, self.outline, feedback=False)
        self._none = TrackTable.empty(KINEMATIC + self.outline.size)
        self._sources = {frame.source: SensorStatistics() for frame in frames}
        self._blanks: dict[tuple[PointKind, float, bool], ClusteredMeasurements] = {}
        scans = [frame for frame in frames if frame.observation.kind == PointKind.CONTOUR]
        scans = [frame for frame in scans if frame.tracks.seen.any()]
        for index in np.random.default_rng(0).permutation(len(scans))[:SAMPLES]:
            frame = scans[index]
            look, places = self.look(frame), frame.tracks.states[:, None, :2]
            gaps = np.linalg.norm(look.clusters.means - places, axis=2).min(axis=0)
            self._sources[frame.source].learn(look, 1.0 * (gaps < 2.0 * look.sizes.radius))

    def look(self, frame: Frame) -> ClusteredMeasurements:
        """Its `expected` is of no tracks."""
        seen, labels = frame.observation, frame.clusters.labels
        key = seen.kind, seen.scale, self._sources[frame.source].sees_legs
        if key not in self._blanks:
            empty = replace(seen, points=seen.points[:0], weights=seen.weights[:0], cues=None)
            self._blanks = {key: self.lower.cluster(empty, self._none, key[2])}
        blank, kept = self._blanks[key], indices(labels >= 0)
        points, origin = kept_points(seen, kept), np.array(seen.view.origin[:2], float)
        own, count = labels[kept].astype(np.int64), len(frame.clusters.means)
        if seen.kind == PointKind.DETECTION:  # These have all their digits.
            points.positions[:] = frame.clusters.means[own]
        clusters = summarise(points, own, count, origin, blank.sizes.leg)
        measured = measure(seen, points, clusters, blank.form, blank.sizes)
        if seen.shared_noise is not None:
            measured.noise[:] += seen.shared_noise[kept[clusters.members[clusters.starts[:-1]]]]
        fit = blank.fit._replace(origin=origin)
        return ClusteredMeasurements(
            seen, blank.form, blank.sizes, fit, points, labels, clusters, measured, blank.expected
        )

    def expect(self, look: ClusteredMeasurements, means: Floats) -> ExpectedPoints:
        """The points that tracks with these whole states (N, D) should give."""
        return self.lower.expected_in(look, means)
