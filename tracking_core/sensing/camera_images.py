"""Checks an image, and brings it to the one layout and the size that the camera path works at."""

import math

import cv2
import numpy as np

from tracking_core.arrays import Pixels
from tracking_core.errors import InputError
from tracking_core.inputs import Image
from tracking_core.sensing.image_depth import DepthWindow

MIN_SIDE, MAX_SIDE = 8, 16384
"""Pixels."""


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
    if min(height, width) < MIN_SIDE or max(height, width) > MAX_SIDE:
        raise InputError(
            f"{name} is {width}x{height} pixels. Send sides from {MIN_SIDE} to {MAX_SIDE}."
        )
    if not np.isfinite(image.stamp):
        raise InputError(f"{name} has no finite stamp. Check its publisher.")
    if not grey:
        return np.require(pixels, np.uint8, ["C", "W"])
    if pixels.dtype == np.uint16:
        pixels = window.to_8_bits(np.asarray(pixels, np.uint16).reshape(height, width))
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), cv2.COLOR_GRAY2BGR))


def shrunk(pixels: Pixels, megapixels: float) -> Pixels:
    """`pixels` (H, W, 3), made smaller by the least whole factor that brings it under the limit."""
    height, width = pixels.shape[:2]
    factor = math.ceil((height * width / (1e6 * megapixels)) ** 0.5)
    factor = min(factor, min(height, width) // MIN_SIDE)
    if factor <= 1:
        return pixels
    size = width // factor, height // factor
    return np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA))
