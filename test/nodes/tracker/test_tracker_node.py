import math
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, TransformStamped
from keepsight.msg import TrackArray
from ros_probe import BEST_EFFORT, DEADLINE, send
from ros_room import assert_follows_the_walker, play, room, walker
from sensor_msgs.msg import CameraInfo, Image, JointState, LaserScan, PointCloud2
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from tracking_core.cli.main import main
from tracking_core.common.limits import MAX_BEAMS
from tracking_core.inputs import Detections
from tracking_core.messages.decode import decode_tracks
from tracking_core.messages.wire import type_names as names
from tracking_core.recordings.bags.reader import Bag
from tracking_nodes.common.inbox import BACKLOG


def test_a_real_bag_over_dds_gives_the_tracks_of_the_command_line(probe, data, tmp_path):
    path = data / "laser" / "passers_by" / "example2"
    assert main(["track", str(path), "--out", str(tmp_path / "run"), "--no-report"]) == 0
    expected = np.loadtxt(tmp_path / "run/tracks.csv", delimiter=",", skiprows=1, usecols=range(6))

    tracks = probe.collect("tracks", TrackArray)
    publishers = {
        names.SCAN: probe.publisher("scan", LaserScan),
        names.TF: probe.publisher("/tf", TFMessage),
    }
    probe.start("tracker")
    probe.connect(*publishers.values())
    scans = 0
    with Bag(path) as bag:
        for record in bag.records(bag.topics):
            probe.until(lambda scans=scans: scans - len(tracks) < BACKLOG - 1)
            publishers[record.type_name].publish(bytes(record.data))
            scans += record.type_name == names.SCAN
    probe.until(lambda: len(tracks) == scans)

    rows = [
        (each.stamp, number, *state)
        for each in map(decode_tracks, tracks)
        for number, state in zip(each.ids, each.states, strict=True)
    ]
    assert len(set(expected[:, 1])) >= 2
    np.testing.assert_allclose(rows, expected, rtol=0.0, atol=1e-4)  # The table is rounded.


def test_hostile_messages_are_counted_and_tracking_goes_on(probe):
    tracks = probe.collect("tracks", TrackArray)
    scans, tf = probe.publisher("scan", LaserScan), probe.publisher("/tf", TFMessage)
    images, infos = probe.publisher("c/image", Image), probe.publisher("c/camera_info", CameraInfo)
    joints = probe.publisher("gimbal/state", JointState)
    tracker = probe.start("tracker", input__frame="laser")
    probe.connect(scans, tf, images, infos, joints)
    first = assert_follows_the_walker(probe, scans, tracks)

    good = room(105.0)
    for change in (
        {"ranges": np.empty(0)},
        {"ranges": np.full(361, math.nan)},
        {"ranges": np.tile([-math.inf, 0.0, -1.0, 3e38, math.inf], 50)},
        {"ranges": np.ones(1)},
        {"angle_increment": 0.0},
        {"angle_increment": 1e30},
        {"angle_min": math.nan},
        {"range_max": -1.0},
        {"frame": ""},
        {"frame": "\x1b[2J%s{0}\n"},
        {"stamp": 104.5},
    ):
        send(scans, replace(good, **change))
    scans.publish(b"\x00\x01\x00\x00" + b"\xff" * 64)
    images.publish(Image(height=10**9, width=10**9, encoding="bgr8", step=3, data=[1, 2, 3]))
    images.publish(Image(height=1, width=1, encoding="hologram", step=1, data=[1]))
    infos.publish(CameraInfo(k=[math.nan] * 9))
    joints.publish(JointState(name=["pan", "tilt"], position=[0.0]))
    tf.publish(TFMessage(transforms=[TransformStamped()]))
    for topic in ("/scan", "/c/image", "/c/camera_info", "/gimbal/state", "/tf"):
        probe.until(lambda topic=topic: int(probe.status(topic).get("dropped", 0)) > 0)
    probe.until(lambda: "hologram" in probe.log("tracker") + probe.status("/c/image")["text"])
    probe.until(lambda: probe.status("/scan")["received"] == "62")
    send(scans, replace(good, ranges=np.ones(MAX_BEAMS + 1)))
    probe.until(lambda: "over the limit of 100,000" in probe.status("/scan")["text"])

    # As when a bag loops.
    again = assert_follows_the_walker(probe, scans, tracks, start=10.0)
    assert again.ids[0] > first.ids[0]
    tracker.send_signal(signal.SIGINT)
    assert tracker.wait(DEADLINE) == 0
    assert "Traceback" not in probe.log("tracker")
    assert "\x1b[2J" not in probe.log("tracker")


def test_a_best_effort_scanner_is_found_used_once_and_missed_when_silent(probe):
    tracks = probe.collect("tracks", TrackArray)
    probe.start("tracker", input__frame="laser")
    probe.until(lambda: probe.status("/tracker").get("level") == DiagnosticStatus.ERROR)
    assert "input.topics" in probe.status("/tracker")["text"]

    raw = probe.publisher("scan", LaserScan, BEST_EFFORT)
    filtered = probe.publisher("scan_filtered", LaserScan)
    stamps = count(100.0, 0.1)
    probe.until(lambda: tracks, lambda: send(raw, room(next(stamps))))
    probe.connect(filtered)
    send(filtered, room(next(stamps)))
    probe.until(lambda: probe.status("/scan_filtered").get("received") == "1")
    probe.until(lambda: probe.status("/scan_filtered")["level"] == DiagnosticStatus.STALE)
    assert "Silent" in probe.status("/scan_filtered")["text"]
    assert {view.source for each in tracks for view in each.views} == {f"{probe.namespace}/scan"}


def test_named_topics_are_read_and_wrong_ones_explained(probe):
    tracks, markers = probe.collect("tracks", TrackArray), probe.collect("markers", MarkerArray)
    clouds = probe.collect("foreground", PointCloud2)
    found = probe.publisher("found", PoseArray)
    unnamed = probe.publisher("scan", LaserScan)
    probe.publisher("chatter", String)
    probe.start("tracker", input__frame="map", input__topics=["found", "chatter", "typo"])
    probe.connect(found)
    readings = [Detections(k / 10, "map", np.array([[0.1 * k, 2.0]])) for k in range(1, 31)]
    last = play(probe, found, readings, tracks)
    assert last.states == pytest.approx(np.array([[3.0, 2.0, 1.0, 0.0]]), abs=0.2)
    probe.until(lambda: len(markers) == len(clouds) == 30)
    assert str(last.ids[0]) in [marker.text for marker in markers[-1].markers]
    assert np.frombuffer(clouds[-1].data, "<f4", 3) == pytest.approx([3.0, 2.0, 0.0])

    probe.until(lambda: "chatter holds std_msgs/msg/String" in probe.status("/tracker")["text"])
    assert f"Nothing publishes {probe.namespace}/typo" in probe.status("/tracker")["text"]
    assert unnamed.get_subscription_count() == 0


def test_the_foreground_cloud_reads_with_sensor_msgs_py(probe):
    point_cloud2 = pytest.importorskip("sensor_msgs_py.point_cloud2")
    tracks, clouds = probe.collect("tracks", TrackArray), probe.collect("foreground", PointCloud2)
    scans = probe.publisher("scan", LaserScan)
    probe.start("tracker", input__frame="laser")
    probe.connect(scans)
    last = assert_follows_the_walker(probe, scans, tracks)
    probe.until(lambda: len(clouds) == len(tracks))
    assert len(point_cloud2.read_points(clouds[0])) == 0
    points = point_cloud2.read_points(clouds[-1])
    x, y = walker(last.stamp)
    assert len(points) > 10
    assert np.hypot(points["x"] - x, points["y"] - y) == pytest.approx(0.2, abs=1e-3)
    assert set(points["cluster"]) == {0}


def test_a_signal_that_python_swallows_still_stops_a_node_that_is_starting():
    script = """
import signal, time
from tracking_nodes.common.main import run
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def start(on_stop):
    Doomed()
    for _ in range(1000):
        time.sleep(0.01)
    print("carried on")
raise SystemExit(run("__main__", "start"))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_ctrl_c_during_the_warm_up_leaves_no_traceback_and_no_half_run(probe, tmp_path):
    (tmp_path / "runs").mkdir()
    tracker = probe.start("tracker", out=str(tmp_path / "runs/run"))
    probe.until(lambda: "Warming up" in probe.log("tracker"))
    tracker.send_signal(signal.SIGINT)
    tracker.send_signal(signal.SIGTERM)
    # If the warm-up was already over, the node says that it had nothing to write.
    assert tracker.wait(DEADLINE) == 0 or "No sensor data was tracked" in probe.log("tracker")
    assert "Traceback" not in probe.log("tracker")
    assert not list((tmp_path / "runs").iterdir())
