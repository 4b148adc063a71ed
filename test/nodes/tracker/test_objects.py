from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from keepsight.msg import TrackArray, TrackedObjectArray
from ros_probe import send

from tracking_core.inputs import Detections
from tracking_core.messages import objects
from tracking_core.messages.decode import decode_tracks
from tracking_core.messages.encode import header
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings


def walk(probe, publisher, received):
    for step in range(20):
        send(publisher, Detections(100 + step / 10, "odom", np.array([[step / 10, 2.0]])))
        probe.until(lambda step=step: all(len(each) > step for each in received))


def test_objects_embed_the_tracks_and_have_the_box_of_the_outline(probe):
    tracks, found = (
        probe.collect("tracks", TrackArray),
        probe.collect("objects", TrackedObjectArray),
    )
    poses = probe.publisher("poses", PoseArray)
    probe.start("tracker", input__topics=["poses"])
    probe.connect(poses)
    walk(probe, poses, [tracks, found])
    (one,), (track,) = found[-1].objects, tracks[-1].tracks
    assert (found[-1].header, found[-1].labels) == (tracks[-1].header, [""])
    assert (one.track.id, one.track.position) == (track.id, track.position)
    assert [one.box_x, one.box_y] == pytest.approx([1.9, 2.0], abs=0.1)
    assert [one.length, one.width] == pytest.approx([2 * track.radii[0]] * 2, rel=0.02)
    assert np.isnan([one.ground_z, one.height]).all()


def test_a_detector_that_publishes_on_objects_is_read_and_the_objects_move(probe):
    found = probe.collect("tracked_objects", TrackedObjectArray)
    probe.start("tracker", input__topics=["objects"])
    probe.until(lambda: "Nothing publishes" in probe.status("/tracker")["text"])
    poses = probe.publisher("objects", PoseArray)
    probe.connect(poses)
    walk(probe, poses, [found])
    assert len(found[-1].objects) == 1
    assert probe.log("tracker").count("/tracked_objects.") == 1


def test_rclpy_reads_every_field_that_the_codec_writes(probe):
    pipeline = Pipeline(load_settings("points", {"motion.model": "imm", "detections.sigma": 0.2}))
    more = ["Fußgänger", "car"], np.eye(2, 3), np.array([[1, 2, 3], [4, 5, 6]]), np.array([1, -1])
    for k in range(15):
        places = np.array([[k / 5, 0.0], [k / 5, 50.0]])
        frames = pipeline.feed("d", Detections(k / 10, "odom", places, None, np.ones(2), *more))
    found = probe.collect("objects", TrackedObjectArray)
    publisher = probe.publisher("objects", TrackedObjectArray)
    data = serialize(names.OBJECT_ARRAY, objects.object_array(frames[-1]))
    probe.until(lambda: found, lambda: publisher.publish(data))
    message, tracks = found[0], frames[-1].tracks
    assert (message.labels, tuple(message.mode_names)) == (more[0], tracks.mode_names)
    numbers = [(o.ground_z, o.height, o.length, o.width, o.yaw) for o in message.objects]
    assert np.array(numbers) == pytest.approx(np.array([[-0.5, 3, 1, 2, 1], [-2, 6, 4, 5, -1]]))
    embedded = TrackArray(tracks=[o.track for o in message.objects], mode_names=message.mode_names)
    back = objects.with_attributes(decode_tracks(embedded), message)
    for name in ("states", "modes", "class_probabilities", "features", "oriented_boxes"):
        assert getattr(back, name) == pytest.approx(getattr(tracks, name), abs=1e-6)


@pytest.mark.skipif(not find_spec("vision_msgs"), reason="needs vision_msgs")
def test_a_3d_detectors_classes_and_boxes_reach_the_objects(probe):
    from vision_msgs.msg import Detection3DArray

    found = probe.collect("objects", TrackedObjectArray)
    detector = probe.publisher("detections", Detection3DArray)
    probe.start("tracker")
    probe.connect(detector)
    for step in range(20):
        centre = {"position": {"x": step / 10, "z": 1.0}, "orientation": {"w": 1.0}}
        box = {"center": centre, "size": {"x": 0.5, "y": 0.6, "z": 1.8}}
        one = {"results": [{"hypothesis": {"class_id": "person", "score": 0.9}}], "bbox": box}
        fields = {"header": header(100 + step / 10, "odom"), "detections": [one]}
        detector.publish(serialize(names.DETECTIONS_3D, fields))
        probe.until(lambda step=step: len(found) > step)
    (one,) = found[-1].objects
    assert found[-1].labels == ["person"]
    assert [one.ground_z, one.height, one.length, one.width] == pytest.approx([0.1, 1.8, 0.5, 0.6])
