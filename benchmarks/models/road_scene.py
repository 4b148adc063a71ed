"""Cars on a map and what a sensor makes of them, for the road trackers' tests and benchmark."""

import json
from functools import lru_cache

import numpy as np

from tracking_core.geometry.maps.loading import load_world
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import Boxes, CameraInfo, Detections, GimbalState, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.planning.common.platform import aim_angles
from tracking_core.settings import load_settings
from tracking_core.simulation.detector import Detector
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.scene import CameraScene, Scene, TrafficScene
from tracking_core.simulation.traffic import CAR, Traffic

TOWN = {"map.file": "town", "map.footpaths": False}
ROAD = {"tracker.kind": "particle_gnn", "motion.model": "road"}
MOUNT = "gimbal_base"
EQUATOR = 111_319.5, 110_574.3
"""Metres in a degree of longitude and of latitude there."""
OVERLOOK = 0.0, -150.0, 60.0
_load = lru_cache(4)(load_world)


def world(place):
    """The map that the settings `place` name."""
    return _load(load_settings("vehicles", place).map)


def write_corner(path):
    """Write a map of a T junction, and return the settings that name it.

    The arms run 130 m west, east and north. From OVERLOOK, a building hides the junction and
    70 m of the eastern arm.
    """
    block = [[(-12, -30), (65, -30), (65, -8), (-12, -8), (-12, -30)]]
    shapes = [("LineString", [(0, 0), end], {}) for end in ((-130, 0), (130, 0), (0, 130))]
    features = [
        {
            "type": "Feature",
            "properties": tags or {"highway": "residential", "maxspeed": "40", "width": "7"},
            "geometry": {"type": kind, "coordinates": np.divide(points, EQUATOR).tolist()},
        }
        for kind, points, tags in [*shapes, ("Polygon", block, {"building": "yes", "height": 7})]
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"map.file": str(path), "map.origin": [0.0, 0.0]}


def drive(place, seed, seconds, count=1, rate=5.0, haste=0.9):
    """Poses (T, count, 3) of simulated cars on the map that the settings `place` name."""
    scene = TrafficScene(count=count, haste=haste)
    traffic = Traffic(scene, world(place).roads, np.random.SeedSequence(seed))
    poses = []
    for _ in range(round(seconds * rate)):
        for _ in range(round(10 / rate)):
            traffic.advance(0.1)
        poses.append(traffic.poses())
    return np.array(poses)


def detections(poses, seed, sigma, rate=5.0, probability=0.9, dof=0.0):
    """For each time, the messages of a detector that sees everywhere.

    Its noise is Student-t if `dof` is above 0.
    """
    rng = np.random.default_rng(seed)
    for step, cars in enumerate(poses):
        scales = sigma / np.sqrt(rng.chisquare(dof, (len(cars), 1)) / dof) if dof else sigma
        points = rng.normal(cars[:, :2], scales)[rng.random(len(cars)) < probability]
        yield [Detections(step / rate, "odom", points)]


def flight(place, poses, seed, away=None, bias=(0, 0, 0), radius=80.0):
    """For each time, at 5 Hz, the messages of a UAV that circles the first car, 100 m up.

    Its camera is on that car, or on the sky while `away` (T,). `bias` is as in `sightings`.
    """
    stamps = np.arange(len(poses)) / 5.0
    angles = np.random.default_rng(seed).uniform(0.0, 2.0 * np.pi) + 0.1 * stamps
    aims = np.column_stack([poses[:, 0, :2], np.zeros(len(poses)) if away is None else 300 * away])
    circle = aims[:, :2] + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    yaws = angles + np.pi / 2 + np.sin(0.2 * stamps)  # It weaves.
    stations = np.column_stack([circle, np.full(len(poses), 100.0), yaws])
    camera = CameraScene(field_of_view=0.35, pointing_noise=0.004)
    return sightings(place, poses, seed, camera, stations, aims, bias)


def overlook(place, poses, seed, position=OVERLOOK, width=1280, pointing=0.001):
    """For each time, at 5 Hz, the messages of a still, wide camera that faces the origin."""
    camera = CameraScene(field_of_view=1.7, width=width, height=width // 2, pointing_noise=pointing)
    stations, aims = np.tile([*position, 0.0], (len(poses), 1)), np.zeros((len(poses), 3))
    return sightings(place, poses, seed, camera, stations, aims)


def sightings(place, poses, seed, camera, stations, aims, bias=(0, 0, 0)):
    """For each time, at 5 Hz, the messages of a `camera` on a gimbal, and of its detector.

    `stations` (T, 4) are its x, y, z and yaw, and `aims` (T, 3) what it looks at. `bias` is the
    yaw, pitch and roll by which the gimbal's base is off.
    """
    rng, error = np.random.default_rng(seed), pose_matrix(0, 0, 0, *bias)
    buildings = world(place).buildings
    detector, matrix = Detector(Scene(camera=camera), buildings, CAR, rng), camera.intrinsics(1.0)
    for step, (cars, station, aim) in enumerate(zip(poses, stations, aims, strict=True)):
        stamp, base = step / 5.0, pose_matrix(*station)
        pan, tilt = aim_angles((aim - station[:3]) @ (base @ error)[:3, :3])
        pose = base @ error @ gimbal_pose(pan, tilt) @ OPTICAL
        found = detector.detect(pose, matrix, np.column_stack([cars, np.tile(CAR, (len(cars), 1))]))
        yield [
            Transform(stamp, "gimbal_head", "optical", OPTICAL, static=True),
            Transform(stamp, "odom", MOUNT, base),
            GimbalState(stamp, *rng.normal((pan, tilt), camera.pointing_noise), 1.0),
            CameraInfo(stamp, "optical", camera.width, camera.height, matrix),
            Boxes(stamp, "optical", *found),
        ]


def tracker(**settings):
    """A Pipeline for vehicles, with the plain outlines of the `search` scenario."""
    outline = {f"extent.{name}": value for name, value in load_scenario("search").settings.extent}
    return Pipeline(load_settings("vehicles", {"planner.mode": "off", **outline, **settings}))


def follow(pipeline, steps):
    """The tracks at the stamp of each list of messages."""
    frames = []
    for messages in steps:
        for message in messages:
            frames += pipeline.feed(type(message).__name__, message)
    frames += pipeline.flush()
    if pipeline.problems:
        raise RuntimeError(pipeline.problems)
    return [frame.tracks for frame in frames]


def errors(tracks, places):
    """Distance (T,) from each of `places` (T, 2) to the nearest track; infinite without any."""
    return np.array(
        [
            np.linalg.norm(now.states[:, :2] - place[:2], axis=1).min(initial=np.inf)
            for now, place in zip(tracks, places, strict=True)
        ]
    )
