import re
from dataclasses import replace

import numpy as np
import pytest
from planning_scene import BAY, FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from tracking_core.datatypes import Particles, Tracks
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World

MAST = (0, 0, 10)
YARD = "5 -20 25 -20 25 20 5 20"


def on_a_mast(seconds, tracks, focal=400.0, planner=None, **groups):
    planner = make(planner={"area": YARD, "dwell": 0.5, "rate": 5.0, **(planner or {})}, **groups)
    return flown(planner, seconds, MAST, tracks=tracks, focal=focal)


def shows(moment, *places):
    return moment.view.detection_probability(np.array(places, float)) > 0.5


def test_it_searches_tracks_reacquires_and_gives_up_with_a_reason_for_each():
    def tracks(stamp):
        if stamp < 1.0:
            return Tracks.empty(stamp)
        variance = 1.0 if stamp < 3.0 else 30.0
        return tracks_at(stamp, [[15.0, 5.0]], variance, stamp < 3.0, last_seen=min(stamp, 3.0))

    commands = [moment.command for moment in on_a_mast(20.0, tracks, search={"give_up": 12.0})]
    assert (commands[4].mode, commands[5].mode) == ("search", "track")
    reasons = {command.mode: command.reason for command in reversed(commands)}
    assert reasons["search"].startswith("Searching: ")
    assert reasons["track"].startswith("Following track 1, known to 1.")
    assert reasons["reacquire"].startswith("Looking for track 1, unseen for 1 s")
    assert {(command.mode, command.target) for command in commands[80:]} == {("search", None)}


def test_a_track_that_is_not_where_it_should_be_is_soon_left():
    def tracks(stamp):
        return tracks_at(stamp, [[15.0, 5.0]], 1.0, False, last_seen=0.0)

    moments = on_a_mast(10.0, tracks, search={"targets": 0.5})
    assert moments[0].command.target == 1
    assert {moment.command.target for moment in moments[25:]} == {None}


def test_a_split_cloud_is_looked_for_on_its_branches_and_not_at_its_mean():
    ends = np.array([[12.0, 15.0, 0.0, 0.0], [12.0, -15.0, 0.0, 0.0]])
    cloud = Particles(ends.repeat(20, axis=0)[None], np.full((1, 40), 1 / 40), np.ones(1))

    def tracks(stamp):
        return replace(tracks_at(stamp, [[12, 0]], 225.0, False, last_seen=-5.0), particles=cloud)

    moments = on_a_mast(1.2, tracks, search={"targets": 0.5})
    assert moments[0].command.mode == "reacquire"
    assert any(shows(moment, *ends[:, :2]).any() for moment in moments)
    assert re.search(r"this view has a 4\d% chance", moments[0].command.reason)


def test_a_well_known_track_leaves_time_to_search_unless_nobody_else_is_expected():
    def modes(targets):
        moments = on_a_mast(
            6.0, lambda t: tracks_at(t, [[15, 5]], 1e-3), search={"targets": targets}
        )
        return [moment.command.mode for moment in moments]

    assert modes(3.0).count("search") > 20
    assert set(modes(0.0)) == {"track"}


def test_a_tolerance_that_no_sighting_could_meet_does_not_stop_the_search():
    def tracks(stamp):
        return tracks_at(stamp, [[24.0, 5.0]], 0.002)

    moments = on_a_mast(6.0, tracks, planner={"tolerance": 0.01})
    assert [moment.command.mode for moment in moments].count("search") > 15


def test_a_tentative_track_is_checked_but_not_for_ever():
    def tracks(stamp):
        return replace(Tracks.empty(stamp), tentative=np.array([[8.0, -18.0, 0.0, 0.0, 0.7]]))

    moments = on_a_mast(8.0, tracks, 1200.0)
    checking = [m.stamp for m in moments if m.command.reason.startswith("Checking a tentative")]
    assert (checking[0], checking[-1]) == (0.0, pytest.approx(3.7, abs=0.5))
    assert shows(moments[10], (8.0, -18.0)).all()


@pytest.mark.parametrize(("place", "added"), [((9.7, 0.0), 0.6), ((8.0, -18.0), 0.0)])
def test_only_a_tentative_track_that_the_camera_let_slip_joins_the_search(place, added):
    def tracks(stamp):
        rows = np.array([[*place, 0.0, 0.0, 0.6]] if stamp < 0.1 else [])
        return replace(Tracks.empty(stamp), tentative=rows.reshape(-1, 5))

    def unfound(tracks):
        moments = on_a_mast(0.3, tracks, gimbal={"max_rate": 0.001})
        return moments[-1].command.ground_map.values.sum()

    assert unfound(tracks) - unfound(Tracks.empty) == pytest.approx(added, abs=1e-3)


def test_the_zoom_is_wide_to_search_and_narrow_on_a_track():
    def tracks(stamp):
        return tracks_at(stamp, [[15, 5]], 0.01) if stamp > 3.0 else Tracks.empty(stamp)

    moments = on_a_mast(3.0, tracks, gimbal={"max_zoom": 8.0})
    assert max(moment.command.zoom for moment in moments) < 1.1
    for detail in (16.0, 0.0):
        search = {"targets": 0.0, "detail": detail}
        zoom = on_a_mast(8.0, tracks, gimbal={"max_zoom": 8.0}, search=search)[-1].command.zoom
        width = 0.4 * 400.0 * zoom / np.linalg.norm([15, 5, 10])
        assert width == pytest.approx(detail, rel=0.05) if detail else zoom < 1.1


def test_a_moving_track_stays_in_the_middle_despite_the_gimbals_delay():
    def tracks(stamp):
        return tracks_at(stamp, [[15.0, 4.0 * stamp - 10.0]], 0.01, velocities=(0.0, 4.0))

    last = on_a_mast(5.0, tracks, gimbal={"delay": 0.4}, search={"targets": 0.0})[-1]
    pixel = last.view.camera.project(np.array([[15.0, 4.0 * last.stamp - 10.0, 0.85]]))[0]
    assert pixel == pytest.approx([159.5, 119.5], abs=3.0)


@pytest.mark.parametrize("platform", [MULTIROTOR, FIXED_WING])
def test_an_area_without_roads_is_searched_all_over_from_inside_the_geofence(platform):
    area = Area(0.5 * Area.parse(BAY).corners)
    vehicle = {**platform, "max_turn_rate": 0.8, "geofence": area.corners.tolist()}
    planner = make(planner={"rate": 2.0}, vehicle=vehicle, gimbal={"endless_pan": True})
    moments = flown(planner, 80.0, (30, 30, 20), focal=300.0)
    points = area.grid(5.0)
    misses = [1.0 - moment.view.detection_probability(points) for moment in moments]
    assert np.prod(misses, axis=0).mean() < 0.1
    assert area.contains(places(moments)).all()


def test_with_a_map_it_looks_along_the_roads_in_the_area_alone():
    roads = RoadNetwork.of([[[15, -40], [15, 40]], [[-15, -40], [-15, 40]]])
    planner = make(World(roads), planner={"area": YARD, "dwell": 0.5, "rate": 5.0})
    moments = flown(planner, 8.0, MAST)
    points = moments[-1].command.ground_map.points
    assert set(points[:, 0]) == {15.0}
    assert np.any([shows(moment, *points) for moment in moments], axis=0).all()
