"""The points of a sensor_msgs/PointCloud2, whatever its layout."""

from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import check_count
from tracking_core.errors import InputError

DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
"""By PointField's codes."""
FAR = 8192.0
"""Metres from the origin, beyond which float32 has steps of a millimetre or more."""
REMAINDERS = {"x": "x_rest", "y": "y_rest"}
"""Fields of keepsight's own clouds that hold what rounding took from a coordinate that is FAR."""
FOREGROUND_FIELDS = frozenset({"weight", "noise", "spacing", "cluster"})


def cloud_points(message: Any, fields: tuple[str, str, str] = ("x", "y", "z")) -> Floats:
    """The finite points, (K, 3), row by row. Raises InputError if the cloud is malformed."""
    height, width, point_step = int(message.height), int(message.width), int(message.point_step)
    if not height * width:
        return np.empty((0, 3))
    layout = [_field(message, axis) for axis in fields]
    data = np.frombuffer(message.data, np.uint8)
    packed = width * point_step
    # Publishers often leave row_step at 0, or leave it stale when they filter a cloud to one row.
    row_step = int(message.row_step) if height > 1 and message.row_step else packed
    if row_step < packed or len(data) < (height - 1) * row_step + packed:
        raise InputError(
            f"The cloud has {len(data)} bytes for {height} rows of {width} points, with a "
            f"point_step of {point_step} and a row_step of {message.row_step}. Check its publisher."
        )
    check_count(height * width, "points")
    columns = np.empty((3, height, width))

    def values(offset: int, dtype: np.dtype[Any]) -> Floats:
        return np.ndarray((height, width), dtype, data, offset, (row_step, point_step))

    with np.errstate(invalid="ignore"):  # Some drivers send signalling NaNs.
        for name, place, column in zip(fields, layout, columns, strict=True):
            column[...] = values(*place)
            if any(field.name == REMAINDERS.get(name) for field in message.fields):
                column += values(*_field(message, REMAINDERS[name]))
    flat = columns.reshape(3, -1)
    finite = np.isfinite(flat).all(axis=0)
    return (flat if finite.all() else flat.compress(finite, axis=1)).T


def cloud_table(message: Any) -> dict[str, Any]:
    """Each field of a cloud of one row, as a view of its data."""
    data, table = np.array(message.data, np.uint8), {}
    for field in message.fields:
        offset, dtype = _field(message, field.name)
        shape, step = (int(message.width),), (int(message.point_step),)
        table[field.name] = np.ndarray(shape, dtype, data, offset * bool(len(data)), step)
    return table


def is_foreground(message: Any) -> bool:
    """Whether a cloud is a tracker's own output, under whatever topic name."""
    return FOREGROUND_FIELDS.issubset(field.name for field in message.fields)


def _field(message: Any, name: str) -> tuple[int, np.dtype[Any]]:
    field = next((field for field in message.fields if field.name == name), None)
    if field is None:
        held = ", ".join(field.name[:20] for field in message.fields[:12]) or "none"
        raise InputError(f"The cloud has no field {name} (it has {held}). Publish x, y and z.")
    if field.datatype not in DATATYPES:
        raise InputError(
            f"The cloud's field {name} has the unknown datatype {field.datatype}. "
            "Publish it as FLOAT32."
        )
    dtype = np.dtype((">" if message.is_bigendian else "<") + DATATYPES[field.datatype])
    if field.offset + dtype.itemsize > message.point_step:
        raise InputError(
            f"The cloud's field {name}, at offset {field.offset}, ends beyond the point_step of "
            f"{message.point_step}. Check its publisher."
        )
    return int(field.offset), dtype
