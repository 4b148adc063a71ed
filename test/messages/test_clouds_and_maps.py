import bag_builder as bags
import numpy as np
import pytest
import room_scene as room

from tracking_core.errors import InputError
from tracking_core.inputs import Cloud, OccupancyMap
from tracking_core.messages.decode import decode
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings, load_settings

POINTS = np.arange(2 * 3 * 3.0).reshape(2, 3, 3)
TABLE = room.xyz(POINTS)
FOREGROUND = room.xyz(POINTS, "weight", "noise", "spacing", "cluster")


def decoded(pair, store=bags.ROS2):
    (message,) = decode(pair[0], bags.build(*pair, store), Settings())
    return message


def read(tmp_path, messages, kind="mcap", **overrides):
    path = bags.write_bag(tmp_path / "b", messages, kind)
    with open_recording(path, load_settings(overrides=overrides)) as recording:
        return list(recording.items)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", room.CODES)
def test_any_datatype_order_offset_and_padding(kind, order):
    layout = {
        "names": ["z", "ring", "x", "y"],
        "formats": [order + kind, order + "u2", order + "f8", order + kind],
        "offsets": [1, 9, 23, 11],
        "itemsize": 33,
    }
    table = np.zeros((2, 3), layout)
    points = POINTS - 9 * (kind[0] != "u")
    table["x"], table["y"], table["z"] = np.moveaxis(points, -1, 0)
    cloud = decoded(room.cloud(2.5, table, "/lidar", padding=5))
    assert (cloud.stamp, cloud.frame) == (2.5, "lidar")
    np.testing.assert_array_equal(cloud.points, points.reshape(-1, 3))


def test_points_that_are_not_finite_go_even_from_a_cloud_that_claims_to_be_dense():
    table = TABLE.copy()
    table["x"][0, 1], table["z"][1, 2] = np.nan, np.inf
    table["y"].view("<u4")[0, 0] = 0x7F800001  # A signalling NaN.
    points = decoded(room.cloud(1, table, is_dense=True)).points
    np.testing.assert_array_equal(points, POINTS.reshape(-1, 3)[2:5])


@pytest.mark.parametrize(
    ("changes", "count"),
    [({"row_step": 0}, 6), ({"height": 1, "row_step": 999}, 3), ({"width": 0, "fields": []}, 0)],
)
def test_careless_and_empty_clouds_are_read(changes, count):
    points = decoded(room.cloud(1, TABLE, **changes)).points
    np.testing.assert_array_equal(points, POINTS.reshape(-1, 3)[:count])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"data": np.zeros(71)}, "71 bytes"),
        ({"height": 2**32 - 1, "width": 2**32 - 1}, "72 bytes"),
        ({"height": 2**32 - 1, "width": 2**32 - 1, "point_step": 0, "row_step": 0}, "point_step"),
        ({"row_step": 35}, "row_step of 35"),
        ({"point_step": 11}, "field z, at offset 8"),
        ({"fields": []}, "no field x"),
        ({"fields": [{"name": "x", "datatype": 9}]}, "datatype 9"),
    ],
)
def test_malformed_clouds_are_named(changes, reason):
    with pytest.raises(InputError, match=reason):
        decoded(room.cloud(1, TABLE, **changes))


def test_a_map_keeps_its_rows_and_its_origin():
    info = {"resolution": 0.5, "width": 3, "height": 2, "origin": {"position": {"x": -4}}}
    grid = decoded(room.room_map(info=info, data=[0, 0, 100, -1, 0, 0]))
    assert grid.cells.tolist() == [[0, 0, 100], [-1, 0, 0]]
    np.testing.assert_array_equal(grid.origin[:2], [[1, 0, 0, -4], [0, 1, 0, 0]])
    for change in ({"width": 4}, {"resolution": 0}, {"resolution": np.nan}):
        with pytest.raises(InputError, match="Check its server"):
            decoded(room.room_map(info=info | change, data=[0] * 6))


@pytest.mark.parametrize("kind", ["mcap", "ros1"])
def test_one_cloud_per_sensor_is_found_and_no_foreground_or_map(tmp_path, kind):
    clouds = [
        ("/lidar/points", room.cloud(1, TABLE)),
        ("/lidar/points_filtered", room.cloud(1, TABLE)),
        ("/rear/points", room.cloud(1, TABLE, "rear")),
        ("/foreground", room.cloud(1, TABLE, "odom")),
        ("/remapped", room.cloud(1, FOREGROUND, "odom")),
        ("/cloud_map", room.cloud(1, TABLE, "map")),
    ]
    items = read(tmp_path, clouds, kind)
    assert [topic for topic, _ in items] == ["/lidar/points", "/rear/points"]
    assert all(isinstance(item, Cloud) and len(item.points) == 6 for _, item in items)


@pytest.mark.parametrize(("named", "found"), [([], "/scan"), (["foreground"], "/foreground")])
def test_beside_a_scan_a_cloud_must_be_named(tmp_path, named, found):
    clouds = [(topic, room.cloud(1, TABLE)) for topic in ("/points", "/foreground")]
    items = read(tmp_path, [*clouds, ("/scan", bags.scan(1))], **{"input.topics": named})
    assert [topic for topic, _ in items] == [found]


def test_a_bag_of_results_has_no_sensor(tmp_path):
    with pytest.raises(InputError, match=r"no sensor topic.*--topic"):
        read(tmp_path, [("/foreground", room.cloud(1, FOREGROUND))])


@pytest.mark.parametrize(
    ("offered", "chosen"),
    [
        (["/map", "/a/map", "/b/map", "/a/global_costmap/costmap"], "/a/map"),
        (["/map", "/b/map"], "/map"),
        (["/slam/map"], "/slam/map"),
        (["/b/map", "/c/map"], None),
        (["/a/local_costmap/costmap", "/a/costmap/map", "/a/keepout_mask"], None),
    ],
)
def test_the_map_of_the_scanners_robot_comes_first(tmp_path, offered, chosen):
    items = read(tmp_path, [("/a/scan", bags.scan(1)), *((t, room.room_map()) for t in offered)])
    assert {topic for topic, item in items if isinstance(item, OccupancyMap)} == {chosen} - {None}
    assert items[0][0] == (chosen or "/a/scan")
