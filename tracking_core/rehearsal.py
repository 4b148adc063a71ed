"""A few plans in each mode on a made-up scene, so that no real plan waits for a compiler."""

from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Particles, Tracks
from tracking_core.errors import KeepsightError
from tracking_core.geometry.areas import SQUARE, Area
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import GimbalState, Transform, VehicleState
from tracking_core.pipeline import Pipeline
from tracking_core.planning.safety.screening import NOMINAL_LENS
from tracking_core.planning.settings import PlannerSettings
from tracking_core.sensing.camera.view import CameraView
from tracking_core.settings import Settings

MODES = get_args(PlannerSettings.model_fields["mode"].annotation)
FRAME = "ground"
HEIGHT = 10.0
TILT = -0.8
PARTICLES = 32


def rehearse(settings: Settings) -> None:
    """Compile or load what the planner needs with these settings, whatever mode is asked for."""
    own = settings.input.model_copy(update={"static_tf": ()})
    pipeline = Pipeline(settings.model_copy(update={"input": own}))
    place = _place(pipeline)
    for index, mode in enumerate(MODES):
        with suppress(KeepsightError):  # The operator hears of it on asking for this mode.
            if not settings.planner.area and pipeline.world.roads is None:
                pipeline.set_area(place + 2.0 * HEIGHT * SQUARE)
            pipeline.set_mode(mode)
            _play(pipeline, place, 100.0 * index)


def _place(pipeline: Pipeline) -> Floats:
    """Somewhere that the settings have a use for."""
    settings, roads = pipeline.settings, pipeline.world.roads
    if polygon := settings.vehicle.geofence or settings.planner.area:
        return np.asarray(Area.parse(polygon).corners.mean(axis=0))
    return roads.roads[0].points[0] if roads else np.zeros(2)


def _play(pipeline: Pipeline, place: Floats, start: float) -> None:
    """No track, then one that is seen and one that is long lost, without and with particles."""
    settings, position = pipeline.settings, np.array([place[0], place[1], HEIGHT])
    base = pose_matrix(place[0], place[1], HEIGHT)
    view = CameraView(NOMINAL_LENS, base @ gimbal_pose(0.0, TILT) @ OPTICAL, settings.extent.radius)
    ahead = np.array([place[0] + HEIGHT, place[1], 0.0, 1.0])
    for step, unseen in enumerate((None, 0.0, 10.0, 0.0, 10.0)):
        stamp = start + 10.0 * step
        tracks = Tracks.empty(stamp) if unseen is None else _track(stamp, ahead, unseen, step > 2)
        pipeline.adopt_tracks(tracks, FRAME)
        pipeline.feed("tf", Transform(stamp, FRAME, settings.gimbal.base_frame, base))
        pipeline.feed("gimbal", GimbalState(stamp, 0.0, TILT))
        pipeline.feed("odom", VehicleState(stamp, FRAME, position, 0.0, np.zeros(3)))
        pipeline.adopt_view(stamp, view)
        pipeline.plan(stamp)


def _track(stamp: float, state: Floats, unseen: float, clouded: bool) -> Tracks:
    one, outline, sigma = np.ones(1), np.ones((1, 4)), 0.1 + unseen
    covariance, seen = sigma**2 * np.eye(4)[None], np.array([not unseen])
    ids, last_seen = np.ones(1, np.int64), (stamp - unseen) * one
    tracks = Tracks(stamp, ids, one, state[None], covariance, outline, outline, seen, last_seen)
    states = np.random.default_rng(0).normal(state, sigma, (1, PARTICLES, 4))
    cloud = Particles(states, np.full((1, PARTICLES), 1.0 / PARTICLES), one)
    return replace(tracks, particles=cloud if clouded else None)
