import numpy as np
import pytest
from particle_builder import FORK, STRAIGHT, clouds, run, start
from scipy.integrate import solve_ivp

from tracking_core.geometry.maps.roads import Road
from tracking_core.motion.roads.driver import idm_acceleration, leaders, next_speed
from tracking_core.motion.roads.on_road import (
    DAMPING,
    FREQUENCY,
    LANE_MEMORY,
    LANE_SIGMA,
    second_order,
)
from tracking_core.motion.roads.particle import STEADY
from tracking_core.motion.roads.tables import CORNERING, FORBIDDEN

BOTH = pytest.mark.parametrize("max_sigma", [0.0, 3.0], ids=["bootstrap", "rao_blackwellised"])


def road(*points, **properties):
    return Road(np.array(points, float), **properties)


@pytest.mark.parametrize("first", [1, -1])
@pytest.mark.parametrize("second", [1, -1])
@pytest.mark.parametrize("model", ["constant", "second_order"])
def test_cutting_a_road_in_two_changes_nothing(first, second, model):
    halves = [(-5000, 0), (30, 0)][::first], [(30, 0), (5000, 0)][::second]
    whole, cut = (
        run(start(clouds(lines, 10, max_sigma=1e3, speed_model=model), [0, 1.5, 10, 0]), 8.0)
        for lines in (STRAIGHT, halves)
    )
    assert (cut.particles["road"] == 1).all()
    np.testing.assert_allclose(cut.means, whole.means, atol=1e-9)
    np.testing.assert_allclose(cut.covariances, whole.covariances, atol=1e-9)


def test_one_step_passes_several_short_roads():
    pieces = [[(x, 0), (x + 1, 0)][:: 1 - 2 * (x % 2)] for x in range(40)]
    bank = run(start(clouds(pieces, 10, noise=0.0, max_sigma=1e3), [0.5, 0, 20, 0]), 1.0, 0.5)
    np.testing.assert_allclose(bank.means[0], [20.5, 0, 20, 0], atol=1e-9)


@BOTH
def test_the_spread_on_a_straight_road_is_the_closed_form(max_sigma):
    bank = run(start(clouds(STRAIGHT, 8000, 0.5, max_sigma), [0, 2, 10, 0]), 20.0, 0.5)
    kept = np.exp(-20.0 / LANE_MEMORY)
    np.testing.assert_allclose(bank.means[0], [200, 2 * kept, 10, 0], atol=0.1, rtol=0.005)
    expected = [0.25 * 20**3 / 3, (7 * LANE_SIGMA) ** 2 * (1 - kept**2), 0.25 * 20, 0]
    np.testing.assert_allclose(np.diag(bank.covariances[0]), expected, rtol=0.06)
    assert bank.covariances[0, 0, 2] == pytest.approx(0.25 * 20**2 / 2, rel=0.06)


def test_a_cloud_splits_evenly_at_a_junction():
    bank = run(start(clouds(FORK, noise=0.0), [-20, 0, 10, 0]), 6.0)
    assert np.mean(bank.states[0, :, 1] > 0) == pytest.approx(0.5, abs=0.04)
    np.testing.assert_allclose(np.abs(bank.states[0]).mean(axis=0)[1:], [40, 0, 10], atol=0.2)


def test_vehicles_keep_to_one_way_streets_and_off_footpaths_but_walkers_need_not():
    lines = *FORK[:2], road(*FORK[2], one_way=True), road((0, 0), (900, 0), footpath=True)
    for speed, shares in ((10.0, [0, 1, 0, FORBIDDEN]), (1.2, [0, 1, 1, 1])):
        bank = run(start(clouds(lines, 4000, 0.0, speed=speed), [-9, 0, 3, 0]), 5.0)
        found = np.bincount(bank.particles["road"][0], minlength=4) / 4000
        np.testing.assert_allclose(found, np.divide(shares, sum(shares)), atol=0.02)
        assert found[3] > 0.01


def test_a_dead_end_turns_a_target_back():
    bank = run(start(clouds(FORK[:1], noise=0.0), [-20, 0, 10, 0]), 6.0)
    np.testing.assert_allclose(bank.means[0], [-40, 0, -10, 0], atol=0.2)


def test_the_speed_factor_carries_over_to_a_slower_road():
    lines = road((-500, 0), (0, 0), speed=20.0), road((0, 0), (500, 0), speed=5.0)
    bank = run(start(clouds(lines, 100, 0.0, speed_model="factor"), [-25, 0, 16, 0]), 6.0)
    np.testing.assert_allclose(bank.means[0, ::2], [4 * (6 - 25 / 16), 4], atol=1e-6)


@BOTH
def test_the_second_order_model_solves_its_differential_equation(max_sigma):
    def slope(_, x):
        return x[1], x[2], -2 * DAMPING * FREQUENCY * x[2] - FREQUENCY**2 * (x[1] - 20.0)

    bank = clouds(
        [road(*STRAIGHT[0], speed=20.0)], 4000, 1.0, max_sigma, speed_model="second_order"
    )
    run(start(bank, [0, 0, 10, 0]), 6.0, 0.5)
    expected = solve_ivp(slope, (0, 6), [0, 10, 0], rtol=1e-9).y[:2, -1]
    np.testing.assert_allclose(bank.means[0, ::2], expected, rtol=0.005)
    run(bank, 20.0, 0.5)
    assert bank.means[0, 2] == pytest.approx(20.0, abs=0.1)
    assert bank.covariances[0, 2, 2] == pytest.approx(1 / FREQUENCY, rel=0.08)


def test_two_short_second_order_steps_equal_a_long_one():
    (motion, spread, root), (twice, both, _) = second_order(0.2), second_order(0.4)
    np.testing.assert_allclose(motion @ motion, twice, atol=1e-12)
    np.testing.assert_allclose(motion @ spread @ motion.T + spread, both, atol=1e-12)
    np.testing.assert_allclose(root @ root.T, spread, atol=1e-12)


def test_a_follower_settles_at_the_equilibrium_gap():
    speed, gap = 20.0, 75.0
    for _ in range(1500):
        speed = next_speed(speed, 20.0, np.inf, gap, speed - 15.0, 0.1)
        gap += 0.1 * (15.0 - speed)
    assert (speed, gap) == pytest.approx((15.0, 38.70), abs=0.01)
    assert idm_acceleration(15.0, 20.0, 32 / np.sqrt(1 - 0.75**4), 0.0) == pytest.approx(0.0)


def test_only_a_car_ahead_in_the_same_lane_leads():
    states = np.array([[0, 0, 10, 0], [20, 3.5, 10, 0], [25, 0, -10, 0], [40, 1, 5, 0.0]])
    found = leaders(states, np.ones(4), 4.0)
    np.testing.assert_array_equal(found[0], [36, 1, 5, 0])
    assert np.isnan(found[[1, 3]]).all()


def test_a_cloud_slows_behind_another_track():
    bank = clouds([road(*STRAIGHT[0], speed=20.0)], 500, 0.2, speed_model="idm")
    run(start(start(bank, [0, 0, 18, 0], speed_factor=1.0), [50, 0, 5, 0], speed_factor=0.25), 6.0)
    follower, leader = np.median(bank.states, axis=1)
    assert follower[2] < 8.0
    assert 10.0 < leader[0] - follower[0] < 30.0


@pytest.mark.parametrize("lines", [FORK, [[(-500, 0), (0, 0), (0, 900)]]], ids=["junction", "bend"])
@BOTH
def test_drivers_brake_for_a_turn_and_speed_up_after_it(lines, max_sigma):
    bank = start(
        clouds(lines, 200, 0.1, max_sigma, speed_model="idm"), [-90, 0, 13, 0], speed_factor=1.0
    )
    speeds = [np.median(np.hypot(*run(bank, 0.2).states[0, :, 2:].T)) for _ in range(110)]
    assert min(speeds) == pytest.approx(np.sqrt(CORNERING * 7.0 / (np.pi / 2)), abs=0.5)
    assert speeds[-1] == pytest.approx(50 / 3.6, abs=0.3)


@BOTH
def test_those_that_do_not_brake_for_a_dead_end_drive_on_past_it(max_sigma):
    bank = clouds(FORK[:1], 100, 0.0, max_sigma, speed_model="idm", leave_rate=1e-9, join_rate=9.0)
    run(start(bank, [-21, 1, 10, 0], speed_factor=STEADY), 4.0)
    np.testing.assert_allclose(np.median(bank.states[0], axis=0), [19, 1, 10, 0], atol=0.3)
    assert bank.on_road[0] < 0.1
