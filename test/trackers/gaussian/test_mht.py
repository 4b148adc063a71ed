from itertools import permutations

import numpy as np
import pytest
from tracker_builder import blob, kalman, seen, tracker

from tracking_core.association.assignment import best_pairs
from tracking_core.association.hypotheses import Hypotheses
from tracking_core.trackers.gaussian.mht import judge, leaf_type
from tracking_core.trackers.method_settings import MhtSettings

FRAMES, CLUSTERS = 3, 2


def weight(history):
    """Any log weight that depends on a track's history alone."""
    return float(np.random.default_rng([1 + each for each in history]).normal(0.0, 2.0))


def enumerated(frames):
    """Every way to thread the clusters of these frames into tracks."""
    hypotheses = [()]
    for frame in range(frames):
        hypotheses = {
            (
                *((*track, m) for track, m in zip(tracks, taken, strict=True)),
                *((*[-1] * frame, m) for m in range(CLUSTERS) if m not in taken),
            )
            for tracks in hypotheses
            for taken in permutations([*range(CLUSTERS), *[-1] * len(tracks)], len(tracks))
        }
    return sorted(hypotheses, key=lambda tracks: -sum(map(weight, tracks)))


def grown(hypotheses, frames):
    """The history of each leaf, once `hypotheses` has been expanded for these frames."""
    histories = []
    for frame in range(frames):
        leaves, clusters = (each.ravel() for each in np.indices((len(histories), CLUSTERS)))
        parts = (
            [(*each, -1) for each in histories],
            [(*histories[leaf], int(m)) for leaf, m in zip(leaves, clusters, strict=True)],
            [(*[-1] * frame, m) for m in range(CLUSTERS)],
        )
        weights = (np.array([weight(each) for each in part]) for part in parts)
        hypotheses.expand(leaves, clusters, *weights)
        histories = [each for part in parts for each in part]
    return histories


def test_the_hypotheses_of_a_small_scene_are_those_of_a_full_enumeration():
    hypotheses, expected = Hypotheses(100, np.inf), enumerated(FRAMES)
    histories = grown(hypotheses, FRAMES)
    (group,) = hypotheses.groups
    assert len(expected) == 87
    assert [{histories[leaf] for leaf in each} for each in group] == [set(e) for e in expected]
    odds = np.exp([sum(map(weight, each)) for each in expected])
    chances = [odds @ [history in each for each in expected] / odds.sum() for history in histories]
    found, best = hypotheses.probabilities(np.array([weight(each) for each in histories]))
    np.testing.assert_allclose(found, chances, atol=1e-12)
    assert {histories[leaf] for leaf in best.nonzero()[0]} == set(expected[0])


def test_pruning_keeps_the_hypotheses_that_share_the_best_ones_past():
    def past(tracks):
        return {track[:2] for track in tracks if track[1] >= 0}

    hypotheses, expected = Hypotheses(100, np.inf), enumerated(FRAMES)
    histories = grown(hypotheses, FRAMES)
    hypotheses.commit(np.array([-1 if b < 0 else 2 * (a + 1) + b for a, b, _ in histories]))
    kept = [set(each) for each in expected if past(each) == past(expected[0])]
    assert [{histories[leaf] for leaf in each} for each in hypotheses.groups[0]] == kept


@pytest.mark.parametrize("seed", range(5))
def test_one_hypothesis_is_global_nearest_neighbours(seed):
    rng, hypotheses = np.random.default_rng(seed), Hypotheses(1, 7.0)
    hypotheses.groups = [[(leaf,)] for leaf in range(8)]
    leaves, clusters = (each.copy() for each in np.nonzero(rng.random((8, 9)) < 0.3))
    gains = rng.normal(1.0, 2.0, len(leaves))
    hypotheses.expand(leaves, clusters, np.zeros(8), gains, np.zeros(9))
    held = [leaf for (only,) in hypotheses.groups for leaf in only]
    assert np.isin(8 + np.arange(len(gains)), held).tolist() == list(
        best_pairs(leaves, clusters, gains)
    )


def test_groups_part_once_their_tracks_no_longer_compete():
    hypotheses = Hypotheses(10, 7.0)
    hypotheses.groups = [[(0, 2, 4), (1, 2, 4), (0, 3, 4)]]
    hypotheses.regroup(np.array([0, 1, 2, 3, -1]), np.array([0, 0, 1, 1]), np.array([1, 0, 0, 2.0]))
    assert hypotheses.groups == [[(0,), (1,)], [(3,), (2,)]]


def test_a_score_is_the_sum_of_its_hits_and_misses(monkeypatch):
    def densities(_, look, stride):
        return np.outer([1e-5, 1e-4], np.ones(len(look.measured.quality)))

    monkeypatch.setattr(
        "tracking_core.trackers.common.sensor_statistics.SensorStatistics.intensities", densities
    )
    ours, stamps = tracker("mht", mht__hypotheses=1), [0, 1, 2, 4, 5]
    positions = np.random.default_rng(0).normal(np.outer(stamps, [2, 0]), 0.5)
    for t in range(6):
        ours.update(seen(t, positions[np.equal(stamps, t)]))
    hits = np.add(kalman(stamps, positions)[2], np.log(0.9 / 1e-4)).sum()
    # The densities have a heavy tail, which takes about 1% from each.
    assert ours._filter._leaves["score"] == pytest.approx(
        [np.log(0.1) + hits + np.log(0.1)], abs=0.06
    )


def test_walds_thresholds():
    own = MhtSettings(false_confirmation=0.01, false_deletion=0.1, false_loss=1e-3)
    upper, lower, loss = np.log(0.9 / 0.01), np.log(0.1 / 0.99), np.log(1e-3)
    leaves = np.zeros(6, leaf_type(1))
    leaves["first"], leaves["peak"] = -2.0, 50.0
    leaves["score"] = np.repeat([upper - 2, lower - 2, 50 + loss], 2) + np.tile([0.01, -0.01], 3)
    proven, failed = judge(leaves, np.arange(6) > 3, own)
    assert proven.tolist() == [True, False, False, False, True, True]
    assert failed.tolist() == [False, False, False, True, False, True]


def test_later_detections_undo_a_wrong_pairing_that_nearest_neighbours_keep():
    def last(hypotheses):
        ours = tracker("mht", mht__hypotheses=hypotheses, motion__noise=1)
        turning = [[[10, -1.6], [10, 1.3]], *([[t, -1.6 * (t - 9)]] for t in (11, 12, 13, 14))]
        for t, points in enumerate([[[t, 0]] for t in range(10)] + turning):
            tracks = ours.update(seen(t, points, size=0.1))[1]
        return tracks.ids[tracks.seen].tolist()

    assert last(20) == [1]
    assert last(1) == [2]


def test_a_static_extent_converges_to_the_covariance_of_its_points():
    rng, ours = np.random.default_rng(0), tracker("mht", "animals", extent__memory=100)
    for k in range(60):
        radii, angles = np.sqrt(rng.random(50)), rng.uniform(0, 2 * np.pi, 50)
        points = radii[:, None] * np.column_stack([0.4 * np.cos(angles), 0.2 * np.sin(angles)])
        observation = blob(0.1 * k, points)
        observation.spacing[:] = 0.12
        tracks = ours.update(observation)[1]
    # Points that fill an ellipse have a quarter of its squared axes as variances.
    assert (tracks.radii[0, [0, 8]] / 0.2) ** 2 == pytest.approx([4.0, 1.0], rel=0.12)
