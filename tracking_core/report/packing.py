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

from tracking_core.arrays import Floats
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


def pack(records: Sequence[Record]) -> dict[str, Any]:
    """Records that all have the same fields, as one column of flat arrays per field."""
    return {
        name: {
            "sizes": _encode(np.array([record[name].size for record in records], float), 1.0),
            "values": _encode(
                np.concatenate([record[name].ravel() for record in records]),
                RESOLUTIONS.get(name, RESOLUTION),
            ),
        }
        for name in (records[0] if records else ())
    }


def _encode(values: Floats, resolution: float) -> str:
    with np.errstate(over="ignore"):
        rounded = (np.rint(values / resolution) * resolution).astype("<f8")
    planes = rounded.view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode("ascii")
