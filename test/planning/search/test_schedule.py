from itertools import permutations

import numpy as np
import pytest

from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.schedule import priorities, rewards, soft_count
from tracking_core.planning.settings import GimbalSettings, PlannerSettings

LENS = Lens(320, 240, (1000.0, 1000.0), (159.5, 119.5))
SETTINGS = PlannerSettings(dwell=2.0, tolerance=1.0)
MAST = Rig(GimbalSettings(pan_min=-2, pan_max=2), LENS, pose_matrix(0, 0, 10), 0, -np.pi / 4, 0.2)


def round_covariances(*traces):
    return np.multiply.outer(traces, np.eye(2) / 2)


def test_the_reward_grows_with_uncertainty_and_is_a_half_at_the_tolerance():
    assert rewards(round_covariances(0.0, 9.0, 1e6), 3.0) == pytest.approx([0.0, 0.5, 1.0])


def test_the_soft_count_is_the_thesis_utility():
    traces = np.array([2.0, 300.0, 4000.0])
    count = soft_count(round_covariances(*traces), np.sqrt(500.0 * np.log(2.0)))
    assert count == pytest.approx(np.exp(-traces / 500.0).sum())


def test_the_soft_count_tends_to_the_number_of_tracks_and_no_track_can_swamp_it():
    assert soft_count(round_covariances(2.0, 300.0, 4000.0), 1e4) == pytest.approx(3.0, abs=1e-4)
    assert soft_count(round_covariances(1e-12, 1e12, 9.0), 3.0) == pytest.approx(1.5)
    assert soft_count(np.empty((0, 2, 2)), 1.0) == 0.0


def test_the_index_peaks_where_the_worked_example_does():
    traces = np.arange(1.0, 40.0, 0.01)
    index = rewards(round_covariances(*traces), np.sqrt(np.log(2) / 0.1)) / (1 + np.sqrt(traces))
    assert (traces[index.argmax()], index.max()) == pytest.approx((16.17, 0.1596), rel=1e-3)


def test_a_priority_worked_by_hand_with_the_footprint_of_the_real_view():
    x, y = MAST.view().footprint().T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    found = priorities(SETTINGS, MAST, 0.0, np.array([[0.0, 10.0]]), round_covariances(8.0))
    service = np.pi / 2 / 1.5 + 2.0 * (1 + np.pi * 4.0 / area)
    assert found[0] == pytest.approx(0.9 * (1 - 0.5**8) / service, rel=0.01)


def test_the_order_gives_the_least_reward_weighted_wait_of_all_orders():
    rng = np.random.default_rng(3)
    pans, covariances = rng.uniform(-2, 2, 5), round_covariances(*rng.uniform(0.3, 1.0, 5))
    positions = 10.0 * np.column_stack([np.cos(pans), np.sin(pans)])
    areas = np.pi * covariances[:, 0, 0] / (0.0768 * 200**1.5 / 10)
    times, gains = np.abs(pans) / 1.5 + 2.0 * (1 + areas), rewards(covariances, 1.0)
    best = min(permutations(range(5)), key=lambda o: gains[list(o)] @ np.cumsum(times[list(o)]))
    assert tuple(np.argsort(-priorities(SETTINGS, MAST, 0.0, positions, covariances))) == best


def test_what_a_mast_cannot_see_has_no_priority_and_costs_a_vehicle_the_flight():
    behind_and_far, covariances = np.array([[-10.0, 0.0], [1100.0, 0.0]]), round_covariances(1, 1)
    assert not priorities(SETTINGS, MAST, 0.0, behind_and_far, covariances).any()
    flown = priorities(SETTINGS, MAST, 10.0, behind_and_far, covariances)
    assert flown[1] == pytest.approx(0.5 / (1000.0 / 10.0 + 2.0), rel=1e-3)
