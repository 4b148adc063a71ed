"""Arrays in a message from another host: unpacked within bounds, and checked before use."""

import zlib
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats, Pixels
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import FARTHEST

TINY = 1e-30
"""As a lower bound: above zero."""


def malformed(fault: str) -> InputError:
    """The error for an Observation with this fault."""
    return InputError(
        f"The observation is malformed: {fault}. Run the same release of keepsight on both hosts."
    )


def numbers(
    message: Any, name: str, shape: tuple[int, ...], low: float = -FARTHEST, high: float = FARTHEST
) -> Floats:
    """The field `name` in this `shape`. Raises InputError unless all lie from `low` to `high`."""
    with np.errstate(invalid="ignore"):  # Signalling NaNs.
        values = np.array(getattr(message, name), float)
    try:
        values = values.reshape(shape)
    except ValueError:
        raise malformed(f"`{name}` has {values.size} numbers, which does not fit") from None
    if not ((values >= low) & (values <= high)).all():
        raise malformed(f"`{name}` holds NaN or lies outside {low:g} to {high:g}")
    return values


def number(message: Any, name: str, low: float = -FARTHEST, high: float = FARTHEST) -> float:
    """As `numbers`, for a single one."""
    if not low <= (value := float(getattr(message, name))) <= high:
        raise malformed(f"`{name}` is {value:g}, outside {low:g} to {high:g}")
    return value


def deflate(data: Pixels) -> Pixels:
    """Bytes as a zlib stream."""
    return np.frombuffer(zlib.compress(data.tobytes()), np.uint8)


def inflate(message: Any, name: str, size: int) -> Pixels:
    """The `size` bytes in the zlib stream `name`. No more than that are ever unpacked."""
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(bytes(getattr(message, name)), size + 1)
    except zlib.error:
        raise malformed(f"`{name}` is no zlib stream") from None
    if len(data) != size or not stream.eof:
        raise malformed(f"`{name}` does not unpack to {size} bytes")
    return np.frombuffer(data, np.uint8)
