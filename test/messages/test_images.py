import bag_builder as bags
import cv2
import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.inputs import Image
from tracking_core.messages import encode
from tracking_core.messages.decode import decode
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings, load_settings

COUNTS = np.arange(7000, 7024, dtype=np.uint16).reshape(4, 6)
COLOUR = {"b": 20, "g": 110, "r": 240}
PATTERNS = ["rggb", "bggr", "gbrg", "grbg"]
NOISE = np.random.default_rng(0).integers(256, size=(48, 64, 3), dtype=np.uint8)


def packed(suffix, pixels):
    return cv2.imencode(suffix, pixels)[1].ravel()


def raw(encoding, stored, padding=3, **changes):
    rows = np.pad(stored.view(np.uint8), ((0, 0), (0, padding)), constant_values=9)
    shape = {"height": 4, "width": 6, "step": rows.shape[1], "data": rows.ravel()}
    return bags.image(1, encoding=encoding, **shape | changes)


def compressed(format_, data, stamp=1):
    return names.COMPRESSED_IMAGE, {
        "header": bags.header(stamp, "optical"),
        "format": format_,
        "data": data,
    }


def pixels_of(pair):
    (image,) = decode(pair[0], bags.build(*pair), Settings())
    return image.pixels


def mosaic(pattern, dtype=np.uint8):
    """A plain colour behind a filter whose first two rows start as `pattern` spells."""
    return np.tile(np.array([COLOUR[letter] for letter in pattern], dtype).reshape(2, 2), (2, 3))


def read(path, fps=None, **overrides):
    settings = load_settings(overrides={k.replace("__", "."): v for k, v in overrides.items()})
    with open_recording(path, settings, fps) as recording:
        return list(recording.items)


@pytest.mark.parametrize("encoding", ["mono16", "16UC1"])
@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("padding", [0, 3])
def test_grey_keeps_sixteen_bits(encoding, order, padding):
    stored = COUNTS.astype(f"{order}u2")
    pixels = pixels_of(raw(encoding, stored, padding, is_bigendian=order == ">"))
    assert pixels.dtype == np.uint16
    assert pixels.flags.writeable
    np.testing.assert_array_equal(pixels, COUNTS)


def test_sixteen_bits_are_encoded_as_they_are():
    type_name, fields = encode.encode(Image(1, "optical", COUNTS), Settings())
    message = bags.ROS2.deserialize_cdr(serialize(type_name, fields), type_name)
    assert (message.encoding, message.step, message.is_bigendian) == ("mono16", 12, 0)
    assert message.data.tobytes() == COUNTS.astype("<u2").tobytes()


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_mosaic_gives_its_colour(pattern):
    lossless = packed(".png", mosaic(pattern))
    for message in (
        raw(f"bayer_{pattern}8", mosaic(pattern)),
        compressed(f"bayer_{pattern}8; png compressed ", lossless),
    ):
        np.testing.assert_array_equal(pixels_of(message), np.full((4, 6, 3), [20, 110, 240]))
    already_grey = compressed(f"bayer_{pattern}8; jpeg compressed mono8", lossless)
    np.testing.assert_array_equal(pixels_of(already_grey), mosaic(pattern))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_twelve_bit_mosaic_gives_its_luma(pattern):
    stored = 16 * mosaic(pattern, np.uint16)
    for message in (
        raw(f"bayer_{pattern}16", stored.astype(">u2"), is_bigendian=True),
        compressed(f"bayer_{pattern}16; tiff compressed ", packed(".tif", stored)),
    ):
        luma = 16 * (0.299 * 240 + 0.587 * 110 + 0.114 * 20)  # ITU-R BT.601.
        np.testing.assert_allclose(pixels_of(message), np.full((4, 6), luma), atol=1)


@pytest.mark.parametrize(("encoding", "chroma"), [("nv12", [90, 240]), ("nv21", [240, 90])])
@pytest.mark.parametrize("layout", [{"padding": 2}, {"padding": 0, "step": 9}])
def test_planar_red_is_red(encoding, chroma, layout):
    stored = np.array([[81] * 6] * 4 + [chroma * 3] * 2, np.uint8)
    pixels = pixels_of(raw(encoding, stored, **layout))
    np.testing.assert_allclose(pixels, np.full((4, 6, 3), [0, 0, 255]), atol=2)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_sixteen_bit_files_in_messages_and_folders(tmp_path, suffix):
    colour = NOISE.astype(np.uint16) * 257
    for number, (stored, expected) in enumerate([(COUNTS, COUNTS), (colour, NOISE)]):
        packed(suffix, stored).tofile(tmp_path / f"{number}{suffix}")
        in_message = pixels_of(compressed(suffix[1:], packed(suffix, stored)))
        for pixels in (in_message, read(tmp_path, 1)[number][1].pixels):
            assert pixels.dtype == expected.dtype
            np.testing.assert_array_equal(pixels, expected)


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (raw("nv12", mosaic("rggb"), 0), "needs 6 rows"),
        (raw("nv21", mosaic("rggb"), height=1), "even width and height"),
        (raw("bayer_rggb8", mosaic("rggb"), height=1), "under 3 pixels"),
        (raw("mono16", mosaic("rggb")), "rows of at least 12"),
    ],
)
def test_faults_are_named(message, fault):
    with pytest.raises(InputError, match=fault):
        pixels_of(message)


def test_a_cut_jpeg_is_refused_though_its_thumbnail_is_whole():
    whole, thumbnail = packed(".jpg", NOISE).tobytes(), packed(".jpg", NOISE[:8, :8]).tobytes()
    whole = (
        whole[:2] + b"\xff\xe1" + (len(thumbnail) + 2).to_bytes(2, "big") + thumbnail + whole[2:]
    )
    padded = np.frombuffer(whole + bytes(100), np.uint8)
    assert pixels_of(compressed("jpeg", padded)).shape == NOISE.shape
    with pytest.raises(InputError, match="cannot be decoded"):
        pixels_of(compressed("jpeg", padded[:-700]))


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_cut_picture_is_named_and_skipped_in_bags_and_folders(tmp_path, suffix):
    whole = packed(suffix, NOISE)
    pictures = [whole, whole[: len(whole) // 2], whole]
    for stamp, data in enumerate(pictures):
        data.tofile(tmp_path / f"{stamp}{suffix}")
    in_folder = read(tmp_path, 1)
    messages = [("/image", compressed("x", data, stamp)) for stamp, data in enumerate(pictures)]
    in_bag = read(bags.write_bag(tmp_path / "b", messages))
    for items, fault in ((in_folder, f"1{suffix}"), (in_bag, "cannot be decoded")):
        first, bad, last = (item for _, item in items)
        assert (first.stamp, last.stamp) == (0, 2)
        assert fault in str(bad)


def test_an_unsupported_encoding_is_named_and_skipped_in_a_bag(tmp_path):
    messages = [("/image", bags.image(0, encoding="nv24")), ("/image", bags.image(1))]
    (_, bad), (_, good) = read(bags.write_bag(tmp_path / "b", messages))
    assert "'nv24' is not supported" in str(bad)
    assert good.stamp == 1


def test_a_corrupt_frame_of_a_video_is_named_and_the_others_keep_their_times(tmp_path):
    path = tmp_path / "clip.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 10, (64, 48))
    for index in range(9):
        writer.write(np.full((48, 64, 3), 20 * index, np.uint8))
    writer.release()
    parts = path.read_bytes().split(b"\xff\xd8")
    end = parts[5].index(b"\xff\xd9")
    parts[5] = bytes(end) + parts[5][end:]
    path.write_bytes(b"\xff\xd8".join(parts))
    items = [item for _, item in read(path)]
    assert "Frame 5 cannot be decoded" in str(items.pop(4))
    found = [(round(10 * image.stamp), round(image.pixels.mean() / 20)) for image in items]
    assert found == [(index, index) for index in range(9) if index != 4]


@pytest.mark.parametrize(
    ("topic", "frame", "encoding", "picked"),
    [
        ("/camera/depth/image_raw", "optical", "16UC1", False),
        ("/tof/image", "depth_optical", "mono16", False),
        ("/debug_image", "optical", "mono8", False),
        ("/thermal/image", "optical", "16UC1", True),
        ("/depth_camera/image", "optical", "mono8", True),
    ],
)
def test_depth_and_debug_images_must_be_named(tmp_path, topic, frame, encoding, picked):
    path = bags.write_bag(
        tmp_path / "b", [(topic, bags.image(0, frame, encoding=encoding, width=2))]
    )
    assert len(read(path, input__topics=[topic])) == 1
    if picked:
        assert len(read(path)) == 1
    else:
        with pytest.raises(InputError, match="must be named"):
            read(path)


@pytest.mark.parametrize(("encoding", "picked"), [("16UC1", False), ("mono16", True)])
def test_beside_a_sensor_the_encoding_of_depth_is_passed_over(tmp_path, encoding, picked):
    image = bags.image(0, encoding=encoding, width=2)
    messages = [("/scan", bags.scan(0)), ("/image", image), ("/camera_info", bags.camera_info(0))]
    assert ("/image" in dict(read(bags.write_bag(tmp_path / "b", messages)))) == picked


def test_a_calibration_file_serves_the_likeliest_camera(tmp_path):
    messages = [("/scan", bags.scan(0)), ("/a", bags.image(0)), ("/other", bags.image(0, "b"))]
    path = bags.write_bag(tmp_path / "b", messages)
    assert set(dict(read(path))) == {"/scan"}
    assert set(dict(read(path, camera__calibration="camera.yaml"))) == {"/scan", "/a"}
