from itertools import combinations

import cv2
import numpy as np
import pytest
import shapely

from tracking_core.errors import InputError
from tracking_core.geometry.cells import index_boxes
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.towns import generate_town
from tracking_core.simulation.traffic import connected_lanes

BLOCK = [[40, -50], [50, -50], [50, 50], [40, 50]]


@pytest.mark.parametrize(("camera", "height"), [(100.0, 20.0), (10.0, 8.0)])
def test_a_wall_hides_the_ground_as_far_as_similar_triangles_say(camera, height):
    far = 50.0 * camera / (camera - height)
    ground = [[x, 0, 0] for x in (39.99, 45.0, far - 0.01, far + 0.01)]
    assert Buildings([BLOCK], [height]).clear([0, 0, camera], ground).tolist() == [1, 0, 0, 1]


def test_lines_of_sight_agree_with_shapely_among_ragged_buildings_with_courtyards():
    rng, shapes = np.random.default_rng(0), []
    turns = np.exp(2j * np.pi * np.arange(9) / 9)
    for x, y in rng.uniform(-150, 150, (40, 2)):
        rings = x + 1j * y + turns * [rng.uniform(8, 25, 9), rng.uniform(2, 6, 9)]
        shapes.append(np.stack([rings.real, rings.imag], axis=-1))
    heights = rng.uniform(3, 40, len(shapes))
    buildings = Buildings([s[0] for s in shapes], heights, [s[1:] for s in shapes])
    lows, highs = rng.uniform((-200, -200, 0), (200, 200, 3), (2, 1500, 3))
    highs[:, 2] = rng.uniform(3, 120, len(highs))
    highs[:100, 0], highs[50:150, 1] = (
        lows[:100, 0],
        lows[50:150, 1],
    )  # Along the grid, and upright.
    expected = np.ones(len(lows), bool)
    for (outline, hole), height in zip(shapes, heights, strict=True):
        share = np.minimum((height - lows[:, 2:]) / (highs - lows)[:, 2:], 1.0)
        lines = np.stack([lows, lows + share * (highs - lows) + 1e-9], axis=1)[..., :2]
        expected &= ~shapely.intersects(
            shapely.Polygon(outline, [hole]), shapely.linestrings(lines)
        )
    assert 0.2 < expected.mean() < 0.8
    np.testing.assert_array_equal(buildings.clear(highs, lows), expected)
    np.testing.assert_array_equal(buildings.clear(lows, highs), expected)


def test_no_buildings_hide_nothing_and_nan_is_hidden():
    assert Buildings([], []).clear([0, 0, 9], [[5, 5, 0], [np.nan, 0, 0]]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("outline", "heights"), [(BLOCK[:2], [5]), (BLOCK, [0]), (BLOCK, [np.nan]), (BLOCK, [5, 5])]
)
def test_unusable_buildings_are_refused(outline, heights):
    with pytest.raises(InputError):
        Buildings([outline], heights)


def test_cells_list_exactly_the_boxes_that_touch_them():
    rng = np.random.default_rng(0)
    lows = rng.uniform(-90, 90, (60, 2))
    highs = lows + rng.uniform(0, 40, lows.shape)
    cells = index_boxes(lows, highs, 10.0)
    for cell in range(cells.rows * cells.columns):
        corner = np.array(divmod(cell, cells.columns))[::-1] * cells.size + (cells.x, cells.y)
        touching = np.flatnonzero(((lows < corner + cells.size) & (highs >= corner)).all(axis=1))
        assert cells.items[cells.starts[cell] : cells.starts[cell + 1]].tolist() == list(touching)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_town_can_be_driven_all_over_and_its_buildings_stand_apart_from_its_streets(seed):
    town = generate_town(seed)
    roads, houses = town.roads, shapely.polygons(list(town.buildings.outlines))
    assert connected_lanes(roads).reshape(-1, 2).any(axis=1).all()
    assert roads.one_way.any()
    assert 1 in np.bincount(roads.ends.ravel())
    streets = [shapely.LineString(road.points).buffer(road.width / 2) for road in roads.roads]
    assert not shapely.intersects(shapely.union_all(streets), houses).any()
    outlines = np.float32(town.buildings.outlines)
    assert not any(cv2.intersectConvexConvex(a, b)[0] for a, b in combinations(outlines, 2))
