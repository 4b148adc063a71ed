from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm
from smoothing_cases import CLUTTER, DETECTION, walk, weighed

from tracking_core.association.marginals import marginals
from tracking_core.smoothing.smoothers.chain import steady_chain
from tracking_core.smoothing.smoothers.reassociation import Batch, em_associations, em_states

# At exactly 7, one smoothed mean lies midway between two measurements.
VALUES, FOUND_IN = np.array([0.2, 2.9, 0.9, 2.2, 7 + 1e-9, 1.8]), np.array([0, 0, 1, 1, 1, 2])
PAIR = Batch(
    [walk(3), walk(3, 3.0)], np.tile(np.arange(3), 2), np.full(6, DETECTION), FOUND_IN,
    VALUES[:, None], np.ones((6, 1, 1)), np.full(6, CLUTTER),
)  # fmt: skip
PRIOR = np.repeat([[0.0], [3.0]], 3, axis=0)
CHOICES = [
    [(a, b) for a, b in product([-1, *np.flatnonzero(k == FOUND_IN)], repeat=2) if a != b or a < 0]
    for k in range(3)
]
ASSOCIATIONS = [np.transpose(scans).ravel() for scans in product(*CHOICES)]


def objective(means):
    paths = np.reshape(means, (2, 3))
    total = norm.logpdf(paths[:, 0], [0, 3], 2**0.5).sum() + norm.logpdf(np.diff(paths)).sum()

    def weight(x, m):
        return 1 - DETECTION if m < 0 else DETECTION / CLUTTER * norm.pdf(VALUES[m], x)

    for (x, y), choices in zip(paths.T, CHOICES, strict=True):
        total += np.log(sum(weight(x, a) * weight(y, b) for a, b in choices))
    return total


def brute_score(taken):
    parts = zip(PAIR.chains, taken.reshape(2, 3), strict=True)
    return sum(
        weighed(chain, [VALUES[m] if m >= 0 else None for m in own])[2] for chain, own in parts
    )


@pytest.mark.parametrize(
    ("weights", "exact", "loopy"),
    [
        ([[1, 4, 0], [1, 2, 3]], np.array([16, 0, 2, 15]) / 22, np.array([16, 0, 2, 15]) / 22),
        ([[1, 4, 1], [1, 2, 3]], [0.64, 0.12, 0.16, 0.6], np.array([15, 2, 3, 14]) / 23),
        ([[0.01, 1, 0.9], [0.01, 0.9, 1]], [0.546507, 0.443158], [0.705182, 0.249222]),
    ],
)
def test_the_worked_marginals(weights, exact, loopy):
    weights, pairs = np.array(weights, float), (np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]))
    ratios = (weights[:, 1:] / weights[:, :1]).ravel()
    assert_allclose(marginals(*pairs, ratios)[: len(exact)], exact, atol=1e-6)
    assert_allclose(marginals(*pairs, ratios, 0)[: len(loopy)], loopy, atol=2e-4)


def test_states_climb_to_the_numerical_maximum():
    climb = [objective(em_states(PAIR, PRIOR, rounds)[0]) for rounds in range(1, 8)]
    assert objective(PRIOR) == pytest.approx(-3.042141)
    assert (np.diff([objective(PRIOR), *climb]) > 0).all()
    means = em_states(PAIR, PRIOR, 200)[0].ravel()
    assert_allclose(means, [0.452101, 0.912499, 1.191126, 2.654374, 2.253434, 2.096935], atol=1e-4)
    assert_allclose(means, minimize(lambda x: -objective(x), PRIOR.ravel()).x, atol=1e-4)
    assert objective(means) == pytest.approx(-1.614507, abs=1e-5)


def test_states_by_belief_propagation():
    means = em_states(PAIR, PRIOR, 200, limit=0)[0].ravel()
    assert_allclose(means, [0.412735, 0.822012, 1.126307, 2.692478, 2.340825, 2.152896], atol=1e-4)


def test_associations_reach_the_worked_fixed_points():
    scores = np.array([brute_score(taken) for taken in ASSOCIATIONS])
    assert_allclose([PAIR.score(taken) for taken in ASSOCIATIONS], scores)
    assert_allclose(np.sort(scores)[[-1, -2]], [1.220702, 1.038887], atol=1e-6)
    best = (0, 2, -1, 1, 3, 5)
    means = PAIR.smoothed(PAIR.measured(np.array(best)))[0].ravel()
    assert_allclose(means, [0.325, 0.6125, 0.6125, 2.685714, 2.314286, 2.057143], atol=1e-6)

    ends = [tuple(em_associations(PAIR, taken, switching=False)) for taken in ASSOCIATIONS]
    assert (len(ends), len(set(ends)), ends.count(best), ends[0]) == (273, 11, 90, best)
    assert all(
        PAIR.score(np.array(end)) > old - 1e-9 for end, old in zip(ends, scores, strict=True)
    )
    assert [tuple(em_associations(PAIR, taken)) for taken in ASSOCIATIONS].count(best) > 90


def test_only_switching_undoes_a_swap():
    stamps, rng = np.arange(40.0), np.random.default_rng(0)
    lines = [np.column_stack([stamps - 20, side * 0.5 * (stamps - 19.5)]) for side in (1, -1)]
    chains = [steady_chain(stamps, line[0], np.ones(4), np.full((40, 2), 0.01)) for line in lines]
    values, scans = np.vstack(lines) + 0.2 * rng.normal(size=(80, 2)), np.tile(np.arange(40), 2)
    noise = np.tile(0.04 * np.eye(2), (80, 1, 1))
    batch = Batch(chains, scans, np.full(80, 0.9), scans, values, noise, np.full(80, 1e-5))
    true = np.arange(80)
    swapped, late = np.where(scans < 20, true, (true + 40) % 80), scans > 22
    assert (em_associations(batch, swapped, switching=False) == swapped)[late].all()
    assert (em_associations(batch, swapped) == true)[late].all()
