"""Read what is left of a damaged bag file from front to back, without its index.

rosbags needs the index, which a recorder writes last and so loses in any crash. Layouts follow the
MCAP specification, the ROS bag format 2.0 and rosbag2's SQLite schema.
"""

import bz2
import sqlite3
import struct
import sys
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from zlib import crc32

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 2**29
"""Bytes. A longer record is taken for a corrupt length."""
BLOCK = 2**20
DAMAGE = (
    struct.error, ValueError, KeyError, OSError, EOFError, RuntimeError, zstd.ZstdError,
)  # fmt: skip
"""What parsing or unpacking corrupt bytes raises."""

MCAP_SCHEMA, MCAP_CHANNEL, MCAP_MESSAGE, MCAP_CHUNK = 3, 4, 5, 6
ROS1_MESSAGE, ROS1_CHUNK, ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
UNPACKERS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


class Record(NamedTuple):
    """One serialised message."""

    topic: str
    type_name: str
    data: bytes


Channels = Mapping[int, tuple[str, str]]
"""Topic and type by number, from the index if that is intact: their own chunk may be lost."""


def unpack(data: bytes, compression: str) -> bytes:
    """As much of a compressed block as is there."""
    if compression in ("", "none"):
        return data
    return bytes(UNPACKERS[compression]().decompress(data, MAX_RECORD - 1))


def unpack_file(source: Path, target: Path) -> bool:
    """Expand a .zstd file as far as it goes. Returns whether it was whole."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        try:
            while block := packed.read1(BLOCK):
                plain.write(block)
        except (EOFError, zstd.ZstdError):
            return False
    return True


def mcap_records(path: Path, known: Channels) -> Iterator[Record]:
    """Messages of an MCAP file. A chunk that is corrupt is skipped."""
    schemas: dict[int, str] = {}
    channels = dict(known)

    def walk(stream: BinaryIO, in_chunk: bool) -> Iterator[Record]:
        while len(head := stream.read(9)) == 9 and head[0]:
            opcode, size = struct.unpack("<BQ", head)
            # An open chunk has no length yet, and runs to the end of the file.
            body = BytesIO(data := _read(stream, size))
            with suppress(*DAMAGE):
                if opcode == MCAP_CHUNK and not in_chunk:
                    yield from walk(BytesIO(_mcap_chunk(body, len(data) == size)), True)
                elif len(data) < size:
                    return
                elif opcode == MCAP_SCHEMA:
                    (key,) = struct.unpack("<H", body.read(2))
                    schemas[key] = _sized(body).decode()
                elif opcode == MCAP_CHANNEL:
                    key, schema = struct.unpack("<HH", body.read(4))
                    channels[key] = _sized(body).decode(), schemas[schema]
                elif opcode == MCAP_MESSAGE:
                    yield Record(*channels[struct.unpack_from("<H", data)[0]], data[22:])

    with path.open("rb") as stream:
        stream.seek(8)
        yield from walk(stream, False)


def _mcap_chunk(body: BinaryIO, whole: bool) -> bytes:
    (checksum,) = struct.unpack("<24xI", body.read(28))
    compression = _sized(body).decode()
    (size,) = struct.unpack("<Q", body.read(8))
    records = unpack(_read(body, size), compression)
    return b"" if whole and checksum and crc32(records) != checksum else records


def ros1_records(path: Path, known: Channels) -> Iterator[Record]:
    """Messages of a ROS 1 bag. A chunk that is corrupt is skipped."""
    connections = {struct.pack("<I", key): value for key, value in known.items()}

    def walk(stream: BinaryIO, in_chunk: bool) -> Iterator[Record]:
        with suppress(*DAMAGE):
            while head := _ros1_fields(_sized(stream)):
                (size,) = struct.unpack("<I", stream.read(4))
                if head[b"op"] == ROS1_CHUNK and not in_chunk:
                    data = _read(stream, size or MAX_RECORD)  # An open chunk has size 0.
                    with suppress(*DAMAGE):
                        yield from walk(BytesIO(unpack(data, head[b"compression"].decode())), True)
                elif len(data := _read(stream, size)) < size:
                    return
                elif head[b"op"] == ROS1_CONNECTION:
                    type_name = _ros1_fields(data)[b"type"].decode().replace("/", "/msg/", 1)
                    connections.setdefault(head[b"conn"], (head[b"topic"].decode(), type_name))
                elif head[b"op"] == ROS1_MESSAGE and head[b"conn"] in connections:
                    yield Record(*connections[head[b"conn"]], data)

    with path.open("rb") as stream:
        stream.readline(64)
        yield from walk(stream, False)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = BytesIO(data), {}
    while stream.tell() < len(data):
        name, value = _sized(stream).split(b"=", 1)
        fields[name] = value
    return fields


def sqlite_records(path: Path, known: Channels) -> Iterator[Record]:
    """Messages of a db3 file, stepping over rows that lie on corrupt or missing pages."""
    address = f"{path.resolve().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        database.text_factory = lambda text: text.decode(errors="replace")
        database.execute("PRAGMA writable_schema = ON")  # Or a short file is refused outright.
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        topics.update(known)
        query = "SELECT id, topic_id, data FROM messages WHERE id > ? ORDER BY id LIMIT 1"
        last, skip = 0, 1
        while skip < 2**32:
            try:
                row = database.execute(query, (last,)).fetchone()
            except sqlite3.DatabaseError:
                last, skip = last + skip, skip + 1 + skip // 4
                continue
            if row is None:
                return
            last, skip = max(row[0], last + 1), 1
            if row[1] in topics and isinstance(row[2], bytes):
                yield Record(str(topics[row[1]][0]), str(topics[row[1]][1]), row[2])


def _sized(stream: BinaryIO) -> bytes:
    (size,) = struct.unpack("<I", stream.read(4))
    return _read(stream, size)


def _read(stream: BinaryIO, size: int) -> bytes:
    """Up to `size` bytes, in blocks, so that a corrupt length allocates nothing."""
    if size <= BLOCK:
        return stream.read(size)
    blocks, left = [], min(size, MAX_RECORD)
    while left and (block := stream.read(min(left, BLOCK))):
        blocks.append(block)
        left -= len(block)
    return b"".join(blocks)
