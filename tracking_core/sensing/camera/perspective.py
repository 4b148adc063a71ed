"""Between the places of tracks and their silhouettes in an image, with a calibration or without.

Cast onto the ground, an upright target's silhouette starts at its feet and stretches away from
the camera. So it is placed by its near end. Where that stretch is slight (a flat target, or one
seen from above) it is placed by its centre, and its pixels give its outline.
"""

import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.silhouettes import ANGLE, DOWN, LENGTH, WIDTH, axes, reaches
from tracking_core.geometry.cameras.standing import on_ground, standing
from tracking_core.geometry.gaussians import invert_2x2
from tracking_core.sensing.camera.detection.detections import ImageDetections
from tracking_core.sensing.camera.detection.size_map import SizeMap

SAMPLES = 24
"""Points that stand for one target."""
_TURNS = np.arange(SAMPLES) * np.pi * (3.0 - 5.0**0.5)
_SPIRAL = np.sqrt((np.arange(SAMPLES) + 0.5) / SAMPLES) * [np.cos(_TURNS), np.sin(_TURNS)]
DISC = _SPIRAL.T - _SPIRAL.mean(axis=1)
"""(SAMPLES, 2): points that fill the unit disc evenly."""
_SPREAD = (np.arange(SAMPLES) + np.arange(SAMPLES) * 0.6180339887 % 1.0) / SAMPLES
"""Evenly spread from 0 to 1, but in step with no row length."""
FORESHORTENED = 0.3
"""Where targets look upright, the ground is seen at a slant, and motion up the image shrinks."""
ARMS = 1.2
"""Width of a walker's silhouette, with arms and stride, over that of extent.radius."""
BODY_SIGMA = 0.25
"""Error, in radii, of the step from a silhouette to its target's centre."""


@dataclass(frozen=True)
class TargetSize:
    """The typical `radius` and `height` of the targets, in metres, and extent.size_range."""

    radius: float
    height: float
    size_range: float

    @property
    def slender(self) -> bool:
        """Whether they stand as people do."""
        return self.height > 4.0 * self.radius

    @property
    def size_sigma(self) -> float:
        """Standard deviation of the log size. What stands varies less in height than in girth."""
        return float(np.log(self.size_range)) / (8.0 if self.slender else 3.0)


@dataclass(frozen=True)
class Patches:
    """M detections in the tracks' frame. Those that cannot be placed are NaN."""

    places: Floats
    """(M, 2)."""
    covariances: Floats
    offsets: Floats
    """(M, SAMPLES, 2): points that fill each target, about its place."""
    scales: Floats
    """(M, 2), as in Cues."""


class Perspective(Protocol):
    """How targets appear in one image."""

    @property
    def scale(self) -> float:
        """Units of the tracks' frame per metre."""

    @property
    def flat(self) -> bool:
        """Whether the targets have no height, and so cannot hide one another."""

    @property
    def size(self) -> tuple[float, float]:
        """Width and height of the image, in the pixels in which it came."""

    @property
    def size_sigma(self) -> float:
        """Standard deviation of a target's log size about the typical one."""

    @property
    def camera(self) -> Camera | None:
        """The camera over the ground, or None in pixels."""

    @property
    def targets(self) -> TargetSize:
        """How large the targets are."""

    @property
    def shows_heading(self) -> bool:
        """Whether a target's size in the image changes as it turns."""

    def appear(self, places: Floats) -> tuple[Floats, Floats]:
        """Typical silhouettes (N, 5) at `places` (N, 2), or NaN, and their Jacobians (N, 2, 2)."""

    def standing_at(self, pixels: Floats) -> Floats:
        """Typical silhouettes (N, 5) whose near ends are at `pixels` (N, 2)."""

    def sized_at(self, silhouettes: Floats) -> Floats:
        """Typical silhouettes (N, 5) for targets that stand where `silhouettes` do."""

    def place(self, detections: ImageDetections) -> Patches:
        """Where the targets are."""


class GroundPerspective:
    """For `targets` on the ground below `camera`.

    `pointing` is the error of the camera's direction, in radians per axis.
    """

    scale, shows_heading = 1.0, False

    def __init__(self, camera: Camera, targets: TargetSize, pointing: float) -> None:
        radius, height = targets.radius, targets.height
        self.camera, self.targets, self.size_sigma = camera, targets, targets.size_sigma
        self.size: tuple[float, float] = camera.lens.width, camera.lens.height
        self._radius, self._pointing, self.flat = radius, pointing, not height
        self._arms = ARMS if targets.slender else 1.0
        # A camera that looks down from below head height would have heads behind it.
        steep = camera.pose[2, 2] < -0.7
        self._height = float(min(height, 0.6 * camera.position[2]) if steep else height)

    def appear(self, places: Floats) -> tuple[Floats, Floats]:
        """See Perspective."""
        silhouettes, slopes, _ = standing(self.camera, places, self._radius, self._height)
        silhouettes[:, WIDTH] *= self._arms
        return silhouettes, slopes

    def standing_at(self, pixels: Floats) -> Floats:
        """See Perspective."""
        silhouettes = self.appear(on_ground(self.camera, pixels))[0]
        silhouettes[:, :2] = pixels - silhouettes[:, LENGTH, None] * axes(silhouettes)
        return silhouettes

    def sized_at(self, silhouettes: Floats) -> Floats:
        """See Perspective."""
        return self.appear(self._feet(silhouettes)[0])[0]

    def _feet(self, silhouettes: Floats) -> tuple[Floats, Floats]:
        """Where `silhouettes` stand, (N, 2), and the shares (N,) of `standing`."""
        centres = silhouettes[:, :2]
        places = on_ground(self.camera, centres + reaches(silhouettes) * (0.0, 1.0))
        for _ in range(2):
            typical, _, shares = standing(self.camera, places, self._radius, self._height)
            turn = silhouettes[:, ANGLE] - typical[:, ANGLE]
            reach = np.hypot(
                silhouettes[:, LENGTH] * np.cos(turn), silhouettes[:, WIDTH] * np.sin(turn)
            )
            places = on_ground(self.camera, centres + (shares * reach)[:, None] * axes(typical))
        return places, shares

    def place(self, detections: ImageDetections) -> Patches:
        """See Perspective."""
        silhouettes, camera = detections.silhouettes, self.camera
        places, shares = self._feet(silhouettes)
        typical, slopes = self.appear(places)
        to_ground = invert_2x2(slopes)
        covariances = to_ground @ detections.noise @ to_ground.transpose(0, 2, 1)
        covariances += camera.pointing_covariance(places, self._pointing)
        covariances += (BODY_SIGMA * self._radius) ** 2 * shares[:, None, None] * np.eye(2)
        turn = silhouettes[:, ANGLE] - typical[:, ANGLE]
        across = np.hypot(
            silhouettes[:, LENGTH] * np.sin(turn), silhouettes[:, WIDTH] * np.cos(turn)
        )
        offsets = (self._radius * across / typical[:, WIDTH])[:, None, None] * DISC
        flat = shares < 0.25
        if detections.blobs is not None and flat.any():
            offsets[flat] = (_offsets(detections) @ to_ground.transpose(0, 2, 1))[flat]
        return Patches(places, covariances, offsets, np.ones((len(places), 2)))


class PixelPerspective:
    """For tracks in the pixels of an image that is `stretch` (2,) times the size of the one seen.

    Settings in metres are scaled as if a typical blob were one of the `targets`.
    """

    camera, shows_heading = None, False

    def __init__(self, sizes: SizeMap, targets: TargetSize, stretch: Floats) -> None:
        self._sizes, self._stretch = copy.copy(sizes), stretch  # The map learns on; Views do not.
        self.targets, self._girth = targets, sizes.girth
        self.size_sigma, self.flat = sizes.sigma, not targets.height
        self.size = float(sizes.shape[1] * stretch[0]), float(sizes.shape[0] * stretch[1])
        metres = 0.5 * targets.height if sizes.upright else targets.radius
        self.scale = float(stretch[1]) * sizes.size / metres

    def appear(self, places: Floats) -> tuple[Floats, Floats]:
        """See Perspective."""
        slopes = np.broadcast_to(np.diag(1.0 / self._stretch), (len(places), 2, 2))
        return self.sized_at((places + 0.5) / self._stretch - 0.5), slopes

    def standing_at(self, pixels: Floats) -> Floats:
        """See Perspective."""
        centres = np.array(pixels, float)
        for _ in range(3):
            centres[:, 1] = pixels[:, 1] - self._sizes.at(centres[:, 1])
        return self.sized_at(centres)

    def sized_at(self, silhouettes: Floats) -> Floats:
        """See Perspective."""
        typical = np.full((len(silhouettes), 5), DOWN)
        typical[:, :2], typical[:, LENGTH] = silhouettes[:, :2], self._sizes.at(silhouettes[:, 1])
        typical[:, WIDTH] = self._girth * typical[:, LENGTH]
        return typical

    def place(self, detections: ImageDetections) -> Patches:
        """See Perspective."""
        silhouettes, stretch = detections.silhouettes, self._stretch
        rigid, sizes = detections.blobs is None, silhouettes[:, LENGTH]
        offsets = reaches(silhouettes)[:, None] * DISC if rigid else _offsets(detections)
        if not self._sizes.upright:
            sizes = np.sqrt(silhouettes[:, LENGTH] * silhouettes[:, WIDTH])
        scales = np.outer(sizes / self._sizes.size, (1.0, FORESHORTENED if rigid else 1.0))
        places, noise = (silhouettes[:, :2] + 0.5) * stretch - 0.5, np.outer(stretch, stretch)
        return Patches(places, noise * detections.noise, stretch * offsets, scales)


def _offsets(detections: ImageDetections) -> Floats:
    """Pixels (M, SAMPLES, 2) from all over each detection, about their mean."""
    assert detections.blobs is not None
    starts, areas = detections.blobs.starts[:-1], detections.blobs.areas
    some = detections.blobs.pixels[starts[:, None] + (areas[:, None] * _SPREAD).astype(int)]
    return np.asarray(some - some.mean(axis=1, keepdims=True))
