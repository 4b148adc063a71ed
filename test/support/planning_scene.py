"""A Planner in a closed loop with the simulator's devices, and no sensor or tracker between."""

from dataclasses import dataclass

import numpy as np

from tracking_core.datatypes import Command, Tracks
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.planner import Planner
from tracking_core.sensing.camera.view import CameraView
from tracking_core.settings import load_settings
from tracking_core.simulation.devices import SimulatedGimbal, Uav
from tracking_core.simulation.scene import CameraScene

FIXED_WING = {"speed": 12.0, "min_speed": 9.0, "max_turn_rate": 0.4}
MULTIROTOR = {"speed": 12.0}
BAY = "0 0 400 0 400 300 260 300 260 120 140 120 140 300 0 300"
"""A polygon shaped like a U."""


def make(world=None, radius=0.2, **groups):
    settings = load_settings(overrides=groups)
    return Planner(
        settings.planner,
        settings.gimbal,
        settings.vehicle,
        settings.camera,
        radius,
        world or World(),
        [group for _, group in settings],
    )


def tracks_at(stamp, positions, variances=1.0, seen=True, velocities=0.0, last_seen=None):
    count = len(positions)
    states = np.column_stack(
        [np.reshape(positions, (-1, 2)), np.broadcast_to(velocities, (count, 2))]
    )
    covariances = np.multiply.outer(np.broadcast_to(variances, count), np.eye(4))
    radii, flags = np.zeros((count, 0)), np.broadcast_to(seen, count)
    ids = np.arange(1, count + 1)
    last_seen = np.broadcast_to(stamp if last_seen is None else last_seen, count)
    return Tracks(stamp, ids, np.ones(count), states, covariances, radii, radii, flags, last_seen)


@dataclass
class Moment:
    stamp: float
    position: np.ndarray
    view: CameraView
    command: Command


def flown(planner, seconds, start, yaw=0.0, tracks=Tracks.empty, focal=400.0):
    """Each Moment of a run from `start` (3,); `tracks` maps a stamp to Tracks."""
    mission, moments = planner.mission, []
    uav = Uav(mission.vehicle, CameraScene(position=tuple(start), yaw=yaw))
    gimbal = SimulatedGimbal(mission.gimbal, 0.0, -0.8)
    for stamp in np.arange(0.0, seconds, mission.period):
        scale = focal * gimbal.zoom
        matrix = np.array([[scale, 0, 159.5], [0, scale, 119.5], [0, 0, 1]])
        info = CameraInfo(stamp, "camera", 320, 240, matrix)
        pose = pose_matrix(*uav.position, uav.yaw) @ gimbal_pose(gimbal.pan, gimbal.tilt) @ OPTICAL
        view = CameraView(info, pose, mission.target_radius, buildings=mission.world.buildings)
        planner.observe(stamp, view)
        vehicle = VehicleState(stamp, "odom", uav.position, uav.yaw, uav.velocity)
        angles = GimbalState(stamp, gimbal.pan, gimbal.tilt, gimbal.zoom)
        command = planner.plan(stamp, tracks(stamp), vehicle, angles, info)
        moments.append(Moment(stamp, uav.position, view, command))
        gimbal.command(command.pan, command.tilt, command.zoom)
        uav.command(command.velocity, command.yaw_rate)
        gimbal.advance(mission.period)
        uav.advance(mission.period)
    return moments


def places(moments):
    return np.array([moment.position[:2] for moment in moments])
