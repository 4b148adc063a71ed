"""Foregrounds that one image decides. They find targets that never move, from any camera motion."""

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels
from tracking_core.sensing.camera.background.foreground import Foreground
from tracking_core.sensing.camera.detection.blobs import clean_mask, find_blobs, grow, to_grey
from tracking_core.sensing.camera.settings import CameraSettings, numbers

ELEMENT_SHARE = 8
"""Without camera.tophat_size, targets are taken to be this many times narrower than the image."""
LEAST_NOISE = 1.0
"""Grey levels."""
CORE = 2.0
"""A blob must reach this many times the threshold somewhere."""
STARK = 40
"""Grey levels by which a target must stand out to be known from one image."""
PLAIN_SHARE = 0.9
"""Share of a plain scene that is within a quarter of its targets' contrast of its local median."""


class TopHat:
    """Small bright or dark things on a smooth ground, as in thermal and radar images.

    The image less its opening, with two thresholds, as in C. Veibäck's thesis (Linköping
    University). `shrink` is the factor by which the images were made smaller.
    """

    def __init__(self, settings: CameraSettings, shrink: int) -> None:
        self._settings, self._shrink = settings, shrink
        self._polarity = settings.polarity

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """See Background."""
        grey = np.asarray(cv2.GaussianBlur(to_grey(pixels), (0, 0), 1.0), np.uint8)
        side = self._settings.tophat_size // self._shrink or min(grey.shape) // ELEMENT_SHARE
        side = max(side, 3) | 1
        if self._polarity == "any":  # The gaps between bright things would pass for dark ones.
            steps = grey.astype(np.int16) - local_median(grey, side)
            if np.abs(steps).max() > STARK:
                self._polarity = "brighter" if np.mean((steps / STARK) ** 3) > 0 else "darker"
        method = cv2.MORPH_BLACKHAT if self._polarity == "darker" else cv2.MORPH_TOPHAT
        heights = cv2.morphologyEx(grey, method, np.ones((side, side), np.uint8))
        # The opening runs along the bottom of the noise, so the ground itself has some height.
        level, upper = np.percentile(heights[::3, ::3], [50, 84])
        least = self._settings.threshold * max(upper - level, LEAST_NOISE)
        otsu = cv2.threshold(heights, 0, 1, cv2.THRESH_OTSU)[0] - level
        low = max(least, 0.7 * otsu)
        blobs = find_blobs(_filled(clean_mask(heights > level + low)))
        weights: Floats = np.zeros(grey.shape, np.float32)
        if len(blobs.boxes):
            x, y = blobs.pixels.T
            over = (heights[y, x] - level) / low
            strong = np.repeat(np.maximum.reduceat(over, blobs.starts[:-1]) > CORE, blobs.areas)
            weights[y, x] = strong * np.clip(0.5 * over, 0.5, 1.0)
        return Foreground(weights, np.zeros(grey.shape, bool))


class ColourGate:
    """Pixels strictly between bounds in Y, U and V, after Khan, Balch and Dellaert (2006)."""

    def __init__(self, settings: CameraSettings) -> None:
        low, high = np.reshape(numbers(settings.colour), (3, 2)).T
        self._bounds = np.floor(low) + 1.0, np.ceil(high) - 1.0

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """See Background."""
        colours = cv2.cvtColor(cv2.GaussianBlur(pixels, (3, 3), 0), cv2.COLOR_BGR2YUV)
        mask = clean_mask(cv2.inRange(colours, *self._bounds) > 0)
        return Foreground(mask.astype(np.float32), np.zeros_like(mask))


def local_median(image: Pixels, side: int) -> Pixels:
    """About the median of `image` over squares of this `side`, worked out at a smaller size."""
    height, width = image.shape[:2]
    step = max(side // 15, 1)
    small = np.ascontiguousarray(image[step // 2 :: step, step // 2 :: step])
    return np.asarray(cv2.resize(cv2.medianBlur(small, (side // step) | 1), (width, height)))


def without_targets(pixels: Pixels) -> tuple[Pixels, Pixels] | None:
    """`pixels` (H, W, 3) with the targets painted out, and the smooth ground under everything.

    None unless the scene is smooth but for stark, compact things of about one size.
    """
    ground = local_median(pixels, 2 * min(pixels.shape[:2]) // ELEMENT_SHARE)
    steps = to_grey(pixels).astype(np.int16) - to_grey(ground)
    steps *= 1 if np.mean((steps / STARK) ** 3) > 0 else -1
    blobs = find_blobs(clean_mask(steps > STARK))
    sides = blobs.boxes[:, 2:] - blobs.boxes[:, :2] + 1
    compact = (sides.max(axis=1) < min(steps.shape) / 4) & (
        blobs.areas > 0.05 * sides.max(axis=1) ** 2
    )
    if compact.any():  # The corners of a wall or a rim stand out from the median too.
        level = to_grey(ground).astype(np.int16)
        walls = grow(np.abs(level - np.median(level)) > 2 * STARK, 3)
        compact &= ~np.logical_or.reduceat(
            walls[blobs.pixels[:, 1], blobs.pixels[:, 0]], blobs.starts[:-1]
        )
    if not compact.any():
        return None
    areas = np.sort(blobs.areas[compact])
    usual = areas[np.searchsorted(areas.cumsum(), 0.5 * areas.sum())]
    x, y = blobs.pixels[np.repeat(compact & (blobs.areas > 0.3 * usual), blobs.areas)].T
    if np.mean(np.abs(steps) < 0.25 * np.median(steps[y, x])) < PLAIN_SHARE:
        return None
    targets = np.zeros(steps.shape, bool)
    targets[y, x] = True
    # Tails and wings are fainter than bodies, and lie round them.
    halo = grow(targets, max(round(0.6 * usual**0.5), 2)) & grow(steps > STARK / 4, 1)
    return np.where(halo[:, :, None], ground, pixels), ground


def _filled(mask: Bools) -> Bools:
    """`mask` (H, W) without its holes."""
    outside = np.pad(mask.view(np.uint8), 1)
    cv2.floodFill(outside, None, (0, 0), (2,))  # type: ignore[call-overload]
    return np.asarray(outside[1:-1, 1:-1] != 2)
