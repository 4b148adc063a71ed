import pytest

from tracking_core.messages.wire import type_names as names
from tracking_nodes.common.topics import TWIST_TYPE, find_sensors, safe_to_replay

GRAPH = {
    "/a/scan": names.SCAN,
    "/ab/scan": names.SCAN,
    "/a/front/camera_info": names.CAMERA_INFO,
    "/a/front/image_rect": names.IMAGE,
    "/a/front/image_raw/compressed": names.COMPRESSED_IMAGE,
    "/a/front/image_raw": names.IMAGE,
    "/a/axis/camera_info": names.CAMERA_INFO,
    "/a/axis/image_raw/compressed": names.COMPRESSED_IMAGE,
    "/a/depth/camera_info": names.CAMERA_INFO,
    "/a/depth/image_raw": names.IMAGE,
    "/a/detector/debug_image": names.IMAGE,
    "/a/particlecloud": names.POSE_ARRAY,
}


def test_finds_scans_and_one_image_per_calibrated_camera_in_its_namespace():
    expected = {"/a/scan", "/a/front/image_raw", "/a/axis/image_raw/compressed"}
    assert set(find_sensors(GRAPH, "/a")) == expected
    assert set(find_sensors(GRAPH, "/")) == expected | {"/ab/scan"}


def test_finds_clouds_only_without_a_scan_and_never_a_map_or_a_foreground():
    clouds = ["/a/points", "/a/foreground", "/a/b/foreground", "/a/cloud_map", "/a/costmap/voxels"]
    graph = dict.fromkeys([*clouds, "/map/points"], names.POINT_CLOUD)
    assert find_sensors(graph, "/a") == ["/a/points"]
    assert find_sensors(graph, "/map") == ["/map/points"]
    assert find_sensors(graph | {"/a/scan": names.SCAN}, "/a") == ["/a/scan"]


@pytest.mark.parametrize(
    ("topic", "type_name", "played"),
    [
        ("/scan", names.SCAN, True),
        ("/tf_static", names.TF, True),
        ("/points", names.POINT_CLOUD, True),
        ("/foreground", names.POINT_CLOUD, False),
        ("/debug_image", names.IMAGE, False),
        ("/map", names.OCCUPANCY_GRID, True),
        ("/global_costmap/costmap", names.OCCUPANCY_GRID, False),
        ("/uav/gimbal/state", names.JOINT_STATE, True),
        ("/joint_states", names.JOINT_STATE, True),
        ("/gimbal/command", names.JOINT_STATE, False),
        ("/ptu/cmd", names.JOINT_STATE, False),
        ("/cmd_vel", TWIST_TYPE, False),
        ("/tracks", names.TRACK_ARRAY, False),
    ],
)
def test_replay_leaves_out_commands_and_old_results(topic, type_name, played):
    assert safe_to_replay(topic, type_name) is played


def test_finds_detectors_and_with_a_calibration_file_an_image_without_camera_info():
    graph = {
        "/yolo/boxes": names.DETECTIONS_2D,
        "/objects": names.DETECTIONS_3D,
        "/depth": names.IMAGE,
        "/cam/image": names.IMAGE,
        "/cam/image/compressed": names.COMPRESSED_IMAGE,
    }
    assert set(find_sensors(graph, "/")) == {"/yolo/boxes", "/objects"}
    assert find_sensors(graph, "/cam", any_camera=True) == ["/cam/image"]
    assert "/depth" not in find_sensors(graph, "/", any_camera=True)
