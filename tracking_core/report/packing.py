"""Records as compact text inside the page. assets/unpack.js is the other half.

Numbers stay 64-bit floats, so that stamps and map coordinates keep their precision. They are
rounded to a power of two, which zeroes their low bytes, and stored byte plane by byte plane, which
lets deflate remove those zeros and the high bytes that neighbours share.
"""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracking_core.report.thinning import Record

RESOLUTION = 2.0**-14
RESOLUTIONS = {
    "stamp": 2.0**-22,
    "points": 2.0**-10,
    "radii": 2.0**-10,
    "radiiSigma": 2.0**-10,
    "scenery": 2.0**-8,
    "line": 2.0**-6,
    "particles": 2.0**-4,
    "boxes": 2.0**-4,
    "footprint": 2.0**-6,
}
"""Of the fields that need more, and of the bulky ones that are only drawn."""
BULKY = 64
"""Numbers from which a field is worth holding in fewer bytes."""
BATCH = 64
"""Records that are widened to floats at a time."""


def compact(record: Record) -> Record:
    """`record` in about a quarter of the memory, and the same once packed.

    Where they fit, a bulky field's numbers become int16 multiples of its resolution.
    """
    smaller = dict(record)
    for name, values in record.items():
        if values.size >= BULKY:
            scale = 1.0 / RESOLUTIONS.get(name, RESOLUTION)
            if np.abs(values).max() < 32767.0 / scale:
                smaller[name] = np.rint(values * scale).astype(np.int16)
    return smaller


def pack(records: Sequence[Record]) -> dict[str, Any]:
    """Records that all have the same fields, as one column of flat arrays per field."""
    return {
        name: {
            "sizes": _encode([np.array([record[name].size for record in records], float)], 1.0),
            "values": _encode(
                [record[name] for record in records], RESOLUTIONS.get(name, RESOLUTION)
            ),
        }
        for name in (records[0] if records else ())
    }


def _encode(arrays: Sequence[NDArray[Any]], resolution: float) -> str:
    planes, end = np.empty((8, sum(array.size for array in arrays)), np.uint8), 0
    for first in range(0, len(arrays), BATCH):
        batch = [array.ravel() for array in arrays[first : first + BATCH]]
        with np.errstate(over="ignore"):
            steps = np.concatenate([a if a.dtype == np.int16 else a / resolution for a in batch])
            rounded = (np.rint(steps, dtype=float) * resolution).astype("<f8")
        start, end = end, end + len(rounded)
        planes[:, start:end] = rounded.view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.ravel().data, 4)).decode("ascii")
