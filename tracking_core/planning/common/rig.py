"""The camera on its gimbal, as the planner pictures it: where it is and what it would see."""

from dataclasses import dataclass, replace

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.geometry.angles import wrap
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose
from tracking_core.planning.common.platform import aim_angles, reachable_pan, within_limits
from tracking_core.planning.settings import GimbalSettings
from tracking_core.sensing.camera.view import FULL_WIDTH, CameraView, detection_probability


@dataclass(frozen=True)
class Rig:
    """A camera that looks along the gimbal's head, at one moment."""

    limits: GimbalSettings
    lens: Lens
    base: Floats
    """(4, 4): pose of the gimbal's base in the fixed frame."""
    pan: float
    tilt: float
    target_radius: float
    buildings: Buildings | None = None

    @property
    def position(self) -> Floats:
        """(3,), in the fixed frame."""
        return self.base[:3, 3]

    @property
    def reach(self) -> float:
        """Depth out to which targets are large enough to be detected as well as any, m."""
        return 2.0 * self.target_radius * self.lens.focal[0] / FULL_WIDTH

    @property
    def half_field(self) -> tuple[float, float]:
        """Tangents of half the image's width and of half its height."""
        lens = self.lens
        return lens.width / 2.0 / lens.focal[0], lens.height / 2.0 / lens.focal[1]

    def view(self) -> CameraView:
        """What the camera sees as it points now."""
        pose = self.base @ gimbal_pose(self.pan, self.tilt) @ OPTICAL
        return CameraView(self.lens, pose, self.target_radius, buildings=self.buildings)

    def cropped(self, fraction: float) -> "Rig":
        """The same camera with this fraction of its image's sides, centred on the line of sight."""
        width, height = round(fraction * self.lens.width), round(fraction * self.lens.height)
        centre = (width - 1) / 2.0, (height - 1) / 2.0
        return replace(self, lens=replace(self.lens, width=width, height=height, centre=centre))

    def zoomed(self, factor: float) -> "Rig":
        """The same camera with `factor` times its magnification."""
        focal = self.lens.focal[0] * factor, self.lens.focal[1] * factor
        return self if factor == 1.0 else replace(self, lens=replace(self.lens, focal=focal))

    def clear(self, origins: Floats, ground: Floats) -> Bools:
        """Whether no building hides `ground` (..., 2) from `origins` (..., 3). They broadcast."""
        if self.buildings is None:
            return np.ones(np.broadcast_shapes(origins.shape[:-1], ground.shape[:-1]), bool)
        points = np.concatenate([ground, np.zeros((*ground.shape[:-1], 1))], axis=-1)
        return self.buildings.clear(origins, points)

    def offsets(self, points: Floats) -> Floats:
        """Points (..., 3) of the fixed frame, in the base's."""
        return np.asarray((points - self.position) @ self.base[:3, :3])

    def ground_offsets(self, ground: Floats) -> Floats:
        """The same for places (N, 2) on the ground, as (N, 3)."""
        return self.offsets(np.column_stack([ground, np.zeros(len(ground))]))

    def slew_time(self, pan: Floats, tilt: Floats) -> Floats:
        """Seconds (...) that the joints need to reach these angles."""
        turn = wrap(pan - self.pan) if self.limits.endless_pan else pan - self.pan
        return np.asarray(np.maximum(np.abs(turn), np.abs(tilt - self.tilt)) / self.limits.max_rate)

    def facing(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The joint angles within the stops that best face `offsets` (..., 3), in the base."""
        pan, tilt = aim_angles(offsets)
        return within_limits(self.limits, reachable_pan(self.limits, self.pan, pan), tilt)

    def detection_probability(self, offsets: Floats, pan: Floats, tilt: Floats) -> Floats:
        """PD (...) of targets at `offsets` (..., 3), with the joints at these angles.

        This is the tracker's own View model, for many poses at once. Multiply it by `clear`.
        """
        x, y, z = np.moveaxis(offsets, -1, 0)
        ahead, left = x * np.cos(pan) + y * np.sin(pan), y * np.cos(pan) - x * np.sin(pan)
        depth, up = ahead * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - ahead * np.sin(tilt)
        optical = np.stack([-left, -up, depth], axis=-1)
        return detection_probability(self.lens, optical, self.target_radius)
