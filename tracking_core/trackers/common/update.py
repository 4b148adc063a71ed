"""The measurement update of a table's states by the clusters of one scan."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, indices
from tracking_core.extent.outline import OutlineModel
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form, Pairs, correct
from tracking_core.trackers.common.table import TrackTable

LEAST_PROBABILITY = 0.02
"""Pairings less probable than this do not update a track."""


def update_states(
    table: TrackTable,
    outline: OutlineModel,
    scan: ClusteredMeasurements,
    pairs: Pairs,
    probabilities: Floats,
    seen: Bools,
    interval: float,
) -> None:
    """Update the kinematics and the outlines by `pairs` (E,) with these association probabilities.

    The rows `seen` (N,) were detected, `interval` seconds after the sensor's previous frame.
    """
    if not len(probabilities):
        return
    means, covariances, before = table.means, table.covariances, table.means[:, -1].copy()
    correct(means, covariances, pairs, probabilities, scan.points, scan.clusters, scan.fit)
    if scan.form != Form.CENTRE:
        if outline.random_matrix:
            fit_scatter(table, outline, scan, pairs.where(indices(probabilities > 0.5)))
        outline.steer(means, covariances, before, seen, interval)


def fitted_centres(
    table: TrackTable, pairs: Pairs, scan: ClusteredMeasurements
) -> tuple[Floats, Floats]:
    """The equivalent measurement of each pair: what would move its track as its contour does.

    From the position's moments (m, P) before that update and (m', P') after it, these are
    z = m + R inv(P') (m' - m), (E, 2), with the noise R = inv(inv(P') - inv(P)), (E, 2, 2).
    """
    means, covariances = table.means[pairs.tracks], table.covariances[pairs.tracks]
    before, known = means[:, :2].copy(), np.linalg.inv(covariances[:, :2, :2])
    each, whole = pairs._replace(tracks=np.arange(len(means))), np.ones(len(means))
    correct(means, covariances, each, whole, scan.points, scan.clusters, scan.fit)
    information = np.linalg.inv(covariances[:, :2, :2])
    noise = np.linalg.inv(information - known)
    return before + np.einsum("eij,ej->ei", noise @ information, means[:, :2] - before), noise


def fit_scatter(
    table: TrackTable, outline: OutlineModel, scan: ClusteredMeasurements, pairs: Pairs
) -> None:
    """Update the random matrices of `pairs`, but not from part of a target: they would shrink."""
    clusters = scan.clusters
    whole = ~scan.points.cut[clusters.ends].any(axis=1) & (clusters.counts > 2.5)
    rows, own, *_ = pairs.where(indices(whole[pairs.clusters]))
    shapes = table.means[rows, KINEMATIC:]
    # A flat face must not look infinitely thin.
    blur = (0.1 * shapes[:, :1, None]) ** 2 * np.eye(2)
    noise = scan.points.noise[clusters.ends[own, 0], None, None] ** 2 * np.eye(2)
    expected, seen = scan.expected.scatter[rows] + noise + blur, clusters.scatter[own] + blur
    sizes = clusters.counts[own], clusters.spans[own]
    table.means[rows, KINEMATIC:] = outline.learn(shapes, expected, seen, *sizes)
