import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tracking_core.metrics import trajectory
from tracking_core.metrics.gospa import squared_parts
from tracking_core.metrics.trajectory import TrajectoryMetric

CUTOFF = 2.0
GONE = np.nan


def times(truth, tracks):
    """Trajectories on a line, one per row, as ids and distances time by time."""
    for x, y in zip(np.transpose(truth), np.transpose(tracks), strict=True):
        i, j = np.flatnonzero(np.isfinite(x)), np.flatnonzero(np.isfinite(y))
        yield i, j, np.abs(x[i, None] - y[j]).astype(float)


def squared(truth, tracks, gamma):
    metric = TrajectoryMetric(CUTOFF, gamma)
    for time in times(truth, tracks):
        metric.add(*time)
    return metric.root_mean_square() ** 2 * np.shape(truth)[1]


def cost_tables(truth, tracks):
    """(K, N + 1, M + 1), the last row and column standing for no partner."""
    x, y = (np.vstack([side, np.full(side.shape[1], GONE)]).T for side in (truth, tracks))
    x, y = x[:, :, None], y[:, None, :]
    lonely = (np.isfinite(x) ^ np.isfinite(y)) * CUTOFF**2 / 2
    return np.where(np.isfinite(x + y), np.minimum(np.abs(x - y), CUTOFF) ** 2, lonely)


def by_full_program(truth, tracks, gamma):
    """The definition, with a variable for every pair at every step."""
    tables = cost_tables(truth, tracks)
    steps, n, m = tables.shape
    real_rows, real_columns = np.eye(n)[:-1], np.eye(m)[:-1]
    sums = np.vstack([np.kron(real_rows, np.ones(m)), np.kron(np.ones(n), real_columns)])
    sums = sparse.kron(sparse.identity(steps), sums)
    differences = sparse.csr_matrix(np.diff(np.eye(steps), axis=0))
    change = sparse.kron(differences, np.kron(real_rows, real_columns))
    spare = sparse.identity(change.shape[0])
    return linprog(
        np.append(tables.ravel(), np.full(change.shape[0], gamma**2 / 2)),
        sparse.bmat([[change, -spare], [-change, -spare]]),
        np.zeros(2 * change.shape[0]),
        sparse.hstack([sums, sparse.csr_matrix((sums.shape[0], change.shape[0]))]),
        np.ones(sums.shape[0]),
    ).fun


def by_enumeration(truth, tracks, gamma):
    """The best sequence of whole pairings, by dynamic programming over all of them."""
    n, m = len(truth), len(tracks)
    pairings = np.array(
        [
            partners
            for partners in itertools.product(range(m + 1), repeat=n)
            if all(partners.count(j) <= 1 for j in range(m))
        ]
    )
    a, b = pairings[:, None], pairings[None]
    switches = gamma**2 * np.where((a == m) | (b == m), 0.5 * (a != b), a != b).sum(axis=2)
    unpaired = np.array([[j not in partners for j in range(m)] for partners in pairings])
    best = np.zeros(len(pairings))
    for table in cost_tables(truth, tracks):
        costs = table[np.arange(n), pairings].sum(axis=1) + unpaired @ table[n, :m]
        best = (best + switches).min(axis=1) + costs
    return best.min()


def wandering(rng, steps):
    """Three targets that meet now and then, and four tracks that hop between them."""
    truth = rng.uniform(0, 10, (3, 1)) + rng.normal(0, 0.7, (3, steps)).cumsum(axis=1)
    followed = (np.arange(4)[:, None] + (rng.random((4, steps)) < 0.06).cumsum(axis=1)) % 4
    tracks = np.vstack([truth, np.full(steps, GONE)])[followed, np.arange(steps)]
    tracks = rng.normal(tracks, 0.5)
    for side in (truth, tracks):
        side[rng.random(side.shape) < 0.08] = GONE
    return truth, tracks


@pytest.mark.parametrize(
    ("truth", "tracks", "gamma", "expected"),
    [
        ([[0, 0, 0, 0]], [[0.5, 0.5, 0.5, GONE]], 1, 0.75 + 2),
        ([[0, 0, 0, 0]], [[0, GONE, 0, 0]], 1, 2),
        ([[0, 0, 0, 0]], [[9, 9, 9, 9]], 1, 16),
        ([[0, 0, 0, 0]], [[0, 0, GONE, GONE], [GONE, GONE, 0, 0]], 1, 1),
        ([[0, 0, 0, 0]], [[0, 0, GONE, GONE], [GONE, GONE, 0, 0]], 10, 8),
        ([[0] * 4, [5] * 4], [[0.5, 0.5, 5.5, 5.5], [5, 5, 0, 0]], 1.5, 2.345208**2),
        ([[1] * 3, [2] * 3, [3] * 3], [[1, 2, 2], [2, 1, 1], [3, 100, 3]], 3, 2.449490**2),
    ],
)
def test_worked_cases(truth, tracks, gamma, expected):
    assert squared(truth, tracks, gamma) == pytest.approx(expected, abs=1e-5)


def test_agrees_with_the_full_program_and_bounds_enumeration(monkeypatch):
    monkeypatch.setattr(trajectory, "BATCH", 60)
    rng, tight = np.random.default_rng(0), 0
    for gamma in [0.5, 2, 2, 4] * 8:
        truth, tracks = wandering(rng, 40)
        found, exact = squared(truth, tracks, gamma), by_enumeration(truth, tracks, gamma)
        assert found == pytest.approx(by_full_program(truth, tracks, gamma))
        assert found <= exact + 1e-6
        tight += found == pytest.approx(exact)
    assert tight >= 29


def test_free_switches_give_gospa():
    truth, tracks = wandering(np.random.default_rng(1), 100)
    gospa = sum(sum(squared_parts(table, CUTOFF)) for _, _, table in times(truth, tracks))
    assert squared(truth, tracks, 0) == pytest.approx(gospa)


@pytest.mark.parametrize("limit", ["MAX_TANGLE", "MAX_ENTRIES"])
def test_a_problem_too_large_gives_no_figure(monkeypatch, limit):
    monkeypatch.setattr(trajectory, limit, 10)
    metric = TrajectoryMetric(CUTOFF, CUTOFF)
    for time in times(np.zeros((2, 10)), np.zeros((2, 10))):
        metric.add(*time)
    assert metric.root_mean_square() is None
