import numpy as np
import pytest
from planning_scene import BAY, FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from tracking_core.geometry.angles import wrap
from tracking_core.geometry.areas import Area
from tracking_core.planning.coverage.dubins import length, shortest_turn, trace
from tracking_core.planning.coverage.lanes import lanes

FIELD = "0 0 240 60 210 180 -30 120"


def mower(platform, area=FIELD, radius=1.0, **groups):
    planner = {"mode": "lawnmower", "area": area, "rate": 2.5}
    groups = {"gimbal": {"endless_pan": True}, **groups}
    return make(radius=radius, planner=planner, vehicle=platform, **groups)


def first_seen(moments, points):
    seen = np.array([moment.view.detection_probability(points) > 0.8 for moment in moments])
    return np.where(seen.any(axis=0), np.array([m.stamp for m in moments])[seen.argmax(0)], np.inf)


@pytest.mark.parametrize("polygon", [FIELD, BAY, "0 0 300 0 20 40"])
def test_lanes_cover_the_polygon(polygon):
    area = Area.parse(polygon)
    ends, points = lanes(area.corners, 25.0), area.grid(3.0)
    centres = np.linspace(ends[:, 0], ends[:, 1], 400).reshape(-1, 2)
    assert max(np.hypot(*(centres - point).T).min() for point in points[::7]) < 12.5 + 0.1


def test_lanes_run_along_the_long_side_and_skip_a_bay():
    assert len(lanes(Area.parse(FIELD).corners, 25.0)) == 5
    ends = lanes(Area.parse(BAY).corners, 30.0)
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() * 30.0 == pytest.approx(98_400)


def test_turns_end_on_their_goal_and_have_the_known_lengths():
    for start, end in np.random.default_rng(0).uniform(-4, 4, (50, 2, 3)):
        legs = shortest_turn(tuple(start), tuple(end), 1.5)
        x, y, yaw = trace(tuple(start), legs, np.array([length(legs)]))[0]
        assert (x, y, wrap(yaw - end[2])) == pytest.approx((*end[:2], 0.0), abs=1e-5)
    assert length(shortest_turn((0, 0, 0), (0, 5, np.pi), 1.0)) == pytest.approx(np.pi + 3.0)
    assert length(shortest_turn((0, 0, 0), (0, 0, np.pi), 1.0)) == pytest.approx(7 * np.pi / 3)


@pytest.mark.parametrize(("platform", "seconds"), [(FIXED_WING, 130.0), (MULTIROTOR, 110.0)])
def test_one_lap_sees_the_whole_area_without_dawdling(platform, seconds):
    # The footprint is 46 m wide, which makes 3 lanes of 247 m, or 62 s without the turns.
    moments = flown(mower(platform), seconds, (-60, -30, 50))
    assert moments[0].command.reason == "Turning into lane 1 of 3."
    assert first_seen(moments, Area.parse(FIELD).grid(5.0)).max() < seconds
    assert np.median([np.linalg.norm(m.command.velocity) for m in moments]) == pytest.approx(12.0)


def test_it_zooms_until_small_targets_show_all_over_the_image():
    planner = mower(MULTIROTOR, radius=0.2, gimbal={"max_zoom": 4.0, "endless_pan": True})
    view = flown(planner, 4.0, (0, 0, 80))[-1].view
    ground = view.camera.meet_ground(
        (view.camera.pose[:3, :3] @ [0.0, -0.95 * 120 / view.camera.lens.focal[1], 1.0])[None]
    )
    assert view.detection_probability(ground) == pytest.approx(0.9, abs=0.02)
    assert view.camera.lens.focal[0] < 1200.0


def test_tracks_do_not_change_the_pattern():
    runs = [
        places(
            flown(
                mower(FIXED_WING),
                10.0,
                (0, 0, 50),
                tracks=lambda t, n=n: tracks_at(t, np.ones((n, 2))),
            )
        )
        for n in (0, 2)
    ]
    assert np.array_equal(*runs)


def test_a_slit_in_the_geofence_splits_the_lane_however_long_that_is():
    fence = "-9 -9 4000 -9 4000 99 1006 99 1006 5 1005 5 1005 99 -9 99"
    planner = mower({**MULTIROTOR, "geofence": fence}, "0 20 3900 20 3900 40 0 40")
    assert flown(planner, 0.4, (10, 30, 50))[0].command.reason.endswith("lane 1 of 2.")


def test_an_area_beyond_the_geofence_gives_a_hold_that_says_so():
    planner = mower({**MULTIROTOR, "geofence": BAY}, "900 900 990 900 900 990")
    command = flown(planner, 1.0, (50, 50, 50))[-1].command
    assert (command.mode, command.velocity.any()) == ("hold", False)
    assert "outside the geofence" in command.reason
