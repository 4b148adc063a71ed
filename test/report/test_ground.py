"""Roads, buildings, particles and the planner's maps on the page."""

from dataclasses import replace

import numpy as np
import pytest
from map_builder import ORIGIN, osm, read, square
from report_page import BLUE, drawn, keep_only, picture, pixels_per_unit, seek, text
from report_scene import EPOCH, make_frame

from tracking_core.datatypes import Command, GroundMap, Particles
from tracking_core.report import ground
from tracking_core.report.builder import Report

BUILDING, FENCE = (0xD9, 0xD2, 0xC7), (0xA9, 0x4E, 0x00)
PLACES = np.column_stack([np.arange(-10.0, 10.0), np.zeros(20)])
REASON = '<img src=x onerror="alert(1)"> & so on'


@pytest.fixture
def town(tmp_path):
    """A search for 5 s and then a survey, by a street 20 m long with a house of 4 m."""
    ways = [([(-10, 0), (10, 0)], {"highway": "service", "width": 2})]
    ways.append((square(2, 1, 4), {"building": "yes"}))
    world = read(tmp_path / "a.osm", osm(ways), origin=ORIGIN)
    report = Report("town", world, np.array(square(-5, -5, 10)[:4], float))
    for step in range(101):
        time, frame = step / 10, make_frame(step / 10)
        states = np.repeat(frame.tracks.states[:, None], 50, axis=1)
        states[..., 0] += np.resize([-3.0] * 25 + [3.0] * 25, states.shape[:2])
        cloud = Particles(states, np.full(states.shape[:2], 0.02), np.ones(len(states)))
        report.add_frame(replace(frame, tracks=replace(frame.tracks, particles=cloud)), 1.0)
        command = Command(EPOCH + time, 0.0, 0.0, 1.0, np.zeros(3), 0.0, "search")
        area = np.array(square(-8, -8, 16)[:4], float)
        report.add_command(replace(command, reason=REASON, utility=time / 4, area=area))
        kind, value = ("search", 0.1 / (1 + time)) if time < 5 else ("information", 100 / 2**time)
        report.add_ground_map(EPOCH + time, GroundMap(kind, PLACES, np.full(20, value)))
    return report


def test_the_map_and_the_particles_are_drawn_where_they_are(show, town):
    page = show(town)
    seek(page, 5)
    found = {}
    for layer, colour in [("Buildings", BUILDING), ("Geofence", FENCE), ("Particles", BLUE)]:
        keep_only(page, layer)
        found[layer] = drawn(page, colour)
    scale, origin = pixels_per_unit(page), found["Geofence"][0]
    for layer, x, y, width in [
        ("Geofence", 0, 0, 10),
        ("Buildings", 4, 3, 4),
        ("Particles", 0, 2, 6),
    ]:
        centre, pixels = found[layer]
        assert (centre - origin) / scale == pytest.approx([x, -y], abs=0.15)
        assert pixels / scale == pytest.approx(width, abs=0.3)
    assert "origin at 45.000000°, 10.000000° · Map data © OpenStreetMap" in text(page, "#subtitle")


def test_the_planner_says_why_and_its_maps_follow_the_playhead(show, town):
    page = show(town)
    seek(page, 3)
    assert REASON in text(page, "#status")
    assert "0.50 targets expected undetected" in text(page, "#status")
    assert text(page, "#chart-held .reading") == "0.75"
    seek(page, 6)
    assert "90% of the ground within 1.56 m" in text(page, "#status")
    assert text(page, "#chart-mapped .reading") == "1.56 m"

    pictures = []
    for time, layers in [(1, []), (1, ["Roads"]), (1, ["Area"]), (1, ["Search map"])]:
        keep_only(page, *layers)
        seek(page, time)
        pictures.append(picture(page))
    for time, layer in [(4, "Search map"), (6, "Information"), (9, "Information")]:
        keep_only(page, layer)
        seek(page, time)
        pictures.append(picture(page))
    assert len(set(pictures)) == len(pictures)
    keep_only(page, "Search map")
    assert picture(page) == pictures[0]


def test_the_maps_of_a_long_run_stay_within_their_budget(monkeypatch):
    monkeypatch.setattr(ground, "MAX_MAPS", 16)
    monkeypatch.setattr(ground, "pack", list)
    maps = ground.GroundMaps()
    for second in range(500):
        maps.add(second, GroundMap("search", PLACES, np.full(20, np.nan if second % 2 else 1.0)))
    kept = maps.data()
    assert len(kept["layouts"]) == 1
    assert 8 <= len(kept["maps"]) <= 16
    assert kept["maps"][-1]["stamp"] > 400
