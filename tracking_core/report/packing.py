"""Records as compact text inside the page. assets/unpack.js is the other half.

Numbers stay 64-bit floats, so that stamps and map coordinates keep their precision. They are
rounded to a power of two, which zeroes their low bytes, and stored byte plane by byte plane, which
lets deflate remove those zeros and the high bytes that neighbours share.
"""

import base64
import zlib
from collections.abc import Sequence
from itertools import pairwise, product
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
STEPS = np.int16, np.int32
"""The types of a field that is held as multiples of its resolution."""
BATCH = 100_000
"""Numbers, about, that are widened to floats at a time."""


def compact(record: Record) -> Record:
    """`record` in a half to a quarter of the memory, and the same once packed.

    Where they fit, a bulky field's numbers become whole multiples of its resolution.
    """
    smaller = dict(record)
    for name, values in record.items():
        if values.size >= BULKY:
            steps = np.rint(values.clip(-1e30, 1e30) / RESOLUTIONS.get(name, RESOLUTION))
            if (most := np.abs(steps).max()) < 2.0**31:
                smaller[name] = steps.astype(np.int16 if most < 2.0**15 else np.int32)
    return smaller


def pack(records: Sequence[Record]) -> dict[str, Any]:
    """Records that all have the same fields, as one column of flat arrays per field.

    Their numbers are floats, or as `compact` leaves them.
    """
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
    """The floats are made anew for each plane, since all of them at once would double the peak."""
    ends = np.cumsum([array.size for array in arrays]) // BATCH
    cuts = [0, *(np.flatnonzero(np.diff(ends)) + 1).tolist(), len(arrays)]
    deflater, packed = zlib.compressobj(4), []
    for plane, (first, last) in product(range(8), pairwise(cuts)):
        with np.errstate(over="ignore"):
            steps = [a if a.dtype in STEPS else a / resolution for a in arrays[first:last]]
            rounded = np.rint(np.concatenate(steps, axis=None), dtype=float) * resolution
        packed.append(deflater.compress(np.asarray(rounded, "<f8").view("u1")[plane::8].tobytes()))
    return base64.b64encode(b"".join([*packed, deflater.flush()])).decode("ascii")
