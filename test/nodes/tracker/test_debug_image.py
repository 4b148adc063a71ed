from dataclasses import replace

import numpy as np
from camera_scene import HEIGHT, WIDTH, camera_info, optical_pose, render
from keepsight.msg import TrackArray
from ros_probe import LATCHED, send
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from tracking_core.inputs import Transform
from tracking_core.messages.decode import seconds
from tracking_core.messages.drawing.markers import colour_of

POSE = optical_pose(-6.0, 0.0, 5.0, 0.0, 0.6)


def test_each_camera_is_drawn_on_its_own_topic_which_is_never_read(probe):
    tracks = probe.collect("tracks", TrackArray)
    drawn = {"a": probe.collect("debug_image", Image), "b": probe.collect("debug_image_2", Image)}
    # Beside `camera_info`, `debug_image` has the shorter name, and so looks like the camera's.
    images = {
        "a": probe.publisher("a_image_mono", Image),
        "b": probe.publisher("b/image_colour", Image),
    }
    infos = {
        "a": probe.publisher("camera_info", CameraInfo),
        "b": probe.publisher("b/camera_info", CameraInfo),
    }
    mounts = {eye: probe.publisher("/tf_static", TFMessage, LATCHED) for eye in "ab"}
    for eye in "ab":
        send(mounts[eye], Transform(0.0, "odom", eye, POSE, True))
    probe.start("tracker")
    probe.connect(*images.values(), *infos.values(), *mounts.values())
    if "a_image_mono on " + probe.namespace + "/debug_image_2" in probe.log("tracker"):
        drawn = {"a": drawn["b"], "b": drawn["a"]}

    random = np.random.default_rng(0)
    for step in range(40):
        stamp, walkers = 100.0 + step / 10, [np.array([1.0, 0.1 * step - 3.0])] * (step >= 15)
        image = render(stamp, camera_info(), POSE, walkers, random)
        for eye in "ab":
            send(infos[eye], replace(camera_info(), stamp=stamp, frame=eye))
            send(images[eye], replace(image, frame=eye))
        probe.until(lambda step=step: len(tracks) >= 2 * (step - 4))
    probe.until(lambda: len(drawn["a"]) == len(drawn["b"]) == 40)

    (track,) = tracks[-1].tracks
    rows, columns = np.nonzero(image.pixels[..., 0] < image.pixels[..., 2] // 2)
    for eye, messages in drawn.items():
        last = messages[-1]
        assert {message.header.frame_id for message in messages} == {eye}
        assert (last.encoding, round(seconds(last.header.stamp), 3)) == ("bgr8", 103.9)
        pixels = np.reshape(last.data, (HEIGHT, WIDTH, 3))
        box = (pixels == np.rint(255 * np.array(colour_of(track.id)[::-1]))).all(axis=2)
        ys, xs = np.nonzero(box)
        assert xs.min() < columns.mean() < xs.max()
        assert ys.min() < rows.mean() < ys.max()
        assert np.median(pixels[rows, columns, 1]) > 90, "the walker's green of 40 is tinted"
        np.testing.assert_array_equal(pixels[-5:], image.pixels[-5:])
    assert f"Reading {probe.namespace}/debug_image" not in probe.log("tracker")


def test_its_own_debug_image_is_refused_by_name(probe):
    probe.start("tracker", input__topics=["debug_image"])
    probe.until(lambda: "is this node's output" in probe.status("/tracker").get("text", ""))
    assert probe.node.count_subscribers("debug_image") == 0
