"""From tracks to commands: choose a track, plan the flight, point the camera."""

from dataclasses import replace

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import Command, Tracks
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.flight import FlightPlanner, Target
from tracking_core.planning.platform import slew, within_limits
from tracking_core.planning.rig import Rig
from tracking_core.planning.schedule import priorities
from tracking_core.planning.screening import plausible, usable_lens, usable_targets
from tracking_core.planning.settings import GimbalSettings, PlannerSettings, VehicleSettings
from tracking_core.planning.sweep import Sweep
from tracking_core.sensing.camera_settings import CameraSettings

CUE_SIGMA = 0.1
"""Assumed error of a cue, as a share of its distance."""


class Planner:
    """Points a pan-tilt camera and steers its vehicle. Call `plan` at `planner.rate`.

    A command's `mode` is `track` or `localize` while it serves a track, `search` while there is
    none, and `hold` while an input is missing, stale or not finite.
    """

    def __init__(
        self,
        planner: PlannerSettings,
        gimbal: GimbalSettings,
        vehicle: VehicleSettings,
        camera: CameraSettings | None = None,
        target_radius: float = 0.2,
    ) -> None:
        self._settings, self._gimbal, self._vehicle = planner, gimbal, vehicle
        self._camera, self._target_radius = camera or CameraSettings(), target_radius
        self._period = 1.0 / planner.rate
        self._flight = FlightPlanner(planner, vehicle)
        self.reset()

    def reset(self) -> None:
        """Forget everything, as after a jump in time."""
        self._last: Command | None = None
        self._heading: float | None = None
        self._served: int | None = None
        self._served_since = 0.0
        self._cue: Target | None = None
        self._sweep: Sweep | None = None

    def plan(
        self,
        stamp: float,
        tracks: Tracks,
        vehicle: VehicleState | None,
        gimbal: GimbalState | None,
        camera: CameraInfo | None,
        base: Floats | None = None,
    ) -> Command | None:
        """The next command, or None if the mode is `off` or the gimbal has never reported.

        `base` (4, 4) is the pose of the gimbal's base in the frame of `tracks` and `vehicle`.
        Without it the gimbal sits level at the vehicle's origin. A mast needs no `vehicle`.
        """
        if self._settings.mode == "off" or not np.isfinite(stamp):
            return None
        if self._last is not None and stamp < self._last.stamp:
            self.reset()
        if gimbal is not None and not plausible(gimbal.pan, gimbal.tilt):
            gimbal = None
        start = self._start(stamp, gimbal)
        if start is None:
            return None
        vehicle_ok = vehicle is not None and self._sound(stamp, vehicle)
        if vehicle is not None and vehicle_ok:
            self._heading = vehicle.yaw
            x, y, z = vehicle.position
            base = pose_matrix(x, y, z, vehicle.yaw) if base is None else base
        placed = vehicle_ok or (vehicle is None and self._vehicle.speed == 0.0)
        if (
            gimbal is None
            or base is None
            or not (placed and plausible(base) and self._fresh(stamp, gimbal.stamp, tracks.stamp))
        ):
            self._last = self._holding(stamp, start)
        else:
            lens = usable_lens(camera)
            rig = Rig(self._gimbal, lens, base, start.pan, start.tilt, self._target_radius)
            self._last = self._act(stamp, tracks, vehicle, rig, start)
        return self._last

    def _fresh(self, stamp: float, *others: float) -> bool:
        return all(abs(stamp - other) <= self._settings.timeout for other in others)

    def _sound(self, stamp: float, vehicle: VehicleState) -> bool:
        numbers = vehicle.position, vehicle.yaw, vehicle.velocity
        return self._fresh(stamp, vehicle.stamp) and plausible(*numbers)

    def _start(self, stamp: float, gimbal: GimbalState | None) -> GimbalState | None:
        """The angles that the next command moves on from, and the stamp that they held at.

        While commands flow, each follows from the one before. Starting from measured angles would
        slow the gimbal by its own delay, and let their noise walk a held camera away.
        """
        last = self._last
        measured = gimbal is not None and self._fresh(stamp, gimbal.stamp)
        zoom = last.zoom if last is not None else 1.0
        if gimbal is not None and plausible(gimbal.zoom):
            zoom = min(max(gimbal.zoom, 1.0), self._gimbal.max_zoom)
        if last is not None:
            flowing = stamp - last.stamp <= self._settings.timeout + self._period
            if flowing or not measured:
                return GimbalState(last.stamp, last.pan, last.tilt, zoom)
        if gimbal is None:
            return None
        pan, tilt = within_limits(self._gimbal, gimbal.pan, gimbal.tilt)
        return GimbalState(stamp - self._period, float(pan), float(tilt), zoom)

    def _holding(self, stamp: float, start: GimbalState) -> Command:
        """Keep the gimbal still, and hover or circle."""
        velocity: Floats = np.zeros(3)
        yaw_rate = 0.0
        if self._vehicle.min_speed > 0.0 and self._heading is not None:
            yaw_rate = self._vehicle.max_turn_rate
            velocity = self._velocity(self._heading, self._vehicle.min_speed, yaw_rate)
            self._heading += yaw_rate * self._period  # Reckoned, in case odometry has stopped.
        return Command(stamp, start.pan, start.tilt, start.zoom, velocity, yaw_rate, "hold")

    def _act(
        self,
        stamp: float,
        tracks: Tracks,
        vehicle: VehicleState | None,
        rig: Rig,
        start: GimbalState,
    ) -> Command:
        command = replace(self._holding(stamp, start), mode="search")
        target = self._choose(stamp, tracks, rig) or self._cued(rig)
        if target is None:
            self._sweep = self._sweep or Sweep(self._settings, rig, stamp)
            return self._turned(command, start, self._sweep.angles(rig, stamp))
        self._sweep = None
        if target.id is not None:
            mode = "localize" if self._settings.mode == "localize" else "track"
            command = replace(command, mode=mode, target=target.id)
        if vehicle is not None and self._vehicle.speed > 0.0:
            sigma = float(np.hypot(self._camera.pointing_sigma, 1.0 / rig.lens.focal[0]))
            yaw_rate, path = self._flight.plan(vehicle, rig, target, sigma)
            velocity = self._velocity(vehicle.yaw, self._vehicle.speed, yaw_rate)
            command = replace(command, velocity=velocity, yaw_rate=yaw_rate, path=path)
        # Aim for where target and vehicle will be when the gimbal gets there.
        ground = target.position + self._period * target.velocity
        aim = np.array([*ground, self._camera.target_height / 2.0])
        offset = aim - rig.position - (0.0 if vehicle is None else self._period * vehicle.velocity)
        turn = pose_matrix(0.0, 0.0, 0.0, self._period * command.yaw_rate)
        pan, tilt = rig.facing(offset @ (turn @ rig.base)[:3, :3])
        return self._turned(replace(command, aim=aim), start, (float(pan), float(tilt)))

    def _choose(self, stamp: float, tracks: Tracks, rig: Rig) -> Target | None:
        """The track to serve: the same for a dwell, or in `localize` for as long as it is seen."""
        targets = usable_targets(tracks, stamp)
        served = next((target for target in targets if target.id == self._served), None)
        if served is not None:
            if self._settings.mode == "localize" and tracks.seen[tracks.ids == served.id].any():
                self._served_since = stamp
            if stamp - self._served_since < self._settings.dwell:
                return served
        self._served = None
        if not targets:
            return None
        positions = np.array([target.position for target in targets])
        covariances = np.array([target.covariance for target in targets])
        ranking = priorities(self._settings, rig, self._vehicle.speed, positions, covariances)
        if not ranking.max() > 0.0:
            return None
        best = targets[int(ranking.argmax())]
        self._served, self._served_since, self._cue = best.id, stamp, None
        return best

    def _cued(self, rig: Rig) -> Target | None:
        """With no track, `localize` serves the ground that the camera faced, if it is in range."""
        if self._cue is None and self._settings.mode == "localize":
            view = rig.view()
            ground = view.camera.meet_ground(view.camera.pose[None, :3, 2])
            if plausible(ground) and view.detection_probability(ground)[0] > 0.0:
                sigma = CUE_SIGMA * max(float(np.linalg.norm(rig.position - [*ground[0], 0])), 1.0)
                self._cue = Target(ground[0], np.zeros(2), sigma**2 * np.eye(2))
        return self._cue

    def _velocity(self, yaw: float, speed: float, yaw_rate: float) -> Floats:
        heading = yaw + yaw_rate * self._period
        return speed * np.array([np.cos(heading), np.sin(heading), 0.0])

    def _turned(self, command: Command, start: GimbalState, goal: tuple[float, float]) -> Command:
        time = min(command.stamp - start.stamp, self._settings.timeout + self._period)
        pan, tilt = slew(self._gimbal, (start.pan, start.tilt), goal, time)
        return replace(command, pan=float(pan), tilt=float(tilt))
