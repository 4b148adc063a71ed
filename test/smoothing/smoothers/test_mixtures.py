import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from smoothing_cases import COAST_SCANS, WALK_SCANS, coast, enumerated, scans_of, walk

from tracking_core.smoothing.smoothers.forward_backward import forward_backward
from tracking_core.smoothing.smoothers.mixtures import (
    GaussianMixture,
    MixtureReduction,
    merging_costs,
    mixture_filter,
    reduced,
)
from tracking_core.smoothing.smoothers.two_filter import two_filter

ALL = MixtureReduction(0.0, 10**6)
CASES = {"walk": (walk(3), WALK_SCANS), "coast": (coast([1.0] * 5), COAST_SCANS)}
SMOOTHERS = {
    "pruning": lambda chain, scans, limits: forward_backward(chain, scans, limits, merge=False),
    "merging": forward_backward,
    "two filters": lambda *problem: two_filter(*problem)[0],
}


def moments(steps):
    return tuple(map(np.array, zip(*(step.mixture.moments() for step in steps), strict=True)))


def test_the_oracle_and_the_filter_give_the_worked_values():
    means, covariances, total = enumerated(walk(3), WALK_SCANS)
    assert_allclose(means.ravel(), [0.915321, 1.578198, 2.117399], atol=1e-6)
    assert_allclose(covariances.ravel(), [0.909964, 1.244476, 1.659787], atol=1e-6)
    steps = mixture_filter(walk(3), scans_of(WALK_SCANS), ALL, merge=True)
    filtered = [step.children.moments()[0][0] for step in steps]
    assert_allclose(filtered, [-0.085386, -0.027317, 2.117399], atol=1e-6)
    assert [total, logsumexp(steps[-1].children.logs)] == pytest.approx([1.655729] * 2)
    assert steps[-1].children.weights().max() == pytest.approx(0.762080)


@pytest.mark.parametrize("smoother", SMOOTHERS)
@pytest.mark.parametrize("case", CASES)
def test_unreduced_it_is_exact(case, smoother):
    chain, lists = CASES[case]
    found = moments(SMOOTHERS[smoother](chain, scans_of(lists), ALL))
    for own, exact in zip(found, enumerated(chain, lists), strict=False):
        assert_allclose(own, exact, atol=1e-10)


def test_merging_keeps_the_moments_at_runnalls_cost():
    halves = GaussianMixture(np.log([0.5, 0.5]), np.array([[-1.0], [1.0]]), np.ones((2, 1, 1)))
    cost, whole = merging_costs(halves, np.array([0]), np.array([1]))
    assert_allclose([cost[0], *map(np.squeeze, whole)], [np.log(2) / 2, 0, 0, 2], atol=1e-12)

    rng, kinds = np.random.default_rng(0), np.arange(12) % 2
    many = GaussianMixture(
        rng.normal(size=12), rng.normal(size=(12, 2)), np.tile(np.eye(2), (12, 1, 1))
    )
    few, groups = reduced(many, 3, kinds)
    assert len(few.logs) == len(set(zip(groups, kinds, strict=True))) == 3
    assert_allclose(np.exp(few.logs), np.bincount(groups, np.exp(many.logs)))
    for own, before in zip(few.moments(), many.moments(), strict=True):
        assert_allclose(own, before)


def test_a_filter_merged_to_one_gaussian_gives_the_worked_values():
    means, covariances = moments(
        forward_backward(walk(3), scans_of(WALK_SCANS), MixtureReduction(0, 1), back=ALL)
    )
    assert_allclose(means.ravel(), [0.915321, 1.583359, 2.099436], atol=1e-6)
    assert_allclose(covariances.ravel(), [0.909964, 1.302830, 1.979073], atol=1e-6)


@pytest.mark.parametrize("most", [1, 2, 3])
def test_both_smoothers_agree_through_any_forward_merging(most):
    chain, scans = coast([1.0] * 5), scans_of(COAST_SCANS)
    backward = moments(forward_backward(chain, scans, MixtureReduction(0.0, most), back=ALL))
    both = moments(two_filter(chain, scans, MixtureReduction(0.0, most), ALL)[0])
    for own, other, exact in zip(backward, both, enumerated(chain, COAST_SCANS), strict=False):
        assert_allclose(own, other, atol=1e-8)
        assert_allclose(own[0], exact[0], atol=1e-8)


@pytest.mark.parametrize("back", [ALL, MixtureReduction(0.0, 3)])
def test_the_backward_terms_are_the_likelihood(back):
    chain = coast([1.0] * 5)
    terms = two_filter(chain, scans_of(COAST_SCANS), ALL, back)[1]
    prior = GaussianMixture(np.zeros(1), chain.mean[None], chain.covariance[None]).terms()
    total = logsumexp(terms.times(prior).mixture().logs)
    ranks = np.bincount(np.linalg.matrix_rank(terms.precisions, 1e-9))
    assert total == pytest.approx(
        enumerated(chain, COAST_SCANS)[2], abs=1e-9 if back is ALL else 0.2
    )
    assert list(ranks) == [1, 8, 72] if back is ALL else ranks.sum() < 81


@pytest.mark.parametrize("smoother", ["merging", "two filters"])
def test_hard_reduction_stays_near_the_exact_answer(smoother):
    for seed in range(20):
        rng, chain = np.random.default_rng(seed), coast([1.0] * 4)
        lists = [list(k + 1 + 2.5 * rng.normal(size=2)) for k in range(4)]
        scans, limits = scans_of(lists), (MixtureReduction(0.0, 3), MixtureReduction(0.0, 1))
        if smoother == "merging":
            steps = forward_backward(chain, scans, limits[0], back=limits[1])
        else:
            steps = two_filter(chain, scans, *limits)[0]
        means, covariances, _ = enumerated(chain, lists)
        assert np.mean(np.abs(moments(steps)[0] - means)[:, 0] / covariances[:, 0, 0] ** 0.5) < 0.4
