import numpy as np
import pytest

from tracking_core.clustering import priors
from tracking_core.clustering.partition import partition
from tracking_core.clustering.parts import contour_parts, interior_parts
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points
from tracking_core.extent.outline import ANGLES, VERTICES
from tracking_core.simulation.raycast import cast, circles

ORIGIN = np.zeros(2)
TORSOS, LEGS = Sizes.of(0.2, 2.0, True, low=False), Sizes.of(0.2, 2.0, True, low=True)


def returns(ellipses, step=np.radians(0.5), noise=0.0, seed=0):  # noqa: B008
    angles = np.arange(-np.pi, np.pi, step)
    ranges = cast(ORIGIN, angles, np.empty((0, 4)), ellipses)
    hit = np.isfinite(ranges)
    ranges = ranges[hit] + np.random.default_rng(seed).normal(0, noise, hit.sum())
    xy = ranges[:, None] * np.column_stack([np.cos(angles[hit]), np.sin(angles[hit])])
    ones, spacing = np.ones(len(xy)), step * ranges
    return Points(xy, ones, 0.02 * ones, spacing, ones < 0, contour_parts(xy, 0.02 * ones, spacing))


def seeds(centres, radius=0.2):
    centres = np.array(centres, float).reshape(-1, 2)
    look = priors.near_side(centres, np.full((len(centres), VERTICES), radius), ORIGIN)
    doubt = np.tile(0.03**2 * np.eye(2), (len(centres), 1, 1))
    return priors.seeds(centres + look.offsets, look.scatter, doubt, np.ones(len(centres)))


def count(discs, tracks, sizes=TORSOS, seed=0):
    points = returns(circles(np.array(discs, float)), noise=0.01, seed=seed)
    return len(partition(points, seeds(tracks), sizes, ORIGIN, 1)[1].means)


@pytest.mark.parametrize("bearing", [0.3, 2.0, -2.5])
@pytest.mark.parametrize("distance", [1.0, 6.0])
def test_the_prior_of_an_outline_is_the_moments_of_its_returns(bearing, distance):
    centre = distance * np.array([np.cos(bearing), np.sin(bearing)])
    xy = returns(np.array([[*centre, 0.3, 0.18, 0.6]]), step=2e-4).positions
    radii = 1.0 / np.hypot(np.cos(ANGLES - 0.6) / 0.3, np.sin(ANGLES - 0.6) / 0.18)
    look = priors.near_side(centre[None], radii[None], ORIGIN)
    np.testing.assert_allclose(centre + look.offsets[0], xy.mean(axis=0), atol=0.004)
    np.testing.assert_allclose(look.scatter[0], np.cov(xy.T), atol=0.001)
    assert look.widths[0] == pytest.approx(2e-4 * len(xy) * distance, rel=0.02)


def test_the_prior_of_a_filled_ellipse_is_a_quarter_of_its_squared_axes():
    radii = 1.0 / np.hypot(np.cos(ANGLES) / 0.3, np.sin(ANGLES) / 0.2)
    expected = np.diag([0.3**2, 0.2**2]) / 4
    np.testing.assert_allclose(priors.filled(radii[None]).scatter[0], expected, atol=1e-6)


@pytest.mark.parametrize("distance", [1.0, 2.0, 5.0])
@pytest.mark.parametrize("tracked", [False, True])
def test_one_disc_is_never_split(distance, tracked):
    tracks = [[distance, 0.05]] * tracked
    assert {count([[distance, 0, 0.2]], tracks, seed=seed) for seed in range(30)} == {1}


def test_discs_that_part_under_one_track_give_two_clusters():
    assert count([[3, -0.3, 0.2], [3, 0.3, 0.2]], [[3, 0]]) == 2


def test_only_the_tracks_can_split_small_discs_that_touch():
    discs = [[3, -0.17, 0.17], [3, 0.17, 0.17]]
    assert count(discs, []) == 1
    assert count(discs, [[3, -0.17], [3, 0.17]]) == 2


def test_legs_pair_up():
    one, other = [[3, 0.1, 0.06], [3.45, -0.1, 0.06]], [[3, 1.0, 0.06], [3.1, 1.25, 0.06]]
    assert count(one, [], LEGS) == 1
    assert count(one + other, [], LEGS) == 2


def test_blobs_that_have_parted_are_two_clusters_however_large_the_track():
    blob = 0.05 * np.indices((6, 6)).reshape(2, -1).T
    xy, ones = np.vstack([blob, blob + np.array([1.0, 0.0])]), np.ones(72)
    points = Points(xy, ones, 0.01 * ones, 0.05 * ones, ones < 0, interior_parts(xy, 0.05 * ones))
    wide = priors.seeds(xy.mean(axis=0)[None], np.cov(xy.T)[None], 0.01 * np.eye(2)[None], ones[:1])
    labels, _ = partition(points, wide, Sizes.of(0.2, 2.0, False), ORIGIN, 2)
    assert labels.tolist() == [0] * 36 + [1] * 36
