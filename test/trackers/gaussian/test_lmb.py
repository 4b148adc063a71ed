from functools import partial

import numpy as np
import pytest
from tracker_builder import seen, table_at, tracker

from tracking_core.association.ranked import ranked, ranked_marginals
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.gaussians import merged, pooled
from tracking_core.trackers.common.association import associate
from tracking_core.trackers.common.clusterer import Clusterer
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.gaussian.lmb import adaptive_births
from tracking_core.trackers.gaussian.mixtures import leaders
from tracking_core.trackers.method_settings import LmbSettings
from tracking_core.trackers.two_level import LIFETIME

EXISTENCE, DETECTION, CLUTTER = np.array([0.9, 0.6, 0.3]), 0.9, 0.1
LIKELIHOODS = np.array([[0.5, 0.0], [0.2, 0.3], [0.0, 0.4]])
POSTERIOR, EXPLAINED = (0.955473, 0.655697, 0.291478), (0.957055, 0.823507)


def test_the_worked_case_has_thirty_hypotheses_with_columns_for_missed_and_absent():
    weights = EXISTENCE[:, None] * np.hstack([DETECTION * LIKELIHOODS / CLUTTER, 0.1 * np.eye(3)])
    labels, columns = (each.copy() for each in weights.nonzero())
    gains = np.log(weights[labels, columns] / (1 - EXISTENCE[labels]))
    totals, chosen = ranked(labels, columns, gains, 100, np.inf)
    shares = np.average(chosen, axis=0, weights=np.exp(totals))
    assert len(totals) == 30
    np.testing.assert_allclose(np.bincount(labels, shares), POSTERIOR, atol=1e-6)
    np.testing.assert_allclose(np.bincount(columns, shares)[:2], EXPLAINED, atol=1e-6)


def test_the_worked_case_comes_out_the_same_with_those_columns_joined():
    table = table_at(np.zeros((3, 2)), 1.0, EXISTENCE)
    lower = Clusterer(ExtentSettings(model="point"), OutlineModel(0, 1.0), True)
    labels, clusters = (each.copy() for each in LIKELIHOODS.nonzero())
    found = associate(
        table,
        lower.cluster(seen(0.0, np.zeros((2, 2))), table, False),
        Pairs(labels, clusters, np.zeros((4, 2)), np.tile(np.eye(2), (4, 1, 1))),
        DETECTION * LIKELIHOODS[labels, clusters],
        np.full(3, DETECTION),
        *np.full((2, 2), CLUTTER / 2),
        solver=partial(ranked_marginals, count=100),
    )
    np.testing.assert_allclose(found.existence, POSTERIOR, atol=1e-6)
    np.testing.assert_allclose(found.taken, EXPLAINED, atol=1e-6)


@pytest.mark.parametrize("probability", [0.0, 0.3, 0.9])
def test_a_miss_lowers_existence_by_bayes_rule(probability):
    ours = tracker("lmb")
    before = [ours.update(seen(t, [[t, 0]]))[1] for t in range(8)][-1].existence[0]
    alive = before * np.exp(-1 / (LIFETIME * 30.0))
    after = ours.update(seen(8, [], probability))[1].existence[0]
    assert after == pytest.approx(alive * (1 - probability) / (1 - alive * probability))


def test_births_share_out_what_is_expected_within_both_caps():
    own, alike = LmbSettings(births=0.6, max_birth=0.35), np.full(3, 0.2)
    births = adaptive_births(np.array([1.0, 0.4, 0.1]), alike, own)
    assert births == pytest.approx([0.35, 0.16, 0.04])
    assert adaptive_births(np.array([0.01, 0.0, 0.0]), alike, own) == pytest.approx([0.01, 0, 0])
    assert adaptive_births(np.array([1.0, 0.5, 0.0]), alike, LmbSettings())[1] == pytest.approx(0.1)


@pytest.mark.parametrize("most", [1, 3, 30])
def test_reduction_keeps_each_mixtures_moments(most):
    rng = np.random.default_rng(0)
    owners, weights, means = rng.integers(0, 3, 30), rng.random(30), rng.normal(size=(30, 5))
    covariances = rng.uniform(0.5, 3.0, (30, 1, 1)) * np.eye(5)
    labels = leaders(owners, weights, means, covariances, most)
    heads, *reduced = pooled(labels, weights, means, covariances)
    assert min(most, 2) <= np.bincount(owners[heads]).max() <= min(most, 10)
    for n, _, mean, covariance in zip(*pooled(owners[heads], *reduced), strict=True):
        own = owners == n
        expected = merged(weights[own], means[own], covariances[own])
        np.testing.assert_allclose(mean, expected[0])
        np.testing.assert_allclose(covariance, expected[1])


def test_a_mixture_recovers_from_a_false_detection_where_one_gaussian_stays_astray():
    def last(ours, fork):
        turning = [[[10, -1.5], [10, 1.5]][: 1 + fork], [[11, -3.0]]]
        for t, points in enumerate([[[t, 0]] for t in range(10)] + turning):
            tracks = ours.update(seen(t, points, size=0.2))[1]
        return tracks.states[0]

    clean = last(tracker("lmb", motion__noise=1), False)
    errors = [
        np.abs(last(tracker("lmb", motion__noise=1, lmb__components=most), True) - clean).max()
        for most in (1, 4)
    ]
    assert errors[1] < 0.2 * errors[0]
