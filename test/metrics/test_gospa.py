import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tracking_core.metrics.gospa import squared_parts


def distances(targets, tracks):
    return cdist(np.reshape(targets, (-1, 2)), np.reshape(tracks, (-1, 2)))


def by_enumeration(table, cutoff):
    """The least cost over every partial pairing, with no cut-off applied to distances."""
    n, m = table.shape
    return min(
        sum(table[pair] ** 2 for pair in zip(rows, columns, strict=True))
        + cutoff**2 / 2 * (n + m - 2 * size)
        for size in range(min(n, m) + 1)
        for rows in itertools.combinations(range(n), size)
        for columns in itertools.permutations(range(m), size)
    )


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
    assert squared_parts(distances(targets, tracks), 2.0) == pytest.approx(parts)


def test_agrees_with_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, m = rng.integers(0, 5, 2)
        table = distances(rng.uniform(0, 3, (n, 2)), rng.uniform(0, 3, (m, 2)))
        cutoff = rng.uniform(0.3, 3)
        assert sum(squared_parts(table, cutoff)) == pytest.approx(by_enumeration(table, cutoff))
