import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.stats import multivariate_normal
from tracker_builder import blob, filling, seen, table_at, tracker

from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.gaussians import merged, updated
from tracking_core.trackers.common.clusterer import Clusterer
from tracking_core.trackers.gaussian.pda import bhattacharyya
from tracking_core.trackers.gaussian.pieces import cut


def pieces_of(observation, usual):
    lower = Clusterer(ExtentSettings(model="disc"), OutlineModel(0, 1.0), True)
    return cut(lower.cluster(observation, table_at(np.empty((0, 2)), 1.0, []), False), usual)


def test_a_filled_ellipse_has_a_quarter_of_its_matrix_as_covariance_and_its_area_as_worth():
    pieces = pieces_of(blob(0.0, filling((0.19, 0.1), spacing=0.005), 0.8), 1)
    np.testing.assert_allclose(4 * pieces.scatter[0], np.diag([0.19, 0.1]) ** 2, atol=3e-4)
    assert pieces.worth == pytest.approx([0.8 * 0.19 * 0.1 / 0.2**2], rel=0.02)


def test_pieces_are_compact_and_pool_to_the_moments_of_their_blob():
    points = filling((0.4, 0.1), 0.5)
    pieces = pieces_of(blob(0.0, points), 4)
    sizes = np.bincount(np.linalg.norm(points[:, None] - pieces.offsets, axis=2).argmin(axis=1))
    mean, covariance = merged(sizes, pieces.offsets, pieces.scatter)
    assert len(sizes) >= 8
    assert pieces.scatter.trace(0, 1, 2).max() < 0.15 * covariance.trace()
    np.testing.assert_allclose(mean, 0.0, atol=0.005)
    np.testing.assert_allclose(covariance, np.cov(points.T), atol=1e-3)


def test_detections_are_weighed_as_by_the_standard_filter(monkeypatch):
    def densities(_, look, stride):
        return np.full((2, len(look.measured.quality)), 0.005)

    monkeypatch.setattr(
        "tracking_core.trackers.common.sensor_statistics.SensorStatistics.intensities", densities
    )
    ours = tracker("pda")
    for t in range(8):
        ours.update(seen(t, [[t, 0]]))
    before, points = ours.predict(8), np.array([[8.5, 1.0], [7.0, -2.0], [8.0, 30.0]])
    means, covariances, logs = updated(before.states, before.covariances, points[:2], np.eye(2))
    weights = np.append(0.9 * np.exp(logs), 0.01 * 0.1)
    parts = np.vstack([means, before.states]), np.stack([*covariances] * 2 + [*before.covariances])
    mean, covariance = merged(weights, *parts)
    after = ours.update(seen(8, points))[1]
    np.testing.assert_allclose(after.states[0], mean)
    np.testing.assert_allclose(after.covariances[0], covariance, atol=1e-12)
    assert after.tentative[:, :2].tolist() == [[8.0, 30.0]]


def test_the_extent_is_read_off_the_covariance_and_does_not_grow_with_misses():
    ours = tracker("pda", "animals", extent__model="ellipse", pda__pieces=16, motion__noise=0.5)
    for k in range(40):
        tracks = ours.update(
            blob(0.05 * k, filling((0.4, 0.2), np.pi / 4) + np.array([0.01 * k, 0]))
        )[1]
    np.testing.assert_allclose(tracks.radii[0, [4, 12]], [0.4, 0.2], rtol=0.1)
    assert tracks.states[0, :2] == pytest.approx([0.39, 0.0], abs=0.01)
    np.testing.assert_allclose(ours.update(blob(2.2, []))[1].radii, tracks.radii)


def test_a_shadow_pulls_a_track_as_far_as_its_confidence_says():
    def pull(confidence):
        body, ours = filling((0.2, 0.2)), tracker("pda", "animals", pda__pieces=8)
        points = np.vstack([body, np.add(body, (0.4, 0))])
        for k in range(30):
            tracks = ours.update(blob(0.05 * k, points, np.repeat([1, confidence], len(body))))[1]
        return tracks.states[0, 0]

    assert pull(1.0) == pytest.approx(0.2, abs=0.02)
    assert pull(0.2) == pytest.approx(0.4 * 0.2 / 1.2, abs=0.02)


def test_the_bhattacharyya_distance_is_that_of_its_integral():
    means, covariances = np.array([[0, 0], [1.0, 0.5]]), np.array([np.eye(2), [[3, 1], [1, 2]]])
    axis = np.linspace(-12, 12, 200)
    grid = np.dstack(np.meshgrid(axis, axis))
    first, second = (
        multivariate_normal(*e).pdf(grid) for e in zip(means, covariances, strict=True)
    )
    overlap = trapezoid(trapezoid(np.sqrt(first * second), axis), axis)
    assert bhattacharyya(means, covariances, [0], [1]) == pytest.approx([-np.log(overlap)])


@pytest.mark.parametrize(("merge", "ids"), [(0.3, [1]), (0.0, [1, 2])])
def test_tracks_that_come_to_follow_one_target_merge_under_the_older_id(merge, ids):
    ours = tracker("pda", pda__merge=merge)
    for t in range(40):
        tracks = ours.update(seen(t, [[t, 0], [t, 20 - t]] if t < 20 else [[t, 0]]))[1]
    assert tracks.ids.tolist() == ids
