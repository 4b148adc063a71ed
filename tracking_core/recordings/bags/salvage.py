"""Read what is left of a bag file from front to back, without its index.

rosbags needs the index, which a recorder writes last and so loses in any crash. Layouts follow the
MCAP specification, the ROS bag format 2.0 and rosbag2's SQLite schema.
"""

import sqlite3
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from io import BytesIO
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from tracking_core.recordings.bags.sqlite_pages import Row, message_rows
from tracking_core.recordings.bags.unpacking import OversizeError, WrittenPart, unpack

DAMAGE = struct.error, ValueError, KeyError, OverflowError, sqlite3.Error, OversizeError
"""What parsing or unpacking corrupt bytes raises."""

MCAP_FOOTER, MCAP_SCHEMA, MCAP_CHANNEL, MCAP_MESSAGE, MCAP_CHUNK = 2, 3, 4, 5, 6
ROS1_MESSAGE, ROS1_CHUNK, ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


class Record(NamedTuple):
    """One serialised message."""

    topic: str
    type_name: str
    data: bytes


Channels = Mapping[int, tuple[str, str]]
"""Topic and type by number, from the index if that is intact: their own chunk may be lost."""
Alarm = Callable[[Exception | None], None]
"""Called at each damaged place, with the error if there was one."""
Stream = BytesIO | WrittenPart


@contextmanager
def _skipping(alarm: Alarm) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        alarm(error)


def mcap_records(path: Path, known: Channels, alarm: Alarm) -> Iterator[Record]:
    """Messages of an MCAP file. A chunk that is corrupt is skipped."""
    schemas = {0: ""}
    channels = dict(known)

    def walk(stream: Stream, in_chunk: bool) -> Iterator[Record]:
        while len(head := stream.read(9)) == 9 and head[0]:
            opcode, size = struct.unpack("<BQ", head)
            if (opcode, size) == (MCAP_FOOTER, 20) and not in_chunk:
                return
            with _skipping(alarm):
                # An open chunk has no length yet, and runs to the end of the file.
                body = BytesIO(data := stream.read(size))
                if opcode == MCAP_CHUNK and not in_chunk:
                    yield from walk(BytesIO(_mcap_chunk(body, len(data) == size)), True)
                elif len(data) < size:
                    raise ValueError("cut record")
                elif opcode == MCAP_SCHEMA:
                    (key,) = struct.unpack("<H", body.read(2))
                    schemas[key] = _sized(body).decode()
                elif opcode == MCAP_CHANNEL:
                    key, schema = struct.unpack("<HH", body.read(4))
                    channels[key] = _sized(body).decode(), _ros2_name(schemas[schema])
                elif opcode == MCAP_MESSAGE:
                    yield Record(*channels[struct.unpack_from("<H", data)[0]], data[22:])
        if head or not in_chunk:
            alarm(None)

    with path.open("rb") as file:
        (stream := WrittenPart(file)).read(8)
        yield from walk(stream, False)


def _mcap_chunk(body: BytesIO, whole: bool) -> bytes:
    (checksum,) = struct.unpack("<24xI", body.read(28))
    compression = _sized(body).decode()
    (size,) = struct.unpack("<Q", body.read(8))
    records = unpack(body.read(min(size, 2**32)), compression)
    if whole and checksum and crc32(records) != checksum:
        raise ValueError("wrong checksum")
    return records


def ros1_records(path: Path, known: Channels, alarm: Alarm) -> Iterator[Record]:
    """Messages of a ROS 1 bag. A chunk that is corrupt is skipped."""
    connections = {struct.pack("<I", key): value for key, value in known.items()}

    def walk(stream: Stream, in_chunk: bool) -> Iterator[Record]:
        while len(start := stream.read(4)) == 4 and any(start):
            head = _ros1_fields(stream.read(struct.unpack("<I", start)[0]))
            (size,) = struct.unpack("<I", stream.read(4))
            if head[b"op"] == ROS1_CHUNK and not in_chunk:
                compression = head[b"compression"].decode()
                if not size and compression == "none":
                    continue  # An open chunk has size 0, and its records follow.
                with _skipping(alarm):
                    yield from walk(BytesIO(unpack(stream.read(size or 2**32), compression)), True)
            elif len(data := stream.read(size)) < size:
                return
            elif head[b"op"] == ROS1_CONNECTION:
                type_name = _ros2_name(_ros1_fields(data)[b"type"].decode())
                connections.setdefault(head[b"conn"], (head[b"topic"].decode(), type_name))
            elif head[b"op"] == ROS1_MESSAGE and head[b"conn"] in connections:
                yield Record(*connections[head[b"conn"]], data)

    alarm(None)  # rosbags reads every whole one.
    with path.open("rb") as file, _skipping(alarm):
        (stream := WrittenPart(file)).read(len("#ROSBAG V2.0\n"))
        yield from walk(stream, False)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = BytesIO(data), {}
    while stream.tell() < len(data):
        name, value = _sized(stream).split(b"=", 1)
        fields[name] = value
    return fields


def _ros2_name(type_name: str) -> str:
    return type_name.replace("/", "/msg/") if type_name.count("/") == 1 else type_name


def sqlite_records(path: Path, known: Channels, alarm: Alarm) -> Iterator[Record]:
    """Messages of a db3 file, stepping over rows that lie on corrupt or missing pages."""
    address = f"{path.resolve().as_uri()}?immutable=1"
    with _skipping(alarm), closing(sqlite3.connect(address, uri=True)) as database:
        database.text_factory = lambda text: text.decode(errors="replace")
        database.execute("PRAGMA writable_schema = ON")  # Or a short file is refused outright.
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: (str(name), str(kind)) for key, name, kind in rows} | dict(known)
        for _, topic, data in _sqlite_rows(database, path, alarm):
            if topic in topics and isinstance(data, bytes):
                yield Record(*topics[topic], data)


def _sqlite_rows(database: sqlite3.Connection, path: Path, alarm: Alarm) -> Iterator[Row]:
    """From SQLite as far as it gets, and then from the pages."""
    last = 0
    try:
        rows = database.execute("SELECT id, topic_id, data FROM messages ORDER BY id")
        # SQLite reads what a page lacks as zeros, so a row counts only once the next is read.
        for row, _ in pairwise(chain(rows, [None])):
            assert row is not None
            if not (isinstance(row[0], int) and row[0] > last):
                raise sqlite3.DatabaseError("rows out of order")
            last = row[0]
            yield row
    except sqlite3.Error as error:
        alarm(error)
        yield from message_rows(path, last)


def _sized(stream: BytesIO) -> bytes:
    (size,) = struct.unpack("<I", stream.read(4))
    return stream.read(size)
