import shutil
import sqlite3
from contextlib import closing

import bag_builder as bags
import numpy as np
import pytest
from bag_builder import CONTAINERS, storage
from yaml_floods import doubling

from tracking_core.errors import InputError
from tracking_core.inputs import CameraInfo, Scan, Transform
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import load_settings


def read(path, *topics):
    with open_recording(path, load_settings(overrides={"input.topics": topics})) as recording:
        return list(recording.items), " ".join(recording.notes)


def stamps(items):
    return [item.stamp for _, item in items if isinstance(item, Scan)]


def scans(count, first=0, beams=3):
    rng = np.random.default_rng(0)
    return [("/scan", bags.scan(first + k, rng.uniform(1, 9, beams))) for k in range(count)]


@pytest.mark.parametrize(("kind", "compression"), CONTAINERS)
def test_every_container_gives_header_stamps_with_or_without_metadata(tmp_path, kind, compression):
    path = bags.write_bag(tmp_path / "b", scans(3), kind, compression)
    odd_name = shutil.copy(storage(path), tmp_path / "take #1, 50% done?")
    for source in (path, storage(path), odd_name):
        items, notes = read(source)
        assert stamps(items) == [0, 1, 2]
        assert notes == "Reading /scan (3 LaserScan)."
    if path.is_dir():
        (path / "metadata.yaml").write_text("{ broken")
        assert stamps(read(path)[0]) == [0, 1, 2]
        (path / "metadata.yaml").unlink()
        assert stamps(read(path)[0]) == [0, 1, 2]


def test_db3_without_embedded_definitions(tmp_path):
    path = storage(bags.write_bag(tmp_path / "b", scans(2), "db3"))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema;")
    assert stamps(read(path)[0]) == [0, 1]


def test_db3_whose_last_messages_are_in_the_journal(tmp_path):
    path = storage(bags.write_bag(tmp_path / "b", scans(2), "db3"))
    with closing(sqlite3.connect(path, isolation_level=None)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute(
            "INSERT INTO messages SELECT id + 9, 1, timestamp + 1e9, data FROM messages"
        )
        crashed = shutil.copytree(path.parent, tmp_path / "crashed")
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert stamps(read(crashed)[0]) == [0, 1, 0, 1]
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_split_bag_is_read_in_order_and_a_missing_part_is_named(tmp_path):
    (folder := tmp_path / "split").mkdir()
    for part in (2, 10):
        written = bags.write_bag(tmp_path / f"b{part}", scans(2, first=part))
        storage(written).rename(folder / f"split_{part}.mcap")
    assert stamps(read(folder)[0]) == [2, 3, 10, 11]
    listed = "[split_2.mcap, split_3.mcap, split_10.mcap]"
    metadata = f"rosbag2_bagfile_information: {{relative_file_paths: {listed}}}"
    (folder / "metadata.yaml").write_text(metadata)
    items, notes = read(folder)
    assert stamps(items) == [2, 3, 10, 11]
    assert "lacks split_3.mcap" in notes
    (folder / "metadata.yaml").write_text(doubling() + metadata)
    items, notes = read(folder)
    assert stamps(items) == [2, 3, 10, 11]
    assert "lacks" not in notes  # The metadata is passed over.


def test_folder_of_unrelated_bags_is_refused(tmp_path):
    for name in ("monday.bag", "tuesday.bag"):
        bags.write_bag(tmp_path / name, scans(1), "ros1")
    with pytest.raises(InputError, match=r"several bags \(monday.bag, tuesday.bag\)"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("kind", "compression"), [("mcap", "STORAGE"), ("ros1", "BZ2"), ("db3", None)]
)
def test_reading_goes_on_behind_a_corrupt_stretch(tmp_path, kind, compression):
    path = storage(bags.write_bag(tmp_path / "b", scans(100, beams=8000), kind, compression))
    data = bytearray(path.read_bytes())
    start = len(data) // 2
    if kind == "mcap":  # zstd has no checksum here, so spoil a frame's magic number.
        start = data.index(b"\x28\xb5\x2f\xfd", 100_000)
    length = 40_000 if kind == "db3" else 100
    data[start : start + length] = b"\xff" * length
    path.write_bytes(data)
    items, notes = read(path)
    found = stamps(items)
    assert 60 <= len(found) < 100
    assert found == sorted(set(found))
    assert (found[0], found[-1]) == (0, 99)
    assert "cut short or damaged" in notes


@pytest.mark.parametrize(
    ("kind", "compression", "magic"),
    [("mcap", "STORAGE", b"\x28\xb5\x2f\xfd"), ("ros1", "LZ4", b"\x04\x22\x4d\x18")],
)
def test_losing_the_chunk_that_names_the_topics_loses_no_other(tmp_path, kind, compression, magic):
    path = storage(bags.write_bag(tmp_path / "b", scans(50, beams=8000), kind, compression))
    path.write_bytes(path.read_bytes().replace(magic, b"junk", 1))
    assert stamps(read(path)[0])[-10:] == list(range(40, 50))


@pytest.mark.parametrize("kind", ["mcap", "db3", "ros1"])
def test_any_damage_gives_messages_or_an_input_error(tmp_path, kind):
    path = storage(bags.write_bag(tmp_path / "b", scans(20, beams=50), kind))
    whole, rng, used = np.fromfile(path, np.uint8), np.random.default_rng(1), 0
    for trial in range(30):
        data = whole[: rng.integers(len(whole))].copy() if trial % 2 else whole.copy()
        data[rng.integers(len(data), size=20)] = rng.integers(256, size=20)
        data.tofile(path)
        try:
            used += bool(stamps(read(path)[0]))
        except InputError:
            continue
    assert used >= 5


def test_corrupt_message_is_reported_in_its_place(tmp_path):
    messages = [*scans(1), ("/scan", (bags.SCAN, b"\x00\x01\x00\x00junk")), *scans(1, first=5)]
    items, _ = read(bags.write_bag(tmp_path / "b", messages))
    assert [type(item) for _, item in items] == [Scan, InputError, Scan]


@pytest.mark.parametrize("kind", ["mcap", "ros1"])
def test_mounts_and_calibration_apply_from_the_start(tmp_path, kind):
    messages = [
        ("/image", bags.image(0)),
        ("/tf_static", bags.tf(bags.link(9, "base", "optical", x=1))),
        ("/camera_info", bags.camera_info(9)),
        ("/tf_static", bags.tf(bags.link(10, "base", "optical", x=2))),
    ]
    items = [item for _, item in read(bags.write_bag(tmp_path / "b", messages, kind))[0]]
    assert [type(item) for item in items[:2]] == [Transform, CameraInfo]
    mounts = [item for item in items if isinstance(item, Transform)]
    assert [(mount.static, mount.matrix[0, 3]) for mount in mounts] == [
        (True, x) for x in (1, 1, 2)
    ]


def test_old_ros1_transform_type(tmp_path):
    old = "tf/msg/tfMessage", bags.tf(bags.link(0, "/odom", "/laser"))[1]
    items, _ = read(bags.write_bag(tmp_path / "b", [("/tf", old), *scans(1)], "ros1"))
    assert (items[0][1].parent, items[0][1].static) == ("odom", False)


ROBOT = [
    ("/scan_filtered", bags.scan(0)),
    ("/scan", bags.scan(0)),
    ("rear", bags.scan(0, frame="rear")),
    ("/cam/image_raw", bags.image(0)),
    ("/cam/image_rect", bags.image(0)),
    ("/cam/depth", bags.image(0, encoding="32FC1")),
    ("/cam/camera_info", bags.camera_info(0)),
    ("/webcam", bags.image(0, "webcam")),
    ("/particles", bags.poses(0, [(1, 2)])),
    ("/tf", bags.tf(bags.link(0, "odom", "laser"))),
    ("/other_robot/tf", bags.tf(bags.link(0, "odom", "laser"))),
    ("/chatter", ("std_msgs/msg/String", {"data": "hello"})),
]


def sources(items):
    return {source for source, _ in items}


def test_one_topic_per_scanner_and_calibrated_camera_is_chosen(tmp_path):
    items, notes = read(bags.write_bag(tmp_path / "b", ROBOT))
    assert sources(items) == {"/scan", "rear", "/cam/image_raw", "/cam/camera_info", "/tf"}
    assert "/scan_filtered" in notes.partition("Leaving out")[2]


@pytest.mark.parametrize(("first", "expected"), [(7, "/webcam"), (8, "/particles")])
def test_uncalibrated_images_and_poses_serve_when_alone(tmp_path, first, expected):
    assert sources(read(bags.write_bag(tmp_path / "b", ROBOT[first:9]))[0]) == {expected}


def test_named_topics_match_with_or_without_a_slash(tmp_path):
    items, _ = read(bags.write_bag(tmp_path / "b", ROBOT), "scan_filtered", "/rear")
    assert sources(items) == {"/scan_filtered", "rear", "/tf"}


@pytest.mark.parametrize(("topic", "fault"), [("/scam", "no messages on"), ("/chatter", "String")])
def test_wrong_topic_lists_the_usable_ones(tmp_path, topic, fault):
    with pytest.raises(InputError, match=rf"{fault}.*/scan \(LaserScan\).*/webcam \(Image\)"):
        read(bags.write_bag(tmp_path / "b", ROBOT), topic)


def test_public_bags_without_scans_say_so(data):
    folder = data / "containers"
    paths = [*folder.rglob("*.bag"), *(path.parent for path in folder.rglob("metadata.yaml"))]
    assert len(paths) == 7
    for path in paths:
        with pytest.raises(InputError, match="has no sensor topic"):
            read(path)


@pytest.mark.parametrize(
    ("name", "count"),
    [("passers_by/example1", 117), ("neato/person_follower_demo", 275), ("mir", 1474)],
)
def test_public_bags_decode_without_a_fault(data, name, count):
    items, _ = read(data / "laser" / name)
    assert len(stamps(items)) == count
    assert not any(isinstance(item, InputError) for _, item in items)
