"""A placed camera: between its pixels and the ground plane z = 0 of the fixed frame.

Whatever has no answer (a point behind the camera, a ray at or above the horizon) comes out as NaN.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.cameras.lens import Lens

MIN_SLOPE = 1e-6
"""Sine of the shallowest angle at which a ray meets the ground, or enters the lens."""


@dataclass(frozen=True, eq=False)
class Camera:
    """A lens and `pose` (4, 4), its optical frame (z ahead, x right, y down) in the fixed frame.

    Over left-handed ground axes `pose` is orthogonal but mirrors, so it has no quaternion.
    """

    lens: Lens
    pose: Floats

    @property
    def position(self) -> Floats:
        """The optical centre, (3,)."""
        return self.pose[:3, 3]

    def project(self, points: Floats) -> Floats:
        """Pixels (N, 2), maybe outside the image, of points (N, 3) or of ground points (N, 2)."""
        return self.lens.to_pixels(on_plane(self.to_optical(points)))

    def rays(self, pixels: Floats) -> Floats:
        """Unit lines of sight (N, 3) through `pixels` (N, 2), in the fixed frame."""
        return self._through(self.lens.to_plane(pixels))

    def _through(self, plane: Floats) -> Floats:
        rays = plane @ self.pose[:3, :2].T + self.pose[:3, 2]
        return np.asarray(rays / np.sqrt(np.einsum("ni,ni->n", rays, rays))[:, None])

    def to_ground(self, pixels: Floats) -> Floats:
        """Ground points (N, 2) that `pixels` (N, 2) show."""
        return self.meet_ground(self.rays(pixels))

    def meet_ground(self, rays: Floats) -> Floats:
        """Where unit `rays` (N, 3) from the camera meet the ground, (N, 2)."""
        meets = (rays[:, 2] < -MIN_SLOPE) & (self.position[2] > 0.0)
        reach = self.position[2] / np.where(meets, -rays[:, 2], np.nan)
        return np.asarray(self.position[:2] + reach[:, None] * rays[:, :2])

    def pointing_covariance(self, ground: Floats, sigma: float) -> Floats:
        """First-order covariance (N, 2, 2) that pointing error gives `ground` points (N, 2).

            sigma² (|d|² + h²) (I + d d' / h²),    at the level offset d and the height h

        `sigma` is in radians about each axis. A turn moves a point by distance * angle across the
        line of sight, and by that over the sine of the grazing angle along it.
        """
        offset, height = ground - self.position[:2], self.position[2]
        square = np.square(offset).sum(axis=1) + height**2
        stretch = np.eye(2) + offset[:, :, None] * offset[:, None, :] / height**2
        return np.asarray(sigma**2 * square[:, None, None] * stretch)

    def transfer(self, pixels: Floats, other: "Camera") -> Floats:
        """Where `other` sees the ground that `pixels` (N, 2) show, by the plane's homography.

        Between cameras at one place this holds for everything, the sky included.
        """
        rays = self.rays(pixels)
        if self.position[2] > 0.0:
            rays = rays + rays[:, 2:] * (other.position - self.position) / self.position[2]
        return other.lens.to_pixels(on_plane(rays @ other.pose[:3, :3]))

    def footprint(self, reach: float, per_side: int = 6) -> Floats:
        """Boundary (V, 2) of the ground in the image, cut off `reach` metres along the view."""
        rays = self._through(self.lens.rim(per_side))
        rays = rays[np.isfinite(rays[:, 0])]
        if len(rays) < 3 or self.position[2] <= 0.0:
            return np.empty((0, 2))
        # Depth grows without bound towards the horizon, so this one cut removes the sky too.
        room = -rays[:, 2] - rays @ self.pose[:3, 2] * self.position[2] / reach
        following, following_room = np.roll(rays, -1, axis=0), np.roll(room, -1)
        crosses = (room > 0.0) != (following_room > 0.0)
        fraction = room / np.where(crosses, room - following_room, 1.0)
        cuts = rays + fraction[:, None] * (following - rays)
        kept = np.stack([rays, cuts], axis=1)[np.column_stack([room > 0.0, crosses])]
        ground = self.meet_ground(kept)
        return np.asarray(ground[np.isfinite(ground[:, 0])])

    def maybe_in_view(self, points: Floats) -> Ints:
        """Rows of `points`, as for `to_optical`, without most of those outside the image."""
        lens, count = self.lens, points.shape[1]
        if not lens.is_pinhole:
            return np.arange(len(points))
        with np.errstate(invalid="ignore", over="ignore"):
            local = (
                self.pose[:count, :3].T @ points.T - (self.position @ self.pose[:3, :3])[:, None]
            )
            inside = np.ones(len(points), bool)
            for axis, side in enumerate((lens.width, lens.height)):
                half = side / 2.0 + abs(lens.centre[axis] - side / 2.0) + 1.0
                inside &= np.abs(local[axis]) <= half / abs(lens.focal[axis]) * local[2]
        return np.flatnonzero(inside)

    def to_optical(self, points: Floats) -> Floats:
        """Points (N, 3) or ground points (N, 2) in the optical frame; NaN unless in front."""
        points = np.asarray(points, float)
        if points.shape[1] == 2:
            points = np.column_stack([points, np.zeros(len(points))])
        local = (points - self.position) @ self.pose[:3, :3]
        return np.where(local[:, 2:] > 0.0, local, np.nan)


def on_plane(local: Floats) -> Floats:
    """Where directions (N, 3) in an optical frame cross z = 1, (N, 2)."""
    ahead = local[:, 2] > MIN_SLOPE * (np.abs(local[:, 0]) + np.abs(local[:, 1]))
    return np.asarray(local[:, :2] / np.where(ahead, local[:, 2], np.nan)[:, None])
