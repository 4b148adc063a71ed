"""The lower level of the two-level tracker: an Observation, seen in the light of the tracks."""

from dataclasses import dataclass, replace

import numpy as np

from tracking_core.clustering import priors
from tracking_core.clustering.partition import partition
from tracking_core.clustering.parts import contour_parts, interior_parts
from tracking_core.clustering.priors import ExpectedPoints, seeds
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary, summarise
from tracking_core.clustering.variational import VariationalMixture
from tracking_core.common.arrays import Floats, Ints, indices, kernel
from tracking_core.datatypes import LEAST_WEIGHT, Frame, Observation, PointKind
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.correction import Form, MeasurementModel
from tracking_core.trackers.common.measurement import Measurements, measure
from tracking_core.trackers.common.table import TrackTable

SEED_VARIANCE = 4.0
"""A track seeds a cluster while its position's variance is within this many times its size's."""
SEED_EXISTENCE = 0.3


@dataclass(frozen=True)
class ClusteredMeasurements:
    """One clustered Observation."""

    observation: Observation
    form: Form
    sizes: Sizes
    fit: MeasurementModel
    points: Points
    labels: Ints
    """Cluster of each of the Observation's points, or -1."""
    clusters: Summary
    measured: Measurements
    expected: ExpectedPoints
    """How each track should have looked. Meaningless if there are no points."""


class Clusterer:
    """Clusters Observations."""

    def __init__(self, extent: ExtentSettings, outline: OutlineModel, feedback: bool) -> None:
        self._extent, self._outline, self._feedback = extent, outline, feedback
        self._blanks: dict[tuple[Form, Sizes], ClusteredMeasurements] = {}

    def cluster(
        self, observation: Observation, table: TrackTable, low: bool
    ) -> ClusteredMeasurements:
        """Cluster `observation` about the predicted tracks. A `low` scanner sees legs."""
        form, sizes, fit = self._model(observation, low)
        kind, origin = observation.kind, fit.origin
        if not len(observation.points) and (form, sizes) in self._blanks:
            return replace(self._blanks[form, sizes], observation=observation, fit=fit)
        expected = self._expected(table.means, form, origin, sizes)

        kept = indices(observation.weights >= LEAST_WEIGHT)
        points = kept_points(observation, kept)
        if kind == PointKind.DETECTION or observation.cues:
            count = len(observation.cues.odds) if observation.cues else len(kept)
            own, clusters = points.parts, summarise(points, points.parts, count, origin, 0.0)
        elif kind != PointKind.INTERIOR:
            own, clusters = partition(points, self._seeds(table, expected), sizes, origin, 1)
        else:
            own, clusters = partition(points, self._seeds(table, expected), sizes, origin, 2)
        labels = own
        if len(kept) < len(observation.points):
            labels = np.full(len(observation.points), -1)
            labels[kept] = own

        measured = _measured(observation, kept, points, clusters, form, sizes)
        scan = ClusteredMeasurements(
            observation, form, sizes, fit, points, labels, clusters, measured, expected
        )
        if not len(observation.points):  # Most of a search is such frames, and they are all alike.
            self._blanks = {(form, sizes): scan}
        return scan

    def restore(self, frame: Frame, low: bool) -> ClusteredMeasurements:
        """The clusters that a stored `frame` has, measured again. No track is expected in it."""
        observation, labels, means = frame.observation, frame.clusters.labels, frame.clusters.means
        form, sizes, fit = self._model(observation, low)
        kept = indices(labels >= 0)
        points, own = kept_points(observation, kept), labels[kept].astype(np.int64)
        if observation.kind == PointKind.DETECTION:  # Their means are stored with all their digits.
            points.positions[:] = means[own]
        clusters = summarise(points, own, len(means), fit.origin, sizes.leg)
        measured = _measured(observation, kept, points, clusters, form, sizes)
        expected = ExpectedPoints.round(0, sizes.radius)
        return ClusteredMeasurements(
            observation, form, sizes, fit, points, labels, clusters, measured, expected
        )

    def expected_in(self, scan: ClusteredMeasurements, means: Floats) -> ExpectedPoints:
        """The points that tracks with these `means` (N, D) should give the sensor of `scan`."""
        return self._expected(means, scan.form, scan.fit.origin, scan.sizes)

    def _model(self, observation: Observation, low: bool) -> tuple[Form, Sizes, MeasurementModel]:
        extent, kind = self._extent, observation.kind
        limbs = kind == PointKind.CONTOUR and extent.legs
        sizes = Sizes.of(extent.radius * observation.scale, extent.size_range, limbs, low)
        form = Form.CENTRE
        if extent.model != "point" and kind == PointKind.CONTOUR:
            form = Form.LEGS if sizes.leg else Form.CONTOUR
        elif extent.model != "point" and kind != PointKind.DETECTION:
            form = Form.INTERIOR if kind == PointKind.INTERIOR else Form.BOUNDARY
        origin = np.array(observation.view.origin[:2], float)
        terms = self._outline.terms
        fit = MeasurementModel(
            int(form if terms else Form.CENTRE), origin, terms, extent.roughness, extent.angular
        )
        return form, sizes, fit

    def _expected(self, means: Floats, form: Form, origin: Floats, sizes: Sizes) -> ExpectedPoints:
        if form in (Form.CENTRE, Form.LEGS):
            return ExpectedPoints.round(len(means), 0.6 * sizes.radius)
        radii = self._outline.radii(means[:, KINEMATIC:])
        if form == Form.INTERIOR:
            return priors.filled(radii)
        if form == Form.BOUNDARY:
            return priors.ringed(radii)
        return priors.near_side(means, radii, origin)

    def _seeds(self, table: TrackTable, expected: ExpectedPoints) -> VariationalMixture:
        columns = table.means, table.covariances, table.ids, table.existence
        return _seeded(*columns, expected, self._feedback)


def _measured(
    seen: Observation, kept: Ints, points: Points, clusters: Summary, form: Form, sizes: Sizes
) -> Measurements:
    """As `measure`, with the noise that a cluster's points share. `points` are those `kept`."""
    measured = measure(seen, points, clusters, form, sizes)
    if seen.shared_noise is not None:
        firsts = clusters.members[clusters.starts[:-1]]
        measured.noise[:] += seen.shared_noise[kept[firsts]]
    return measured


@kernel
def _seeded(
    means: Floats,
    covariances: Floats,
    ids: Ints,
    existence: Floats,
    expected: ExpectedPoints,
    feedback: bool,
) -> VariationalMixture:
    """The seeds of the tracks that are sure enough of their place."""
    room, count = len(ids), 0
    places, chances = np.empty((room, 2)), np.empty(room)
    scatter, variances = np.empty((room, 2, 2)), np.empty((room, 2, 2))
    for n in range(room if feedback else 0):
        size = expected.scatter[n, 0, 0] + expected.scatter[n, 1, 1]
        sure = covariances[n, 0, 0] + covariances[n, 1, 1] < SEED_VARIANCE * size
        if sure and ids[n] > 0 and existence[n] > SEED_EXISTENCE:
            chances[count] = existence[n]
            for i in range(2):
                places[count, i] = means[n, i] + expected.offsets[n, i]
                for j in range(2):
                    scatter[count, i, j] = expected.scatter[n, i, j]
                    variances[count, i, j] = covariances[n, i, j]
            count += 1
    return seeds(places[:count], scatter[:count], variances[:count], chances[:count])


def kept_points(observation: Observation, kept: Ints) -> Points:
    """Some of the Observation's points, as kernels take them."""
    columns = observation.points, observation.weights, observation.noise, observation.spacing
    xy, weights, noise, spacing = [np.asarray(column, float).take(kept, 0) for column in columns]
    cut = np.zeros(len(kept), bool) if observation.cut is None else observation.cut[kept]
    if observation.cues:
        parts = observation.cues.labels[kept]
    elif observation.kind == PointKind.CONTOUR:
        parts = contour_parts(xy, noise, spacing)
    elif observation.kind != PointKind.DETECTION:
        parts = interior_parts(xy, spacing)
    else:
        parts = np.arange(len(kept))
    return Points(xy, weights, noise, spacing, cut, parts)
