import numpy as np
import pytest
from planning_scene import BAY
from scipy import stats

from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import Road, RoadNetwork
from tracking_core.geometry.maps.towns import generate_town
from tracking_core.planning.search.flight import tracked_probabilities
from tracking_core.planning.search.grid import CORRELATION, PRIOR_SHAPE, SearchGrid
from tracking_core.planning.search.space import PERSISTENCE, along_roads, over_area
from tracking_core.planning.settings import SearchSettings

SQUARE = Area.parse("0 0 100 0 100 100 0 100")


class Spot:
    """A View with a Gaussian detection probability."""

    def __init__(self, middle, sigma, peak=0.9):
        self.middle, self.sigma, self.peak = middle, sigma, peak

    def detection_probability(self, points):
        squares = np.square(points - self.middle).sum(axis=1)
        return self.peak * np.exp(-0.5 * squares / self.sigma**2)


def moved(ground, start, seconds):
    """The share at each place, of what was at the place nearest to `start` in its first state."""
    weights = np.zeros(len(ground.places))
    weights[np.square(ground.points - start).sum(axis=1).argmin()] = 1.0
    for _ in range(round(seconds / ground.tick)):
        weights = ground.moves @ weights
    return np.bincount(ground.places, weights)


@pytest.mark.parametrize("kind", ["town", "part of a town", "bay"])
def test_motion_neither_makes_nor_loses_targets(kind):
    town, area = generate_town(), Area.parse(BAY)
    if kind == "bay":
        ground = over_area(area, town.buildings, 500, 1.2)
    else:
        ground = along_roads(town.roads, None if kind == "town" else area, 500, 10.0)
    assert ground.moves.min() >= 0.0
    assert ground.moves.sum(axis=0) == pytest.approx(1.0)
    assert ground.prior.sum() == pytest.approx(1.0)
    assert kind == "town" or area.contains(ground.points).all()


@pytest.mark.parametrize(("limit", "speed"), [(20.0, 10.0), (5.0, 5.0)])
def test_targets_drive_at_their_speed_and_never_reach_an_unconnected_road(limit, speed):
    lines = [Road(np.array([[0.0, y], [500.0, y]]), speed=limit) for y in (0.0, 3.0)]
    ground = along_roads(RoadNetwork.of(lines), None, 200, 10.0)
    shares = moved(ground, (102.5, 0.0), 10.0)
    assert shares @ ground.points == pytest.approx([102.5 + 10.0 * speed, 0.0])


def test_at_a_junction_targets_share_out_over_the_exits_that_are_allowed():
    inbound = Road(np.array([[100.0, -900.0], [100.0, 0.0]]), one_way=True)
    lines = [[[0, 0], [100, 0]], [[100, 0], [1000, 0]], [[100, 0], [100, 900]], inbound]
    ground = along_roads(RoadNetwork.of(lines), None, 500, 10.0)
    shares, (x, y) = moved(ground, (50.0, 0.0), 40.0), ground.points.T
    assert [shares[x > 101].sum(), shares[y > 1].sum()] == pytest.approx([0.5, 0.5], abs=1e-6)


def test_off_the_roads_targets_spread_as_a_random_walk_does():
    ground = over_area(SQUARE, None, 2500, 1.0)
    shares = moved(ground, (51.0, 51.0), 20.0)
    variances = shares @ np.square(ground.points - shares @ ground.points)
    # Each axis has half the squared speed, and forgets it in PERSISTENCE seconds.
    assert variances == pytest.approx(2.0 * 0.5 * PERSISTENCE * 20.0, rel=0.01)


def test_nobody_is_expected_indoors():
    house = Buildings([[[0, 0], [50, 0], [50, 50], [0, 50]]], [9.0])
    points = over_area(SQUARE, house, 400, 1.0).points
    assert (len(points), (points.max(axis=1) > 50.0).all()) == (300, True)


def still(targets=3.0, memory=1e6):
    ground = over_area(SQUARE, None, 400, 1e-6)
    return SearchGrid(ground, SearchSettings(targets=targets, memory=memory))


@pytest.mark.parametrize("finds", [0, 4])
def test_what_is_left_is_the_particle_search_cost_times_the_bayesian_count(finds):
    grid = still()
    views = [Spot((10.0 * k, 40.0), 15.0) for k in range(8)]
    for stamp, view in enumerate(views):
        grid.observe(float(stamp), view)
    grid.found(finds)
    chances = np.array([view.detection_probability(grid.ground.points) for view in views])
    missed = 1.0 - tracked_probabilities(np.zeros(400), -np.log1p(-chances), 1.0, 0.0)[-1]
    counts = np.linspace(0.0, 60.0, 20_001)
    posterior = stats.gamma.pdf(counts, PRIOR_SHAPE, scale=3.0 / PRIOR_SHAPE)
    posterior *= stats.poisson.pmf(finds, counts * (1.0 - missed.mean()))
    expected = counts @ posterior / posterior.sum()
    assert grid.map.values == pytest.approx(expected * missed / 400, rel=2e-3)


def test_a_faster_camera_proves_no_more_and_a_repeated_image_nothing():
    maps = []
    for step in (CORRELATION, CORRELATION / 6):
        grid = still()
        for stamp in np.arange(0.0, 3 * CORRELATION + 1e-6, step).repeat(2):
            grid.observe(stamp, Spot((50.0, 50.0), 20.0, 0.5))
        maps.append(grid.map.values)
    assert maps[0] == pytest.approx(maps[1])
    assert maps[0].min() / maps[0].max() == pytest.approx(0.5**4, rel=0.1)


def test_searched_ground_fills_again_within_the_memory():
    grid = still(memory=50.0)
    grid.observe(0.0, Spot((2.5, 2.5), 1.0, 1.0))
    grid.predict(50.0)
    assert grid.map.values.min() / grid.map.values.max() == pytest.approx(1.0 - np.exp(-1.0))


def test_a_lost_target_is_expected_where_its_track_ended():
    grid = still()
    grid.found(3)
    before = grid.map.values
    grid.lost(np.array([[12.0, 13.0], [88.0, 13.0]]), np.array([0.5, 0.25]))
    added = grid.map.values - before
    assert added.sum() == pytest.approx(0.75)
    assert added @ grid.map.points == pytest.approx([0.5 * 12.5 + 0.25 * 87.5, 0.75 * 12.5])
