import numpy as np
import pytest
import shapely

from tracking_core.errors import InputError
from tracking_core.geometry.maps.roads import END, START, Road, RoadNetwork
from tracking_core.geometry.maps.towns import generate_town


@pytest.fixture(scope="module")
def town():
    return generate_town(3)


def test_positive_across_is_to_the_left():
    roads = RoadNetwork.of([[[0, 0], [10, 0], [10, 20]]])
    xy, headings = roads.locate(0, [4.0, 15.0, 32.0], 1.0)
    np.testing.assert_allclose(xy, [[4, 1], [9, 5], [9, 22]])
    np.testing.assert_allclose(headings, [0, np.pi / 2, np.pi / 2])


def test_the_round_trip_is_exact_away_from_corners(town):
    arrays = town.roads.arrays
    vertices = np.delete(np.arange(len(arrays.points)), arrays.starts[1:] - 1)
    roads, along = (
        arrays.owners[vertices],
        (arrays.along[vertices] + arrays.along[vertices + 1]) / 2,
    )
    across = np.random.default_rng(0).uniform(-1.0, 1.0, len(roads))
    found = town.roads.nearest(town.roads.locate(roads, along, across)[0])
    np.testing.assert_allclose(found, [roads, along, across], atol=1e-9)


@pytest.mark.parametrize("spread", [400.0, 20_000.0])
def test_the_nearest_point_is_shapelys(town, spread):
    points = np.random.default_rng(1).uniform(-spread, spread, (500, 2))
    lines = shapely.MultiLineString([road.points for road in town.roads.roads])
    roads, along, across = town.roads.nearest(points)
    distances = shapely.distance(lines, shapely.points(points))
    np.testing.assert_allclose(np.abs(across), distances, atol=1e-8)
    feet = town.roads.locate(roads, along)[0]
    np.testing.assert_allclose(np.linalg.norm(feet - points, axis=1), distances, atol=1e-8)


def test_a_point_that_is_not_finite_is_near_no_road(town):
    assert np.isinf(town.roads.nearest([[np.nan, 0.0], [0.0, np.inf]])[2]).all()


@pytest.mark.parametrize("first", [1, -1])
@pytest.mark.parametrize("second", [1, -1])
def test_a_road_cut_in_two_carries_on_in_all_four_orientations(first, second):
    roads = RoadNetwork.of([[[0, 0], [10, 0]][::first], [[10, 0], [30, 0]][::second]])
    (road,), (end,), (prior,) = roads.exits(0, END if first == 1 else START)
    along = 3.0 if end == START else roads.lengths[road] - 3.0
    assert (road, prior, *roads.locate(road, along)[0]) == (1, 1.0, 13.0, 0.0)


def test_junctions_dead_ends_and_one_way_streets():
    roads = RoadNetwork.of(
        [
            [[-9, 0], [0, 0], [9, 0]],
            Road(np.array([[0, 9], [0, 0], [0, -9]]), one_way=True),
        ]
    )
    exits, ends, priors = roads.exits(0, END)
    assert (exits.tolist(), ends.tolist(), priors.tolist()) == ([1, 3], [START] * 2, [0.5] * 2)
    assert [part.tolist() for part in roads.exits(0, START)] == [[0], [START], [1.0]]


def test_samples_cover_each_road_evenly():
    roads, along, xy = RoadNetwork.of([[[0, 0], [12, 0]], [[0, 5], [1, 5]]]).sample(5.0)
    assert (roads.tolist(), along.tolist()) == ([0, 0, 0, 1], [2, 6, 10, 0.5])
    assert xy[:, 0].tolist() == along.tolist()


@pytest.mark.parametrize(
    "lines", [[], [[[0, 0], [0, 0]]], [[[0, 0], [np.nan, 1]]], [Road(np.eye(2), width=0.0)]]
)
def test_unusable_roads_are_refused(lines):
    with pytest.raises(InputError):
        RoadNetwork.of(lines)
