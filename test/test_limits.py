"""Input past a limit is refused before it is unpacked, and a flood is thinned."""

import io
import re
import struct
import zipfile
from dataclasses import replace
from pathlib import Path

import bag_builder as bags
import cv2
import numpy as np
import pytest
from laser_scene import pipeline

from tracking_core.common import archives, limits, yaml_text
from tracking_core.errors import InputError
from tracking_core.inputs import Boxes, CameraInfo, Cloud, Detections, Image, OccupancyMap, Scan
from tracking_core.messages.decode import decode
from tracking_core.messages.picture_size import picture_size
from tracking_core.messages.wire.serialised import deserialize
from tracking_core.recordings.sources import open_recording
from tracking_core.sensing.detections.thinning import thin_boxes, thin_detections
from tracking_core.settings import Settings


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs/limits.md").read_text("utf-8")
    units = {" MB": 10**6, " million": 10**6, "": 1}
    stated = {
        int(digits.replace(",", "")) * units[unit]
        for digits, unit in re.findall(r"(\d[\d,]*)( MB| million|)", page)
    }
    constants = [*vars(limits).items(), *vars(yaml_text).items()]
    declared = {name: value for name, value in constants if name.startswith("MAX_")}
    declared["tracks"] = Settings().tracker.max_tracks
    assert {name for name, value in declared.items() if value not in stated} == set()


def many(*shape):
    """An array that takes no memory."""
    return np.broadcast_to(np.uint8(1), shape)


@pytest.mark.parametrize(
    "message",
    [
        Scan(0.0, "odom", 0.0, 1e-4, 0.0, 9.0, many(limits.MAX_BEAMS + 1)),
        Cloud(0.0, "odom", many(limits.MAX_CLOUD_POINTS + 1, 3)),
        Detections(0.0, "odom", many(limits.MAX_DETECTIONS + 1, 2)),
        Boxes(0.0, "eye", many(limits.MAX_BOXES + 1, 4)),
        Image(0.0, "eye", many(16, limits.MAX_IMAGE_SIDE + 1)),
        Image(0.0, "eye", many(12_000, 12_000, 3)),
        CameraInfo(0.0, "eye", 2**31, 480, np.eye(3)),
        OccupancyMap(0.0, "map", 0.05, np.eye(4), many(20_000, 20_000)),
    ],
    ids=lambda message: type(message).__name__,
)
def test_the_pipeline_drops_what_is_too_large_and_goes_on(message):
    pipe = pipeline()
    assert pipe.feed("large", message) == []
    assert "over the limit of" in pipe.problems["large"]
    assert len(pipe.feed("small", Detections(0.1, "odom", np.ones((1, 2)))) + pipe.flush()) == 1


def test_the_largest_images_do_not_pile_up_while_they_wait_for_tf():
    pipe = pipeline(input__frame="odom")
    for step in range(10):
        pipe.feed("camera", Image(step / 1000, "eye", many(10_000, 12_000, 3)))
    assert pipe.dropped == {"camera": 5}  # Five of 360 MB fit in 2 GB.


def test_a_cloud_is_refused_before_it_is_widened_to_floats():
    count = limits.MAX_CLOUD_POINTS + 1
    fields = [{"name": name, "datatype": 2, "count": 1} for name in "xyz"]
    values = {"height": 1, "width": count, "point_step": 1, "fields": fields, "data": many(count)}
    name = "sensor_msgs/msg/PointCloud2"
    with pytest.raises(InputError, match="10,000,001 points"):
        decode(name, bags.build(name, values), Settings())


@pytest.mark.parametrize("frame", ["", "a", "odom", "base_link"])
@pytest.mark.parametrize("layout", ["ros1", "little", "big"])
def test_a_long_list_is_refused_by_its_length_alone(layout, frame):
    store = bags.ROS1 if layout == "ros1" else bags.ROS2
    message = bags.build(*bags.poses(1.0, [], frame), store)
    if layout == "ros1":
        empty = store.serialize_ros1(message, bags.POSES)
    else:
        empty = store.serialize_cdr(message, bags.POSES, little_endian=layout == "little")
    count = struct.pack(">I" if layout == "big" else "<I", limits.MAX_DETECTIONS + 1)
    with pytest.raises(InputError, match="100,001 detections"):
        deserialize(bytes(empty[:-4]) + count + bytes(200_000), bags.POSES, layout == "ros1")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *((suffix, []) for suffix in ("png", "jpg", "tiff", "bmp", "ppm", "webp", "jp2", "avif")),
        ("gif", []),
        ("jpg", [cv2.IMWRITE_JPEG_PROGRESSIVE, 1]),
        ("webp", [cv2.IMWRITE_WEBP_QUALITY, 80]),
    ],
)
def test_a_header_gives_the_size_that_opencv_wrote(suffix, options):
    if not cv2.haveImageWriter(f"x.{suffix}"):
        suffix = "png"  # This OpenCV could not read it either.
    pixels = np.random.default_rng(0).integers(0, 255, (67, 301, 3), np.uint8)
    data = cv2.imencode(f".{suffix}", pixels, options)[1].tobytes()
    assert picture_size(data) == (301, 67)
    assert all(picture_size(data[:end]) in (None, (301, 67)) for end in range(12, 400, 3))


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_a_picture_that_claims_a_huge_size_is_refused_in_messages_and_folders(tmp_path, suffix):
    data = cv2.imencode(f".{suffix}", np.zeros((77, 99), np.uint8))[1].tobytes()
    (tmp_path / f"2.{suffix}").write_bytes(data)
    layout, sides = (">II", (99, 77)) if suffix == "png" else (">HH", (77, 99))
    data = data.replace(struct.pack(layout, *sides), struct.pack(layout, 30_000, 30_000))
    (tmp_path / f"1.{suffix}").write_bytes(data)
    name = "sensor_msgs/msg/CompressedImage"
    with pytest.raises(InputError, match="30000x30000 pixels, over the limit"):
        decode(name, bags.build(name, {"data": np.frombuffer(data, np.uint8)}), Settings())
    with open_recording(tmp_path, Settings(), 10.0) as recording:
        refused, taken = (item for _, item in recording.items)
    assert f"1.{suffix} is 30000x30000" in str(refused)
    assert taken.pixels.shape == (77, 99)


class Trap:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return Path.touch, (self.mark,)


def test_an_archive_is_never_unpickled_nor_believed(tmp_path, monkeypatch):
    path = tmp_path / "background.npz"
    np.savez(path, header=np.array([Trap(tmp_path / "mark")]))
    with pytest.raises(InputError, match="no saved background"):
        pipeline().load_background(path)
    assert not (tmp_path / "mark").exists()

    np.savez(path, header=np.array("[" * 100_000))
    with pytest.raises(InputError, match="no saved background"):
        pipeline().load_background(path)

    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(head := io.BytesIO(), claim)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.npy", head.getvalue())
    with pytest.raises(InputError, match="no saved background"):
        pipeline().load_background(path)

    monkeypatch.setattr(archives, "MAX_ARCHIVE", 100)
    with pytest.raises(InputError, match="over the limit"):
        pipeline().load_background(path)


def test_a_heap_is_thinned_and_a_target_beside_it_keeps_its_track():
    pipe, random = pipeline("points"), np.random.default_rng(0)
    for t in range(8):
        heap = random.uniform(1.0, 2.0, (5000 * (t in (4, 5)), 2))
        (frame,) = pipe.feed("radar", Detections(t, "odom", np.vstack([heap, [200.0 + t, 0.0]])))
        assert len(frame.observation.points) == 1 + limits.MAX_HEAP * bool(len(heap))
    assert frame.tracks.ids[frame.tracks.states[:, 0] > 100].tolist() == [1]
    assert sum("some are left out" in notice for notice in pipe.notices()) == 1


def test_thinning_keeps_the_best_whatever_their_order():
    random = np.random.default_rng(0)
    points, scores = random.uniform(1, 2, (900, 2)), random.random(900)
    found = Detections(0.0, "odom", points, scores, points[:, 0])
    thinned = thin_detections(found, 5.0)
    assert sorted(thinned.scores) == sorted(scores)[-limits.MAX_HEAP :]
    assert np.array_equal(thinned.z, thinned.points[:, 0])
    forth, back = (
        thin_detections(replace(found, points=rows, scores=None), 5.0).points
        for rows in (points, points[::-1])
    )
    assert np.array_equal(forth, back[::-1])
    boxes = thin_boxes(Boxes(0.0, "eye", np.hstack([points, points + 50]), scores))
    assert np.array_equal(boxes.scores, thinned.scores)


@pytest.mark.parametrize(("count", "side"), [(limits.MAX_HEAP, 1.0), (20_000, 1000.0)])
def test_a_dense_crowd_is_not_thinned(count, side):
    found = Detections(0.0, "odom", np.random.default_rng(0).uniform(0, side, (count, 2)))
    assert thin_detections(found, 33.0) is found


def test_snow_leaves_a_fine_scanner_its_widest_pieces():
    ranges = np.random.default_rng(0).uniform(1.0, 9.0, 20_000)
    ranges[5000:5400] = 3.0
    pipe = pipeline(laser__background="none")
    (frame,) = pipe.feed("scan", Scan(0.0, "odom", 0.0, 3e-4, 0.1, 20.0, ranges))
    reaches = np.hypot(*frame.observation.points.T)
    assert np.isclose(reaches, 3.0, rtol=0, atol=1e-9).sum() == 400
    assert len(frame.clusters.means) <= limits.MAX_PIECES
    assert len(reaches) < 3000


def test_a_full_tracker_says_so_once():
    pipe = pipeline("points", tracker__max_tracks=3)
    for t in range(4):
        pipe.feed("radar", Detections(t, "odom", 100.0 * np.arange(10.0).reshape(5, 2)))
    assert sum("tracker.max_tracks" in notice for notice in pipe.notices()) == 1
