"""Cars on a map and what a sensor makes of them, for the road trackers' tests and benchmark."""

from functools import lru_cache

import numpy as np

from tracking_core.geometry.map_file import load_world
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import Boxes, CameraInfo, Detections, GimbalState, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.planning.platform import aim_angles
from tracking_core.settings import load_settings
from tracking_core.simulation.detector import Detector
from tracking_core.simulation.scene import CameraScene, Scene, TrafficScene
from tracking_core.simulation.traffic import CAR, Traffic

TOWN = {"map.file": "town", "map.footpaths": False}
ROAD = {"tracker.kind": "particle_gnn", "motion.model": "road"}


@lru_cache(4)
def _world(place):
    return load_world(load_settings("vehicles", dict(place)).map)


def drive(place, seed, seconds, count=1, rate=5.0, haste=0.9):
    """Poses (T, count, 3) of simulated cars on the map that the settings `place` name."""
    scene = TrafficScene(count=count, haste=haste)
    traffic = Traffic(scene, _world(tuple(place.items())).roads, np.random.SeedSequence(seed))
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


def flight(
    place, poses, seed, watched=None, bias=(0, 0, 0), radius=150.0, height=100.0, field=0.35
):
    """For each time, at 5 Hz, the messages of a UAV that circles a car with its camera on it.

    `watched` (T,) is the car, by default the first, or -1 to look at the sky. `bias` is the yaw,
    pitch and roll by which the gimbal's base is off.
    """
    rng, camera = np.random.default_rng(seed), CameraScene(field_of_view=field)
    buildings = _world(tuple(place.items())).buildings
    detector, matrix = Detector(Scene(camera=camera), buildings, CAR, rng), camera.intrinsics(1.0)
    phase, error = rng.uniform(0.0, 2.0 * np.pi), pose_matrix(0, 0, 0, *bias)
    watched = np.zeros(len(poses), int) if watched is None else watched
    for step, (cars, car) in enumerate(zip(poses, watched, strict=True)):
        stamp, aim = step / 5.0, np.append(cars[max(car, 0), :2], 0.0)
        angle = phase + 0.1 * stamp
        position = aim + (radius * np.cos(angle), radius * np.sin(angle), height)
        base = pose_matrix(*position, angle + np.pi / 2 + np.sin(0.2 * stamp))  # It weaves.
        pan, tilt = aim_angles((aim - position) @ (base @ error)[:3, :3])
        tilt = tilt if car >= 0 else -tilt
        pose = base @ error @ gimbal_pose(pan, tilt) @ OPTICAL
        found = detector.detect(pose, matrix, np.column_stack([cars, np.tile(CAR, (len(cars), 1))]))
        yield [
            Transform(stamp, "gimbal_head", "optical", OPTICAL, static=True),
            Transform(stamp, "odom", "gimbal_base", base),
            GimbalState(stamp, *rng.normal((pan, tilt), 0.004), 1.0),
            CameraInfo(stamp, "optical", camera.width, camera.height, matrix),
            Boxes(stamp, "optical", *found),
        ]


def tracker(**settings):
    """A Pipeline for vehicles."""
    return Pipeline(load_settings("vehicles", {"planner.mode": "off", **settings}))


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
