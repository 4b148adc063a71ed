import numpy as np
import pytest
from particle_builder import STRAIGHT, clouds, run, start

from tracking_core.geometry.maps.roads import Road
from tracking_core.motion.constant_velocity import transition


def test_without_noise_free_motion_is_a_straight_line():
    bank = run(start(clouds([], 10, 0.0), [1, 2, 3, -4]), 5.0)
    np.testing.assert_allclose(bank.states[0], np.tile([16, -18, 3, -4], (10, 1)))


@pytest.mark.parametrize("max_sigma", [0.0, 1.0])
@pytest.mark.parametrize("speed", [0.0, 30.0])
def test_free_motion_spreads_as_constant_velocity_does(max_sigma, speed):
    bank = run(start(clouds([], 8000, 1.0, max_sigma), [0, 0, 0.6 * speed, 0.8 * speed]), 3.0)
    np.testing.assert_allclose(bank.covariances[0], transition(3.0, 1.0)[1], atol=0.6)


def test_a_free_target_that_turns_keeps_its_speed():
    bank = run(start(clouds([], 4000, 1.0), [0, 0, 20, 0]), 40.0, 0.5)
    assert np.hypot(*bank.states[0, :, 2:].T).mean() == pytest.approx(20.0, abs=0.3)


def test_the_share_on_the_road_settles_as_the_markov_chain_does():
    bank = start(clouds(STRAIGHT, 4000, 0.0, leave_rate=1.0, join_rate=3.0), [0, 0, 10, 0])
    for _ in range(20):
        run(bank, 0.2).unseen[:] = 0.0
    leave, join = 1 - np.exp(-0.2), 1 - np.exp(-0.6)
    assert bank.on_road[0] == pytest.approx(join / (leave + join), abs=0.025)


@pytest.mark.parametrize(
    ("state", "joins"),
    [([0, 3, 9, 0], True), ([0, 6, 9, 0], False), ([0, 0, 0, 9], False), ([0, 0, -9, 0], False)],
    ids=["along", "beside", "across", "wrong_way"],
)
def test_only_what_goes_lawfully_along_a_road_joins_it(state, joins):
    bank = clouds([Road(np.array(STRAIGHT[0], float), one_way=True)])
    bank.add(0, np.array(state, float), np.zeros((4, 4)))
    bank.refresh()
    assert bank.on_road[0] == pytest.approx(0.9 * joins, abs=0.04)


def test_joining_and_leaving_a_slanted_road_keep_the_moments():
    along = np.array([0.6, 0.8])
    bank = clouds([[-900 * along, 900 * along]], 200, 0.0, 1e3, leave_rate=100.0)
    covariance = np.kron([[1.0, 0.4], [0.4, 0.5]], np.outer(along, along))
    covariance[:2, :2] += [[0.2, 0.05], [0.05, 0.1]]
    bank.add(0, np.array([0, 0, 6, 8.0]), covariance)
    bank.refresh()
    before = bank.means.copy(), bank.covariances.copy()
    assert bank.on_road[0] > 0.8
    np.testing.assert_allclose(bank.covariances[0], covariance, atol=0.06)
    for _ in range(60):
        bank.advance(1e-3, np.ones((1, 2)))
    bank.refresh()
    motion = transition(0.06, 0.0)[0]
    assert bank.on_road[0] < 0.02
    np.testing.assert_allclose(bank.means[0], motion @ before[0][0], atol=1e-3)
    np.testing.assert_allclose(bank.covariances[0], motion @ before[1][0] @ motion.T, atol=5e-3)
