import numpy as np
import pytest
from trackeval.datasets import MotChallenge2DBox
from trackeval.metrics import HOTA

from tracking_core.metrics.hota import Hota
from tracking_core.metrics.scoring import Rules, evaluate_boxes, score

NAMES = "HOTA", "DetA", "AssA", "LocA"


def crowd(seed):
    """Rows of frame, id and box: targets that overlap, and tracks that drop out, break and swap."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 9)
    boxes, ids, truth, tracks = rng.uniform(30, 70, (count, 4)), np.arange(count), [], []
    for frame in range(1, 61):
        boxes[:, :2] += rng.normal(0, 2, (count, 2))
        ids = ids[::-1] if rng.random() < 0.1 else ids + count * (rng.random(count) < 0.05)
        for target, box in enumerate(boxes):
            if target == 0 or rng.random() < 0.9:
                truth.append([frame, target, *box])
            if frame % 17 and rng.random() < 0.8:
                tracks.append([frame, ids[target], *rng.normal(box, 4)])
    return np.array(truth), np.array(tracks)


def sequence(truth, tracks, similarity):
    """As TrackEval's metrics take it."""
    frames, data = range(1, 61), {}
    for side, rows in (("gt", truth), ("tracker", tracks)):
        names, ids = np.unique(rows[:, 1], return_inverse=True)
        data[f"{side}_ids"] = [ids[rows[:, 0] == frame] for frame in frames]
        data |= {f"num_{side}_ids": len(names), f"num_{side}_dets": len(rows)}
    data["similarity_scores"] = [
        similarity(truth[truth[:, 0] == frame, 2:], tracks[tracks[:, 0] == frame, 2:])
        for frame in frames
    ]
    return data


def ours(result):
    return [getattr(result, name.lower()) for name in NAMES]


def theirs(curves):
    return pytest.approx([curves[name].mean() for name in NAMES], abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("iou", [0.5, 0.2])
def test_boxes_agree_with_trackeval_at_any_iou(seed, iou):
    truth, tracks = crowd(seed)
    expected = HOTA().eval_sequence(sequence(truth, tracks, MotChallenge2DBox._calculate_box_ious))
    result = evaluate_boxes(truth, tracks, Rules(1 - iou), by_overlap=True).score
    assert ours(result) == theirs(expected)


@pytest.mark.parametrize("seed", range(8))
def test_points_agree_with_trackeval(seed):
    def similarity(first, second):
        return MotChallenge2DBox._calculate_euclidean_similarity(first, second, zero_distance=16)

    truth, tracks = (rows[:, :4] for rows in crowd(seed))
    expected = HOTA().eval_sequence(sequence(truth, tracks, similarity))
    assert ours(score(truth, tracks, 8.0)) == theirs(expected)


def test_sums_pool_as_trackeval_combines_sequences():
    sums, curves = [], {}
    for seed in (1, 2):
        data, hota = sequence(*crowd(seed), MotChallenge2DBox._calculate_box_ious), Hota()
        for time in zip(
            data["gt_ids"], data["tracker_ids"], data["similarity_scores"], strict=True
        ):
            hota.add(*time)
        sums.append(hota.sums())
        curves[seed] = HOTA().eval_sequence(data)
    assert list((sums[0] + sums[1]).figures().values()) == theirs(HOTA().combine_sequences(curves))


@pytest.mark.parametrize("pieces", [1, 2, 4])
def test_a_track_in_equal_pieces_has_that_share_of_association(pieces):
    truth = np.array([[t, 0, t, 0] for t in range(8)], float)
    tracks = np.array([[t, t * pieces // 8, t, 0] for t in range(8)], float)
    assert ours(score(truth, tracks, 1.0)) == pytest.approx([pieces**-0.5, 1, 1 / pieces, 1])


def test_a_track_at_the_cutoff_passes_ten_of_nineteen_thresholds():
    truth = np.array([[t, 0, t, 0] for t in range(8)], float)
    result = score(truth, np.add(truth, [0, 0, 0, 0.3]), 0.3)
    assert ours(result) == pytest.approx([10 / 19, 10 / 19, 10 / 19, (10 * 0.5 + 9) / 19])


@pytest.mark.parametrize("tracks", [[], [[0, 1, 9, 9]]])
def test_nothing_matched(tracks):
    assert ours(score(np.array([[0.0, 1, 0, 0]]), np.array(tracks), 1.0)) == [0, 0, 0, 1]
