"""Pixels of Image and CompressedImage messages, without cv_bridge.

Colour comes out as 8-bit BGR, and grey with its 8 or 16 bits.
"""

from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from tracking_core.common.arrays import DeepPixels, Pixels
from tracking_core.common.limits import MAX_RECORD, check_image_size
from tracking_core.errors import InputError
from tracking_core.messages.picture_size import picture_size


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
# ROS names a mosaic by its first two rows, and OpenCV by the second row from its second column.
_MOSAICS = {
    "bayer_rggb": (cv2.COLOR_BayerBG2BGR, cv2.COLOR_BayerBG2GRAY),
    "bayer_bggr": (cv2.COLOR_BayerRG2BGR, cv2.COLOR_BayerRG2GRAY),
    "bayer_gbrg": (cv2.COLOR_BayerGR2BGR, cv2.COLOR_BayerGR2GRAY),
    "bayer_grbg": (cv2.COLOR_BayerGB2BGR, cv2.COLOR_BayerGB2GRAY),
}
_PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}
LAYOUTS = {
    **{
        f"{name}{8 * depth}": layout._replace(depth=depth)
        for name, layout in (_COLOURS | dict.fromkeys(_MOSAICS, Layout(1))).items()
        for depth in (1, 2)
    },
    "8uc1": _COLOURS["mono"],
    "8uc3": _COLOURS["bgr"],
    "8uc4": _COLOURS["bgra"],
    "16uc1": Layout(1, depth=2),
    **dict.fromkeys(["yuv422", "uyvy"], Layout(2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(["yuv422_yuy2", "yuyv"], Layout(2, cv2.COLOR_YUV2BGR_YUY2)),
    **{name: Layout(1, conversion) for name, conversion in _PLANAR.items()},
}


def encoding_of(message: Any) -> str:
    """An Image's encoding, or the one that a CompressedImage had before, in lower case."""
    text: str = message.encoding if hasattr(message, "encoding") else message.format
    return text.partition(";")[0].strip().lower()


def is_depth(topic: str, message: Any) -> bool:
    """Whether an image holds distances, as its encoding and its names say together."""
    named = "depth" in f"{topic} {message.header.frame_id}".lower()
    return named and encoding_of(message) in ("16uc1", "mono16", "32fc1")


def may_be_depth(message: Any) -> bool:
    """Whether an image has the encoding of depth (REP 118), which some thermal cameras use too."""
    return encoding_of(message) == "16uc1"


def raw_pixels(message: Any) -> Pixels | DeepPixels:
    """Pixels of a sensor_msgs/Image. Of 16-bit colour channels, the high byte is kept."""
    encoding = encoding_of(message)
    layout = LAYOUTS.get(encoding)
    if layout is None:
        raise InputError(
            f"The image encoding {message.encoding[:40]!r} is not supported. Publish mono, rgb, "
            "bgr, rgba, bgra or bayer in 8 or 16 bits, yuv422, yuv422_yuy2, nv12, nv21, or a "
            "CompressedImage."
        )
    rows = _rows(message, layout, encoding in _PLANAR)
    if layout.depth == 2 and layout.channels == 1:
        counts = rows.copy().view(">u2" if message.is_bigendian else "<u2")
        return _demosaiced(counts.astype(np.uint16, copy=False), encoding)
    if layout.depth == 2:
        rows = rows[:, 0 if message.is_bigendian else 1 :: 2]
    pixels = rows if layout.channels == 1 else rows.reshape(len(rows), -1, layout.channels)
    if layout.conversion is None:
        # The copy is writable and contiguous, whoever owns the message's buffer.
        return _demosaiced(pixels.copy(), encoding)
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), layout.conversion), np.uint8)


def compressed_pixels(message: Any) -> Pixels | DeepPixels:
    """Pixels of a sensor_msgs/CompressedImage."""
    if "compresseddepth" in message.format.lower():
        raise InputError("Depth images are not supported. Choose a colour or mono image topic.")
    pixels = unpack_picture(_bytes(message.data))
    if pixels is None:
        raise InputError(
            f"The compressed image (format {message.format[:40]!r}) cannot be decoded. "
            "Publish whole JPEG, PNG or TIFF pictures."
        )
    # image_transport keeps a mosaic, unless it names another encoding after "compressed".
    if pixels.ndim == 3 or "compressed mono" in message.format:
        return pixels
    return _demosaiced(pixels, encoding_of(message))


def read_picture(path: Path) -> Pixels | DeepPixels | None:
    """As `unpack_picture`, of a file. Raises OSError too."""
    if path.stat().st_size > MAX_RECORD:
        raise InputError(
            f"{path.name} is over the limit of {MAX_RECORD / 1e6:.0f} MB. Scale it down."
        )
    return unpack_picture(np.frombuffer(path.read_bytes(), np.uint8), path.name)


def unpack_picture(data: Pixels, name: str = "An image") -> Pixels | DeepPixels | None:
    """Pixels from the bytes of a JPEG, PNG or similar file, or None if they are no whole one.

    Raises InputError, with this `name`, if the picture is too large.
    """
    content = data.tobytes()
    if (size := picture_size(content)) is None or _is_cut_jpeg(content):
        return None
    check_image_size(*size, name)
    try:
        pixels: Any = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
        if pixels is not None and pixels.dtype != np.uint8:
            if pixels.dtype == np.uint16 and pixels.ndim == 2:
                return np.asarray(pixels, np.uint16)
            pixels = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR)
    except cv2.error:
        return None
    return None if pixels is None else np.asarray(pixels, np.uint8)


def _rows(message: Any, layout: Layout, planar: bool) -> Pixels:
    """The bytes of each row without its padding. `planar` chroma adds half as many rows again."""
    height, width, data = int(message.height), int(message.width), _bytes(message.data)
    check_image_size(width, height)
    row = width * layout.channels * layout.depth
    step = int(message.step) or row
    shape = f"The {width} x {height} {message.encoding} image"
    if not height or not width:
        raise InputError(f"{shape} is empty. Check the camera driver.")
    count = height * 3 // 2 if planar else height
    if planar and len(data) == step * height and 2 * step >= 3 * row:
        step = row  # Some drivers give the size of the data over the height.
    if step < row or len(data) < step * count:
        raise InputError(
            f"{shape} has {len(data)} bytes in rows of {step}, and needs {count} rows of at "
            f"least {row}. Check its publisher's width, height, step and encoding."
        )
    if (layout.channels == 2 and width % 2) or (planar and (width % 2 or height % 2)):
        sides = "width and height" if planar else "width"
        raise InputError(f"{shape} must have an even {sides}. Check the camera driver.")
    return data[: step * count].reshape(count, step)[:, :row]


def _demosaiced(pixels: Pixels | DeepPixels, encoding: str) -> Pixels | DeepPixels:
    """A 16-bit mosaic becomes grey: its high byte is nearly black if 10 or 12 bits are in use."""
    conversions = _MOSAICS.get(encoding.rstrip("0123456789"))
    if conversions is None:
        return pixels
    if min(pixels.shape) < 3:
        raise InputError(f"The {encoding} image is under 3 pixels across. Check the camera driver.")
    if pixels.dtype == np.uint8:
        return np.asarray(cv2.cvtColor(pixels, conversions[0]), np.uint8)
    return np.asarray(cv2.cvtColor(pixels, conversions[1]), np.uint16)


def _is_cut_jpeg(data: bytes) -> bool:
    """OpenCV 4.6 fills in what such a file lacks, which would look like a large target."""
    if not data.startswith(b"\xff\xd8"):
        return False
    start = 2
    while data[start : start + 1] == b"\xff" and b"\xe0" <= data[start + 1 : start + 2] <= b"\xef":
        start += 2 + int.from_bytes(data[start + 2 : start + 4], "big")  # May hold a thumbnail.
    return data.rfind(b"\xff\xd9", start) < 0


def _bytes(data: Any) -> Pixels:
    return np.array(data, np.uint8) if isinstance(data, list) else np.frombuffer(data, np.uint8)
