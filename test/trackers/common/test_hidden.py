import numpy as np
import pytest
from scipy.stats import multivariate_normal, truncnorm

from tracking_core.motion.constant_velocity import transition
from tracking_core.trackers.common.hidden import BANDWIDTH, HiddenTracks, cloud_density
from tracking_core.trackers.common.table import TrackTable

CLOUDS = 60


def clouds(mean, variances):
    means, covariances = (
        np.tile([*mean, 0.2], (CLOUDS, 1)),
        np.tile(np.diag([*variances, 0.0]), (CLOUDS, 1, 1)),
    )
    table, hidden = (
        TrackTable.born(np.arange(CLOUDS), means, covariances, np.ones(CLOUDS), 0.0),
        HiddenTracks(),
    )
    hidden.add(table, np.arange(CLOUDS), 0.0)
    return table, hidden


def test_a_miss_in_half_the_plane_gives_the_truncated_normal():
    table, hidden = clouds([0.0, 0.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0])
    hidden.unseen(table, 1.0 * (hidden.particles[:, :, 0] < 0.3))
    expected = truncnorm(0.3, np.inf)
    assert table.means[:, 0].mean() == pytest.approx(expected.mean(), abs=0.02)
    assert table.covariances[:, 0, 0].mean() == pytest.approx(expected.var(), abs=0.04)


def test_fast_particles_spread_about_as_the_motion_model_says():
    table, hidden = clouds([0.0, 0.0, 100.0, 0.0], [0.01, 0.01, 0.01, 0.01])
    motion, spread = transition(2.0, 0.6)
    expected = motion @ table.covariances[0, :4, :4] @ motion.T + spread
    for _ in range(20):
        hidden.advance(table, 0.1, 0.6, 100.0)
    assert table.means[:, 0].mean() == pytest.approx(200.0, abs=0.05)
    np.testing.assert_allclose(table.covariances[:, :4, :4].mean(axis=0), expected, 0.2, 0.03)


def test_a_cloud_that_was_never_thinned_has_the_gaussian_density():
    table, hidden = clouds([1.0, 2.0, 0.0, 0.0], [1.0, 0.5, 1.0, 1.0])
    noise, covariance = 0.1 * np.eye(2), table.covariances[0]
    clouds_at = zip(hidden.particles, hidden.weights, strict=True)
    found = np.mean([cloud_density(*cloud, covariance, 1.8, 1.5, noise) for cloud in clouds_at])
    expected = multivariate_normal([1, 2], (1 + BANDWIDTH) * covariance[:2, :2] + noise)
    assert found == pytest.approx(expected.pdf([1.8, 1.5]), rel=0.05)


def test_the_likeliest_place_is_the_heavier_of_two_shadows():
    _, hidden = clouds([0.0, 0.0, 0.0, 0.0], [0.09, 0.09, 1.0, 1.0])
    hidden.particles[:, :64, 0] += 3.0
    modes, masses = hidden.likeliest(hidden.particles[:, :, :2].mean(axis=1), 0.5)
    assert modes.mean(axis=0) == pytest.approx([0.0, 0.0], abs=0.02)
    assert masses.mean() == pytest.approx(0.75 * (1 - np.exp(-0.5 * 0.25 / 0.09)), abs=0.02)
