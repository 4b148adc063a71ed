"""Checks an image, and brings it to the one layout and the size that the camera path works at."""

import math

import cv2
import numpy as np

from tracking_core.common.arrays import Pixels
from tracking_core.common.limits import MAX_IMAGE_SIDE
from tracking_core.errors import InputError
from tracking_core.inputs import Image
from tracking_core.sensing.camera.depth import DepthWindow

MIN_SIDE = 8
"""Pixels."""
CHEAP = 100_000
"""Pixels. An image of this size is not worth shrinking."""


def colour_pixels(image: Image, window: DepthWindow) -> Pixels:
    """The image as a writable, contiguous (H, W, 3) array of 8 bits, or InputError."""
    pixels, name = image.pixels, f"An image from '{image.frame}'"
    grey = pixels.ndim >= 2 and pixels.shape[2:] in ((), (1,))
    if not (pixels.dtype == np.uint8 and pixels.shape[2:] == (3,)) and not (
        grey and pixels.dtype in (np.uint8, np.uint16)
    ):
        raise InputError(
            f"{name} has shape {pixels.shape} and type {pixels.dtype}. Send 8-bit BGR, or grey of "
            "8 or 16 bits."
        )
    height, width = pixels.shape[:2]
    if min(height, width) < MIN_SIDE or max(height, width) > MAX_IMAGE_SIDE:
        raise InputError(
            f"{name} is {width}x{height} pixels. Send sides from {MIN_SIDE} to {MAX_IMAGE_SIDE}."
        )
    if not np.isfinite(image.stamp):
        raise InputError(f"{name} has no finite stamp. Check its publisher.")
    if not grey:
        return np.require(pixels, np.uint8, ["C", "W"])
    if pixels.dtype == np.uint16:
        pixels = window.to_8_bits(np.asarray(pixels, np.uint16).reshape(height, width))
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), cv2.COLOR_GRAY2BGR))


def shrink_factor(shape: tuple[int, ...], megapixels: float, spare: float = 0.0) -> int:
    """The whole factor that brings `shape` under `megapixels`, or up to `spare` if that pays."""
    area = shape[0] * shape[1]
    needed = math.ceil((area / (1e6 * megapixels)) ** 0.5)
    return min(max(needed, int(min(spare, (area / CHEAP) ** 0.5)), 1), min(shape[:2]) // MIN_SIDE)


def shrunk(pixels: Pixels, factor: int) -> Pixels:
    """`pixels` (H, W, 3) at 1 / `factor` of its size."""
    height, width = pixels.shape[:2]
    if factor <= 1:
        return pixels
    size = width // factor, height // factor
    return np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA))
