from types import SimpleNamespace

import bag_builder as bags
import cv2
import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.messages.decode import DECODERS, PartlyUsableError, decode
from tracking_core.messages.wire import type_names as names
from tracking_core.settings import Settings

BGR = np.arange(2 * 4 * 3, dtype=np.uint8).reshape(2, 4, 3) * 10
ALPHA = np.full((2, 4, 1), 255, np.uint8)
QUARTER_TURN = {"z": np.sqrt(0.5), "w": np.sqrt(0.5)}


def decoded(pair, store=bags.ROS2, **options):
    return decode(pair[0], bags.build(*pair, store), Settings(), **options)


def picture(encoding, stored, padding=0, **changes):
    rows = np.pad(stored.reshape(2, -1).view(np.uint8), ((0, 0), (0, padding)), constant_values=9)
    return bags.image(1, encoding=encoding, step=rows.shape[1], data=rows.ravel(), **changes)


def joints(names_, positions):
    return names.JOINT_STATE, {"header": bags.header(2, ""), "name": names_, "position": positions}


def compressed(data, format_="png"):
    return names.COMPRESSED_IMAGE, {"format": format_, "data": data}


def test_scan_keeps_special_ranges_and_loses_the_leading_slash():
    ranges = [np.inf, -np.inf, np.nan, 0.0, 2.5]
    (scan,) = decoded(bags.scan(12.25, ranges, "/laser", angle_increment=-0.5))
    assert (scan.stamp, scan.frame, scan.angle_increment) == (12.25, "laser", -0.5)
    np.testing.assert_array_equal(scan.ranges, ranges)


def test_empty_scan_is_accepted():
    (scan,) = decoded(bags.scan(1, [], range_max=0, angle_increment=0))
    assert scan.ranges.shape == (0,)


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize(
    ("encoding", "stored", "expected"),
    [
        ("mono8", BGR[..., 0], BGR[..., 0]),
        ("8UC1", BGR[..., 0], BGR[..., 0]),
        ("bgr8", BGR, BGR),
        ("rgb8", BGR[..., ::-1], BGR),
        ("bgra8", np.dstack([BGR, ALPHA]), BGR),
        ("rgba8", np.dstack([BGR[..., ::-1], ALPHA]), BGR),
    ],
)
def test_image_encodings(encoding, stored, expected, padding):
    (image,) = decoded(picture(encoding, stored.copy(), padding))
    np.testing.assert_array_equal(image.pixels, expected)
    assert image.pixels.flags.c_contiguous
    assert image.pixels.flags.writeable


@pytest.mark.parametrize("order", ["<", ">"])
def test_sixteen_bit_images_honour_byte_order(order):
    stored = (BGR[..., ::-1].astype(int) * 256 + 77).astype(f"{order}u2")
    (image,) = decoded(picture("rgb16", stored, 1, is_bigendian=order == ">"))
    np.testing.assert_array_equal(image.pixels, BGR)


@pytest.mark.parametrize(
    ("encoding", "order"),
    [("yuv422", "uyvy"), ("uyvy", "uyvy"), ("yuv422_yuy2", "yuyv"), ("yuyv", "yuyv")],
)
def test_yuv_red_is_red(encoding, order):
    red = {"y": 81, "u": 90, "v": 240}  # ITU-R BT.601.
    stored = np.array([red[letter] for letter in order] * 4, np.uint8)
    (image,) = decoded(picture(encoding, stored, 2))
    np.testing.assert_allclose(image.pixels, np.broadcast_to([0, 0, 255], (2, 4, 3)), atol=2)


@pytest.mark.parametrize("pixels", [BGR, BGR[..., 0]])
def test_compressed_image(pixels):
    (image,) = decoded(compressed(cv2.imencode(".png", pixels)[1].ravel()))
    np.testing.assert_array_equal(image.pixels, pixels)


@pytest.mark.parametrize("store", [bags.ROS1, bags.ROS2])
def test_camera_info_describes_the_cropped_and_binned_picture(store):
    roi = {"x_offset": 20, "y_offset": 40, "width": 400, "height": 200}
    (info,) = decoded(bags.camera_info(1, roi=roi, binning_x=2, binning_y=2), store)
    assert (info.width, info.height) == (200, 100)
    np.testing.assert_array_equal(info.matrix, [[250, 0, 150], [0, 255, 100], [0, 0, 1]])


def test_uncalibrated_camera_info_gives_nothing():
    assert decoded(bags.camera_info(1, k=[0] * 9)) == []


@pytest.mark.parametrize("static", [False, True])
def test_transform_with_a_hand_typed_quaternion(static):
    (link,) = decoded(bags.tf(bags.link(3, "/odom", "/base", 2, (0, 0, 0.7, 0.7))), static=static)
    assert (link.stamp, link.parent, link.child, link.static) == (3, "odom", "base", static)
    np.testing.assert_allclose(link.matrix @ [1, 0, 0, 1], [2, 1, 0, 1], atol=1e-12)


def test_one_bad_link_does_not_lose_the_others():
    message = bags.tf(bags.link(0, "a", "b", rotation=(0, 0, 0, 0)), bags.link(0, "a", "c"))
    with pytest.raises(
        PartlyUsableError, match="'a' to 'b' has a quaternion of length 0"
    ) as caught:
        decoded(message)
    assert [link.child for link in caught.value.usable] == ["c"]


def test_gimbal_joints_are_found_by_name():
    (state,) = decoded(joints(["wheel", "tilt", "pan"], [9, -0.5, 0.25]))
    assert (state.stamp, state.pan, state.tilt, state.zoom) == (2, 0.25, -0.5, 1)
    assert decoded(joints(["wheel"], [])) == []


def test_odometry_velocity_is_turned_into_the_fixed_frame():
    pose = {"pose": {"position": {"x": 1, "z": 3}, "orientation": QUARTER_TURN}}
    values = {"pose": pose, "twist": {"twist": {"linear": {"x": 2}}}}
    (state,) = decoded((names.ODOMETRY, values))
    assert state.yaw == pytest.approx(np.pi / 2)
    np.testing.assert_allclose([state.position, state.velocity], [[1, 0, 3], [0, 2, 0]], atol=1e-12)


@pytest.mark.parametrize("points", [[], [(1, 2), (3, 4)]])
def test_pose_array(points):
    (found,) = decoded(bags.poses(1, points))
    assert found.points.shape == (len(points), 2)
    assert found.points.tolist() == [list(point) for point in points]


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (bags.scan(1, angle_increment=0), "angle_increment is 0"),
        (bags.scan(1, angle_min=np.nan), "angle holds NaN"),
        (bags.scan(1, range_max=0), "range_max 0"),
        (bags.scan(1, range_max=np.nan), "range_max nan"),
        (bags.image(1, encoding="32FC1"), "'32FC1' is not supported"),
        (bags.image(1, data=range(7)), "has 7 bytes"),
        (bags.image(1, step=3), "rows of 3"),
        (bags.image(1, width=0), "is empty"),
        (bags.image(1, encoding="yuyv", width=1), "even width"),
        (compressed([]), "cannot be decoded"),
        (compressed(range(99)), "cannot be decoded"),
        (compressed([1], "16UC1; compressedDepth"), "Depth images"),
        (bags.camera_info(1, k=[np.inf] * 9), "camera matrix"),
        (bags.camera_info(1, width=0), "positive width"),
        (bags.tf(bags.link(0, "a", "b", x=np.nan)), "'a' to 'b' holds NaN"),
        (bags.tf(bags.link(0, "a", "/a")), "two different frames"),
        (bags.tf(bags.link(0, "", "a")), "two different frames"),
        (joints(["pan", "tilt"], [1]), "2 joints and has 1"),
        (joints(["pan", "tilt"], [1, np.nan]), "gimbal's state"),
        (joints(["pan", "tilt", "zoom"], [1, 1, 0]), "zoom is 0"),
        ((names.ODOMETRY, {}), "quaternion of length 0"),
        (bags.poses(1, [(np.nan, 0)]), "detection holds NaN"),
        (("std_msgs/msg/String", {}), "std_msgs/msg/String cannot be read"),
    ],
)
def test_faults_are_named(message, fault):
    with pytest.raises(InputError, match=fault):
        decoded(message)


@pytest.mark.parametrize("type_name", DECODERS)
def test_a_message_of_another_shape_is_an_input_error(type_name):
    with pytest.raises(InputError, match="not a standard"):
        decode(type_name, SimpleNamespace(), Settings())
