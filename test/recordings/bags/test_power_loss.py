"""Bags whose recorder lost its power: the file ends early, or its end is zeros."""

import bz2
import sqlite3
import struct
from contextlib import closing
from functools import partial

import bag_builder as bags
import lz4.frame
import numpy as np
import pytest

from tracking_core.inputs import Scan
from tracking_core.recordings.bags.reader import Bag
from tracking_core.recordings.bags.sqlite_pages import message_rows
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings

COUNT, BEAMS = 100, 2000
RANGES = np.random.default_rng(0).uniform(1, 9, (COUNT, BEAMS)).round(2).astype(np.float32)


def read(path):
    """The numbers of the scans, each of which must be as it was recorded, and the notes."""
    with open_recording(path, Settings()) as recording:
        scans = [item for _, item in recording.items if isinstance(item, Scan)]
    for scan in scans:
        assert np.array_equal(scan.ranges, RANGES[int(scan.stamp) - 1])
    return [int(scan.stamp) - 1 for scan in scans], " ".join(recording.notes)


def record(path, kind, compression=None, numbers=range(COUNT)):
    messages = [("/scan", bags.scan(k + 1, RANGES[k])) for k in numbers]
    return bags.storage(bags.write_bag(path, messages, kind, compression))


@pytest.mark.parametrize("zeros", [False, True], ids=["cut", "zeros"])
@pytest.mark.parametrize(("kind", "compression"), bags.CONTAINERS)
def test_the_start_is_read_unaltered_with_a_warning(tmp_path, kind, compression, zeros):
    file = record(tmp_path / "b", kind, compression)
    whole = file.read_bytes()
    for share in np.random.default_rng(1).uniform(0.3, 0.95, 3):
        end = int(share * len(whole))
        file.write_bytes(whole[:end] + bytes((len(whole) - end + 5000) * zeros))
        found, notes = read(tmp_path / "b")
        assert found == list(range(len(found)))
        assert len(found) >= COUNT * share - 20  # A zstd block holds 16 scans.
        assert "cut short or damaged" in notes
        (file.parent / "metadata.yaml").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("compression", "pack"),
    [
        ("none", bytes),
        ("bz2", bz2.compress),
        ("lz4", partial(lz4.frame.compress, content_checksum=True)),
    ],
)
def test_a_ros1_chunk_that_was_never_closed_is_read(tmp_path, compression, pack):
    """rosbag writes a chunk's size, and the place of the index, only once it knows them."""
    data = record(tmp_path / "b", "ros1", numbers=range(3)).read_bytes()
    start = data.index(b"op=\x05") - 8
    (head,) = struct.unpack_from("<I", data, start)
    (size,) = struct.unpack_from("<I", data, start + 4 + head)
    fields = [b"op=\x05", b"compression=" + compression.encode(), b"size=\0\0\0\0"]
    opened = sized(b"".join(map(sized, fields))) + bytes(4)
    rest = pack(data[start + 8 + head :][:size])
    (tmp_path / "b.bag.active").write_bytes(data[:start] + opened + rest + bytes(3000))
    found, notes = read(tmp_path / "b.bag.active")
    assert found in ([0, 1], [0, 1, 2])  # The last ends in zeros of its own.
    assert "cut short" in notes


@pytest.mark.parametrize("page_size", [512, 4096, 65536])
def test_the_pages_of_a_db3_give_the_rows_that_sqlite_does(tmp_path, page_size):
    file, rng = record(tmp_path / "b", "db3", numbers=[0]), np.random.default_rng(0)
    sizes = [*rng.integers(0, 9000, 200), *range(page_size - 60, page_size), 300_000]
    rows = [
        (int(rng.choice([0, 1, 2, 300])), k * 10**12, rng.bytes(n)) for k, n in enumerate(sizes)
    ]
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.executescript(f"PRAGMA page_size = {page_size}; VACUUM; BEGIN")
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
        database.execute("COMMIT")
        expected = database.execute("SELECT id, topic_id, data FROM messages").fetchall()
    assert list(message_rows(file, 1)) == expected[1:]


def test_a_long_db3_loses_only_its_end(tmp_path):
    """Its tree of pages has three levels, and inner ones are lost too."""
    file = record(tmp_path / "b", "db3", numbers=[0])
    with closing(sqlite3.connect(file)) as database, database:
        rows = ((k, bytes(range(250)) * 4) for k in range(8000))
        database.executemany("INSERT INTO messages VALUES (NULL, 1, ?, ?)", rows)
    whole = file.read_bytes()
    for share in (0.3, 0.55, 0.9):
        file.write_bytes(whole[: int(share * len(whole))])
        with Bag(file) as bag:
            assert bag.topics[0].size == pytest.approx(8000 * share, abs=40)


@pytest.mark.parametrize("listed", [None, "[s_0.mcap.zstd]"])
def test_a_split_bag_whose_last_parts_were_never_packed_or_listed(tmp_path, listed):
    (folder := tmp_path / "s").mkdir()
    record(tmp_path / "0", "mcap", "FILE", range(5)).rename(folder / "s_0.mcap.zstd")
    record(tmp_path / "1", "mcap", None, range(5, 10)).rename(folder / "s_1.mcap")
    (folder / "s_1.mcap.zstd").write_bytes(b"\x28\xb5\x2f\xfd")
    last = record(tmp_path / "2", "mcap", None, range(10, 20)).read_bytes()
    (folder / "s_2.mcap").write_bytes(last[: len(last) // 2])
    (folder / "s_3.mcap").touch()
    if listed:
        text = f"rosbag2_bagfile_information: {{relative_file_paths: {listed}}}"
        (folder / "metadata.yaml").write_text(text)
    found, notes = read(folder)
    assert found == list(range(15))
    assert "s_2.mcap is cut short" in notes


def sized(data):
    return struct.pack("<I", len(data)) + data
