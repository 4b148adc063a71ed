"""Flown in closed loop, the vehicle keeps the geofence and the stand-off."""

import numpy as np
import pytest
from planning_scene import BAY, FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from tracking_core.errors import SettingsError
from tracking_core.geometry.areas import Area
from tracking_core.planning.planner import STRATEGIES
from tracking_core.planning.strategy import Intent

FENCE = Area.parse(BAY)
PLATFORMS = pytest.mark.parametrize("platform", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])


class Reckless:
    """Flies flat out at the first track."""

    def __init__(self, mission):
        pass

    def observe(self, stamp, view):
        pass

    def plan(self, situation):
        way = situation.people[0] - situation.vehicle.position[:2]
        return Intent("track", "Charging.", velocity=1e3 * way)


def planner_for(mode, monkeypatch, rate=2.0, **vehicle):
    if mode == "reckless":
        monkeypatch.setitem(STRATEGIES, mode := "localize", Reckless)
    area = "-200 -200 600 -200 600 500 -200 500"
    return make(planner={"mode": mode, "rate": rate, "area": area, "rounds": 0}, vehicle=vehicle)


def walkers(stamp):
    """Three people who walk round in circles of different sizes."""
    turns = np.exp(1j * (stamp * np.array([0.3, -0.1, 0.05]) + np.arange(3)))
    spots = np.array([70 + 60j, 110 + 50j, 60 + 170j]) + np.array([5, 15, 30]) * turns
    speeds = 1.5j * np.array([1, -1, 1]) * turns
    return tracks_at(
        stamp, spots.view(float).reshape(3, 2), 0.1, True, speeds.view(float).reshape(3, 2)
    )


@PLATFORMS
@pytest.mark.parametrize("mode", ["reckless", *STRATEGIES])
def test_a_lure_beyond_a_concave_geofence_never_draws_it_out(mode, platform, monkeypatch):
    def lure(stamp):
        return tracks_at(stamp, [[[200, 250], [-80, -80], [480, 200]][int(stamp // 20)]])

    planner = planner_for(mode, monkeypatch, **platform, geofence=BAY)
    flight = places(flown(planner, 60.0, (70, 200, 40), tracks=lure))
    assert FENCE.signed_distance(flight).min() > 0.0
    assert np.ptp(flight, axis=0).max() > 50.0


@PLATFORMS
@pytest.mark.parametrize("mode", ["reckless", *STRATEGIES])
def test_it_keeps_its_distance_from_people_who_turn(mode, platform, monkeypatch):
    planner = planner_for(mode, monkeypatch, **platform, geofence=BAY, stand_off=20.0)
    moments = flown(planner, 50.0, (200, 50, 30), np.pi, walkers)
    gaps = [np.hypot(*(walkers(m.stamp).states[:, :2] - m.position[:2]).T).min() for m in moments]
    assert min(gaps) >= 20.0
    assert FENCE.signed_distance(places(moments)).min() > 0.0
    if mode == "reckless":
        assert min(gaps) < 30.0
        assert any(m.command.reason == "Charging. Keeping the stand-off." for m in moments)


def test_an_aeroplane_with_no_room_for_both_keeps_the_geofence_and_says_so(monkeypatch):
    square = "0 0 80 0 80 80 0 80"
    planner = planner_for("reckless", monkeypatch, **FIXED_WING, geofence=square, stand_off=40.0)
    moments = flown(planner, 15.0, (40, 8, 30), tracks=lambda t: tracks_at(t, [[40, 40]]))
    assert Area.parse(square).contains(places(moments)).all()
    assert moments[-1].command.reason == "Charging. Short of room to keep the stand-off."


@PLATFORMS
@pytest.mark.parametrize(("rate", "seed"), [(1.0, 0), (1.0, 1), (1.0, 2), (10.0, 0)])
def test_it_keeps_a_star_shaped_geofence_at_any_rate(platform, rate, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    star = rng.uniform(70, 200, 12) * np.exp(2j * np.pi * np.arange(12) / 12)
    corners, lures = star.view(float).reshape(-1, 2), rng.uniform(-300, 300, (4, 2))
    planner = planner_for("reckless", monkeypatch, rate, **platform, geofence=corners.tolist())
    moments = flown(
        planner, 40.0, (0, 0, 40), tracks=lambda t: tracks_at(t, lures[int(t // 20)][None])
    )
    assert Area(corners).signed_distance(places(moments)).min() > 0.0


@PLATFORMS
def test_from_outside_it_flies_back_and_says_so(platform, monkeypatch):
    planner = planner_for("reckless", monkeypatch, 4.0, **platform, geofence=BAY)
    moments = flown(planner, 40.0, (-60, 100, 40), np.pi, lambda t: tracks_at(t, [[-500, 0]]))
    assert "Flying back inside the geofence." in moments[0].command.reason
    assert FENCE.contains(places(moments)[100:]).all()


@PLATFORMS
def test_when_the_tracks_stop_it_holds_inside_the_geofence(platform, monkeypatch):
    planner = planner_for("reckless", monkeypatch, **platform, geofence=BAY)
    moments = flown(
        planner, 35.0, (70, 60, 40), tracks=lambda t: tracks_at(min(t, 12), [[90, -99]])
    )
    assert moments[-1].command.reason.startswith("Holding for want of fresh tracks.")
    assert FENCE.contains(places(moments)).all()


def test_a_geofence_too_small_to_circle_in_is_refused():
    with pytest.raises(SettingsError, match=r"circle 64\.0 m across"):
        make(vehicle={**FIXED_WING, "geofence": "0 0 500 0 500 50 0 50"})
