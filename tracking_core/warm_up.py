"""Small made-up scenes that reach every kernel of the sensors and the tracker."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame
from tracking_core.extent.boxes import outline_boxes
from tracking_core.extent.convolution import SECTORS, log_likelihoods
from tracking_core.geometry.cameras import lens as camera_lens
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.standing import on_ground, standing
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.neighbours import FEW, within
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import Detections, Image, OccupancyMap, Scan, SensorReading, Transform
from tracking_core.motion.roads.particle_motion import ParticleMotion
from tracking_core.motion.settings import ROAD_MODELS
from tracking_core.sensing.camera.sensor import CameraSensor
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.points import observe_detections
from tracking_core.sensing.laser.sensor import LaserSensor
from tracking_core.sensing.sensor import PosedReading, Sensor
from tracking_core.settings import Settings
from tracking_core.trackers.choice import choose_tracker
from tracking_core.trackers.particle.estimates import describe
from tracking_core.trackers.particle.filters import ParticleFilters
from tracking_core.trackers.particle.reclustering import recluster
from tracking_core.trackers.tracker import Tracker
from tracking_core.trackers.two_level import TwoLevelTracker

OTHER_KINDS = "lmb", "mht", "mixture_particle", "pda"
"""Those that have kernels of their own."""


def warm_up_lasers(tracker: Tracker | None = None) -> None:
    """Two targets walk before a wall and vanish. The scanner is bumped, moves and gets a map."""
    settings = Settings()
    tracker = tracker or TwoLevelTracker(settings.tracker, settings.extent, settings.motion)
    context = SensorContext(settings)
    context.backgrounds.set_map(OccupancyMap(0.0, "map", 1.0, np.eye(4), np.zeros((8, 8), np.int8)))
    sensor = LaserSensor(settings, context)
    for step in range(18):
        ranges = np.full(120, 5.0 if step < 15 else 6.0)
        if 4 <= step < 11:
            ranges[20 + step : 30 + step], ranges[32 + step : 42 + step] = 2.0, 2.2
        scan = Scan(0.1 * step, "laser", -1.0, 0.02, 0.1, 10.0, ranges)
        if step > 16:
            context.transforms.add(Transform(0.0, "map", "odom", np.eye(4), static=True))
        frame = _step(sensor, tracker, scan, pose_matrix(0.1 * (step > 15), 0.0, 0.0))
    frame.observation.view.footprint()
    outline_boxes(replace(frame.tracks, radii=np.ones((len(frame.tracks), 3))))
    nothing = Detections(2.0, "odom", np.empty((0, 2)))
    observe_detections(nothing, np.eye(4), settings.detections)
    within(np.zeros((FEW + 1, 2)), np.ones((1, 2)), np.ones(1))


def warm_up_cameras() -> None:
    """Two targets meet before a camera, upright and then flat, under each kind of background."""
    camera_lens.warm_up()
    camera = Camera(
        camera_lens.Lens(64, 48, (50.0, 50.0), (32.0, 24.0)), pose_matrix(0, 0, 5) @ OPTICAL
    )
    standing(camera, on_ground(camera, np.array([[32.0, 40.0]])), 0.2, 1.7)
    for choice in (
        CameraSettings(),
        CameraSettings(background="moving"),
        CameraSettings(background="quantile", target_height=0.0),
    ):
        settings = Settings(camera=choice)
        tracker = TwoLevelTracker(settings.tracker, settings.extent, settings.motion)
        sensor = CameraSensor(settings, SensorContext(settings))
        for step in range(9):
            pixels = np.full((48, 64, 3), 200, np.uint8)
            if step > 1:
                pixels[12:32, 10 + 2 * step : 16 + 2 * step] = 0
                pixels[12:32, 44 - 2 * step : 50 - 2 * step] = 0
            _step(sensor, tracker, Image(0.1 * step, "camera", pixels), np.eye(4))


def _step(sensor: Sensor[Any], tracker: Tracker, reading: SensorReading, pose: Floats) -> Frame:
    seen = sensor.observe(PosedReading("", reading, "odom", pose), tracker.predict(reading.stamp))
    frame = Frame("", "odom", seen, *tracker.update(seen))
    sensor.learn(frame)
    return sensor.annotate(frame, False)


def warm_up_kind(kind: str) -> None:
    """If it is one of OTHER_KINDS: it tracks the scanner's targets, as points and as bodies."""
    if kind in OTHER_KINDS:
        for model in ("point", "gp"):
            chosen = {"tracker": {"kind": kind}, "extent": {"model": model, "legs": False}}
            warm_up_lasers(choose_tracker(Settings.model_validate(chosen), World(), print))
    if kind == "mixture_particle":
        recluster(np.eye(2), np.ones(2), np.arange(2), 1.0)


def warm_up_particles(settings: Settings, world: World) -> None:
    """If the settings choose particles: a cloud is detected, missed and left to spread."""
    free = settings.motion.model not in ROAD_MODELS
    if settings.tracker.kind == "convolution_particle":
        log_likelihoods(np.zeros((1, 2)), np.zeros((1, 2)), np.ones((1, SECTORS)), 1.0)
    if free and settings.tracker.kind != "particle_gnn":
        return
    line = None if free or world.roads is None else RoadNetwork.of([[(0.0, 0.0), (99.0, 0.0)]])
    clouds = ParticleFilters(ParticleMotion(settings.road, line, 1.0, 5.0, 0.0), 20, 1.0, 0.0)
    clouds.add(0, np.array([9.0, 0.0, 5.0, 0.0]), np.eye(4))
    clouds.refresh()
    measurement = np.zeros(1, np.int64), np.array([[9.0, 0.0]]), np.eye(2)[None]
    clouds.densities(*measurement)
    clouds.detected(*measurement, np.ones(1))
    clouds.advance(30.0, np.ones((1, 2)))
    clouds.thin(measurement[0], np.geomspace(1.0, 1e-6, clouds.size)[None])
    clouds.refresh()
    clouds.estimates(0.1)
    table = np.zeros((1, 5)), np.eye(5)[None]
    describe(clouds.means, clouds.covariances, measurement[0], *table, 0.0, 0.0)
