"""Large images, and more data than can be tracked."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from keepsight.msg import TrackArray
from ros_probe import send
from ros_room import room
from sensor_msgs.msg import LaserScan

from tracking_core.common.resources import config_folder
from tracking_core.messages.decode import seconds
from tracking_nodes.bringup.processes import private_arguments
from tracking_nodes.common.inbox import BACKLOG, DEPTH

IMAGES = 150
CAMERA = f"""
import sys, time
import numpy as np, rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image

rclpy.init()
node = rclpy.create_node("camera")
qos = QoSProfile(depth=30, reliability=ReliabilityPolicy[sys.argv[1]])
publisher = node.create_publisher(Image, "image", qos)
image = Image(height=720, width=1280, step=3 * 1280, encoding="bgr8")
image.header.frame_id = "camera"
image.data.frombytes(np.random.default_rng(0).integers(100, 110, 720 * 3840, np.uint8).tobytes())
for _ in sys.stdin:
    for _ in range({IMAGES}):
        due = time.monotonic() + 1 / 30
        image.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(image)
        time.sleep(max(due - time.monotonic(), 0.0))
    print(flush=True)
"""


@pytest.mark.parametrize("reliability", ["RELIABLE", "BEST_EFFORT"])
def test_720p_images_at_30_hz_arrive(probe, monkeypatch, reliability):
    """The camera is a process of its own, since Fast DDS reads its profile only once."""
    if reliability == "BEST_EFFORT":
        profile = config_folder() / "large_images.xml"
        monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(profile))
    command = [sys.executable, "-c", CAMERA, reliability, *private_arguments(probe.namespace)]
    camera = probe.enter_context(
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    )
    probe.callback(camera.kill)
    probe.start("tracker", input__topics=["image"], input__frame="pixels", input__max_delay=0.25)
    probe.until(lambda: probe.status("/image"))
    probe.connect()
    counts = [0]
    for _ in range(3):  # A machine that is busy with other tests may starve the middleware.
        camera.stdin.write(b"\n")
        camera.stdout.readline()
        probe.settle()  # A period without images, halfway through, is not the end.
        probe.until(lambda: int(probe.status("/image")["received"]) > counts[-1])
        probe.until(lambda: probe.status("/image")["rate_hz"] == "0.0")
        counts.append(int(probe.status("/image")["received"]))
        if counts[-1] - counts[-2] > 0.98 * IMAGES:
            break
    assert counts[-1] - counts[-2] > 0.98 * IMAGES, counts


def test_a_flood_costs_the_oldest_scans_and_each_of_them_is_counted(probe):
    tracks, scans = probe.collect("tracks", TrackArray), probe.publisher("scan", LaserScan)
    probe.start("tracker", input__frame="laser", input__max_delay=0.25)
    probe.connect(scans)
    rng, sent, queued = np.random.default_rng(0), 0, []

    def flood():
        nonlocal sent
        for _ in range(DEPTH - 10):
            sent += 1
            ranges = rng.uniform(1.0, 19.0, 3601)  # Clutter all over is slow to track.
            send(scans, replace(room(0.1 * sent), ranges=ranges, angle_increment=1e-3))
        probe.until(lambda: tracks and seconds(tracks[-1].header.stamp) > 0.1 * sent - 0.05)
        queued.append(int(probe.status("/scan")["queued"]))

    probe.until(lambda: int(probe.status("/scan")["dropped_for_load"]) > 100, flood)
    probe.until(lambda: int(probe.status("/scan")["received"]) == sent)
    probe.connect()
    status = probe.status("/scan")
    answers = [each for each in tracks if each.views]  # A long wait also withdraws the tracks.
    assert int(status["dropped"]) == int(status["dropped_for_load"]) == sent - len(answers)
    assert max(queued) <= BACKLOG
    assert "faster than it is tracked" in probe.log("tracker")
    assert (np.diff([seconds(each.header.stamp) for each in answers]) > 0.0).all()
