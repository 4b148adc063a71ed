"""What a camera could see: on the ground when it is calibrated and placed, else in its pixels.

The detection probability is a product of terms for field of view, apparent size and sight, after
those of P. Skoglar's thesis (Linköping University).
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Bools, Floats
from tracking_core.geometry.camera import Camera, on_plane
from tracking_core.geometry.camera_lens import Lens
from tracking_core.inputs import CameraInfo

PEAK_PROBABILITY = 0.9
"""Chance of detecting a large target in plain view."""
MIN_WIDTH = 1.5
"""Pixels. A target this narrow is never detected."""
FULL_WIDTH = 4.0
"""Pixels. From this width on, size no longer matters."""
EDGE = 2.0
"""Pixels at the image's edge in which a target counts as cut off."""


def detection_probability(
    info: CameraInfo | Lens, points: Floats, radius: float, blind: Bools | None = None
) -> Floats:
    """Chance, (...), of detecting a target of this radius at `points` (..., 3), optical frame."""
    lens = info if isinstance(info, Lens) else Lens.from_info(info)
    local = points.reshape(-1, 3)
    half_width = radius * lens.focal[0] / np.where(local[:, 2] > 0.0, local[:, 2], np.inf)
    resolved = np.clip((2.0 * half_width - MIN_WIDTH) / (FULL_WIDTH - MIN_WIDTH), 0.0, 1.0)
    pixels = lens.to_pixels(on_plane(local))
    in_sight = _in_sight(pixels, half_width[:, None], (lens.width, lens.height), blind)
    return np.reshape(PEAK_PROBABILITY * resolved * in_sight, points.shape[:-1])


class CameraView:
    """The View of a calibrated camera.

    `pose` (4, 4) is the optical frame in the fixed frame. `radius` (m) is the size of a target
    when a query names none. `blind` (H, W) marks pixels at which a target's feet would go
    unnoticed: the background is not learned there, or something stands in front.
    """

    def __init__(
        self,
        info: CameraInfo | Lens,
        pose: Floats,
        radius: float = 0.2,
        blind: Bools | None = None,
    ) -> None:
        self.camera = Camera(info if isinstance(info, Lens) else Lens.from_info(info), pose)
        self._radius = radius
        self._blind = blind

    @property
    def origin(self) -> Floats:
        """Position of the camera, (3,)."""
        return self.camera.position

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        if self.origin[2] <= 0.0:
            return np.zeros(len(points))
        local = self.camera.to_optical(points)
        return detection_probability(self.camera.lens, local, radius or self._radius, self._blind)

    def footprint(self) -> Floats:
        """Boundary (V, 2) of the ground in view, out to where targets are too small to detect."""
        return self.camera.footprint(2.0 * self._radius * max(self.camera.lens.focal) / MIN_WIDTH)


@dataclass(frozen=True)
class PixelView:
    """The View of an uncalibrated camera, in pixels. `blind` (H, W) is as for CameraView."""

    blind: Bools

    @property
    def origin(self) -> Floats:
        """The middle of the image, (3,)."""
        return np.append(self.footprint().mean(axis=0), 0.0)

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        height, width = self.blind.shape
        # A blob that the edge cuts still counts here, so the target's size does not enter.
        in_sight = _in_sight(points, np.zeros((len(points), 2)), (width, height), self.blind)
        return PEAK_PROBABILITY * in_sight

    def footprint(self) -> Floats:
        """Corners of the image, (4, 2)."""
        height, width = self.blind.shape
        return np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5


def _in_sight(
    pixels: Floats, half_sizes: Floats, size: tuple[int, int], blind: Bools | None
) -> Floats:
    """Share (N,), from 0 for a centre on the image's edge to 1 for a target wholly inside."""
    margins = np.minimum(pixels + 0.5, np.subtract(size, 0.5) - pixels)
    share = np.nan_to_num(np.clip(margins / (half_sizes + EDGE), 0.0, 1.0).prod(axis=1))
    if blind is not None:
        inside = np.flatnonzero(share)
        columns, rows = np.rint(pixels[inside]).astype(int).T
        share[inside[blind[rows, columns]]] = 0.0
    return np.asarray(share)
