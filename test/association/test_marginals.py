import itertools

import numpy as np
import pytest

from tracking_core.association.marginals import marginals


def solve(ratios, **options):
    tracks, clusters = np.nonzero(ratios)
    result = np.zeros(ratios.shape)
    pairs = np.ascontiguousarray(tracks), np.ascontiguousarray(clusters)
    result[tracks, clusters] = marginals(*pairs, ratios[tracks, clusters], **options)
    return result


def enumerated(ratios):
    sums, total = np.zeros(ratios.shape), 0.0
    for event in itertools.product(range(-1, ratios.shape[1]), repeat=len(ratios)):
        pairs = [(track, cluster) for track, cluster in enumerate(event) if cluster >= 0]
        if len({cluster for _, cluster in pairs}) == len(pairs):
            weight = np.prod([ratios[pair] for pair in pairs])
            total += weight
            for pair in pairs:
                sums[pair] += weight
    return sums / total


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (4, 1), (3, 5), (5, 3), (5, 5)])
def test_small_groups_match_the_sum_over_all_events(shape):
    rng = np.random.default_rng(sum(shape))
    ratios = np.exp(rng.normal(0, 4, shape)) * (rng.random(shape) < 0.7)
    np.testing.assert_allclose(solve(ratios), enumerated(ratios), atol=1e-12)


def test_a_two_by_two_case_worked_by_hand():
    ratios = np.array([[4.0, 1.0], [2.0, 3.0]])
    np.testing.assert_allclose(solve(ratios), np.array([[16, 3], [4, 15]]) / 25)
    np.testing.assert_allclose(solve(ratios, limit=0), np.array([[15, 2], [3, 14]]) / 23, atol=1e-4)


def test_belief_propagation_is_exact_on_a_chain():
    ratios = np.diag([3.0, 0.5, 7.0, 2.0, 1.0]) + np.diag([1.5, 4.0, 0.2, 9.0], 1)
    np.testing.assert_allclose(solve(ratios, limit=0), enumerated(ratios), atol=1e-4)


@pytest.mark.parametrize("scale", [1.0, 1e200])
def test_a_dense_group_of_hundreds_gives_probabilities(scale):
    rng = np.random.default_rng(0)
    result = solve(scale * (rng.random((200, 200)) + 1e4 * np.eye(200)))
    assert result.min() >= 0.0
    assert max(result.sum(axis=0).max(), result.sum(axis=1).max()) < 1.001
    assert scale > 1.0 or result.diagonal().min() > 0.95
