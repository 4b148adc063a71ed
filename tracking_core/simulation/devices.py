"""The things that move on command or along a route: gimbal, UAV and ground robot."""

from collections import deque

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.transforms import invert, pose_matrix
from tracking_core.planning.common.platform import slew, within_limits
from tracking_core.planning.settings import GimbalSettings, VehicleSettings
from tracking_core.simulation.scene import CameraScene, ScannerScene
from tracking_core.simulation.walkers import Waypoints

COMMAND_LIFETIME = 1.0
"""Seconds after which the UAV holds, as an autopilot does when its setpoints stop."""
MIN_HEIGHT = 0.1
ROBOT_TURN_RATE = 0.8


class SimulatedGimbal:
    """A pan-tilt-zoom head that obeys each command after its delay, within its limits."""

    def __init__(self, limits: GimbalSettings, pan: float, tilt: float) -> None:
        self._limits = limits
        self.pan, self.tilt = (float(angle) for angle in within_limits(limits, pan, tilt))
        self.zoom = 1.0
        self._goal = self.pan, self.tilt, self.zoom
        self._clock = 0.0
        self._waiting: deque[tuple[float, tuple[float, float, float]]] = deque()

    def command(self, pan: float, tilt: float, zoom: float) -> None:
        """Set the goal. One that holds NaN or infinity is ignored."""
        if np.isfinite([pan, tilt, zoom]).all():
            due = self._clock + self._limits.delay
            if self._waiting and self._waiting[-1][0] == due:
                self._waiting.pop()
            self._waiting.append((due, (pan, tilt, min(max(zoom, 1.0), self._limits.max_zoom))))

    def advance(self, time: float) -> None:
        """Move for `time` seconds."""
        moved = 0.0
        while self._waiting and (due := self._waiting[0][0] - self._clock) < time:
            if due > moved:
                self._move(due - moved)
                moved = due
            self._goal = self._waiting.popleft()[1]
        self._move(time - moved)
        self._clock += time

    def _move(self, time: float) -> None:
        pan, tilt = slew(self._limits, (self.pan, self.tilt), self._goal[:2], time)
        self.pan, self.tilt = float(pan), float(tilt)
        factor = self._limits.zoom_rate**time
        self.zoom = min(max(self._goal[2], self.zoom / factor), self.zoom * factor)


class Uav:
    """A level vehicle that follows velocity and yaw-rate setpoints, within its limits."""

    def __init__(self, limits: VehicleSettings, start: CameraScene) -> None:
        # A wing cannot slide sideways, so its path must be able to turn as fast as its nose.
        banking = limits.speed * limits.max_turn_rate if limits.min_speed > 0.0 else 0.0
        self._limits, self._acceleration = limits, max(start.acceleration, banking)
        self.position: Floats = np.array(start.position)
        self.yaw = start.yaw
        self.velocity: Floats = limits.min_speed * self._ahead()
        self._setpoint, self._yaw_rate, self._age = self.velocity, 0.0, 0.0

    def command(self, velocity: Floats, yaw_rate: float) -> None:
        """Set the velocity (3,) in the fixed frame. A setpoint that is not finite is ignored."""
        if np.isfinite([*velocity, yaw_rate]).all():
            self._setpoint = np.clip(np.asarray(velocity, float), -1e6, 1e6)
            self._yaw_rate, self._age = yaw_rate, 0.0

    def advance(self, time: float) -> None:
        """Fly for `time` seconds."""
        limits = self._limits
        self._age += time
        if self._age > COMMAND_LIFETIME:
            self._setpoint = limits.min_speed * self._ahead()
            self._yaw_rate = limits.max_turn_rate if limits.min_speed > 0.0 else 0.0
        rate = min(max(self._yaw_rate, -limits.max_turn_rate), limits.max_turn_rate)
        self.yaw = float(wrap(self.yaw + rate * time))
        wanted = _at_most(self._setpoint, limits.speed)
        if limits.min_speed > 0.0:  # What cannot hover flies where its nose points.
            level = max(float(np.hypot(wanted[0], wanted[1])), limits.min_speed)
            wanted = _at_most(level * self._ahead() + [0.0, 0.0, wanted[2]], limits.speed)
        velocity = self.velocity + _at_most(wanted - self.velocity, self._acceleration * time)
        self.position = self.position + (self.velocity + velocity) / 2.0 * time
        self.position[2] = max(self.position[2], MIN_HEIGHT)
        self.velocity = velocity

    def _ahead(self) -> Floats:
        return np.array([np.cos(self.yaw), np.sin(self.yaw), 0.0])


def _at_most(vector: Floats, length: float) -> Floats:
    norm = float(np.linalg.norm(vector))
    return vector if norm <= length else vector * (length / norm)


class Robot:
    """Carries the scanner along its route. `pose` is the true x, y, yaw."""

    def __init__(self, scanner: ScannerScene, rng: np.random.Generator) -> None:
        self._scanner, self._rng = scanner, rng
        self._route = Waypoints(np.array(scanner.route), reach=0.3)
        self.moves = self._route.moves
        self.pose: Floats = np.array([*self._route.start, scanner.yaw])
        self.odometry: Floats = self._matrix()
        """(4, 4): the pose that the robot reckons it has."""

    def advance(self, time: float) -> None:
        """Drive for `time` seconds, slowing down to turn."""
        if not self.moves:
            return
        before = self._matrix()
        dx, dy = self._route.offset(self.pose[:2])
        error = float(wrap(np.arctan2(dy, dx) - self.pose[2]))
        yaw = self.pose[2] + np.clip(3.0 * error, -ROBOT_TURN_RATE, ROBOT_TURN_RATE) * time
        distance = self._scanner.speed * max(np.cos(error), 0.0) ** 2 * time
        self.pose = np.array(
            [*self.pose[:2] + distance * np.array([np.cos(yaw), np.sin(yaw)]), yaw]
        )
        x, y, turn = self._rng.normal(0.0, self._scanner.drift * np.sqrt(distance), 3)
        self.odometry = self.odometry @ invert(before) @ self._matrix() @ pose_matrix(x, y, 0, turn)

    def _matrix(self) -> Floats:
        return pose_matrix(self.pose[0], self.pose[1], 0.0, self.pose[2])
