import numpy as np
import pytest
from particle_builder import FORK, STRAIGHT, clouds, detect, run, start
from scipy.stats import multivariate_normal, multivariate_t

from tracking_core.association.assignment import best_pairs
from tracking_core.motion.constant_velocity import transition
from tracking_core.motion.roads.on_road import LANE_MEMORY, LANE_SIGMA
from tracking_core.trackers.particle.filters import BANDWIDTH

NOISE = np.array([[4.0, 1.5], [1.5, 2.0]])


def density(bank, position, noise=NOISE, cloud=0):
    return bank.densities(np.array([cloud]), np.array([position], float), noise[None])[0][0]


@pytest.mark.parametrize("max_sigma", [0.0, 5.0])
def test_a_gaussian_cloud_gives_the_gaussian_likelihood(max_sigma):
    bank = start(clouds([], 20_000, max_sigma=max_sigma), [1, 2, 0, 0], [3, 1, 1, 1])
    expected = multivariate_normal([1, 2], np.diag([3, 1]) + NOISE).pdf([3, 1])
    assert density(bank, [3, 1]) == pytest.approx(expected, rel=0.02)


def test_the_noise_is_student_t_on_any_road():
    bank = start(clouds([[(-300, -400), (300, 400)]], 10, dof=4.0), [3, 4, 6, 8])
    expected = multivariate_t([3, 4], NOISE, df=4).pdf([8, 1])
    assert density(bank, [8, 1]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("max_sigma", [0.0, 5.0])
def test_student_t_noise_makes_light_of_an_outlier(max_sigma):
    moved = []
    for dof in (0.0, 3.0):
        bank = start(clouds([], 4000, max_sigma=max_sigma, dof=dof), [0, 0, 0, 0], [1, 1, 1, 1])
        detect(bank, [7, 0], 4.0 * np.eye(2))
        moved.append(bank.means[0, 0])
    grid = np.stack(np.meshgrid(*[np.linspace(-6, 6, 121)] * 2), axis=-1)
    posterior = multivariate_normal([0, 0]).pdf(grid) * multivariate_t([7, 0], 4, df=3).pdf(grid)
    assert moved[0] == pytest.approx(1.4, abs=0.1)
    assert moved[1] == pytest.approx(np.average(grid[..., 0], weights=posterior), abs=0.1)


@pytest.mark.parametrize(("size", "max_sigma"), [(10_000, 0.0), (1000, 0.5), (30, 9.0)])
def test_on_a_straight_road_the_filter_is_a_kalman_filter(size, max_sigma):
    rng, bank = np.random.default_rng(1), clouds(STRAIGHT, size, 1.0, max_sigma)
    start(bank, [0, 0, 10, 0], [2, 0.5, 1, 0])
    mean, covariance = np.array([0, 0, 10.0]), np.diag([2, 0.5, 1])
    motion, spread = (matrix[:3, :3] for matrix in transition(0.5, (1 + BANDWIDTH) ** 0.5))
    motion[1, 1] = np.exp(-0.5 / LANE_MEMORY)
    spread[1, 1] = (7 * LANE_SIGMA) ** 2 * (1 - motion[1, 1] ** 2)
    for step in range(1, 25):
        z = rng.multivariate_normal([5.3 * step, 1.0], NOISE)
        detect(run(bank, 0.5, 0.5), z, NOISE)
        mean, covariance = motion @ mean, motion @ covariance @ motion.T + spread
        gain = covariance[:, :2] @ np.linalg.inv(covariance[:2, :2] + NOISE)
        mean, covariance = mean + gain @ (z - mean[:2]), covariance - gain @ covariance[:2]
    np.testing.assert_allclose(bank.means[0, :3], mean, atol=0.12)
    np.testing.assert_allclose(bank.covariances[0, :3, :3], covariance, atol=0.12)


def test_at_a_junction_few_kalman_particles_agree_with_very_many_plain_ones():
    found = []
    for size, max_sigma in ((40_000, 0.0), (2000, 2.0)):
        bank = start(clouds(FORK, size, 1.0, max_sigma), [-25, 0, 10, 0], [4, 1, 1, 0])
        detect(run(bank, 3.0, 0.5), [1, 3], 25.0 * np.eye(2))
        found.append([*bank.means[0], *np.sqrt(np.diag(bank.covariances[0]))])
    np.testing.assert_allclose(*found, atol=0.5)


def test_a_measurement_that_may_be_anothers_gives_the_mixture():
    bank = start(clouds([], 20_000), [0, 0, 0, 0], [4, 4, 1, 1])
    places, noise = np.array([[3.0, 0.0], [0.0, -2.0]]), np.tile(4.0 * np.eye(2), (2, 1, 1))
    bank.detected(np.zeros(2, int), places, noise, np.array([0.5, 0.3]))
    bank.refresh()
    np.testing.assert_allclose(bank.means[0, :2], [0.5 * 1.5, 0.3 * -1.0], atol=0.05)


@pytest.mark.parametrize("misses", [1, 3])
def test_misses_empty_the_branch_in_view(misses):
    bank = run(start(clouds(FORK, 8000, 0.0), [-20, 0, 10, 0]), 6.0)
    before = np.mean(bank.states[0, :, 1] > 0)
    for _ in range(misses):
        bank.thin(np.array([0]), 1.0 - 0.6 * (bank.states[:, :, 1] > 0))
        bank.refresh()
    left = before * 0.4**misses
    north = bank.weights[0] @ (bank.states[0, :, 1] > 0)
    assert north == pytest.approx(left / (left + 1 - before), abs=0.01)


def test_a_split_cloud_is_reported_on_its_likelier_branch():
    bank = run(start(clouds(FORK, 400, 0.3), [-20, 0, 10, 0]), 12.0)
    bank.thin(np.array([0]), 1.0 - 0.4 * (bank.states[:, :, 1] > 0))
    bank.refresh()
    assert abs(bank.means[0, 1]) < 40
    np.testing.assert_allclose(bank.estimates()[0], [0, -100, 0, -10], atol=2.0)


def test_particles_tell_a_branch_from_the_empty_middle_where_moments_do_not():
    """One target has turned north or south. The other stands near the junction."""
    bank = run(start(clouds(FORK, 1000, 0.3), [-20, 0, 10, 0]), 4.0)
    start(bank, [0, 9, 0, 0], [1, 50, 0, 0])
    places, noise = np.array([[0.0, 20.0], [0.0, -1.0]]), np.eye(2)
    tracks, clusters = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    by_particles = [
        density(bank, places[m], noise, n) for n, m in zip(tracks, clusters, strict=True)
    ]
    assert best_pairs(tracks, clusters, 30 + np.log(by_particles)).tolist() == [1, 0, 0, 1]
    assert by_particles[0] > 100 * by_particles[1]
    gaussian = multivariate_normal(bank.means[0, :2], bank.covariances[0, :2, :2] + noise)
    assert gaussian.pdf(places[0]) < gaussian.pdf(places[1])


@pytest.mark.parametrize("max_sigma", [0.0, 2.0])
def test_a_sharp_detection_of_a_wide_cloud_leaves_variety_and_the_right_course(max_sigma):
    bank = run(start(clouds(FORK, 400, 1.0, max_sigma), [-20, 0, 10, 0]), 20.0)
    detect(bank, [1, -190], 0.25 * np.eye(2))
    np.testing.assert_allclose(bank.means[0], [1, -190, 0, -10.7], atol=1.2)
    assert 0.1 < bank.covariances[0, 1, 1] < 0.5
    assert bank.covariances[0, 3, 3] > 1.0


def test_a_cloud_follows_the_pixels_of_a_camera_that_turns():
    bank = start(clouds([], 50), [10, 20, 3, 0], [1, 1, 1, 1])
    before, turn = bank.states[0].copy(), np.array([[0.0, -2.0], [2.0, 0.0]])
    bank.warp(np.array([[0.0, -2.0, 5.0], [2.0, 0.0, 7.0], [0.0, 0.0, 1.0]]))
    expected = np.hstack([before[:, :2] @ turn.T + (5, 7), before[:, 2:] @ turn.T])
    bank.refresh()
    np.testing.assert_allclose(bank.states[0], expected, atol=1e-9)


def test_a_shifted_cloud_joins_the_road_that_it_comes_to():
    bank = start(clouds([*STRAIGHT, [(-900, 30), (900, 30)]]), [0, 0, 10, 0], [1, 1, 1, 0])
    bank.shift(0, np.array([4.0, 30.0]))
    bank.refresh()
    np.testing.assert_allclose(bank.means[0], [4, 30, 10, 0], atol=0.1)
    assert np.mean(bank.particles["road"] == 1) > 0.8
