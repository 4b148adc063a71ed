import itertools

import numpy as np
from scipy.stats import binom

from tracking_core.trackers.common.cardinality import count_distribution


def test_the_count_matches_enumeration():
    existence, expected = np.array([0.9, 0.2, 1.0, 0.55, 0.0, 0.01]), np.zeros(7)
    for alive in itertools.product([False, True], repeat=6):
        expected[sum(alive)] += np.prod(np.where(alive, existence, 1 - existence))
    np.testing.assert_allclose(count_distribution(existence), expected, atol=1e-15)


def test_thousands_of_equal_tracks_give_the_binomial():
    expected = binom.pmf(np.arange(5001), 5000, 0.93)
    np.testing.assert_allclose(count_distribution(np.full(5000, 0.93)), expected, atol=1e-11)
