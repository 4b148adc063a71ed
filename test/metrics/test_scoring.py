import json

import motmetrics
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tracking_core.errors import InputError, SettingsError
from tracking_core.metrics.scoring import score

EPOCH = 1.7e9


def walk(times, number=1, y=0.0, speed=1.0):
    times = np.asarray(times, float)
    same = np.ones(len(times))
    return np.column_stack([EPOCH + times, number * same, speed * times, y * same])


def crowded_case(rng):
    """Targets close enough to confuse, and tracks that drop out, break, swap and invent."""
    count, fresh = rng.integers(2, 7), iter(range(100, 10_000))
    positions, labels = rng.uniform(0, 2.5, (count, 2)), [next(fresh) for _ in range(count)]
    truth, tracks = [], []
    for step in range(40):
        stamp = EPOCH + step / 20
        positions += rng.normal(0, 0.1, positions.shape)
        if rng.random() < 0.1:
            labels[0], labels[1] = labels[1], labels[0]
        for target in range(count):
            if rng.random() < 0.04:
                labels[target] = next(fresh)
            if target == 0 or rng.random() < 0.9:
                truth.append([round(stamp, 3), target, *positions[target]])
            if rng.random() < 0.8:
                tracks.append([stamp, labels[target], *rng.normal(positions[target], 0.2)])
        if rng.random() < 0.3:
            tracks.append([stamp, next(fresh), *rng.uniform(0, 2.5, 2)])
    return np.array(truth), np.array(tracks)


def by_motmetrics(truth, tracks, cutoff):
    events = motmetrics.MOTAccumulator(auto_id=True)
    for stamp in np.unique(truth[:, 0]):
        true, found = truth[truth[:, 0] == stamp], tracks[np.abs(tracks[:, 0] - stamp) < 1e-3]
        table = cdist(true[:, 2:], found[:, 2:])
        table[table > cutoff] = np.nan
        events.update(true[:, 1].astype(int), found[:, 1].astype(int), table)
    names = {
        "mota": "mota",
        "idf1": "idf1",
        "switches": "num_switches",
        "mean_error": "motp",
        "matched": "num_detections",
        "missed": "num_misses",
        "false": "num_false_positives",
    }
    row = motmetrics.metrics.create().compute(events, metrics=list(names.values())).iloc[0]
    return {ours: row[theirs] for ours, theirs in names.items()}


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_motmetrics(seed):
    rng = np.random.default_rng(seed)
    truth, tracks = crowded_case(rng)
    expected = by_motmetrics(truth, tracks, 0.5)
    found = score(rng.permutation(truth), rng.permutation(tracks), 0.5).as_dict()
    assert expected["switches"] > 0
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_gospa_is_the_root_mean_square_over_the_truths_times():
    tracks = np.vstack([walk([0, 1, 2], y=0.6), walk([0], 2, y=9), walk([1], 3, y=9)])
    result = score(walk(range(4)), tracks, 2.0)
    parts = result.gospa_localisation, result.gospa_missed, result.gospa_false
    assert np.square(parts) == pytest.approx([3 * 0.36 / 4, 2 / 4, 4 / 4])
    assert result.gospa**2 == pytest.approx(np.square(parts).sum())


def test_the_trajectory_metric_charges_a_switch_that_gospa_cannot_see():
    tracks = np.vstack([walk(range(8), 1), walk(range(8, 16), 2)])
    result = score(walk(range(16)), tracks, 2.0)
    assert (result.gospa, result.switches, result.idf1) == (0, 1, 0.5)
    assert result.trajectory == pytest.approx(np.sqrt(2.0**2 / 16))


def test_rounded_truth_meets_exact_stamps():
    tracks = walk(np.arange(200) / 30 + 0.00037)
    truth = tracks.copy()
    truth[:, 0] = truth[:, 0].round(3)
    result = score(truth, tracks, 0.5)
    assert (result.gospa, result.mota, result.idf1, result.unscored) == (0, 1, 1, 0)


@pytest.mark.parametrize(("truth_rate", "track_rate"), [(100, 4), (20, 10), (3, 40), (7, 5)])
def test_rates_may_differ(truth_rate, track_rate):
    truth = walk(np.arange(1, 10 * truth_rate) / truth_rate)
    result = score(truth, walk(np.arange(10 * track_rate + 1) / track_rate), 0.05)
    assert (result.mota, result.times) == (1, len(truth))
    assert result.mean_error < 1e-3


@pytest.mark.parametrize("offsets", [(0, 0), (0, 0.0002), (0, 0.002), (0, 0.03), (0, 0.01, 0.02)])
def test_several_sensors_give_one_track(offsets):
    tracks = np.vstack([walk(np.arange(51) / 10 + offset) for offset in offsets])
    result = score(walk(np.arange(500) / 100), tracks, 0.05)
    assert (result.matched, result.missed, result.false) == (500, 0, 0)


def test_the_later_of_two_rows_at_one_stamp_stands():
    tracks = np.vstack([walk(range(5), y=0.4), walk(range(5), y=0.1)])
    assert score(walk(range(5)), tracks, 0.5).mean_error == pytest.approx(0.1)


@pytest.mark.parametrize("absent", [[0], [9], [4], [3, 4, 5, 6], [2, 7], list(range(1, 10))])
def test_frames_without_tracks_are_misses_and_are_never_filled_in(absent):
    times = np.arange(10) / 20
    result = score(walk(times), walk(np.delete(times, absent)), 0.5)
    assert (result.missed, result.false, result.switches) == (len(absent), 0, 0)


def test_a_long_wait_between_two_tracks_is_no_frame_rate():
    tracks = np.vstack([walk([0], 1, speed=0), walk([9], 2, speed=0)])
    result = score(walk(range(10), speed=0), tracks, 0.5)
    assert (result.matched, result.switches) == (2, 1)


def test_tracks_where_the_truth_is_silent_are_counted_apart():
    truth = walk([*range(5, 10), *range(15, 20)])
    result = score(truth, walk(range(25)), 0.5)
    assert (result.mota, result.times, result.unscored) == (1, 10, 15)


def test_another_clock_scores_nothing():
    result = score(walk(range(5)), walk(range(5)) - [EPOCH, 0, 0, 0], 0.5)
    assert (result.matched, result.missed, result.unscored) == (0, 5, 5)


def test_no_tracks_gives_plain_json():
    result = score(walk(range(5)), np.empty((0, 4)), 2.0).as_dict()
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert (result["mota"], result["idf1"], result["mean_error"]) == (0, 0, None)
    assert result["gospa"] == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("cutoff", [0, -1, np.nan, np.inf])
def test_a_bad_cutoff_is_refused(cutoff):
    with pytest.raises(SettingsError, match="above 0"):
        score(walk([0]), walk([0]), cutoff)


@pytest.mark.parametrize(
    ("truth", "tracks", "message"),
    [
        ([], [[0, 1, 0, 0]], "truth has no rows"),
        ([[0, 1, 0]], [], "t, id, x, y"),
        ([[0, 1, 0, 0]], [[0, 1, 0, 0], [1, 1, np.nan, 0]], "Row 2 of the tracks"),
    ],
)
def test_a_bad_table_is_refused(truth, tracks, message):
    with pytest.raises(InputError, match=message):
        score(np.array(truth), np.array(tracks), 0.5)
