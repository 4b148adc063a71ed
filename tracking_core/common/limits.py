"""The most that is taken as input. docs/limits.md lists these, and a test holds it to them."""

from tracking_core.errors import InputError

MAX_BEAMS = 100_000
MAX_CLOUD_POINTS = 10_000_000
MAX_DETECTIONS = 100_000
MAX_BOXES = 2000
MAX_CLASSES = 128
MAX_CLASS_NAME = 64
"""Characters."""
MAX_FEATURES = 4096
"""Numbers in the appearance features of one detection."""
MAX_HEAP = 250
"""Detections or boxes in one place, any of which might be any of the targets there."""
MAX_NEIGHBOURS = 30
"""As MAX_HEAP, where every place is crowded."""
MAX_PIECES = 1000
"""Separate pieces of foreground in one scan."""
MAX_IMAGE_SIDE = 16_384
MAX_IMAGE_PIXELS = 125_000_000
MAX_GRID_CELLS = 250_000_000
MAX_MAP_POINTS = 3_000_000
MAX_MAP_TEXT = 100_000_000
MAX_MAP_PBF = 20_000_000
"""Bytes, as is MAX_MAP_TEXT. Either holds a large city."""
MAX_TF_FRAMES = 10_000
MAX_CAMERAS = 64
MAX_RECORD = 500_000_000
"""Bytes of one message or chunk of a bag, unpacked, and of a picture's file."""
MAX_ARCHIVE = 1_100_000_000
"""Bytes of a saved background or field, unpacked."""

_COUNTS = {
    "beams": (MAX_BEAMS, "Lower the scanner's resolution."),
    "points": (MAX_CLOUD_POINTS, "Thin the cloud, as with a voxel filter."),
    "detections": (MAX_DETECTIONS, "Raise the detector's threshold."),
    "boxes": (MAX_BOXES, "Raise the detector's threshold."),
    "map cells": (MAX_GRID_CELLS, "Crop the map, or make its cells larger."),
    "transforms": (MAX_TF_FRAMES, "Publish fewer."),
}


def check_count(count: int, what: str) -> None:
    """Raises InputError if one message holds too many of `what`, a key of _COUNTS."""
    most, advice = _COUNTS[what]
    if count > most:
        raise InputError(f"A message has {count:,} {what}, over the limit of {most:,}. {advice}")


def check_image_size(width: int, height: int, name: str = "An image") -> None:
    """Raises InputError if a picture of so many pixels is too large."""
    if max(width, height) > MAX_IMAGE_SIDE or width * height > MAX_IMAGE_PIXELS:
        raise InputError(
            f"{name} is {width}x{height} pixels, over the limit of {MAX_IMAGE_SIDE:,} a side and "
            f"{MAX_IMAGE_PIXELS / 1e6:.0f} megapixels. Scale it down."
        )
