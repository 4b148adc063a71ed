import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tracking_core.metrics import trajectory, trajectory_admm, trajectory_lp
from tracking_core.metrics.gospa import SetDistance
from tracking_core.metrics.trajectory import TrajectoryMetric

CUTOFF = 2.0
GONE = np.nan


def times(truth, tracks):
    """Trajectories on a line, one per row, as ids and distances time by time."""
    for x, y in zip(np.transpose(truth), np.transpose(tracks), strict=True):
        i, j = np.flatnonzero(np.isfinite(x)), np.flatnonzero(np.isfinite(y))
        yield i, j, np.abs(x[i, None] - y[j]).astype(float)


def metric_of(truth, tracks, gamma, order=2, cutoff=CUTOFF):
    metric = TrajectoryMetric(cutoff, gamma, order)
    for time in times(truth, tracks):
        metric.add(*time)
    return metric


def parts(truth, tracks, gamma, order=2, solver="lp", cutoff=CUTOFF):
    """(K, 4), as powers of distances."""
    return metric_of(truth, tracks, gamma, order, cutoff).costs(solver).parts * cutoff**order


def cost_tables(truth, tracks, order):
    """(K, N + 1, M + 1), the last row and column standing for no partner."""
    x, y = (np.vstack([side, np.full(side.shape[1], GONE)]).T for side in (truth, tracks))
    x, y = x[:, :, None], y[:, None, :]
    lonely = (np.isfinite(x) ^ np.isfinite(y)) * CUTOFF**order / 2
    return np.where(np.isfinite(x + y), np.minimum(np.abs(x - y), CUTOFF) ** order, lonely)


def by_full_program(truth, tracks, gamma, order):
    """The definition, with a variable for every pair at every step."""
    tables = cost_tables(truth, tracks, order)
    steps, n, m = tables.shape
    real_rows, real_columns = np.eye(n)[:-1], np.eye(m)[:-1]
    sums = np.vstack([np.kron(real_rows, np.ones(m)), np.kron(np.ones(n), real_columns)])
    sums = sparse.kron(sparse.identity(steps), sums)
    differences = sparse.csr_matrix(np.diff(np.eye(steps), axis=0))
    change = sparse.kron(differences, np.kron(real_rows, real_columns))
    spare = sparse.identity(change.shape[0])
    return linprog(
        np.append(tables.ravel(), np.full(change.shape[0], gamma**order / 2)),
        sparse.bmat([[change, -spare], [-change, -spare]]),
        np.zeros(2 * change.shape[0]),
        sparse.hstack([sums, sparse.csr_matrix((sums.shape[0], change.shape[0]))]),
        np.ones(sums.shape[0]),
    ).fun


def by_enumeration(truth, tracks, gamma, order):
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
    switches = gamma**order * np.where((a == m) | (b == m), 0.5 * (a != b), a != b).sum(axis=2)
    unpaired = np.array([[j not in partners for j in range(m)] for partners in pairings])
    best = np.zeros(len(pairings))
    for table in cost_tables(truth, tracks, order):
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


def small(rng):
    """Up to three trajectories of four steps, with gaps and many ties."""
    side = rng.integers(0, 5, (rng.integers(1, 4), 4)).astype(float)
    return np.where(rng.random(side.shape) < 0.2, GONE, side)


STILL, TWO = [[0] * 4], [[0] * 4, [5] * 4]
SPLIT, SWAP = [[0, 0, GONE, GONE], [GONE, GONE, 0, 0]], [[0, 0, 5, 5], [5, 5, 0, 0]]
CASES = {
    "offset": (STILL, [[0.5] * 4], 1, 1, (2, 0, 0, 0)),
    "early end": (STILL, [[0.5, 0.5, 0.5, GONE]], 1, 1, (1.5, 1, 0, 0)),
    "gap": (STILL, [[0, GONE, 0, 0]], 1, 1, (0, 1, 0, 0)),
    "split": (STILL, SPLIT, 1, 1, (0, 0, 0, 1)),
    "split, costly switch": (STILL, SPLIT, 10, 1, (0, 2, 2, 0)),
    "far tail": (STILL, [SPLIT[0], [GONE, GONE, 9, 9]], 1, 1, (0, 2, 2, 0)),
    "all far": (STILL, [[9] * 4], 1, 2, (0, 8, 8, 0)),
    "swap": (TWO, SWAP, 1, 1, (0, 0, 0, 2)),
    "swap, costly switch": (TWO, SWAP, 10, 1, (0, 4, 4, 0)),
    "swap, order 2": (TWO, [[0.5, 0.5, 5.5, 5.5], SWAP[1]], 1.5, 2, (1, 0, 0, 4.5)),
    "full plus half switch": (TWO, [SWAP[0], [5, 5, GONE, GONE]], 1, 1, (0, 2, 0, 1.5)),
}


@pytest.mark.parametrize("solver", trajectory.SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_worked_cases(case, solver):
    *given, expected = CASES[case]
    assert parts(*given, solver).sum(axis=0) == pytest.approx(expected, abs=1e-5)
    assert by_enumeration(*map(np.array, given)) == pytest.approx(sum(expected))


@pytest.mark.parametrize("solver", trajectory.SOLVERS)
def test_the_published_examples(solver):
    tracks = [[1.1, 1.1, 1.1, GONE, GONE], [GONE, GONE, GONE, 1.1, 1.1]]
    found = parts([[1] * 5], tracks, 1, 1, solver, cutoff=5)
    assert found.sum(axis=0) == pytest.approx([0.5, 0, 0, 1], abs=1e-5)
    truth, tracks = [[1] * 3, [2] * 3, [3] * 3], [[1, 2, 2], [2, 1, 1], [3, 100, 3]]
    found = parts(truth, tracks, 3, 2, solver)
    assert (found.sum() ** 0.5, found[:, 3].sum()) == pytest.approx((2.449490, 0), abs=1e-5)


@pytest.mark.parametrize(("solver", "expected"), [("lp", 9.75), ("admm", 9.75), ("exact", 10)])
def test_the_linear_program_can_lie_below_the_exact_metric(solver, expected):
    truth, tracks = [[0, 4, 2], [4, 1, 4], [0, 1, 1]], [[1, 1, 2], [2, 4, 3], [0, 3, 0]]
    assert parts(truth, tracks, 1, 1, solver).sum() == pytest.approx(expected, abs=2e-5)
    assert by_enumeration(np.array(truth), np.array(tracks), 1, 1) == 10


def test_each_cost_falls_at_its_own_time():
    tracks = [[0.5, 0, 5, 5, GONE, 5], [5, 5, 0, 0, 0, 0], [GONE] * 5 + [20]]
    expected = np.zeros((6, 4))
    expected[[0, 4, 5, 2], range(4)] = 0.5, 1, 1, 2
    assert parts([[0] * 6, [5] * 6], tracks, 1, 1) == pytest.approx(expected)


def test_every_solver_agrees_with_its_definition(monkeypatch):
    monkeypatch.setattr(trajectory_lp, "BATCH", 60)
    rng = np.random.default_rng(0)
    for gamma, order in list(itertools.product([0.5, 2, 4, 12], [1, 2])) * 4:
        case = *wandering(rng, 40), gamma, order
        relaxed = by_full_program(*case)
        assert parts(*case).sum() == pytest.approx(relaxed)
        assert parts(*case, "admm").sum() == pytest.approx(relaxed)
        assert parts(*case, "exact").sum() == pytest.approx(by_enumeration(*case))


@pytest.mark.parametrize("solver", ["lp", "exact"])
def test_limits_symmetry_and_the_triangle_inequality(solver):
    rng = np.random.default_rng(2)
    for order in [1, 2] * 30:
        a, b, c = small(rng), small(rng), small(rng)
        gospa = sum(SetDistance(table, CUTOFF, order).gospa_cost() for *_, table in times(a, b))
        assert parts(a, b, 0, order, solver).sum() == pytest.approx(gospa)
        held = parts(a, b, 1e30, order, solver)
        assert (held.sum(), held[:, 3].sum()) == pytest.approx(
            (by_enumeration(a, b, 1e4, order), 0)
        )
        ab, ba, bc, ac, aa = (
            parts(*two, 1, order, solver).sum() ** (1 / order)
            for two in ((a, b), (b, a), (b, c), (a, c), (a, a[::-1]))
        )
        assert (ab, aa) == pytest.approx((ba, 0))
        assert ac <= ab + bc + 1e-9


def test_free_switches_give_gospa():
    truth, tracks = wandering(np.random.default_rng(1), 100)
    gospa = [SetDistance(table, CUTOFF).parts() for *_, table in times(truth, tracks)]
    assert parts(truth, tracks, 0)[:, :3] == pytest.approx(np.array(gospa))
    assert parts(truth, tracks, 0).sum() == pytest.approx(np.sum(gospa))


def test_admm_that_is_cut_short_brackets_the_optimum(monkeypatch):
    monkeypatch.setattr(trajectory_admm, "ROUND", 10)
    monkeypatch.setattr(trajectory_admm, "MAX_WORK", 1)
    rng = np.random.default_rng(3)
    for _ in range(10):
        metric = metric_of(*wandering(rng, 100), 4)
        rough, best = metric.costs("admm"), metric.costs("lp").parts.sum()
        assert rough.parts.sum() - rough.excess < best <= rough.parts.sum() + 1e-9


@pytest.mark.parametrize("limit", ["MAX_TANGLE", "MAX_ENTRIES"])
def test_a_problem_too_tangled_goes_to_admm_and_one_too_large_gives_no_figure(monkeypatch, limit):
    metric = metric_of(*wandering(np.random.default_rng(4), 100), CUTOFF)
    expected = metric.costs().parts.sum()
    monkeypatch.setattr(trajectory_lp, limit, 10)
    assert metric.costs("lp") is None
    assert metric.costs().parts.sum() == pytest.approx(expected)
    monkeypatch.setattr(trajectory, "MAX_SPELLS", 10)
    assert metric.costs() is None
