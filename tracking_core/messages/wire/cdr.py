"""Serialise nested dicts as ROS 2 messages, in little-endian CDR (OMG DDS-XTypes 1.3, 7.4.1).

rclpy and rosbags both want a Python object for each point of a marker, which costs more than
tracking does. Here such a sequence is one array, and the bytes go to a bag or a publisher as is.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from tracking_core.messages.wire.definitions import typestore

Write = Callable[[bytearray, Any], None]

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
PADDING = [bytes(size) for size in range(8)]
CODES = {
    "bool": "?", "byte": "B", "char": "B", "int8": "b", "uint8": "B", "int16": "h", "uint16": "H",
    "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q", "float32": "f", "float64": "d",
}  # fmt: skip


@dataclass(frozen=True)
class Rows:
    """A sequence of `count` messages of one size, each of which starts with an 8-byte number.

    Each value in the nested `fields` is one number for all, or an array with a row for each.
    """

    count: int
    fields: Mapping[str, Any]


def serialize(type_name: str, fields: Mapping[str, Any]) -> bytes:
    """The bytes of one message. Fields that are left out are zero or empty.

    An array of numbers may have any shape. A sequence of messages that hold only numbers of one
    type, such as Point or ColorRGBA, may be a 2-D array with a row for each.
    """
    body = bytearray()
    _message(type_name)(body, fields)
    return LITTLE_ENDIAN + body


@cache
def _message(type_name: str) -> Write:
    definition = typestore().fielddefs[type_name][1]
    members = [(name, _packers(kind), _field(kind), _blanks(kind)) for name, kind in definition]
    names = {name for name, _ in definition}

    def write(out: bytearray, fields: Mapping[str, Any]) -> None:
        if not names.issuperset(fields):
            raise KeyError(f"{type_name} has no field {sorted(set(fields) - names)}")
        for name, packers, write_member, blanks in members:
            if name not in fields:
                out += blanks[len(out) % 8]
            elif packers:  # Most members are single numbers: spare them a call.
                out += packers[len(out) % 8](fields[name])
            else:
                write_member(out, fields[name])

    return write


def _field(kind: Any) -> Write:
    node, detail = kind
    if node == Nodetype.NAME:
        return _message(detail)
    if node == Nodetype.BASE:
        return _string if detail[0] == "string" else _number(kind)
    element, length = detail
    return _array(element, length if node == Nodetype.ARRAY else None)


def _blanks(kind: Any) -> list[bytes]:
    """A field's zero value, as written at each of the eight alignments."""
    write, blanks = _field(kind), []
    for offset in range(8):
        out = bytearray(offset)
        write(out, _zero(kind))
        blanks.append(bytes(out[offset:]))
    return blanks


def _zero(kind: Any) -> Any:
    node, detail = kind
    if node == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        return {}
    return [_zero(detail[0])] * detail[1] if node == Nodetype.ARRAY else []


def _packers(kind: Any) -> list[Callable[[Any], bytes]]:
    """For a number, what packs it with its padding at each of the eight alignments."""
    node, detail = kind
    if node != Nodetype.BASE or detail[0] == "string":
        return []
    code = CODES[detail[0]]
    size = struct.calcsize("<" + code)
    return [struct.Struct(f"<{-offset % size}x{code}").pack for offset in range(8)]


def _number(kind: Any) -> Write:
    packers = _packers(kind)
    return lambda out, value: out.extend(packers[len(out) % 8](value))


_COUNT = _packers((Nodetype.BASE, ("uint32", 0)))


def _string(out: bytearray, text: str) -> None:
    data = text.encode("utf-8", "replace") + b"\0"
    out += _COUNT[len(out) % 8](len(data)) + data


def _array(element: Any, length: int | None) -> Write:
    """Writer of a fixed array, or of a sequence if `length` is None."""
    write_element, (dtype, width) = _field(element), _packing(element)
    numbers = element[0] == Nodetype.BASE

    def write(out: bytearray, values: Any) -> None:
        if isinstance(values, Rows):
            return _write_rows(out, element[1], values)
        packed = dtype is not None and (numbers or hasattr(values, "dtype"))
        if packed:
            values = np.asarray(values, dtype)
        count = values.size // width if packed else len(values)
        if length is None:
            out += _COUNT[len(out) % 8](count)
        elif count != length:
            raise ValueError(f"An array of {length} was given {count} elements")
        if not packed:
            for value in values:
                write_element(out, value)
        elif count:
            out += PADDING[-len(out) % values.itemsize]
            out += values.tobytes()

    return write


def _write_rows(out: bytearray, type_name: str, rows: Rows) -> None:
    out += _COUNT[len(out) % 8](rows.count)
    if not rows.count:
        return
    columns = dict(_leaves(rows.fields))
    widths = tuple((name, np.size(value) // rows.count) for name, value in columns.items())
    blank, record, size = _row_layout(type_name, widths)
    data = bytearray(blank * rows.count)
    table = np.frombuffer(data, record)
    for name, value in columns.items():
        column = table[name]
        column[...] = value.reshape(column.shape) if isinstance(value, np.ndarray) else value
    out += PADDING[-len(out) % 8]
    out += data[: len(data) - len(blank) + size]


def _leaves(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


@lru_cache(maxsize=64)
def _row_layout(type_name: str, widths: tuple[tuple[str, int], ...]) -> tuple[bytes, Any, int]:
    """One row with only its sequences' lengths, its dtype, and its size before the padding."""
    body, places, lengths = bytearray(), {}, dict(widths)

    def lay_out(name: str, kind: Any) -> None:
        node, detail = kind
        if node == Nodetype.NAME:
            for member, inner in typestore().fielddefs[detail][1]:
                lay_out(f"{name}.{member}".lstrip("."), inner)
            return
        shape: tuple[int, ...] = ()
        if node != Nodetype.BASE:
            kind, length = detail
            if node == Nodetype.SEQUENCE:
                length = lengths.get(name, 0)
                body.extend(_COUNT[len(body) % 8](length))
            shape = (length,)
        number = np.dtype("<" + CODES[kind[1][0]])
        if shape != (0,):
            body.extend(PADDING[-len(body) % number.itemsize])
        places[name] = np.dtype((number, shape)), len(body)
        body.extend(bytes(places[name][0].itemsize))

    lay_out("", (Nodetype.NAME, type_name))
    formats, offsets = zip(*places.values(), strict=True)
    assert formats[0].itemsize == 8, "else a row's padding depends on where it starts"
    padded = bytes(body) + PADDING[-len(body) % 8]
    layout: Any = {"names": list(places), "formats": formats, "offsets": offsets}
    layout["itemsize"] = len(padded)
    return padded, np.dtype(layout), len(body)


def _packing(element: Any) -> tuple[np.dtype[Any] | None, int]:
    """Type and count of the numbers in an element, if it holds nothing else."""
    nested = element[0] == Nodetype.NAME
    kinds = [kind for _, kind in typestore().fielddefs[element[1]][1]] if nested else [element]
    node, detail = kinds[0]
    if node == Nodetype.BASE and detail[0] in CODES and all(kind == kinds[0] for kind in kinds):
        return np.dtype("<" + CODES[detail[0]]), len(kinds)
    return None, 1
