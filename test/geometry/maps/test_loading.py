import bz2
import gzip
import json
import lzma
import re
from pathlib import Path

import numpy as np
import osmium
import pytest
from map_builder import ORIGIN, degrees, geojson, osm, read, square

from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.maps import junctions
from tracking_core.geometry.maps import loading as map_file
from tracking_core.geometry.maps.loading import load_world
from tracking_core.geometry.maps.roads import END
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.settings import load_settings

STREET = {"highway": "residential"}
VILLAGE = [
    ([(-100, 0), (0, 0), (100, 0)], STREET | {"maxspeed": "25 mph", "name": "Åkergatan"}),
    ([(0, 0), (0, 80)], STREET | {"oneway": "-1", "width": "4.5"}),
    ([(100, 0), (100, 50)], {"highway": "footway"}),
    (square(10, 10, 20), {"building": "yes", "height": "40 ft"}),
    (square(-40, 10, 20), {"building": "house", "building:levels": "2"}),
    (square(-40, -40, 20), {"building": "yes"}),
    (square(50, -60, 30), {"landuse": "grass"}),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map"


def pbf(ways, folder):
    with osmium.SimpleWriter(str(folder / "made.osm.pbf")) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(osm(ways).encode(), "osm")):
            writer.add(item)
    return (folder / "made.osm.pbf").read_bytes()


FORMS = {
    "xml": lambda _: osm(VILLAGE),
    "pbf": lambda folder: pbf(VILLAGE, folder),
    "geojson": lambda _: geojson(VILLAGE),
    "gzip": lambda _: gzip.compress(osm(VILLAGE).encode()),
    "bzip2": lambda _: bz2.compress(osm(VILLAGE).encode()),
    "xz": lambda _: lzma.compress(geojson(VILLAGE).encode()),
    "utf-16": lambda _: osm(VILLAGE).replace("\n", "\r\n").encode("utf-16"),
    "latin-1": lambda _: osm(VILLAGE).encode("latin-1"),
    "bom": lambda _: ("\n" + geojson(VILLAGE)).encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_village(path, form):
    world = read(path, FORMS[form](path.parent))
    roads = world.roads
    assert roads.lengths == pytest.approx([100, 100, 80, 50], abs=0.02)
    assert roads.speeds[:3] == pytest.approx([11.176, 11.176, 30 / 3.6])
    assert (roads.widths[2], roads.footpath.tolist()) == (4.5, [False, False, False, True])
    assert roads.one_way.tolist() == [False, False, True, False]
    np.testing.assert_allclose(roads.roads[2].points, [[0, 80], [0, 0]], atol=0.02)
    assert roads.exits(0, END)[0].tolist() == [1]  # The one-way street cannot be entered here.
    assert world.buildings.heights == pytest.approx([12.192, 6.0, 8.0])
    np.testing.assert_allclose(world.buildings.outlines[0], square(10, 10, 20)[:4], atol=0.02)
    assert world.origin == ORIGIN
    assert "latitude 45.0, longitude 10.0 (map.origin)" in world.notices[1]


def test_settings_choose_footpaths_heights_and_the_square(path):
    world = read(path, osm(VILLAGE), footpaths=False, building_height=5.0, size=100.0)
    assert world.roads.lengths == pytest.approx([50, 50, 50], abs=0.02)
    assert world.buildings.heights[2] == 5.0


def test_a_road_that_leaves_the_square_and_returns_is_two_dead_ends(path):
    bend = [(-20, 0), (-20, 200), (20, 200), (20, 0)]
    roads = read(path, osm([(bend, STREET)]), size=100.0).roads
    assert roads.lengths == pytest.approx([50, 50], abs=0.02)
    assert len(set(roads.ends.ravel())) == 4


def test_the_origin_ignores_a_road_that_runs_far_out(path):
    grid = [([(x, y) for x in range(-50, 51, 10)], STREET) for y in range(-50, 51, 25)]
    world = read(path, osm([*grid, ([(50, 0), (5000, 0)], STREET)]), origin=())
    assert world.origin == ORIGIN


def test_a_way_is_cut_where_its_nodes_are_missing(path):
    line = [(x, 0) for x in range(0, 71, 10)]
    ways = [(line, STREET), (square(0, 10, 9), {"building": "yes"})]
    world = read(path, osm(ways, missing=[(0, 0), (40, 0), (0, 10), (9, 10)]))
    assert world.roads.lengths == pytest.approx([20, 20], abs=0.02)
    assert world.roads.exits(0, END)[0].tolist() == [0]
    assert world.buildings is None
    assert "1 roads are cut" in world.notices[-1]
    assert "1 buildings with no usable outline" in world.notices[-1]


def test_a_way_that_is_repeated_without_tags_keeps_them(path):
    text = osm(VILLAGE[:1]).replace("</osm>", '<way id="1"><nd ref="1"/><nd ref="3"/></way></osm>')
    assert read(path, text).roads.lengths == pytest.approx([200], abs=0.02)


@pytest.mark.parametrize("form", [osm, geojson])
def test_a_roundabout_is_driven_one_way_round(path, form):
    ring = [(10, 0), (0, 10), (-10, 0), (0, -10), (10, 0)]
    arms = [([(10, 0), (60, 0)], STREET), ([(-10, 0), (-60, 0)], STREET)]
    roads = read(path, form([(ring, STREET | {"junction": "roundabout"}), *arms])).roads
    assert roads.one_way.tolist() == [True, True, False, False]
    assert roads.exits(2, 0)[0].tolist() == [0]
    assert sorted(roads.exits(0, END)[0]) == [1, 3]


@pytest.mark.parametrize("form", [osm, geojson])
@pytest.mark.parametrize("tags", [{"bridge": "yes"}, {"tunnel": "yes"}, {"layer": "1"}])
def test_roads_on_different_levels_cross_without_meeting(path, form, tags):
    ways = [([(-50, 0), (0, 0), (50, 0)], STREET), ([(0, -50), (0, 0, 1), (0, 50)], STREET | tags)]
    world = read(path, form(ways))
    assert world.roads.lengths == pytest.approx([100, 100], abs=0.02)
    if "tunnel" in tags:
        ground = [[0, 30, 0], [0, 0, 0], [20, 0, 0], [5, 30, 0]]
        assert world.buildings.clear([40, 40, 100], ground).tolist() == [False, True, True, True]
    else:
        assert world.buildings is None


def test_a_multipolygon_is_joined_from_pieces_and_keeps_its_courtyard(path):
    a, b, c, d, _ = square(0, 0, 60)
    ways = [([a, b, c], {}), ([a, d, c], {}), (square(20, 20, 20), {}), (square(90, 0, 9), {})]
    members = [(0, "outer"), (1, "outer"), (2, "inner"), (3, "outer")]
    tags = {"type": "multipolygon", "building": "yes", "height": "10"}
    buildings = read(path, osm(ways, [(members, tags)])).buildings
    places = np.array([[10, 10, 0], [30, 30, 0], [95, 5, 0], [70, 5, 0]])
    assert buildings.clear(places + np.array([0, 0, 50]), places).tolist() == [0, 1, 0, 1]
    assert buildings.heights.tolist() == [10, 10]


def test_geojson_multipolygons_holes_and_packed_tags(path):
    parts = [[degrees(square(0, 0, 60)), degrees(square(20, 20, 20))], [degrees(square(90, 0, 9))]]
    feature = {
        "type": "Feature",
        "properties": {"building": "yes", "highway": None, "other_tags": '"height"=>"7 m"'},
        "geometry": {"type": "MultiPolygon", "coordinates": parts},
    }
    world = read(path, json.dumps(feature))
    assert world.roads is None
    assert world.buildings.heights.tolist() == [7, 7]
    assert [len(holes) for holes in world.buildings.courtyards] == [1, 0]


@pytest.mark.parametrize("form", [osm, geojson])
def test_a_wall_hides_its_shadow_but_not_the_yard_that_it_encloses(path, form):
    screen = [(-50, 100), (50, 100)], {"barrier": "wall", "wall": "noise_barrier"}
    yard = square(200, 0, 40), {"barrier": "wall", "height": "2"}
    buildings = read(path, form([screen, yard, VILLAGE[0]])).buildings
    far = 100.0 * 30.0 / (30.0 - 3.0)
    ground = [
        [0, 99, 0],
        [0, 101, 0],
        [0, far - 0.1, 0],
        [0, far + 0.1, 0],
        [205, 9, 0],
        [230, 9, 0],
    ]
    assert buildings.clear([0, 0, 30], ground).tolist() == [1, 0, 0, 1, 0, 1]


def test_lines_drawn_by_hand_meet_where_they_cross_or_nearly_touch(path):
    lines = [
        [(0, 0), (100, 0)],
        [(20, -30), (20, 30)],
        [(50, 0.6), (50, 40)],
        [(70, -40), (70, 0.5)],
        [(100.4, 0.3), (100, 60)],
        [(85, 3), (85, 30)],
    ]
    roads = read(path, geojson([(line, {}) for line in lines])).roads
    assert roads.lengths == pytest.approx([20, 30, 20, 30, 30, 30, 40, 40, 60, 27], abs=0.02)
    assert [len(roads.exits(road, END)[0]) for road in range(4)] == [3, 2, 2, 1]
    assert roads.exits(3, END)[0].tolist() == [8]
    assert roads.exits(9, 0)[0].tolist() == [9]


def test_a_pile_of_lines_is_refused(path, monkeypatch):
    monkeypatch.setattr(junctions, "MAX_PAIRS", 500)
    lines = np.random.default_rng(0).uniform(0, 9, (40, 2, 2)).tolist()
    with pytest.raises(InputError, match="lie on one another"):
        read(path, geojson([(line, {}) for line in lines]))


def test_a_courtyard_in_an_outline_that_is_not_finite_is_refused(path):
    ways = [(square(0, 0, 60), {}), (square(20, 20, 20), {})]
    text = osm(ways, [([(0, "outer"), (1, "inner")], {"type": "multipolygon", "building": "yes"})])
    with pytest.raises(InputError, match="latitude nan"):
        read(path, re.sub(r'(<node [^>]*lat=)"[^"]*"', r'\1"nan"', text, count=1))


def line(*positions, **root):
    return json.dumps({"type": "LineString", "coordinates": positions, **root})


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("", "is empty"),
        ("x,y\n1,2\n", "starts with 'x,y.*XML, PBF or GeoJSON"),
        ("<gpx></gpx>", "<gpx>, not <osm>"),
        ("<osm/>", "no roads and no buildings"),
        (geojson([(VILLAGE[0][0], {"highway": "proposed"})]), "`highway` property names no"),
        (osm(VILLAGE)[:400], r"line \d+ is not valid XML"),
        ('<osm>\n<node id="1" lat="4,5" lon="1"/></osm>', "line 2 has an id or a coordinate"),
        ('<osm><node id="1" lat="4"/></osm>', "lacks the attribute 'lon'"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "declares XML entities"),
        ('{"type": "Feature",\n', "line 2 is not valid JSON"),
        ('{"elements": []}', "JSON, but not GeoJSON"),
        ("[" * 100_000, "Export it again"),
        (line([10, 45]), "feature 1 is not valid"),
        (line([10, 45], [10, None]), "feature 1 is not valid"),
        (line([10, 45], [10, float("nan")]), "degrees on WGS 84"),
        (line([5e5, 6e6], [5e5, 7e6]), "degrees on WGS 84"),
        (line([1, 2], [3, 4], crs={"properties": {"name": "EPSG:3067"}}), "EPSG:4326"),
        (line([45, 10], [45.001, 10]), "km from map.origin"),
        (line([10, 45], [30, 45]), "too far for a flat frame"),
        (b"PK\x03\x04", "Unpack it"),
        (gzip.compress(osm(VILLAGE).encode())[:99], "damaged"),
        (b"BZh9 not really", "damaged"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18\x40", "damaged"),
    ],
    ids=lambda value: repr(value)[:24] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_says_what_to_change(path, content, advice):
    with pytest.raises(InputError, match=f"Cannot use the map .*map: .*{advice}"):
        read(path, content)


def test_a_file_that_unpacks_to_too_much_is_refused(path, monkeypatch):
    monkeypatch.setattr(map_file, "MAX_MAP_TEXT", 10**6)
    with pytest.raises(InputError, match="over 1 MB"):
        read(path, gzip.compress(b" " * 3 * 10**6))


def test_bad_names_and_origins_say_what_to_change(tmp_path):
    for name, advice in [("no.osm", "No such"), (tmp_path, "not a file"), ("town:x", "town:7")]:
        with pytest.raises(InputError, match=advice):
            load_world(MapSettings(file=str(name)))
    with pytest.raises(SettingsError, match="latitude, then longitude"):
        load_settings(overrides={"map.origin": [-122.3, 37.8]})


def test_kotka_is_the_same_as_xml_and_as_pbf(data):
    xml, packed = (
        load_world(MapSettings(file=str(data / "maps" / name)))
        for name in ("kotka.osm", "kotka.osm.pbf")
    )
    assert xml.origin == packed.origin == pytest.approx((60.53, 26.95), abs=0.001)
    np.testing.assert_allclose(xml.roads.arrays.points, packed.roads.arrays.points, atol=1e-6)
    np.testing.assert_allclose(xml.buildings.arrays.walls, packed.buildings.arrays.walls, atol=1e-6)


def test_the_streets_of_oakland_are_as_long_as_osmium_says(data):
    path, length = str(data / "maps/west_oakland.osm"), 0.0
    for way in osmium.FileProcessor(path).with_locations():
        if way.is_way() and "highway" in way.tags:
            length += osmium.geom.haversine_distance(way.nodes)
    assert load_world(MapSettings(file=path)).roads.lengths.sum() == pytest.approx(
        length, rel=0.003
    )


def test_the_manuals_example_is_read(path):
    manual = (Path(__file__).parents[3] / "docs/maps.md").read_text("utf-8")
    world = read(path, manual.split("```json")[1].split("```")[0])
    assert world.roads.lengths == pytest.approx([157.69], abs=0.01)
    assert world.buildings.heights == pytest.approx([12.192])
