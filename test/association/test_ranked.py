from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tracking_core.association.marginals import marginals
from tracking_core.association.ranked import RANKED_LIMIT, ranked, ranked_marginals


def problem(seed, height=4, width=4, share=0.7):
    rng = np.random.default_rng(seed)
    tracks, clusters = (each.copy() for each in np.nonzero(rng.random((height, width)) < share))
    return 3 * tracks, 2 * clusters + 1, rng.normal(0.5, 2.0, len(tracks))


def all_totals(tracks, clusters, gains):
    sets = (list(each) for size in range(5) for each in combinations(range(len(gains)), size))
    valid = [e for e in sets if len(set(tracks[e])) == len(set(clusters[e])) == len(e)]
    return sorted((gains[e].sum() for e in valid), reverse=True)


@pytest.mark.parametrize("seed", range(12))
def test_pairings_come_in_the_order_of_a_full_enumeration(seed):
    tracks, clusters, gains = problem(seed)
    gains = gains.round() if seed % 2 else gains  # With ties.
    expected = all_totals(tracks, clusters, gains)
    for count in (1, 7, 1000):
        totals, chosen = ranked(tracks, clusters, gains, count, np.inf)
        np.testing.assert_allclose(totals, expected[:count], atol=1e-9)
        np.testing.assert_allclose(chosen @ gains, totals, atol=1e-9)
        assert len(np.unique(chosen, axis=0)) == len(chosen)
    near = ranked(tracks, clusters, gains, 1000, 2.5)[0]
    assert len(near) == sum(total >= expected[0] - 2.5 for total in expected)


def test_the_best_pairing_of_a_large_problem_is_scipys():
    tracks, clusters, gains = problem(0, 60, 50, 0.2)
    table = np.zeros((180, 101))
    table[tracks, clusters] = np.maximum(gains, 0.0)
    best = table[linear_sum_assignment(table, maximize=True)].sum()
    assert ranked(tracks, clusters, gains, 1, 0.0)[0] == pytest.approx([best])


def test_no_pairs_have_one_empty_pairing():
    none = np.empty(0, np.int64)
    assert ranked(none, none, np.empty(0), 5, 1.0)[0].tolist() == [0.0]
    assert ranked_marginals(none, none, np.empty(0), 5).shape == (0,)


@pytest.mark.parametrize("seed", range(6))
def test_grouping_does_not_change_untruncated_probabilities(seed):
    tracks, clusters, gains = problem(seed, 7, 7, 0.2)
    totals, chosen = ranked(tracks, clusters, gains, 10_000, np.inf)
    whole = np.average(chosen, axis=0, weights=np.exp(totals))
    shares = ranked_marginals(tracks, clusters, np.exp(gains), 10_000, np.inf)
    np.testing.assert_allclose(shares, whole)
    np.testing.assert_allclose(shares, marginals(tracks, clusters, np.exp(gains)))


def test_a_group_too_large_to_rank_is_not_decided_by_a_few_pairings():
    tracks, clusters = (each.ravel() for each in np.indices((15, 15)))
    assert len(tracks) > RANKED_LIMIT
    shares = ranked_marginals(tracks, clusters, np.full(len(tracks), 1e4), 10)
    np.testing.assert_allclose(shares, 1 / 15, rtol=0.02)
