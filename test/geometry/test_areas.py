import numpy as np
import pytest
import shapely

from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area


@pytest.mark.parametrize("sense", [1, -1])
def test_size_and_distances_agree_with_shapely(sense):
    rng = np.random.default_rng(0)
    star = rng.uniform(10, 90, 17) * np.exp(2j * np.pi * np.arange(17) / 17)
    corners = np.column_stack([star.real, star.imag])[::sense]
    area, peer, points = Area(corners), shapely.Polygon(corners), rng.uniform(-99, 99, (5000, 2))
    inside = shapely.contains_xy(peer, *points.T)
    distances = shapely.distance(peer.exterior, shapely.points(points)) * np.where(inside, 1, -1)
    np.testing.assert_allclose(area.signed_distance(points), distances, atol=1e-9)
    assert area.size == pytest.approx(peer.area)
    assert len(area.grid(1.0)) == pytest.approx(peer.area, rel=0.01)


def test_only_simple_polygons_are_taken():
    for corners in np.random.default_rng(0).uniform(0, 9, (200, 5, 2)):
        if shapely.Polygon(corners).is_valid:
            assert Area(corners).size > 0.0
        else:
            with pytest.raises(InputError, match="crosses"):
                Area(corners)


@pytest.mark.parametrize("text", ["0 0 4 0 4 3", "0,0; 4,0; 4,3; 0,0", [[0, 0], [4, 0], [4, 3]]])
def test_ways_to_write_one(text):
    assert Area.parse(text).size == 6.0


@pytest.mark.parametrize(
    "text", ["", "0 0 1 1", "0 0 1 0 1", "0 0 1 1 2 2", "0 0 nan 0 1 1", "a b"]
)
def test_a_bad_one_shows_the_form(text):
    with pytest.raises(InputError, match="three or more corners"):
        Area.parse(text)
