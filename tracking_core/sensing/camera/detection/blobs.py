"""Operations on images and masks, and the connected regions of a mask."""

from typing import NamedTuple

import cv2
import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, Pixels, kernel

MIN_AREA = 5
"""Pixels."""


class Blobs(NamedTuple):
    """B sets of pixels: those of blob b are `pixels[starts[b]:starts[b + 1]]`, as x and y."""

    starts: Ints
    pixels: Ints
    boxes: Ints
    """(B, 4): least and greatest x and y, as left, top, right, bottom."""

    @property
    def areas(self) -> Ints:
        """(B,)."""
        return self.starts[1:] - self.starts[:-1]

    def of(self, blob: int) -> Ints:
        """The pixels (K, 2) of one blob."""
        return self.pixels[self.starts[blob] : self.starts[blob + 1]]


@kernel
def find_blobs(mask: Bools) -> Blobs:
    """The 8-connected regions of `mask` (H, W) that have at least MIN_AREA pixels."""
    height, width = mask.shape
    left = mask.copy()
    counts = np.zeros(height, np.int32)
    for y in range(height):
        count = np.int32(0)
        for x in range(width):
            count += np.int32(mask[y, x])
        counts[y] = count
    total = counts.sum()
    pixels = np.empty((total, 2), np.int64)
    starts = np.zeros(total // MIN_AREA + 1, np.int64)
    boxes = np.empty((len(starts), 4), np.int64)
    blobs = end = 0
    for row in range(height):
        for column in range(width):
            if not counts[row]:
                break
            if not left[row, column]:
                continue
            at = starts[blobs]
            pixels[at, 0], pixels[at, 1], left[row, column], end = column, row, False, at + 1
            low = high = column
            bottom = row
            while at < end:
                x, y = pixels[at, 0], pixels[at, 1]
                low, high, bottom = min(low, x), max(high, x), max(bottom, y)
                counts[y] -= 1
                at += 1
                for v in range(max(y - 1, 0), min(y + 2, height)):
                    for u in range(max(x - 1, 0), min(x + 2, width)):
                        if left[v, u]:
                            pixels[end, 0], pixels[end, 1], left[v, u] = u, v, False
                            end += 1
            if end - starts[blobs] >= MIN_AREA:
                boxes[blobs, 0], boxes[blobs, 1] = low, row
                boxes[blobs, 2], boxes[blobs, 3] = high, bottom
                blobs += 1
                starts[blobs] = end
    return Blobs(starts[: blobs + 1], pixels[: starts[blobs]], boxes[:blobs])


def to_grey(pixels: Pixels) -> Pixels:
    """Mean (H, W) of the three channels."""
    return np.asarray(cv2.transform(pixels, np.full((1, 3), 1.0 / 3.0)))


def sample(image: np.ndarray, sources: Floats, method: int = cv2.INTER_NEAREST) -> np.ndarray:
    """`image` at the x and y in `sources` (H, W, 2) float32; 0 outside it."""
    return np.asarray(cv2.remap(image, sources, None, method))  # type: ignore[call-overload]


def grow(mask: Bools, pixels: int) -> Bools:
    """`mask` (H, W) with this many pixels added on every side."""
    square = np.ones((2 * pixels + 1,) * 2, np.uint8)
    return np.asarray(cv2.dilate(mask.view(np.uint8), square)).view(bool)


def clean_mask(mask: Bools) -> Bools:
    """`mask` (H, W) without specks, and with small gaps closed. A target 2 pixels wide survives."""
    crowd = cv2.boxFilter(mask.view(np.uint8), -1, (3, 3), normalize=False)
    kept = (mask & (crowd >= 4)).view(np.uint8)
    return np.asarray(cv2.morphologyEx(kept, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))).view(bool)
