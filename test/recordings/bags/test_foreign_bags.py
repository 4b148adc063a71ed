"""Whole bags as other recorders and converters write them, and bags that claim too much."""

import sqlite3
import struct
import tracemalloc
from contextlib import closing

import bag_builder as bags
import pytest
from rosbags.highlevel import AnyReader

from tracking_core.errors import InputError
from tracking_core.inputs import Scan
from tracking_core.recordings.bags import indexed, unpacking
from tracking_core.recordings.bags.unpacking import zstd
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings

MAGIC = b"\x89MCAP0\r\n"
SCANS = [("/scan", bags.scan(stamp)) for stamp in (1, 2, 3)]


def read(path):
    with open_recording(path, Settings()) as recording:
        stamps = [item.stamp for _, item in recording.items if isinstance(item, Scan)]
        return stamps, " ".join(recording.notes)


def text(words):
    return struct.pack("<I", len(words.encode())) + words.encode()


def entry(opcode, *parts):
    return struct.pack("<BQ", opcode, sum(map(len, parts))) + b"".join(parts)


def mcap(path, ros1=False, encoding="ros2msg", definition="", times=(1, 2, 3), extra=b""):
    """SCANS with no chunks and no index, written straight from the MCAP specification."""
    store, name = (bags.ROS1, "sensor_msgs/LaserScan") if ros1 else (bags.ROS2, bags.SCAN)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    entries = [
        entry(1, text("ros1" if ros1 else "ros2"), text("")),
        entry(3, b"\1\0", text(name), text(encoding), text(definition)),
        entry(4, b"\1\0\1\0", text("/scan"), text("ros1" if ros1 else "cdr"), text("")),
        extra,
    ]
    for time, (_, scan) in zip(times, SCANS, strict=True):
        data = bytes(serialize(bags.build(*scan, store), bags.SCAN))
        entries.append(entry(5, struct.pack("<HIQQ", 1, 0, time, time), data))
    path.write_bytes(b"".join([MAGIC, *entries, entry(15, bytes(4)), entry(2, bytes(20)), MAGIC]))
    return path


@pytest.mark.parametrize(
    "quirk", [{"encoding": "unknown"}, {"times": (2, 1, 3)}, {"ros1": True, "encoding": "ros1msg"}]
)
def test_a_whole_mcap_that_rosbags_refuses_is_read_and_not_called_damaged(tmp_path, quirk):
    assert read(mcap(tmp_path / "b.mcap", **quirk)) == ([1, 2, 3], "Reading /scan (3 LaserScan).")


@pytest.mark.parametrize("kind", ["mcap", "db3", "ros1"])
def test_custom_types_without_definitions_are_passed_over(tmp_path, kind):
    custom = ("/battery", ("acme_msgs/msg/Cells", b"\0\1\0\0junk"))
    path = bags.write_bag(tmp_path / "b", [custom, *SCANS, custom], kind)
    if kind == "db3":
        with closing(sqlite3.connect(bags.storage(path))) as database, database:
            database.execute("UPDATE message_definitions SET encoding = 'unknown'")
    assert read(path) == ([1, 2, 3], "Reading /scan (3 LaserScan).")


def test_definitions_and_metadata_in_a_bag_are_never_run(tmp_path):
    mark = tmp_path / "mark"
    (folder := tmp_path / "b").mkdir()
    mcap(folder / "b.mcap", definition=f"string A=''' + open('{mark}', 'w').name + '''\nint8 b")
    (folder / "metadata.yaml").write_text(f"!!python/object/apply:os.mkdir ['{mark}']")
    assert read(folder)[0] == [1, 2, 3]
    assert not mark.exists()


def test_the_parts_of_a_ros1_bag_each_have_their_own_time_in_their_name(tmp_path):
    for part, scan in enumerate(SCANS):
        bags.write_bag(tmp_path / f"hall_2024-05-01-10-0{part}-00_{part}.bag", [scan], "ros1")
    assert read(tmp_path)[0] == [1, 2, 3]
    bags.write_bag(tmp_path / "hall_2024-05-02-09-00-00_0.bag", SCANS, "ros1")
    with pytest.raises(InputError, match="several bags"):
        read(tmp_path)


def zstd_zeros(blocks, claim):
    """A frame of `blocks` runs of 128 KiB, each of which takes four bytes (RFC 8878, 3.1.1)."""
    head = b"\xc0\x38" + struct.pack("<Q", blocks << 17) if claim else b"\x00\x38"
    return unpacking.ZSTD_MAGIC + head + b"\x02\x00\x10\x00" * (blocks - 1) + b"\x03\x00\x10\x00"


@pytest.mark.parametrize("claim", [True, False])
def test_a_chunk_that_unpacks_to_gigabytes_is_left_out(tmp_path, monkeypatch, claim):
    assert zstd.decompress(zstd_zeros(2, claim)) == bytes(2 << 17)
    if not claim:  # It must then be unpacked up to the limit.
        monkeypatch.setattr(unpacking, "MAX_RECORD", 10**7)
    packed = zstd_zeros(16_000, claim)
    chunk = entry(6, bytes(28), text("zstd"), struct.pack("<Q", len(packed)), packed)
    path = mcap(tmp_path / "b.mcap", extra=chunk)
    tracemalloc.start()
    stamps, notes = read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (stamps, peak < 5e7) == ([1, 2, 3], True)
    assert "unpacks to over the limit" in notes


@pytest.mark.parametrize(
    ("kind", "compression"), [("ros1", "BZ2"), ("ros1", "LZ4"), ("db3", "MESSAGE")]
)
def test_every_compression_is_bounded(tmp_path, monkeypatch, kind, compression):
    monkeypatch.setattr(unpacking, "MAX_RECORD", 10**5)
    huge = ("/scan", bags.scan(4, [1.0] * 30_000))
    filler = ("/other", ("std_msgs/msg/String", {"data": "x" * 20_000}))
    path = bags.write_bag(tmp_path / "b", [*SCANS, filler, huge], kind, compression)
    with open_recording(path, Settings()) as recording:
        items = [item for _, item in recording.items]
    assert [item.stamp for item in items if isinstance(item, Scan)] == [1, 2, 3]
    assert "over the limit" in f"{items[-1]} {recording.notes}"


@pytest.mark.parametrize(
    ("kind", "compression"), [("ros1", "BZ2"), ("ros1", "LZ4"), ("mcap", "STORAGE")]
)
def test_the_bound_holds_for_keepsight_and_not_for_other_users_of_rosbags(
    tmp_path, monkeypatch, kind, compression
):
    path = tmp_path / ("b.bag" if kind == "ros1" else "b")
    bags.write_bag(path, [("/scan", bags.scan(4, [1.0] * 30_000))], kind, compression)
    assert read(path)[0] == [4]
    monkeypatch.setattr(unpacking, "MAX_RECORD", 10**5)
    stamps, notes = read(path)
    assert (stamps, "over the limit" in notes) == ([], True)
    with AnyReader([path]) as reader:
        assert [len(data) > 10**5 for _, _, data in reader.messages()] == [True]


@pytest.mark.parametrize("kind", ["ros1", "mcap", "db3"])
def test_a_bag_is_still_read_if_rosbags_cannot_be_bounded(tmp_path, monkeypatch, kind):
    for name in ("_ros1_reader", "_ros2_reader"):
        monkeypatch.setattr(indexed, name, lambda: indexed.withdrawn)
    assert read(bags.write_bag(tmp_path / "b", SCANS, kind))[0] == [1, 2, 3]


def test_a_zstd_file_is_not_expanded_if_it_cannot_fit_or_is_no_bag(tmp_path):
    (path := tmp_path / "b.mcap.zstd").write_bytes(zstd_zeros(16_000, False))
    assert not unpacking.unpack_file(path, tmp_path / "plain", (MAGIC,))
    assert (tmp_path / "plain").stat().st_size == 0
    path.write_bytes(unpacking.ZSTD_MAGIC + b"\xc0\x38" + struct.pack("<Q", 10**18))
    with pytest.raises(InputError, match="TMPDIR"):
        read(path)
