"""Bearings-only path planning: fly where the next views will tell most.

After the certainty-equivalent planner in P. Skoglar's thesis (Linköping, 2012): the estimate is
taken as true and process noise as zero, and the plan minimises the trace of the final covariance.
"""

from itertools import product

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.geometry.transforms import invert, pose_matrix
from tracking_core.inputs import VehicleState
from tracking_core.planning.information import bearing_information, ground_variance
from tracking_core.planning.platform import aim_angles, fly, reachable_pan, slew
from tracking_core.planning.rig import Rig
from tracking_core.planning.settings import PlannerSettings, VehicleSettings
from tracking_core.planning.strategy import Target

FIRST_TURNS = (0.0, 0.15, -0.15, 0.5, -0.5, 1.0, -1.0)
LATER_TURNS = (0.0, 0.5, -0.5, 1.0, -1.0)
"""Shares of the turn limit. The cost has mirror-image optima, so a grid beats a local search."""
LEG_STEPS = (3, 4, 5)
"""Views along each of a plan's three legs."""
USABLE_FIELD = 0.6
"""Share of the image's sides that a plan counts on, leaving room for errors and for delay."""
MIN_DETECTION = 1e-3
"""Keeps the cost from going flat for a target that no candidate would bring into view."""


class FlightPlanner:
    """Tries a fixed set of three-leg plans at cruising speed and keeps the best."""

    def __init__(self, planner: PlannerSettings, vehicle: VehicleSettings) -> None:
        self._speed = vehicle.speed
        self.step = planner.horizon / sum(LEG_STEPS)
        """Seconds between the poses of a plan."""
        self._views_per_step = planner.rate * self.step
        shares = np.array(list(product(FIRST_TURNS, LATER_TURNS, LATER_TURNS)))
        self._candidates = np.repeat(shares * vehicle.max_turn_rate, LEG_STEPS, axis=1)

    def plan(
        self, vehicle: VehicleState, rig: Rig, target: Target, sigma: float
    ) -> tuple[float, Floats]:
        """The turn rate to fly now, and the path (S, 4) that it starts."""
        turn_rates = self._candidates[
            self.costs(self._candidates, vehicle, rig, target, sigma).argmin()
        ]
        path = fly(vehicle.position, vehicle.yaw, self._speed, turn_rates, self.step)
        return float(turn_rates[0]), path

    def costs(
        self, turn_rates: Floats, vehicle: VehicleState, rig: Rig, target: Target, sigma: float
    ) -> Floats:
        """Position variance (C,) after each plan of `turn_rates` (C, S), for bearings of `sigma`.

        The gimbal follows the target as fast as it can, so a pass that it cannot keep up with,
        such as one straight overhead, earns nothing while the target is out of the image.
        """
        paths = fly(vehicle.position, vehicle.yaw, self._speed, turn_rates, self.step)
        times = self.step * np.arange(1, turn_rates.shape[1] + 1)
        ground = target.position + times[:, None] * target.velocity
        offsets = np.column_stack([ground, np.zeros(len(times))]) - paths[..., :3]
        x, y, z = np.moveaxis(offsets, -1, 0)
        cos, sin = np.cos(paths[..., 3]), np.sin(paths[..., 3])
        east, north, up = vehicle.position
        mount = invert(pose_matrix(east, north, up, vehicle.yaw)) @ rig.base
        in_body = np.stack([x * cos + y * sin, y * cos - x * sin, z], axis=-1)
        in_base = (in_body - mount[:3, 3]) @ mount[:3, :3]
        pan, tilt = self._follow(rig, in_base)
        detection = rig.cropped(USABLE_FIELD).detection_probability(in_base, pan, tilt)
        views = self._views_per_step * np.maximum(detection, MIN_DETECTION)
        information = bearing_information(offsets, sigma, views).sum(axis=1)
        return ground_variance(target.covariance, information)

    def _follow(self, rig: Rig, offsets: Floats) -> tuple[Floats, Floats]:
        """Pan and tilt (C, S) of a gimbal that chases `offsets` (C, S, 3)."""
        pans, tilts = aim_angles(offsets)
        pan, tilt = np.asarray(rig.pan), np.asarray(rig.tilt)
        for step in range(offsets.shape[1]):
            goal = reachable_pan(rig.limits, pan, pans[:, step]), tilts[:, step]
            pan, tilt = slew(rig.limits, (pan, tilt), goal, self.step)
            pans[:, step], tilts[:, step] = pan, tilt
        return pans, tilts
