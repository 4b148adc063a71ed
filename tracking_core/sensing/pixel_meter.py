"""From the blobs of an uncalibrated camera to samples in pixels, with a guess at their scale."""

from collections import deque

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.sensing.camera_ground import Patch
from tracking_core.sensing.image_blobs import SAMPLES, Blob

HISTORY = 1000
"""Blobs from which the typical size is taken."""
MIN_SHARE = 0.08
"""Share of the typical area that a blob must fill."""
SPECK_SHARE = 0.15
MIN_IMAGE_SHARE = 1e-4
CENTRE_SIGMA = 0.15
"""How far a blob's centre strays from its target's, in radii."""


class PixelMeter:
    """Measures blobs in images of `shape` (H, W), for targets of this typical `radius` (m)."""

    def __init__(self, shape: tuple[int, ...], radius: float) -> None:
        self._radius = radius
        self._smallest = MIN_IMAGE_SHARE * shape[0] * shape[1]
        self._areas: deque[int] = deque(maxlen=HISTORY)
        self._typical = np.pi * (min(shape) / 30.0) ** 2

    @property
    def scale(self) -> float:
        """Pixels per metre, if a typical blob is a typical target."""
        return float(np.sqrt(self._typical / np.pi) / self._radius)

    def patches(self, blobs: list[Blob], weights: Floats) -> list[Patch]:
        """One Patch for each blob that is large enough. `weights` is (H, W)."""
        blobs = [blob for blob in blobs if len(blob) >= self._smallest]
        if not blobs:
            return []
        self._areas.extend(len(blob) for blob in blobs)
        # By count alone specks would win, and by size alone a few merged blobs.
        areas = np.sort(self._areas)
        running = np.sqrt(areas).cumsum()
        by_size = areas[np.searchsorted(running, 0.5 * running[-1])]
        self._typical = float(np.median(areas[areas >= SPECK_SHARE * by_size]))
        large = (blob for blob in blobs if len(blob) >= MIN_SHARE * self._typical)
        return [self._measure(blob, weights) for blob in large]

    def _measure(self, blob: Blob, weights: Floats) -> Patch:
        some, step = blob.thin(SAMPLES * min(max(round(len(blob) / self._typical), 1), 3))
        pixels = blob.pixels
        points = pixels[some] - pixels[some].mean(axis=0) + pixels.mean(axis=0)
        covariance = (0.25 + CENTRE_SIGMA**2 * len(blob) / np.pi) * np.eye(2)
        return Patch(points, weights[blob.rows[some], blob.columns[some]], 0.5, step, covariance)
