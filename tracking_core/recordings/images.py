"""Pixels of Image and CompressedImage messages, as 8-bit grey or BGR, without cv_bridge."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from tracking_core.arrays import Pixels
from tracking_core.errors import InputError


class Layout(NamedTuple):
    """How an encoding stores a pixel."""

    channels: int
    conversion: int | None = None
    """OpenCV's code for the conversion to BGR."""
    depth: int = 1
    """Bytes per channel."""


_COLOURS = {
    "mono": Layout(1),
    "bgr": Layout(3),
    "rgb": Layout(3, cv2.COLOR_RGB2BGR),
    "bgra": Layout(4, cv2.COLOR_BGRA2BGR),
    "rgba": Layout(4, cv2.COLOR_RGBA2BGR),
}
LAYOUTS = {
    **{f"{name}8": layout for name, layout in _COLOURS.items()},
    **{f"{name}16": layout._replace(depth=2) for name, layout in _COLOURS.items()},
    "8uc1": _COLOURS["mono"],
    "8uc3": _COLOURS["bgr"],
    "8uc4": _COLOURS["bgra"],
    **dict.fromkeys(["yuv422", "uyvy"], Layout(2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(["yuv422_yuy2", "yuyv"], Layout(2, cv2.COLOR_YUV2BGR_YUY2)),
}


def raw_pixels(message: Any) -> Pixels:
    """Pixels of a sensor_msgs/Image. Of 16-bit channels, the high byte is kept."""
    layout = LAYOUTS.get(message.encoding.lower())
    if layout is None:
        raise InputError(
            f"The image encoding {message.encoding[:40]!r} is not supported. Publish mono, rgb, "
            "bgr, rgba or bgra in 8 or 16 bits, yuv422, yuv422_yuy2, or a CompressedImage."
        )
    height, width, data = int(message.height), int(message.width), _bytes(message.data)
    row = width * layout.channels * layout.depth
    step = int(message.step) or row
    shape = f"The {width} x {height} {message.encoding} image"
    if not height or not width:
        raise InputError(f"{shape} is empty. Check the camera driver.")
    if step < row or len(data) < step * height:
        raise InputError(
            f"{shape} has {len(data)} bytes in rows of {step}, and needs {height} rows of at "
            f"least {row}. Check its publisher's width, height, step and encoding."
        )
    if layout.channels == 2 and width % 2:
        raise InputError(f"{shape} must have an even width. Check the camera driver.")
    rows = data[: step * height].reshape(height, step)[:, :row]
    if layout.depth == 2:
        rows = rows[:, 0 if message.is_bigendian else 1 :: 2]
    pixels = rows.reshape((height, width) if layout.channels == 1 else (height, width, -1))
    if layout.conversion is None:
        return pixels.copy()  # Writable and contiguous, whoever owns the message's buffer.
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), layout.conversion), np.uint8)


def compressed_pixels(message: Any) -> Pixels:
    """Pixels of a sensor_msgs/CompressedImage."""
    if "compresseddepth" in message.format.lower():
        raise InputError("Depth images are not supported. Choose a colour or mono image topic.")
    pixels = unpack_picture(_bytes(message.data))
    if pixels is None:
        raise InputError(
            f"The compressed image (format {message.format[:40]!r}) cannot be decoded. "
            "Publish whole JPEG or PNG pictures."
        )
    return pixels


def unpack_picture(data: Pixels) -> Pixels | None:
    """Pixels from the bytes of a JPEG, PNG or similar file, or None if they are no picture."""
    try:
        pixels = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR) if len(data) else None
    except cv2.error:
        return None
    return None if pixels is None else np.asarray(pixels, np.uint8)


def _bytes(data: Any) -> Pixels:
    return np.array(data, np.uint8) if isinstance(data, list) else np.frombuffer(data, np.uint8)
