import itertools
from datetime import datetime

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
from stonesoup.types.state import State

from tracking_core.metrics.gospa import SetDistance
from tracking_core.metrics.scoring import Rules, evaluate_points


def distances(targets, tracks):
    return cdist(np.reshape(targets, (-1, 2)), np.reshape(tracks, (-1, 2)))


def by_enumeration(table, cutoff, order):
    """The least cost over every partial pairing, with no cut-off applied to distances."""
    n, m = table.shape
    return min(
        sum(table[pair] ** order for pair in zip(rows, columns, strict=True))
        + cutoff**order / 2 * (n + m - 2 * size)
        for size in range(min(n, m) + 1)
        for rows in itertools.combinations(range(n), size)
        for columns in itertools.permutations(range(m), size)
    )


def by_permutation(table, cutoff, order, alpha):
    """The definition for any alpha: every point of the smaller set has a partner."""
    costs = np.minimum(table if len(table) <= table.shape[1] else table.T, cutoff) ** order
    n, m = costs.shape
    maps = itertools.permutations(range(m), n)
    return min(costs[range(n), list(each)].sum() for each in maps) + cutoff**order * (m - n) / alpha


def gospa_and_ospa(first, second, cutoff, order):
    sets = SetDistance(distances(first, second), cutoff, order)
    return np.array([sets.gospa_cost(), sets.gospa_cost(1), sets.ospa_cost()]) ** (1 / order)


@pytest.mark.parametrize(
    ("targets", "tracks", "order", "expected"),
    [
        ([], [], 2, (0, 0, 0)),
        ([(0, 0), (5, 0)], [], 2, (2, 2.828427, 2)),
        ([(0, 0)], [(0.6, 0.8)], 2, (1, 1, 1)),
        ([(0, 0)], [(3, 4)], 2, (2, 2, 2)),
        ([(0, 0), (10, 0)], [(0, 1)], 1, (2, 3, 1.5)),
        ([(0, 0), (10, 0)], [(0, 1), (20, 20)], 1, (3, 3, 1.5)),
        ([(0, 0), (10, 0)], [(0, 1), (10, 0.5), (5, 5)], 2, (1.802776, 2.291288, 1.322876)),
        ([(0, 0), (2, 0)], [(1.1, 0), (3.5, 0)], 2, (1.860108, 1.860108, 1.315295)),
        ([(0, 0), (3, 0)], [(2.5, 0), (9, 0)], 2, (2.061553, 2.061553, 2.061553 / 2**0.5)),
    ],
)
def test_worked_distances(targets, tracks, order, expected):
    assert gospa_and_ospa(targets, tracks, 2.0, order) == pytest.approx(expected, abs=1e-6)


def test_only_gospa_notices_an_added_false_target():
    targets = [(0, 0), (10, 0)]
    for tracks, parts in (([(0, 1)], (1, 1, 0)), ([(0, 1), (20, 20)], (1, 1, 1))):
        sets = SetDistance(distances(targets, tracks), 2.0, 1)
        assert (sets.parts(), sets.ospa_cost()) == (parts, 1.5)


@pytest.mark.parametrize("shift", [0.5, 1])
def test_a_shifted_row(shift):
    row = np.outer(np.arange(5), [1, 0])
    found = gospa_and_ospa(row, np.add(row, [shift, 0]), 10.0, 1)
    assert found == pytest.approx([5 * shift, 5 * shift, shift])


@pytest.mark.parametrize(
    ("targets", "tracks", "parts"),
    [
        ([], [], (0, 0, 0)),
        ([(0, 0), (5, 0)], [], (0, 4, 0)),
        ([(0, 0)], [(0.6, 0.8)], (1, 0, 0)),
        ([(0, 0)], [(3, 4)], (0, 2, 2)),
        ([(0, 0), (10, 0)], [(0, 1), (10, 0.5), (5, 5)], (1.25, 0, 2)),
        pytest.param([(0, 0), (2, 0)], [(1.1, 0), (3.5, 0)], (3.46, 0, 0), id="not greedy"),
        pytest.param([(0, 0), (3, 0)], [(2.5, 0), (9, 0)], (0.25, 2, 2), id="cut off first"),
    ],
)
def test_worked_cases(targets, tracks, parts):
    assert SetDistance(distances(targets, tracks), 2.0).parts() == pytest.approx(parts)


def test_agrees_with_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, m = rng.integers(0, 5, 2)
        table = distances(rng.uniform(0, 3, (n, 2)), rng.uniform(0, 3, (m, 2)))
        cutoff, order, alpha = rng.uniform(0.3, 3), rng.choice([1, 2, 2.5]), rng.uniform(0.1, 2)
        sets = SetDistance(table, cutoff, order)
        assert sum(sets.parts()) == pytest.approx(by_enumeration(table, cutoff, order))
        assert sets.gospa_cost() == pytest.approx(sum(sets.parts()))
        assert sets.gospa_cost(alpha) == pytest.approx(by_permutation(table, cutoff, order, alpha))
        assert sets.ospa_cost() * max(n, m) == pytest.approx(
            by_permutation(table, cutoff, order, 1)
        )


def test_they_are_metrics():
    rng = np.random.default_rng(1)
    for order in [1, 2] * 100:
        a, b, c = (rng.uniform(0, 3, (size, 2)) for size in rng.integers(0, 5, 3))
        ab, ba, bc, ac = (
            gospa_and_ospa(*two, 1.5, order) for two in ((a, b), (b, a), (b, c), (a, c))
        )
        assert ab == pytest.approx(ba)
        assert (ac <= ab + bc + 1e-9).all()


@pytest.mark.parametrize(("order", "cutoff"), [(1, 1.0), (2, 0.5), (2, 2.0), (3, 1.0)])
def test_agrees_with_stone_soup(order, cutoff):
    rng, now = np.random.default_rng(order), datetime(2024, 1, 1)
    tables, gospa, ospa = ([], []), [], []
    for time in range(40):
        sets = [rng.uniform(0, 4, (size, 2)) for size in rng.integers(1, 8, 2)]
        for table, points in zip(tables, sets, strict=True):
            table += [(time, number, *point) for number, point in enumerate(points)]
        targets, tracks = ([State(point, timestamp=now) for point in points] for points in sets)
        rules = {"p": order, "c": cutoff, "measure": Euclidean()}
        found = GOSPAMetric(**rules).compute_gospa_metric(tracks, targets)[0].value
        gospa.append([found[name] for name in ("distance", "localisation", "missed", "false")])
        ospa.append(OSPAMetric(**rules).compute_OSPA_distance(tracks, targets).value)
    rules = Rules(cutoff, order)
    ours, gospa = evaluate_points(*map(np.array, tables), rules), np.array(gospa, float)
    assert rules.distance(ours.gospa.sum(axis=1)) == pytest.approx(gospa[:, 0])
    assert ours.gospa * cutoff**order == pytest.approx(gospa[:, 1:])
    assert ours.score.gospa**order == pytest.approx(np.mean(gospa[:, 0] ** order))
    # Its OSPA pairs by the sum of distances, not of their powers, which is best only for order 1.
    assert (rules.distance(ours.ospa) <= np.add(ospa, 1e-12)).all()
    assert order > 1 or ours.score.ospa == pytest.approx(np.mean(ospa))
