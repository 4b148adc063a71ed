"""Whatever comes in, no command leaves the limits or the geofence, and none holds a NaN."""

from dataclasses import replace

import numpy as np
import pytest
from planning_scene import BAY, make, tracks_at

from tracking_core.datatypes import Particles
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.planner import STRATEGIES

ODDITIES = [np.nan, np.inf, -np.inf, 0.0, 1e300, -9e7, 9e7, 1e-300, -1.0]
FENCE = Area.parse(BAY)
STREETS = World(
    RoadNetwork.of([[[0, 60], [70, 60], [400, 60]], [[70, 0], [70, 60], [70, 300]]]),
    Buildings([[[80, 70], [120, 70], [120, 110], [80, 110]]], [25.0]),
)


def draw(rng, scale, *shape, odd=0.02):
    values = rng.normal(0.0, scale, shape)
    return np.where(rng.random(shape) < odd, rng.choice(ODDITIES, shape), values)


def any_planner(rng, mode, platform):
    speed = 0.0 if platform == "mast" else rng.uniform(3.0, 18.0)
    pans, tilts = np.sort(rng.uniform(-6.0, 6.0, 2)), np.sort(rng.uniform(-1.57, 0.5, 2))
    return make(
        rng.choice([None, STREETS]),
        rng.choice([0.02, 0.2, 1.2]),
        planner={
            "mode": mode,
            "area": rng.choice(["", BAY, "900 900 990 900 900 990", "50 50 51 50 50 51"]).item(),
            "rate": rng.choice([1.0, 5.0, 30.0]),
            "horizon": rng.choice([0.5, 6.0, 120.0]),
            "dwell": rng.choice([0.1, 2.0]),
            "tolerance": rng.choice([0.001, 1.0, 1e4]),
            "rounds": int(rng.choice([0, 2])),
        },
        gimbal={
            "pan_min": pans[0],
            "pan_max": rng.choice(pans),
            "endless_pan": bool(rng.integers(2)),
            "tilt_min": tilts[0],
            "tilt_max": tilts[1],
            "max_rate": rng.choice([0.001, 1.0, 100.0]),
            "max_zoom": rng.choice([1.0, 3.0, 1000.0]),
            "zoom_rate": rng.choice([1.01, 2.0, 1e6]),
            "delay": rng.choice([0.0, 0.3, 5.0]),
        },
        vehicle={
            "speed": speed,
            "min_speed": speed * rng.choice([0.6, 1.0]) * (platform == "fixed wing"),
            "max_turn_rate": rng.uniform(0.4, 2.0),
            "geofence": rng.choice(["", BAY, BAY]).item(),
            "stand_off": rng.choice([0.0, 15.0, 1e4]),
        },
    )


def any_tracks(rng, stamp):
    count = rng.choice([0, 1, 3, 60], p=[0.2, 0.3, 0.45, 0.05])
    tracks = tracks_at(stamp, np.zeros((count, 2)))
    rows, size = rng.choice([count, count, 1]), rng.choice([0, 1, 50])
    weights = rng.choice([np.abs, np.zeros_like, np.negative])(draw(rng, 1.0, rows, size))
    particles = Particles(draw(rng, 90.0, rows, size, 4), weights, draw(rng, 1.0, rows))
    return replace(
        tracks,
        existence=draw(rng, 1.0, count, odd=0.2),
        states=draw(rng, 1.0, count, 4) * (100, 100, 5, 5),
        covariances=draw(rng, 9.0, count, 4, 4, odd=0.05),
        last_seen=stamp - draw(rng, 5.0, count, odd=0.2),
        count_distribution=draw(rng, 1.0, rng.integers(4), odd=0.2),
        tentative=draw(rng, 1.0, rng.integers(7), 5, odd=0.05) * (100, 100, 5, 5, 1),
        particles=particles if rng.integers(2) else None,
    )


def any_place(rng):
    """Inside the geofence, and often hard by it."""
    places = rng.uniform((0, 0), (400, 300), (30, 2))
    depths = FENCE.signed_distance(places)
    return places[np.where(depths > 0.0, depths, np.inf).argmin() if rng.integers(2) else 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", STRATEGIES)
@pytest.mark.parametrize("platform", ["mast", "multirotor", "fixed wing"])
@pytest.mark.parametrize("seed", range(4))
def test_no_input_or_setting_takes_a_command_out_of_its_limits(mode, platform, seed):
    rng = np.random.default_rng([seed, len(mode), len(platform)])
    planner = any_planner(rng, mode, platform)
    joints, flight, period = planner.mission.gimbal, planner.mission.vehicle, planner.mission.period
    matrix, last, modes = np.array([[400, 0, 159.5], [0, 400, 119.5], [0, 0, 1]]), None, set()
    for step in range(25):
        stamp, odd = step * period, 0.02 * (step > 0)
        position = [*any_place(rng), 40.0] + draw(rng, 1.0, 3, odd=odd) * (0.01, 0.01, 20.0)
        motion = float(draw(rng, 3.0, odd=odd)), draw(rng, 5.0, 3, odd=odd)
        vehicle = VehicleState(stamp, "odom", position, *motion)
        gimbal = GimbalState(stamp, *draw(rng, 3.0, 2, odd=odd), last.zoom if last else 1.0)
        info = CameraInfo(stamp, "camera", 320, 240, matrix + draw(rng, 50.0, 3, 3))
        tracks = any_tracks(rng, stamp)
        if len(tracks) and mode == "search_track" and step % 9 == 0:
            planner.pin(1, tracks)
        command = planner.plan(stamp, tracks, vehicle, gimbal, info)

        low, high = (-np.pi, np.pi) if joints.endless_pan else (joints.pan_min, joints.pan_max)
        assert low <= command.pan <= high
        assert joints.tilt_min <= command.tilt <= joints.tilt_max
        assert 1.0 <= command.zoom <= joints.max_zoom
        if last is not None:
            pan = wrap(command.pan - last.pan) if joints.endless_pan else command.pan - last.pan
            assert max(abs(pan), abs(command.tilt - last.tilt)) < joints.max_rate * period + 1e-9
            assert abs(np.log(command.zoom / last.zoom)) < period * np.log(joints.zoom_rate) + 1e-9
        assert flight.min_speed - 1e-9 <= np.linalg.norm(command.velocity) <= flight.speed + 1e-9
        assert abs(command.yaw_rate) <= flight.max_turn_rate * (flight.speed > 0.0)
        assert np.isfinite(command.path).all()
        if flight.geofence and flight.speed and len(command.path):
            line = np.linspace(command.path[:-1, :2], command.path[1:, :2], 50)
            assert FENCE.contains(command.path[:, :2]).all()
            assert FENCE.contains(line).all()
        assert command.aim is None or np.isfinite(command.aim).all()
        assert command.ground_map is None or np.isfinite(command.ground_map.values).all()
        assert command.reason.endswith(".")
        assert not {"nan", "inf"} & set(command.reason.replace("%", " ").split())
        last = command
        modes.add(command.mode)
    assert modes != {"hold"} or "outside the geofence" in command.reason + "".join(modes)
