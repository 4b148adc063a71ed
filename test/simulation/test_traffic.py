import numpy as np
import pytest
import shapely

from tracking_core.errors import SettingsError
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.loading import load_world
from tracking_core.geometry.maps.roads import Road, RoadNetwork
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.simulation.scene import TrafficScene
from tracking_core.simulation.traffic import CAR, Traffic, idm_acceleration
from tracking_core.simulation.trails import lay_trails

STEP = 0.2


def drive(roads, seconds, seed=0, **scene):
    """x, y and heading, (steps, cars, 3)."""
    traffic, poses = Traffic(TrafficScene(**scene), roads, np.random.SeedSequence(seed)), []
    for _ in range(round(seconds / STEP)):
        traffic.advance(STEP)
        poses.append(traffic.poses())
    return np.array(poses)


def test_the_driver_model_settles_at_its_closed_form_gap():
    speed, gap = 20.0, 200.0
    for _ in range(3000):
        speed += 0.1 * idm_acceleration(speed, 20.0, gap, speed - 15.0)
        gap += 0.1 * (15.0 - speed)
    assert gap == pytest.approx((2.0 + 2.0 * 15.0) / np.sqrt(1.0 - 0.75**4), abs=0.01)


@pytest.mark.parametrize("name", ["town", "kotka.osm.pbf", "west_oakland.osm"])
def test_cars_keep_to_the_streets_their_directions_and_their_limits(name, request):
    path = name if name == "town" else request.getfixturevalue("data") / "maps" / name
    roads = load_world(MapSettings(file=str(path), size=700.0, footpaths=False)).roads
    poses = drive(roads, 200.0, count=10)
    which, along, across = roads.nearest(poses[..., :2])
    assert (np.abs(across) < roads.widths[which] / 2.0).all()
    inner = np.minimum(along, roads.lengths[which] - along) > 8.0
    forward = np.cos(poses[..., 2] - roads.locate(which, along)[1])
    assert (forward[inner & roads.one_way[which]] > 0.5).all()
    assert name.startswith("kotka") or (inner & roads.one_way[which]).any()
    speeds = np.linalg.norm(np.diff(poses[..., :2], axis=0), axis=2) / STEP
    assert (speeds < 1.05 * roads.speeds[which[1:]])[inner[1:]].all()
    assert np.percentile(np.abs(np.diff(speeds, axis=0)) / STEP, 99) < 3.0
    assert speeds.mean(axis=0).min() > 3.0


@pytest.mark.parametrize(("side", "sign"), [("right", -1), ("left", 1)])
def test_a_car_turns_round_at_dead_ends_and_keeps_its_side(side, sign):
    x, y, heading = drive(RoadNetwork.of([[[0, 0], [100, 0]]]), 60.0, count=1, side=side)[:, 0].T
    assert (x.min(), x.max()) == pytest.approx((0.0, 100.0), abs=3.0)
    middle = np.abs(x - 50.0) < 40.0
    assert y[middle] == pytest.approx(sign * 1.75 * np.cos(heading[middle]))
    speeds = np.hypot(np.diff(x), np.diff(y)) / STEP
    assert speeds[np.abs(x[1:] - 50.0) > 47.5].max() < 3.0 < 9.0 < speeds.max()


def test_cars_on_a_ring_follow_and_never_pass():
    turn = np.linspace(0.0, 2.0 * np.pi, 61)
    ring = Road(80.0 * np.column_stack([np.cos(turn), np.sin(turn)]), one_way=True)
    poses = drive(RoadNetwork([ring]), 300.0, count=6)[50:]
    angles = np.unwrap(np.arctan2(poses[..., 1], poses[..., 0]), axis=0)
    angles = angles[:, np.argsort(angles[0])]
    gaps = 80.0 * np.diff(angles, axis=1, append=angles[:, :1] + 2.0 * np.pi)
    assert gaps.min() > CAR[0] + 2.0
    assert np.ptp(angles[-1] - angles[-100]) < 0.2  # All have the pace of the slowest.


def test_a_lone_one_way_street_is_refused():
    roads = RoadNetwork([Road(np.array([[0.0, 0.0], [99.0, 0.0]]), one_way=True)])
    with pytest.raises(SettingsError, match="make no loop"):
        drive(roads, 1.0, count=1)


def test_without_roads_cars_roam_the_area_and_miss_its_buildings():
    corners = [[0, 0], [400, 0], [400, 200], [200, 200], [200, 400], [0, 400]]
    barn = [[80, 80], [140, 80], [140, 140], [80, 140]]
    trails = lay_trails(Area(corners), Buildings([barn], [5.0]), np.random.default_rng(0))
    places = drive(trails, 200.0, count=8)[..., :2].reshape(-1, 2)
    free = shapely.Polygon(corners).buffer(2.0).difference(shapely.Polygon(barn))
    assert shapely.contains_xy(free, *places.T).all()
    assert np.ptp(places, axis=0).min() > 300.0
