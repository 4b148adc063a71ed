from dataclasses import replace
from importlib.util import find_spec

import cv2
import numpy as np
import pytest
from camera_scene import camera_info, optical_pose
from keepsight.msg import TrackArray
from rclpy.time import Time
from ros_probe import LATCHED, send
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from tracking_core.inputs import Transform
from tracking_core.messages.decode import decode_tracks

needs_vision_msgs = pytest.mark.skipif(not find_spec("vision_msgs"), reason="needs vision_msgs")


def header(step, frame):
    return Header(stamp=Time(seconds=100, nanoseconds=step * 10**8).to_msg(), frame_id=frame)


def test_a_cut_jpeg_is_named_and_the_next_picture_is_tracked(probe):
    tracks = probe.collect("tracks", TrackArray)
    images = probe.publisher("image/compressed", CompressedImage)
    probe.start("tracker", input__topics=["image/compressed"], input__frame="pixels")
    probe.connect(images)
    noise = np.random.default_rng(0).integers(256, size=(48, 64, 3), dtype=np.uint8)
    whole = cv2.imencode(".jpg", noise)[1].tobytes()
    for step, data in enumerate([whole, whole[:2000], whole]):
        images.publish(CompressedImage(header=header(step, "a"), format="jpeg", data=data))
    probe.until(lambda: len(tracks) == 2 and "cannot be decoded" in probe.log("tracker"))
    assert [decode_tracks(each).stamp for each in tracks] == [100.0, 100.2]


@needs_vision_msgs
def test_a_3d_detector_is_found_and_tracked(probe):
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    tracks = probe.collect("tracks", TrackArray)
    objects = probe.publisher("objects", Detection3DArray)
    probe.start("tracker", input__frame="map")
    probe.connect(objects)
    for step in range(31):
        found = Detection3D(id="a", results=[ObjectHypothesisWithPose()])
        found.results[0].hypothesis.score = 0.9
        found.bbox.center.position.x, found.bbox.center.position.y = 0.1 * step, 2.0
        objects.publish(Detection3DArray(header=header(step, "map"), detections=[found]))
        probe.until(lambda step=step: len(tracks) > step)
    states = decode_tracks(tracks[-1]).states
    assert states == pytest.approx(np.array([[3.0, 2.0, 1.0, 0.0]]), abs=0.2)


@needs_vision_msgs
def test_a_detector_without_vision_msgs_says_what_to_install(probe, tmp_path, monkeypatch):
    from vision_msgs.msg import Detection2DArray

    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['vision_msgs'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    probe.publisher("boxes", Detection2DArray)
    probe.start("tracker")
    probe.until(lambda: "install vision_msgs" in probe.status("/tracker").get("text", ""))
    assert probe.log("tracker").count("install vision_msgs") == 1


def boxes_at(step, frame, x, y, width, height):
    from vision_msgs.msg import Detection2D, Detection2DArray

    found = Detection2D()
    found.bbox.center.position.x, found.bbox.center.position.y = float(x), float(y)
    found.bbox.size_x, found.bbox.size_y = float(width), float(height)
    return Detection2DArray(header=header(step, frame), detections=[found])


@needs_vision_msgs
def test_boxes_stand_in_for_their_images_and_are_placed_by_camera_info(probe):
    from vision_msgs.msg import Detection2DArray

    lens, pose = camera_info(), optical_pose(-6.0, 0.0, 5.0, 0.0, 0.6)
    tracks = probe.collect("tracks", TrackArray)
    images, infos = probe.publisher("c/image", Image), probe.publisher("c/camera_info", CameraInfo)
    boxes = probe.publisher("detector/boxes", Detection2DArray)
    send(probe.publisher("/tf_static", TFMessage, LATCHED), Transform(0, "odom", "c", pose, True))
    probe.start("tracker")
    probe.connect(images, infos, boxes)
    for step in range(31):
        y = 0.1 * step - 1.5
        body = np.array([[1.0, y + side, z] for side in (-0.25, 0.25) for z in (0.0, 1.7)])
        rays = (body - pose[:3, 3]) @ pose[:3, :3] @ lens.matrix.T
        corners = rays[:, :2] / rays[:, 2:]
        low, high = corners.min(axis=0), corners.max(axis=0)
        send(infos, replace(lens, stamp=100 + step / 10, frame="c"))
        boxes.publish(boxes_at(step, "c", *(low + high) / 2, *(high - low)))
        probe.until(lambda step=step: len(tracks) > step)
        images.publish(
            Image(header=header(step, "c"), height=1, width=1, encoding="mono8", data=[0])
        )
    assert decode_tracks(tracks[-1]).states == pytest.approx(np.array([[1, 1.5, 0, 1]]), abs=0.3)
    assert {view.source for each in tracks for view in each.views} == {boxes.topic_name}
    assert f"Leaving out {images.topic_name}: the detections" in probe.log("tracker")
