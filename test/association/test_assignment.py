from itertools import product

import numpy as np
import pytest

from tracking_core.association.assignment import best_pairs, nearest_neighbours


@pytest.mark.parametrize("seed", range(20))
def test_the_pairing_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    tracks, clusters = np.nonzero(rng.random((4, 5)) < 0.45)
    scores = rng.normal(1.0, 1.5, len(tracks))

    def total(chosen):
        one_each = len(set(tracks[chosen])) == len(set(clusters[chosen])) == chosen.sum()
        return scores[chosen].sum() if one_each else -np.inf

    best = max(total(np.array(bits)) for bits in product([False, True], repeat=len(scores)))
    assert total(best_pairs(tracks, clusters, scores)) == pytest.approx(best)


def test_a_chosen_pair_is_weighed_against_a_miss_alone():
    shares = nearest_neighbours(np.array([0, 0, 1]), np.array([0, 1, 0]), np.array([9.0, 4.0, 3.0]))
    np.testing.assert_allclose(shares, [0.0, 0.8, 0.75])
