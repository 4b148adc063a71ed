"""A scanner on a robot, from scans to tracks."""

import numpy as np
import pytest
from laser_scene import (
    OPEN_ROOM,
    PILLARS,
    ROOM,
    START,
    Scene,
    feed,
    ids,
    path,
    pipeline,
    rows,
    track,
)

from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import OccupancyMap, Transform
from tracking_core.simulation.raycast import circles

SEES = pytest.mark.parametrize("sees", ["torso", "legs"])
WALKERS = (path((1, -6, 4), (12, 5, 2.6)), path((1, 5.5, -4), (12, -5, -2.6)))
CLUTTERED = np.vstack(
    [ROOM, [[3.5, -5, 3.5, -3], [-7, 2, -4.5, 2], [5, 0, 5.6, 0], [5, 0, 5, 0.6]]]
)
TABLE = circles(np.array([[x, y, 0.02] for x in (-0.4, 0.4) for y in (-0.3, 0.3)]))


def circling(t):
    return 2.0 * np.cos(0.4 * t), 2.0 * np.sin(0.4 * t), 0.4 * t + np.pi / 2


def spinning(t):
    return 1.0, 0.0, 1.5 * max(t - 1.0, 0.0)


def drifting(pose, speed=0.03, turn=0.012):
    def odometry(t):
        x, y, yaw = pose(t)
        place = pose_matrix(speed * t, -speed * t, 0.0, turn * t) @ [x, y, 0.0, 1.0]
        return place[0], place[1], yaw + turn * t

    return odometry


@pytest.mark.parametrize("walls", [ROOM, OPEN_ROOM, CLUTTERED], ids=["closed", "open", "cluttered"])
def test_driving_through_an_empty_room_with_drift_gives_no_track(walls):
    furniture = np.vstack([PILLARS, TABLE])
    scene = Scene(
        (), 25, walls=walls, furniture=furniture, pose=circling, odometry=drifting(circling)
    )
    pipe = pipeline()
    assert ids(feed(pipe, scene.messages())) == set()
    assert "laser moves, so laser.background is grid." in pipe.notices()


def test_a_jump_in_the_odometry_gives_no_track():
    def odometry(t):
        return np.add(circling(t), (0.8, -0.5, 0.3) if t > 5 else 0.0)

    assert ids(track(Scene((), 10, pose=circling, odometry=odometry).messages())) == set()


def test_deskewing_keeps_walls_straight_while_the_robot_spins():
    scene = Scene(WALKERS[:1], 6, pose=spinning, odometry=spinning, sweep_time=0.1)
    frames = track(scene.messages())
    scenery = frames[-1].observation.scenery
    off_wall = np.abs(np.abs(scenery) - (7, 5)).min(axis=1)
    assert np.percentile(off_wall, 90) < 0.04
    assert ids(frames) == {1}


@SEES
def test_walkers_are_tracked_from_a_robot_with_drifting_odometry(sees):
    scene = Scene(WALKERS, 12, sees, pose=circling, odometry=drifting(circling))
    frames = track(scene.messages())
    assert ids(frames) == {1, 2}
    assert scene.score(frames, after=2).mota > 0.97


@SEES
def test_someone_who_stands_while_the_robot_circles_keeps_the_track(sees):
    person = path((1, -5, 3.2), (5, 0, 3.2), (70, 0, 3.2))
    scene = Scene((person,), 70, sees, pose=circling, odometry=drifting(circling), rate=5)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert scene.score(frames, after=3).mota > 0.98


@SEES
def test_someone_followed_into_unseen_space_is_tracked(sees):
    def following(t):
        return -6.0 + 0.9 * t, 0.0, 0.0

    scene = Scene((path((0, -4.5, 0), (10, 4.5, 0)),), 10, sees, pose=following, odometry=following)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert scene.score(frames, after=2).mota == 1.0


def test_a_pair_of_legs_that_never_moves_is_found_unless_that_is_turned_off():
    scene = Scene((path((0, 0, 0), (9, 0, 0)),), 6, "legs", pose=circling, odometry=circling)
    assert scene.score(track(scene.messages()), after=3).mota > 0.9
    assert ids(track(scene.messages(), laser__find_standing=False)) == set()


def room_map():
    x, y = np.meshgrid(np.arange(-8, 8, 0.05) + 0.025, np.arange(-6, 6, 0.05) + 0.025)
    occupied = (np.abs(x) > 7) | (np.abs(y) > 5)
    for px, py, radius, *_ in PILLARS:
        occupied |= np.hypot(x - px, y - py) < radius
    origin = pose_matrix(10, 20, 0, 0.5) @ pose_matrix(-8, -6, 0)
    link = Transform(0.0, "map", "odom", pose_matrix(10.05, 19.96, 0, 0.508), static=True)
    return [
        ("map", OccupancyMap(0.0, "map", 0.05, origin, 100 * occupied.astype(np.int8))),
        ("tf", link),
    ]


def test_a_map_finds_someone_who_stands_from_the_first_scan():
    scene = Scene((path((0, 0, 3.5), (9, 0, 3.5)),), 8, pose=circling, odometry=circling)
    pipe = pipeline()
    frames = feed(pipe, room_map() + scene.messages())
    assert pipe.fixed_frame == "odom"
    assert any("laser.background is map" in notice for notice in pipe.notices())
    assert ids(frames) == {1}
    assert scene.score(frames, after=0.5).mota == 1.0


@pytest.mark.parametrize(("error", "found"), [(0.12, {1}), (1.0, set())])
def test_a_map_hides_what_stands_within_its_error_of_a_wall(error, found):
    scene = Scene((path((0, 0, 4.3), (9, 0, 4.3)),), 3, pose=circling, odometry=circling)
    assert ids(track(room_map() + scene.messages(), laser__map_error=error)) == found


def test_what_the_map_lacks_joins_it_after_the_set_time():
    scene = Scene((path((0, 0, 3.5), (30, 0, 3.5)),), 25, pose=circling, odometry=circling, rate=5)
    frames = track(room_map() + scene.messages(), laser__absorb_after=5)
    assert 5 < rows(frames)[-1, 0] - START < 12


def test_asking_for_a_map_that_never_comes_says_so():
    pipe = pipeline(laser__background="map")
    assert feed(pipe, Scene(duration=2).messages()) == []
    assert "no OccupancyGrid" in pipe.problems["laser"]


@SEES
def test_with_no_odometry_size_and_shape_decide(sees):
    def following(t):
        return -6.0 + 0.9 * t, 0.3 * np.sin(t), 0.2 * np.sin(2 * t)

    person = path((0, -4.5, 0), (10, 4.5, 0.5))
    scene = Scene((person,), 10, sees, furniture=np.add(TABLE, [0, 3, 0, 0, 0]), pose=following)
    pipe = pipeline()
    frames = feed(pipe, scene.messages())
    assert any("laser.background is none" in notice for notice in pipe.notices())
    assert ids(frames) == {1}
    assert scene.score(frames, after=2).mota > 0.95


def test_a_scanner_that_drives_off_into_an_open_field_is_not_taken_for_fixed():
    def leaving(t):
        return 0.0, 1.2 * max(t - 2.0, 0.0), 0.0

    person = path((0, 0, 1.5), (2, 0, 1.5), (32, 0, 37.5))
    scene = Scene((person,), 30, "legs", ROOM[:1], TABLE[:0], leaving)
    pipe = pipeline()
    frames = feed(pipe, scene.messages())
    assert (
        pipe.notices()[-1] == "laser moves, but tf does not say how, so laser.background is none."
    )
    assert scene.score(frames, after=8).mota > 0.95


def test_a_scanner_that_is_carried_and_put_down_goes_back_to_beams():
    scene = Scene((), 14, pose=lambda t: circling(min(t, 3.0)))
    pipe = pipeline()
    frames = feed(pipe, scene.messages())
    assert pipe.notices()[-1] == "laser stands still, so laser.background is beam."
    assert len(frames[-1].tracks) == 0


def test_a_saved_grid_carries_on_where_it_stopped(tmp_path):
    messages = Scene((), 6, pose=circling, odometry=circling).messages()
    first, second = pipeline(), pipeline()
    feed(first, messages[:80])
    first.save_background(tmp_path / "grid.npz")
    second.load_background(tmp_path / "grid.npz")
    assert len(feed(second, messages[80:82])[0].observation.points) == 0
    assert len(feed(pipeline(laser__background="grid"), messages[80:82])[0].observation.points) > 0
