"""The path from one camera's images to Observations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels
from tracking_core.clustering.upright import Scene
from tracking_core.datatypes import Observation, Picture, Tracks
from tracking_core.geometry import figures as fig
from tracking_core.geometry.camera import Camera
from tracking_core.geometry.figures import LENGTH, WIDTH
from tracking_core.geometry.transforms import mapped
from tracking_core.inputs import Image
from tracking_core.sensing.blob_sightings import find_in_blobs
from tracking_core.sensing.camera_images import colour_pixels, shrunk
from tracking_core.sensing.camera_observer import Observer
from tracking_core.sensing.camera_settings import CameraSettings
from tracking_core.sensing.foreground import Foreground
from tracking_core.sensing.image_blobs import find_blobs
from tracking_core.sensing.image_depth import DepthWindow
from tracking_core.sensing.perspective import (
    GroundPerspective,
    Perspective,
    PixelPerspective,
    Targets,
)
from tracking_core.sensing.segmenter import Segmenter
from tracking_core.sensing.sightings import Expected
from tracking_core.sensing.size_map import SizeMap
from tracking_core.sensing.upright_sightings import find_upright

MAX_GAP = 1.0
"""Seconds. A longer pause between images teaches the background no more than this."""

Placer = Callable[[tuple[int, int] | None], Camera]
"""Gives the camera over the ground, for images of a width and height or of its own size."""


class CameraSensor:
    """Finds the `targets` in one camera's images. It knows a track for `patience` seconds."""

    def __init__(self, settings: CameraSettings, targets: Targets, patience: float) -> None:
        self._settings, self._targets = settings, targets
        self._observer = Observer(targets.radius, not targets.height, patience)
        self._window = DepthWindow()
        self._format: tuple[tuple[int, ...], bool] | None = None
        self._stamp = -np.inf
        self.foreground: Foreground | None = None
        """That of the latest image."""

    def observe(
        self,
        image: Image,
        placer: Placer | None,
        predicted: Tracks,
        doubt: float = 0.0,
        steered: bool = False,
    ) -> Observation:
        """The targets in `image`, as interior points. Raises InputError for unusable input.

        With a `placer`, points lie on the ground. Otherwise they, and the `predicted` tracks, are
        in pixels. `doubt` (rad) adds to camera.pointing_sigma, for a camera that is `steered`.
        """
        self._pixels = colour_pixels(image, self._window)
        pixels = shrunk(self._pixels, self._settings.megapixels)
        shape = pixels.shape[:2]
        camera = None if placer is None else placer((shape[1], shape[0]))
        if self._format != (image.pixels.shape, camera is None):
            self._start(pixels, camera)
            self._format = (image.pixels.shape, camera is None)
        elapsed = float(np.clip(image.stamp - self._stamp, 0.0, MAX_GAP))
        self._stamp = image.stamp
        pointing = float(np.hypot(self._settings.pointing_sigma, doubt))
        camera, step = self._segmenter.align(pixels, camera, pointing, elapsed)
        warp = None
        if step is not None:
            enlarge = np.diag([*self._stretch, 1.0])
            enlarge[:2, 2] = 0.5 * self._stretch - 0.5
            warp = enlarge @ step @ np.linalg.inv(enlarge)
            places = mapped(warp, predicted.states[:, :2])
            predicted = replace(predicted, states=np.hstack([places, predicted.states[:, 2:]]))

        upright = self._sizes.upright
        perspective = self._perspective(camera, pointing)
        expected = self._observer.likenesses.expect(predicted, perspective, shape, upright)
        if camera is not None and self._segmenter.moving:
            expected.spreads[:] += (pointing * camera.lens.focal[0]) ** 2 * np.eye(2)
        self.foreground = found = self._segmenter.apply(pixels, elapsed, _covered(expected, shape))
        blobs = find_blobs(found.mask)
        if camera is None:
            self._sizes.learn(blobs)
            if self._sizes.upright != upright:
                self._observer.likenesses.clear()
            perspective = self._perspective(camera, pointing)
            expected = self._observer.likenesses.expect(
                predicted, perspective, shape, self._sizes.upright
            )
        find = find_upright if self._sizes.upright else find_in_blobs
        sightings = find(Scene(pixels, found.weights, found.unknown), blobs, expected, perspective)
        steered = camera is not None and (steered or self._segmenter.moving)
        return self._observer.observe(
            image.stamp, sightings, perspective, found.unknown, steered, warp
        )

    def boxes(self, owners: Ints, tracks: Tracks) -> Floats:
        """As Observer.boxes, in the pixels of the image as it came."""
        return np.asarray(
            (self._observer.boxes(owners, tracks) + 0.5) * np.tile(self._stretch, 2) - 0.5
        )

    def picture(self) -> Picture | None:
        """The latest image."""
        return self.foreground and Picture(self._pixels.copy(), self.foreground.mask)

    def _start(self, pixels: Pixels, camera: Camera | None) -> None:
        stretch = np.divide(self._pixels.shape[1::-1], pixels.shape[1::-1])
        self._segmenter = Segmenter(self._settings, pixels, camera, stretch)
        self._stretch, self._sizes = stretch, SizeMap(pixels.shape[:2], self._targets.slender)

    def _perspective(self, camera: Camera | None, pointing: float) -> Perspective:
        if camera is None:
            return PixelPerspective(self._sizes, self._targets, self._stretch)
        return GroundPerspective(camera, self._targets, pointing)


def _covered(expected: Expected, shape: tuple[int, ...]) -> Bools:
    """The pixels (H, W) that the `expected` targets may cover."""
    mask, figures = np.zeros(shape, bool), expected.figures
    # Capped, or one lost track would stop all learning.
    stray = np.minimum(
        2.0 * np.sqrt(expected.spreads[:, (0, 1), (0, 1)]), 3.0 * figures[:, WIDTH, None]
    )
    half = (
        fig.reaches(figures)
        + stray
        + 0.15 * figures[:, LENGTH, None]
        + 0.5 * figures[:, WIDTH, None]
    )
    corners = np.hstack([figures[:, :2] - half, figures[:, :2] + half + 2.0])
    for left, top, right, bottom in np.clip(corners, 0, 1e6).astype(int).tolist():
        mask[top:bottom, left:right] = True
    return mask
