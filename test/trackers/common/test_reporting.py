import numpy as np
import pytest

from tracking_core.trackers.common import reporting
from tracking_core.trackers.common.table import TrackTable


def random_table(count):
    rng = np.random.default_rng(count)
    means, covariances = rng.uniform(0.1, 1.0, (count, 5)), rng.random((count, 5, 5))
    existence = rng.integers(1, 10, count) / 10.0  # With ties.
    table = TrackTable.born(np.arange(count), means, covariances, existence, 0.0)
    table.ids = rng.integers(0, 2, count) * np.arange(1, count + 1)
    return table


@pytest.mark.parametrize("count", [0, 5, 200])
def test_the_likeliest_tentative_tracks_are_those_of_a_stable_sort(count):
    table = random_table(count)
    rows = sorted(np.flatnonzero(table.ids == 0), key=lambda n: -table.existence[n])
    expected = np.column_stack([table.means[:, :4], table.existence])[rows]
    found = reporting.tentative(table.means, table.ids, table.existence)
    np.testing.assert_array_equal(found, expected[: reporting.MAX_TENTATIVE])


def test_a_hidden_track_is_withheld_if_it_is_diffuse_was_glimpsed_or_stands_in_a_wall():
    table = random_table(5)
    table.means[:, 4], table.last_seen = 0.2, np.array([9.0, 9.0, 9.0, 2.0, 9.0])
    modes, masses = np.array([[0.0, 0.0], [2.0, 0.0], [4.0, 0.0], [6.0, 0.0]]), [0.9, 0.1, 0.9, 0.9]
    walls = [np.array([[0.3, 0.0]]), np.array([[6.2, 0.0]])]
    worth = reporting.placed(table, np.arange(1, 5), modes, np.array(masses), 10.0, walls)
    assert worth.tolist() == [True, False, False, False]


def test_a_relocated_spread_is_the_second_moment_about_the_new_place():
    samples = np.random.default_rng(0).normal(size=(50, 4))
    states, spreads = samples.mean(axis=0)[None], np.cov(samples.T, bias=True)[None].copy()
    reporting.relocate(states, spreads, np.array([0]), np.array([[1.0, -2.0]]))
    offsets = samples - states
    assert states[0, :2].tolist() == [1.0, -2.0]
    np.testing.assert_allclose(spreads[0], offsets.T @ offsets / len(samples))
