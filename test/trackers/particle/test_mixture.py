import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm
from tracker_builder import kalman, seen, tracker

from tracking_core.extent.outline import VERTICES
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.particle import mixture_likelihood as likelihood
from tracking_core.trackers.particle.bootstrap import BootstrapFilters
from tracking_core.trackers.particle.reclustering import recluster, reweighed


def point_ratios(places, points, rest):
    count = len(points)
    pairs = Pairs(np.zeros(count, int), np.arange(count), points, np.tile(np.eye(2), (count, 1, 1)))
    return likelihood.point_ratios(places[None].copy(), pairs, np.full(count, 1 / rest), 0.0)


def test_the_likelihood_of_points_is_the_product_of_equation_6_17():
    rng, targets, volume, gamma = np.random.default_rng(0), 3, 50.0, 0.2
    places, points = rng.normal(size=(2, 5, 2))
    own = np.array([multivariate_normal(z).pdf(places) for z in points])
    rest = (1 - gamma) * (targets - 1) / (targets * volume) + gamma / volume
    expected = ((1 - gamma) / targets * own + rest).prod(axis=0) / rest ** len(points)
    ratios, labels = point_ratios(places, points, rest * targets / (1 - gamma))
    np.testing.assert_allclose(1.0 + ratios[0], expected)
    assert labels[0].tolist() == own.argmax(axis=0).tolist()


def test_two_modes_evolve_as_in_a_grid_filter():
    swarm, axis = BootstrapFilters(40_000), np.linspace(-15, 15, 301)
    start = swarm.random.normal(0.0, (3.0, 0.0, 0.0, 0.0), (1, swarm.size, 4))
    swarm.add(start, np.ones((1, swarm.size)))
    grid = norm.pdf(axis, 0.0, 3.0)
    for xs in ([-3.0, 2.5], [-2.0, 3.0], [-2.5, 4.0]):
        points = np.column_stack([xs, [0, 0]])
        swarm.weigh(1.0 + point_ratios(swarm.states[0, :, :2], points, 0.02)[0])
        grid *= (1.0 + norm.pdf(axis[:, None], xs) * norm.pdf(0.0) / 0.02).prod(axis=1)
    cumulative = (swarm.states[0, :, :1] < axis + 0.05).T @ swarm.weights[0]
    np.testing.assert_allclose(cumulative, grid.cumsum() / grid.sum(), atol=0.015)


def test_one_linear_gaussian_target_is_followed_as_by_a_kalman_filter():
    rng, stamps = np.random.default_rng(0), np.arange(15.0)
    ours = tracker("mixture_particle", tracker__particles=20_000, tracker__noise_dof=0)
    positions = rng.normal(np.outer(stamps, [2, -1]))
    for t, z in zip(stamps, positions, strict=True):
        tracks = ours.update(seen(t, [z], 0.999))[1]
    mean, covariance, _ = kalman(stamps, positions)
    np.testing.assert_allclose(tracks.states[0], mean, atol=0.03)
    np.testing.assert_allclose(tracks.covariances[0], covariance, atol=0.03)
    assert tracks.particles.weights[0] @ tracks.particles.states[0] == pytest.approx(mean, abs=0.03)


def test_beams_meet_a_disc_where_geometry_says():
    offsets, depths = likelihood.near_sides(np.full((1, VERTICES), 0.5), np.array([[0.6, 0.8]]))
    np.testing.assert_allclose(offsets[0], (np.arange(9) - 4) / 9, atol=0.003)
    np.testing.assert_allclose(depths, -np.sqrt(0.25 - offsets**2), atol=0.005)


def test_a_scan_excuses_what_is_hidden_and_rules_out_what_it_sees_through():
    angles, ranges = 0.005 * np.arange(400), np.full(400, 9.0)
    chord = 0.2**2 - (3.0 * np.sin(angles - 1.0)) ** 2
    on = chord > 0.0
    ranges[on] = 3.0 * np.cos(angles[on] - 1.0) - np.sqrt(chord[on])
    beams = likelihood.Beams(ranges, 1.0 * on, np.where(on, 0, -1), 0.005, 20.0)
    body = likelihood.near_sides(np.full((1, VERTICES), 0.2), np.array([[1.0, 0.0]]))
    # On the target, behind it, before it, beside it, and outside the field.
    places = np.array([[1.0, 1.0, 1.0, 1.5, 3.0]]), np.array([[3.0, 5.0, 2.0, 3.0, 3.0]])

    def ratios(claim):
        sigmas, claims = np.array([0.05]), np.full((1, 1), claim)
        return likelihood.beam_ratios(*places, *body, sigmas, beams, claims, 4.0)

    (free,), (labels,) = ratios(0.0)
    assert free[1:] == pytest.approx([1.0, likelihood.PASSING**4, likelihood.PASSING**4, 1.0])
    assert labels.tolist() == [0, -1, -1, -1, -1]
    # A hit against an unknown object that far along the beam, by the beam model's closed form.
    share, p = 2.85 / 20.0, likelihood.OCCLUSION
    clear, blocked = (1 - p) / (1 - p + share * p), p * (1 - p) / (20 * (1 - p + share * p) ** 2)
    assert free[0] ** 0.25 == pytest.approx(clear * norm.pdf(0, 0, 0.05) / blocked, rel=0.04)
    assert ratios(0.999)[0][0, 0] < 1.01


@pytest.mark.parametrize(("apart", "count"), [(0.2, 1), (8.0, 2)])
def test_reclustering_merges_and_splits_and_leaves_the_distribution_as_it_was(apart, count):
    rng, sides = np.random.default_rng(0), np.arange(600) % 2
    places = rng.normal(0.0, 0.5, (600, 2)) + np.outer(sides, [apart, 0])
    masses, seeds = rng.random(600) / 150, np.where(rng.random(600) < 0.2, 2, sides)
    labels = recluster(places, masses, seeds, 1.0)
    totals, weights = reweighed(masses, labels)
    assert len(totals) == count
    assert len(set(zip(labels, sides, strict=True))) == 2
    np.testing.assert_allclose(totals[labels] * weights, masses)
    np.testing.assert_allclose(np.bincount(labels, weights), 1.0)


def test_a_component_splits_when_its_detections_part():
    ours = tracker("mixture_particle", motion__noise=2, extent__radius=0.2, tracker__particles=2000)
    for t in range(11):
        points = [[t, 0]] if t < 10 else [[t, -1.5], [t, 1.5]]
        tracks = ours.update(seen(t, points, size=0.1))[1]
    heights = [*tracks.states[:, 1], *tracks.tentative[:, 1]]
    assert sorted(heights) == pytest.approx([-1.5, 1.5], abs=0.2)
    assert tracks.existence.sum() + tracks.tentative[:, 4].sum() == pytest.approx(1.0, abs=0.01)


def test_components_that_come_to_follow_one_target_merge_under_the_older_id():
    ours = tracker("mixture_particle")
    for t in range(50):
        gap = max(20 - 0.5 * t, 0)
        tracks = ours.update(seen(t, [[t, 0], [t, gap]][: 1 + (t < 40)]))[1]
    assert tracks.ids.tolist() == [1]


@pytest.mark.parametrize(("probability", "count"), [(0.4, 0), (0.0, 1)])
def test_a_diffuse_component_ends_only_in_plain_view(probability, count):
    ours = tracker(
        "mixture_particle", motion__noise=3, motion__speed=2, mixture_particle__max_spread=3
    )
    for t in range(14):
        tracks = ours.update(seen(t, [[t, 0]]) if t < 10 else seen(t, [], probability))[1]
    assert len(tracks) == count
