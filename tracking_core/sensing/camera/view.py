"""What a camera could see: on the ground when it is calibrated and placed, else in its pixels.

The detection probability is a product of terms for field of view, apparent size and sight, after
those of P. Skoglar's thesis (Linköping University).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.datatypes import View
from tracking_core.geometry.cameras.camera import Camera, on_plane
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.cameras.silhouettes import occluded_fractions
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.inputs import CameraInfo
from tracking_core.sensing.camera.perspective import Perspective

PEAK_PROBABILITY = 0.9
"""Chance of detecting a large target in plain view."""
MIN_WIDTH = 1.5
"""Pixels. A target this narrow is never detected."""
FULL_WIDTH = 4.0
"""Pixels. From this width on, size no longer matters."""
EDGE = 2.0
"""Pixels at the image's edge in which a target counts as cut off."""
HIDDEN = 0.1
"""Chance of detection, as a share of the usual, of a target that others cover wholly."""


def detection_probability(info: CameraInfo | Lens, points: Floats, radius: float) -> Floats:
    """Chance, (...), of detecting a target of this radius at `points` (..., 3), optical frame."""
    lens = info if isinstance(info, Lens) else Lens.from_info(info)
    local = points.reshape(-1, 3)
    half_width = radius * lens.focal[0] / np.where(local[:, 2] > 0.0, local[:, 2], np.inf)
    resolved = np.clip((2.0 * half_width - MIN_WIDTH) / (FULL_WIDTH - MIN_WIDTH), 0.0, 1.0)
    pixels = lens.to_pixels(on_plane(local))
    in_sight = _in_sight(pixels, half_width[:, None], (lens.width, lens.height))
    return np.reshape(PEAK_PROBABILITY * resolved * in_sight, points.shape[:-1])


@dataclass(frozen=True)
class Sight:
    """What stands in the way in one image."""

    perspective: Perspective
    blind: Bools
    """(H, W): where a target would go unnoticed."""
    fronts: Floats
    """(M, 5): the silhouettes of the targets that were seen."""
    steered: bool
    """Whether the camera may turn to follow a target that leaves the image."""

    def clear(self, places: Floats) -> Floats:
        """Share (N,) of the chance of detection that is left for targets at `places` (N, 2)."""
        silhouettes = self.perspective.appear(places)[0]
        shares = 1.0 - (1.0 - HIDDEN) * np.minimum(
            1.4 * occluded_fractions(silhouettes, self.fronts), 1.0
        )
        inside = self._inside(silhouettes)
        columns, rows = np.rint(silhouettes[inside, :2]).astype(int).T
        inside[inside] = ~self.blind[rows, columns]
        return np.where(inside, shares, 0.0)

    def covers(self, places: Floats) -> Bools:
        """Which of `places` (N, 2) are in the image."""
        return self._inside(self.perspective.appear(places)[0])

    def _inside(self, silhouettes: Floats) -> Bools:
        far = np.subtract(self.blind.shape[::-1], 0.5)
        return np.asarray(((silhouettes[:, :2] > -0.5) & (silhouettes[:, :2] < far)).all(axis=1))


@dataclass(frozen=True, eq=False, init=False)
class CameraView(View):
    """The View of a calibrated camera.

    `pose` (4, 4) is the optical frame in the fixed frame. `radius` (m) is the size of a target
    when a query names none. Only a `sight` and `buildings` stand in the way.
    """

    camera: Camera
    radius: float

    def __init__(
        self,
        info: CameraInfo | Lens,
        pose: Floats,
        radius: float = 0.2,
        sight: Sight | None = None,
        buildings: Buildings | None = None,
    ) -> None:
        lens = info if isinstance(info, Lens) else Lens.from_info(info)
        camera = Camera(lens, np.array(pose, float))
        vars(self).update(camera=camera, radius=radius, sight=sight, buildings=buildings)

    @property
    def origin(self) -> Floats:
        """Position of the camera, (3,)."""
        return self.camera.position

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        chances = np.zeros(len(points))
        shown = self.camera.maybe_in_view(points)  # A narrow view holds few of the points.
        if self.origin[2] <= 0.0 or not len(shown):
            return chances
        local = self.camera.to_optical(points[shown])
        chances[shown] = detection_probability(self.camera.lens, local, radius or self.radius)
        shown = shown[chances[shown] > 0.0]
        if self.buildings is not None and len(shown):
            ground = np.zeros((len(shown), 3))
            ground[:, :2] = points[shown, :2]
            chances[shown] *= self.buildings.clear(self.origin, ground)
        if self.sight is not None and len(shown):
            chances[shown] *= self.sight.clear(points[shown])
        return chances

    def footprint(self) -> Floats:
        """Boundary (V, 2) of the ground in view, out to where targets are too small to detect."""
        return self._footprint.copy()

    @cached_property
    def _footprint(self) -> Floats:
        return self.camera.footprint(2.0 * self.radius * max(self.camera.lens.focal) / MIN_WIDTH)

    def occluded_by(self, buildings: Buildings | None) -> "CameraView":
        return CameraView(self.camera.lens, self.camera.pose, self.radius, self.sight, buildings)

    @property
    def bounds_scene(self) -> bool:
        return self.sight is not None and not self.sight.steered

    def covers(self, points: Floats) -> Bools:
        return super().covers(points) if self.sight is None else self.sight.covers(points)


@dataclass(frozen=True)
class PixelView(View):
    """The View of an uncalibrated camera whose images have this `size`, width and height."""

    size: tuple[float, float]
    sight: Sight | None = None
    in_pixels = True

    @property
    def origin(self) -> Floats:
        """The middle of the image, (3,)."""
        return np.array([0.5 * self.size[0] - 0.5, 0.5 * self.size[1] - 0.5, 0.0])

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        # A blob that the edge cuts still counts here, so the target's size does not enter.
        chances = PEAK_PROBABILITY * _in_sight(points, np.zeros((len(points), 2)), self.size)
        return chances if self.sight is None else chances * self.sight.clear(points)

    def footprint(self) -> Floats:
        """Corners of the image, (4, 2)."""
        width, height = self.size
        return np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5

    @property
    def bounds_scene(self) -> bool:
        return self.sight is not None and not self.sight.steered

    def covers(self, points: Floats) -> Bools:
        return super().covers(points) if self.sight is None else self.sight.covers(points)


def _in_sight(pixels: Floats, half_sizes: Floats, size: tuple[float, float]) -> Floats:
    """Share (N,), from 0 for a centre on the image's edge to 1 for a target wholly inside."""
    margins = np.minimum(pixels + 0.5, np.subtract(size, 0.5) - pixels)
    shares = np.fmin(np.fmax(margins / (half_sizes + EDGE), 0.0), 1.0)
    return np.asarray(shares[:, 0] * shares[:, 1])
