"""What the camera could learn of the ground from poses that it has yet to reach."""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.information import bearing_sigma
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.information_kernels import Viewpoints
from tracking_core.sensing.camera.view import FULL_WIDTH, MIN_WIDTH, detection_probability

RANGES = np.linspace(0.0, FULL_WIDTH / MIN_WIDTH, 49)[1:]
"""Multiples of the rig's reach at which the View model is tabulated."""


@dataclass(frozen=True)
class ExpectedViews:
    """A `rig` on a `vehicle`, or on a mast if that is None."""

    rig: Rig
    vehicle: VehicleState | None
    pointing_sigma: float
    image_rate: float

    @property
    def farthest(self) -> float:
        """Distance beyond which nothing is detected, m."""
        return float(RANGES[-1] * self.rig.reach)

    def bases(self, paths: Floats) -> tuple[Floats, Floats]:
        """Origins (..., 3) and axes (..., 3, 3) of the gimbal's base at flight poses (..., 4)."""
        axes = np.broadcast_to(self.rig.base[:3, :3], (*paths.shape[:-1], 3, 3))
        if self.vehicle is None:
            return np.broadcast_to(self.rig.position, (*paths.shape[:-1], 3)), axes
        turns, turned = paths[..., 3] - self.vehicle.yaw, np.zeros(axes.shape)
        turned[..., 0, 0] = turned[..., 1, 1] = np.cos(turns)
        turned[..., 1, 0], turned[..., 0, 1], turned[..., 2, 2] = np.sin(turns), -np.sin(turns), 1.0
        return paths[..., :3] + turned @ (self.rig.position - self.vehicle.position), turned @ axes

    def rates(self, origins: Floats, points: Floats) -> Floats:
        """Detections a second over sigma², (..., G), of `points` (G, 2) from `origins` (..., 3).

        This holds while a point is in the image. A building in the way leaves 0.
        """
        rig, (x, y, z) = self.rig, np.moveaxis(origins[..., None, :], -1, 0)
        distances = np.sqrt((points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 + z**2)
        ranges = RANGES * rig.reach
        table = detection_probability(rig.lens, np.outer(ranges, [0, 0, 1.0]), rig.target_radius)
        probabilities = np.interp(distances, ranges, table, right=0.0) * (z > 0.0)
        if rig.buildings is not None:
            *rows, columns = shown = np.nonzero(probabilities)
            probabilities[shown] *= rig.clear(origins[tuple(rows)], points[columns])
        sigma = bearing_sigma(self.pointing_sigma, rig.lens)
        return np.asarray(probabilities * (self.image_rate / sigma**2))

    def viewpoints(self, paths: Floats, times: Floats, points: Floats) -> Viewpoints:
        """Poses of flight (K, S, 4), each held for its path's `times` (K,), as Viewpoints."""
        origins, axes = self.bases(paths)
        return Viewpoints(origins, axes, self.rates(origins, points) * times[:, None, None], times)
