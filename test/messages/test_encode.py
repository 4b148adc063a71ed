"""What we serialise is read back by rosbags, an independent implementation of CDR."""

from dataclasses import fields
from types import SimpleNamespace

import bag_builder as bags
import numpy as np
import pytest
import shapely
from frame_builder import make_frame

from tracking_core import inputs
from tracking_core.datatypes import Command
from tracking_core.errors import InputError
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.messages import encode, frame_messages
from tracking_core.messages.decode import decode, decode_tracks
from tracking_core.messages.drawing.markers import markers
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import Rows, serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.settings import Settings

PIXELS = np.arange(24, dtype=np.uint8).reshape(2, 4, 3)


def received(type_name, values):
    return typestore().deserialize_cdr(serialize(type_name, values), type_name)


def assert_same(left, right):
    for field in fields(left):
        one, other = getattr(left, field.name), getattr(right, field.name)
        if isinstance(one, np.ndarray):
            np.testing.assert_allclose(one.astype(float), other, atol=1e-12, err_msg=field.name)
        else:
            assert one == other or abs(one - other) < 1e-12, field.name


@pytest.mark.parametrize("frame", ["", "a", "ab", "abc", "abcd", "abcde", "abcdef", "läser"])
def test_bytes_equal_those_of_rosbags_at_every_alignment(frame):
    for type_name, values in (
        bags.scan(1.5, frame=frame),
        bags.camera_info(1.5, frame, d=[0.1, 0.2]),
        bags.camera_info(1.5, frame),
        bags.tf(bags.link(1, frame, "b"), bags.link(2, "c", frame)),
        (names.JOINT_STATE, {"name": [frame, "b"], "effort": [1.0]}),
        (names.MARKER_ARRAY, {"markers": [{"ns": frame, "points": [{"x": 1.0}]}, {}]}),
    ):
        expected = bags.ROS2.serialize_cdr(bags.build(type_name, values), type_name)
        assert serialize(type_name, values) == bytes(expected)


@pytest.mark.parametrize("frame", ["", "abcd"])
@pytest.mark.parametrize(
    ("count", "radii", "particles"), [(0, 2, 0), (1, 0, 0), (3, 3, 0), (2, 4, 1)]
)
def test_rows_give_the_bytes_of_single_messages(frame, count, radii, particles):
    rng = np.random.default_rng(0)
    sizes = {"covariance": 16, "radii": radii, "particles": 4 * particles}
    columns = {name: rng.random((count, size)) for name, size in sizes.items()}
    columns |= {"id": 5 + np.arange(count), "particle_weights": np.ones((count, particles))}
    ys = rng.random(count)
    singles = [
        {"position": {"y": ys[k]}, "heading": 2.0, **{n: c[k] for n, c in columns.items()}}
        for k in range(count)
    ]
    rows = Rows(count, {"position": {"y": ys}, "heading": 2.0, **columns})
    rest = {"header": encode.header(1.0, frame), "mode_names": ["a"], "scale": 3.0}
    ours, theirs = (serialize(names.TRACK_ARRAY, rest | {"tracks": t}) for t in (rows, singles))
    assert ours == theirs


def test_mistakes_in_fields_are_not_written():
    with pytest.raises(KeyError, match="range"):
        serialize(names.SCAN, {"range": [1.0]})
    with pytest.raises(ValueError, match="array of 9"):
        serialize(names.CAMERA_INFO, {"k": [1.0]})


@pytest.mark.parametrize(
    "message",
    [
        inputs.Scan(1700000000.123456, "laser", -1.5, 0.25, 0.5, 30, np.array([1, np.inf]), 0.125),
        inputs.Cloud(2.5, "lidar", np.array([[1, 2, 3], [-4, 0.5, 0.25]])),
        inputs.Cloud(2.5, "lidar", np.empty((0, 3))),
        inputs.OccupancyMap(
            0, "map", 0.25, pose_matrix(1, 2, 0, 0.4), np.array([[0, -1, 100], [7, 0, 0]])
        ),
        inputs.Image(0.15, "optical", PIXELS),
        inputs.Image(0.15, "optical", PIXELS[..., 0]),
        inputs.CameraInfo(1, "optical", 4, 2, np.array([[9, 0, 2], [0, 8, 1], [0, 0, 1.0]])),
        inputs.Detections(1, "odom", np.array([[1.0, 2.0]])),
        inputs.Transform(1, "odom", "base", pose_matrix(1, 2, 3, 0.4, -0.5, 3.0)),
        inputs.GimbalState(1, 0.1, -0.2, 3.0),
        inputs.VehicleState(1, "odom", np.array([1, 2, 3.0]), 2.5, np.array([4, 5, 6.0])),
    ],
    ids=lambda message: type(message).__name__,
)
def test_decode_undoes_encode(message):
    type_name, values = encode.encode(message, Settings())
    (again,) = decode(type_name, received(type_name, values), Settings())
    assert_same(message, again)


@pytest.mark.parametrize(
    ("stamp", "sec", "nanosec"),
    [(0.9999999999, 1, 0), (2.25, 2, 250_000_000), (-3.0, 0, 0), (1e11, 2**31 - 1, 10**9 - 1)],
)
def test_stamps_stay_inside_ros_time(stamp, sec, nanosec):
    assert encode.time(stamp) == {"sec": sec, "nanosec": nanosec}


def test_track_array_holds_the_tracks_and_the_view():
    frame = make_frame()
    message = received(names.TRACK_ARRAY, frame_messages.track_array(frame))
    assert_same(frame.tracks, decode_tracks(message))
    (view,) = message.views
    assert (view.source, view.origin.z, view.detection_probability) == ("/scan", 0.5, 0.75)
    corners = view.footprint.reshape(-1, 2) + np.array([view.origin.x, view.origin.y])
    assert sorted(corners.tolist()) == sorted(frame.observation.view.footprint().tolist())


def test_a_footprint_loses_vertices_but_not_its_shape():
    angles = np.linspace(0, np.pi, 1000)
    reach = np.where(np.abs(angles - 1) < 0.05, 2.0, 10.0)  # A pillar's shadow.
    full = reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    origin = np.array([5e5, 6e6, 0.0])
    simple = frame_messages.footprint(
        SimpleNamespace(origin=origin, footprint=lambda: full + origin[:2])
    )
    assert len(simple) < 50
    assert shapely.Polygon(simple).hausdorff_distance(shapely.Polygon(full)) < 0.06


def test_malformed_tracks_are_refused():
    values = {"tracks": [{"id": 1, "position": {"x": np.nan}}, {"id": 2}]}
    with pytest.raises(InputError, match="state holds NaN"):
        decode_tracks(received(names.TRACK_ARRAY, values))
    values["tracks"][0]["radii"] = [1.0]
    with pytest.raises(InputError, match="outlines differ"):
        decode_tracks(received(names.TRACK_ARRAY, values))


def test_a_frame_with_nothing_in_it():
    frame = make_frame(count=0)
    assert len(decode_tracks(received(names.TRACK_ARRAY, frame_messages.track_array(frame)))) == 0
    assert received(names.POINT_CLOUD, frame_messages.foreground(frame)).width == 0
    assert [m.ns for m in received(names.MARKER_ARRAY, markers(frame)).markers] == ["", "view"]


def test_foreground_cloud_reads_by_its_own_field_list():
    cloud = received(names.POINT_CLOUD, frame_messages.foreground(make_frame()))
    layout = {
        "names": [field.name for field in cloud.fields],
        "formats": [{7: "<f4", 5: "<i4"}[field.datatype] for field in cloud.fields],
        "offsets": [field.offset for field in cloud.fields],
        "itemsize": cloud.point_step,
    }
    points = np.frombuffer(cloud.data, np.dtype(layout))
    assert cloud.row_step == len(cloud.data) == cloud.width * cloud.point_step
    assert points["cluster"].tolist() == [-1, 0]
    expected = [2.75, 2.25, 0, 0.5, 0.25, 0.125, 0.04, 0.03, 0.09, 0]
    np.testing.assert_allclose(points[1].tolist(), expected, rtol=1e-6)


def test_markers_draw_outlines_ellipses_and_ids():
    frame = make_frame()
    drawn = received(names.MARKER_ARRAY, markers(frame)).markers
    assert drawn[0].action == drawn[0].DELETEALL
    assert {marker.header.frame_id for marker in drawn} == {"odom"}
    assert [marker.text for marker in drawn if marker.ns == "id"] == ["7", "8"]
    points = {marker.ns: np.array([(p.x, p.y) for p in marker.points]) for marker in drawn}
    sides = [(4.5, 0), (1.5, 2), (1.5, 2), (0.5, 0), (0.5, 0), (1.5, -2), (1.5, -2), (4.5, 0)]
    np.testing.assert_allclose(points["outline"][:8], sides, atol=1e-12)
    offsets = points["uncertainty"][:32] - [1.5, 0]
    information = np.linalg.inv(frame.tracks.covariances[0, :2, :2])
    distances = np.einsum("ni,ij,nj->n", offsets, information, offsets)
    np.testing.assert_allclose(distances, -2 * np.log(0.05), rtol=1e-3)
    outline = next(marker for marker in drawn if marker.ns == "outline")
    assert outline.colors[0].a > outline.colors[-1].a, "the coasting track is fainter"


def test_command_messages():
    plan = np.array([[1, 2, 3, np.pi]])
    command = Command(2.0, 0.1, -0.2, 3.0, np.array([4, 5, 6.0]), 0.5, "track", path=plan)
    twist = received("geometry_msgs/msg/Twist", encode.twist(command))
    assert (twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z) == (4, 5, 6, 0.5)
    (step,) = received("nav_msgs/msg/Path", encode.path(command, "odom")).poses
    assert (step.pose.position.z, step.pose.orientation.z) == (3, 1)
    joints = received(names.JOINT_STATE, encode.command_joints(command, Settings()))
    assert (joints.name, joints.position.tolist()) == (["pan", "tilt", "zoom"], [0.1, -0.2, 3.0])
