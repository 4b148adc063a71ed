import numpy as np
import pytest

from tracking_core.geometry.maps import tags as map_tags

LINE = np.array([[0.0, 0.0], [9.0, 0.0]])


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"height": "12.5"}, 12.5),
        ({"height": "12,5 m"}, 12.5),
        ({"height": "12 Meters"}, 12.0),
        ({"height": "40ft"}, 12.192),
        ({"height": "12'6\""}, 3.81),
        ({"height": "6;9"}, 9.0),
        ({"height": "20", "building:levels": "2"}, 20.0),
        ({"height": "tall", "building:levels": "4", "roof:levels": "1"}, 15.0),
        ({"height": "-3"}, 0.0),
        ({"height": "nan"}, 0.0),
        ({"height": "99999"}, 0.0),
        ({"height": "3 storeys"}, 0.0),
    ],
)
def test_heights(tags, metres):
    assert map_tags.height(tags) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("limit", "kmh"),
    [
        ("60", 60),
        ("30 mph", 48.28),
        ("FI:urban", 50),
        ("DE:zone:20", 20),
        ("signals", 30),
        ("0", 30),
    ],
)
def test_speeds(limit, kmh):
    road = map_tags.road(LINE, {"highway": "residential", "maxspeed": limit})
    assert 3.6 * road.speed == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "one_way"),
    [
        ({"highway": "motorway"}, True),
        ({"highway": "motorway", "oneway": "no"}, False),
        ({"highway": "primary_link", "oneway": "True"}, True),
        ({"highway": "primary", "oneway": "reversible"}, False),
        ({"highway": "cycleway", "oneway": "yes"}, False),
    ],
)
def test_directions(tags, one_way):
    assert map_tags.road(LINE, tags).one_way == one_way
