"""Rows straight from the leaf pages of a damaged SQLite file (sqlite.org/fileformat2.html).

SQLite reaches a leaf only through inner pages, and one of those that is lost hides hundreds.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from tracking_core.common.limits import MAX_RECORD
from tracking_core.recordings.bags.unpacking import WrittenPart

TABLE_LEAF = b"\x0d"
INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}
"""Bytes, by serial type. The last two stand for 0 and 1."""
BROKEN = struct.error, ValueError, LookupError

Row = tuple[int, int, bytes]


def message_rows(path: Path, after: int) -> Iterator[Row]:
    """Id, topic id and data of each whole row like those of rosbag2's messages, from `after` on."""
    with path.open("rb") as file:
        end = WrittenPart(file).left
        head = file.read(21).ljust(21, b"\0")
        size = 65536 if head[16:18] == b"\0\1" else int.from_bytes(head[16:18], "big")
        if size < 512:
            return
        usable = size - head[20]

        def read(page: int, length: int) -> bytes:
            """Less than `length`, if the rest is missing or was never written."""
            start = file.seek((page - 1) * size) if page > 0 else end
            return file.read(max(min(length, end - start), 0))

        leaves = []
        for page in range(2, end // size + 2):
            if read(page, 1) == TABLE_LEAF:
                with suppress(*BROKEN):
                    leaves.append((_cell(read(page, usable), 0)[0], page))
        for _, page in sorted(leaves):
            leaf = read(page, usable)
            for index in range(int.from_bytes(leaf[3:5], "big")):
                with suppress(*BROKEN):
                    key, length, start = _cell(leaf, index)
                    if key > after:
                        row = _message(_payload(leaf[start:], length, usable, read))
                        after = key
                        yield key, *row


def _varint(data: bytes, place: int) -> tuple[int, int]:
    """The number at `place`, and the place after it."""
    value = 0
    for at in range(place, place + 8):
        value = value << 7 | data[at] & 0x7F
        if data[at] < 0x80:
            return value, at + 1
    raise ValueError("no id or length is so large")


def _cell(leaf: bytes, index: int) -> tuple[int, int, int]:
    """A row's id, its length, and where in the leaf it starts."""
    length, place = _varint(leaf, struct.unpack_from(">H", leaf, 8 + 2 * index)[0])
    key, place = _varint(leaf, place)
    return key, length, place


def _payload(cell: bytes, length: int, usable: int, read: Callable[[int, int], bytes]) -> bytes:
    """What does not fit the leaf lies in a chain of pages, each of which names the next."""
    local, least = length, (usable - 12) * 32 // 255 - 23
    if length > usable - 35:
        local = least + (length - least) % (usable - 4)
        local = local if local <= usable - 35 else least
    parts, link = [cell[:local]], cell[local : local + 4]
    for left in range(min(length, MAX_RECORD) - local, 0, 4 - usable):
        if not (page := read(int.from_bytes(link, "big"), min(left + 4, usable))):
            break
        link = page[:4]
        parts.append(page[4:])
    if len(payload := b"".join(parts)) != length:
        raise ValueError("cut row")
    return payload


def _message(payload: bytes) -> tuple[int, bytes]:
    """Topic id and data, if the columns are an id, integers and a blob."""
    start, place = _varint(payload, 0)
    kinds = []
    while place < min(start, 32):
        kind, place = _varint(payload, place)
        kinds.append(kind)
    key, topic, *times, blob = kinds
    data = payload[start + sum(INTEGER_SIZES[kind] for kind in (topic, *times)) :]
    if key or not times or blob != 12 + 2 * len(data):
        raise ValueError("another table")
    return int.from_bytes(payload[start:][: INTEGER_SIZES[topic]], "big") + (topic == 9), data
