from importlib.util import find_spec

import cv2
import numpy as np
import pytest
from keepsight.msg import TrackArray
from rclpy.time import Time
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from tracking_core.recordings.decode import decode_tracks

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
