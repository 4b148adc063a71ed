"""The path from one camera's images to Observations."""

import math
from dataclasses import replace

import numpy as np

from tracking_core.clustering.upright import ForegroundImage
from tracking_core.common.arrays import Bools, Pixels
from tracking_core.datatypes import Frame, Observation, Picture, Tracks
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.silhouettes import LENGTH, WIDTH, reaches
from tracking_core.geometry.transforms import mapped
from tracking_core.inputs import Image
from tracking_core.sensing.camera.background.foreground import Foreground
from tracking_core.sensing.camera.background.segmenter import Segmenter
from tracking_core.sensing.camera.depth import DepthWindow
from tracking_core.sensing.camera.detection.blob_detector import find_in_blobs
from tracking_core.sensing.camera.detection.blobs import find_blobs
from tracking_core.sensing.camera.detection.detections import Expected
from tracking_core.sensing.camera.detection.occluders import StaticOccluders
from tracking_core.sensing.camera.detection.size_map import SizeMap
from tracking_core.sensing.camera.detection.upright_detector import find_upright
from tracking_core.sensing.camera.images import colour_pixels, shrink_factor, shrunk
from tracking_core.sensing.camera.optical import OpticalSensor, Placer
from tracking_core.sensing.camera.perspective import (
    GroundPerspective,
    Perspective,
    PixelPerspective,
)
from tracking_core.sensing.sensor import PosedReading

MAX_GAP = 1.0
"""Seconds. A longer pause between images teaches the background no more than this."""
OVERHEAD = 0.95
"""Sine of the dip beyond which a camera looks straight down."""
STARK_ODDS = 20.0
"""How many times rarer false blobs are in a plain scene."""
UNPLACED_SHARE = 0.25
"""Of camera.megapixels, for a camera that moves without a pose. Dense flow is dear."""


class CameraSensor(OpticalSensor[Image]):
    """Finds the targets in one camera's images."""

    reads = Image
    _segmenter: Segmenter
    _sizes: SizeMap
    """Both are made for the first image, and again for each new format."""

    def relearn(self) -> None:
        super().relearn()
        self._window = DepthWindow()
        self._layout: tuple[tuple[int, ...], bool] | None = None
        self._factor = 1
        self._stamp = -np.inf
        self.foreground: Foreground | None = None
        """That of the latest image."""

    def observe(self, posed: PosedReading[Image], predicted: Tracks) -> Observation:
        placer = self._placer(posed)
        return self.detect(posed.reading, placer, predicted, posed.pointing_sigma, posed.steered)

    def detect(
        self,
        image: Image,
        placer: Placer | None,
        predicted: Tracks,
        sigma: float = 0.0,
        steered: bool = False,
    ) -> Observation:
        """The targets in `image`, as interior points. Raises InputError for unusable input.

        With a `placer`, points lie on the ground. Otherwise they, and the `predicted` tracks, are
        in pixels. `sigma` (rad) adds to camera.pointing_sigma, for a camera that is `steered`.
        """
        pixels, camera = self._prepare(image, placer, steered)
        elapsed = float(np.clip(image.stamp - self._stamp, 0.0, MAX_GAP))
        self._stamp = image.stamp
        pointing = float(np.hypot(self._settings.pointing_sigma, sigma))
        camera, step = self._segmenter.align(pixels, camera, pointing, elapsed)
        moving, warp = self._segmenter.moving, None
        if step is not None:
            warp = self._enlarge @ step @ np.linalg.inv(self._enlarge)
            places = mapped(warp, predicted.states[:, :2])
            predicted = replace(predicted, states=np.hstack([places, predicted.states[:, 2:]]))

        perspective, expected = self._expect(predicted, camera, pointing)
        covered = _covered(expected, pixels.shape[:2])
        self.foreground = found = self._segmenter.apply(pixels, elapsed, covered)
        blobs, upright = find_blobs(found.mask), self._sizes.upright
        if camera is None and self._sizes.learn(blobs):
            if self._sizes.upright != upright:
                self.observer.appearances.clear()
            perspective, expected = self._expect(predicted, camera, pointing)

        blind = found.unknown if moving else found.unknown | self._occluders.mask
        upright = self._is_upright(camera)
        find = find_upright if upright else find_in_blobs
        detections = find(
            ForegroundImage(pixels, found.weights, blind), blobs, expected, perspective
        )
        if found.stark:
            detections = replace(detections, odds=STARK_ODDS * detections.odds)
        self._standing = detections.silhouettes[(detections.ids > 0) & (upright and not moving)]
        steered = camera is not None and (steered or moving)
        return self.observer.observe(image.stamp, detections, perspective, blind, steered, warp)

    def learn(self, frame: Frame) -> None:
        super().learn(frame)
        if self.foreground is not None:
            self._occluders.learn(self._standing, self.foreground.weights)

    def annotate(self, frame: Frame, with_picture: bool) -> Frame:
        """The boxes are in the pixels of the image as it came."""
        corners = self.observer.boxes(frame.clusters.owners, frame.tracks).reshape(-1, 2)
        boxes = np.reshape((corners + 0.5) * self._stretch - 0.5, (-1, 4))
        found = self.foreground if with_picture else None
        picture = None if found is None else Picture(self._pixels.copy(), found.mask)
        return replace(frame, boxes=boxes, picture=picture)

    def _prepare(
        self, image: Image, placer: Placer | None, steered: bool
    ) -> tuple[Pixels, Camera | None]:
        """The image at the size to work at, and its camera. A new format starts afresh."""
        whole, settings = colour_pixels(image, self._window), self._settings
        layout, former = (image.pixels.shape, placer is None), None
        if layout != self._layout:
            fixed = placer is not None and not steered and settings.background != "moving"
            width = self._usual_width(placer(whole.shape[1::-1])) if placer and fixed else 0.0
            factor = shrink_factor(whole.shape, settings.megapixels, width / settings.detail)
        else:
            factor = self._factor
            if self._segmenter.moving and placer is None:
                factor = max(
                    factor, shrink_factor(whole.shape, UNPLACED_SHARE * settings.megapixels)
                )
                former = self._segmenter
            elif self._segmenter.mixture and not self._segmenter.moving:
                width = factor * self._sizes.width
                factor = max(factor, shrink_factor(whole.shape, math.inf, width / settings.detail))
                former = self._segmenter
        pixels = shrunk(whole, factor)
        shape = pixels.shape[:2]
        camera = placer((shape[1], shape[0])) if placer else None
        if (layout, factor) != (self._layout, self._factor):
            stretch = np.divide(whole.shape[1::-1], shape[::-1])
            self._segmenter = Segmenter(settings, pixels, camera, stretch, former)
            self._layout, self._factor, self._stretch = layout, factor, stretch
            self._enlarge = np.diag([*stretch, 1.0])
            self._enlarge[:2, 2] = 0.5 * stretch - 0.5
            self._occluders = StaticOccluders(shape)
            if former:
                self._sizes.resize(shape)
            else:
                self._sizes = SizeMap(shape, self._targets.slender)
        self._pixels = whole
        return pixels, camera

    def _is_upright(self, camera: Camera | None) -> bool:
        """Whether targets show as silhouettes. From overhead, people are blobs like any other."""
        return self._sizes.upright and (camera is None or camera.pose[2, 2] > -OVERHEAD)

    def _usual_width(self, camera: Camera) -> float:
        """The median, over the ground in the image, of a typical target's narrowest side."""
        spots = np.dstack(np.meshgrid(*[np.linspace(0.1, 0.9, 5)] * 2)).reshape(-1, 2)
        perspective = GroundPerspective(camera, self._targets, 0.0)
        sides = perspective.standing_at(spots * perspective.size)[:, LENGTH : WIDTH + 1].min(axis=1)
        return 2.0 * float(np.median(np.nan_to_num(sides)))

    def _expect(
        self, predicted: Tracks, camera: Camera | None, pointing: float
    ) -> tuple[Perspective, Expected]:
        sizes, appearances = self._sizes, self.observer.appearances
        perspective: Perspective = (
            PixelPerspective(sizes, self._targets, self._stretch)
            if camera is None
            else GroundPerspective(camera, self._targets, pointing)
        )
        expected = appearances.expect(predicted, perspective, sizes.shape, self._is_upright(camera))
        if camera is not None and self._segmenter.moving:
            expected.spreads[:] += (pointing * camera.lens.focal[0]) ** 2 * np.eye(2)
        return perspective, expected


def _covered(expected: Expected, shape: tuple[int, ...]) -> Bools:
    """The pixels (H, W) that the `expected` targets may cover."""
    mask, silhouettes = np.zeros(shape, bool), expected.silhouettes
    # Capped, or one lost track would stop all learning.
    stray = np.minimum(
        2.0 * np.sqrt(expected.spreads[:, (0, 1), (0, 1)]), 3.0 * silhouettes[:, WIDTH, None]
    )
    half = (
        reaches(silhouettes)
        + stray
        + 0.15 * silhouettes[:, LENGTH, None]
        + 0.5 * silhouettes[:, WIDTH, None]
    )
    corners = np.hstack([silhouettes[:, :2] - half, silhouettes[:, :2] + half + 2.0])
    for left, top, right, bottom in np.clip(corners, 0, 1e6).astype(int).tolist():
        mask[top:bottom, left:right] = True
    return mask
