import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from tracking_core.geometry.neighbours import components, within


@pytest.mark.parametrize("count", [0, 5, 400, 1000])
def test_the_search_finds_what_brute_force_finds(count):
    rng = np.random.default_rng(count)
    points, centres = rng.normal(size=(count, 2)).round(1) + 1e6, rng.normal(size=(60, 2)) + 1e6
    radii = np.append(rng.exponential(0.3, 58), [0.0, 50.0])
    expected = np.nonzero(np.linalg.norm(centres[:, None] - points, axis=2) <= radii[:, None])
    found = within(points, centres, radii)
    assert sorted(zip(*found, strict=True)) == sorted(zip(*expected, strict=True))
    assert (np.diff(found[0]) >= 0).all()


def test_components_match_scipy():
    first, second = np.random.default_rng(0).integers(100, size=(2, 70))
    graph = coo_matrix((np.ones(70), (first, second)), shape=(100, 100))
    assert components(100, first, second).tolist() == connected_components(graph, False)[1].tolist()


@pytest.mark.parametrize("count", [50, 5000])
def test_points_that_are_nan_are_near_nothing(count):
    rng = np.random.default_rng(0)
    points, centres = rng.uniform(0.0, 10.0, (count, 2)), rng.uniform(0.0, 10.0, (30, 2))
    points[::3] = np.nan
    expected = np.argwhere(np.linalg.norm(centres[:, None] - points, axis=2) <= 2.0)
    found = np.column_stack(within(points, centres, np.full(30, 2.0)))
    assert sorted(found.tolist()) == expected.tolist()
