"""The tracker node with clouds, a map and its background services."""

import signal

import bag_builder as bags
import numpy as np
import pytest
import room_scene as room
from diagnostic_msgs.msg import DiagnosticStatus
from keepsight.msg import TrackArray
from nav_msgs.msg import OccupancyGrid
from ros_probe import DEADLINE, LATCHED
from ros_room import NO_CLOCK
from sensor_msgs.msg import LaserScan, PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from tracking_core.messages.decode import decode_tracks
from tracking_core.sensing.laser.background_file import load_backgrounds
from tracking_nodes.common.inbox import BACKLOG


def publish(publisher, message):
    publisher.publish(bytes(bags.ROS2.serialize_cdr(bags.build(*message), message[0])))


def play(probe, publisher, messages, tracks):
    """Publish readings no faster than they are tracked, and return the tracks of the last."""
    before = len(tracks)
    for sent, message in enumerate(messages):
        probe.until(lambda sent=sent: before + sent - len(tracks) < BACKLOG - 1)
        publish(publisher, message)
    probe.until(lambda: len(tracks) == before + len(messages))
    return decode_tracks(tracks[-1])


def call(probe, name):
    answer = probe.call(name, Trigger)
    return answer.success, answer.message


def test_a_cloud_is_tracked_until_a_scan_comes_and_a_foreground_never(probe):
    tracks = probe.collect("tracks", TrackArray)
    probe.collect("foreground", PointCloud2)
    mounts = probe.publisher("/tf_static", TFMessage, LATCHED)
    publish(mounts, room.lidar_mount())
    clouds, other = probe.publisher("points", PointCloud2), probe.publisher("seen", PointCloud2)
    probe.start("tracker", **NO_CLOCK)
    probe.connect(clouds, other, mounts)
    result = room.xyz(np.ones((1, 2, 3)), "weight", "noise", "spacing", "cluster")
    publish(other, room.cloud(101.0, result, "odom"))
    publish(clouds, room.cloud(100.9, np.zeros((1, 2), [("range", "<f4")])))
    messages = [message for _, message in room.cloud_walk()]
    found = play(probe, clouds, messages[:-1], tracks)
    assert found.states[:, :2] == pytest.approx(bags.walker(found.stamp)[None], abs=0.15)
    assert "no field x" in probe.until(lambda: "Dropped" in (log := probe.log("tracker")) and log)
    assert {view.source for each in tracks for view in each.views} == {clouds.topic_name}

    scans = probe.publisher("scan", LaserScan)
    probe.until(scans.get_subscription_count)
    play(probe, scans, [bags.scan(105.85, frame="lidar")], tracks)
    publish(clouds, messages[-1])
    probe.until(lambda: probe.status("/points").get("received") == "51")
    # Scans wait a moment for the cloud, in case it only lags.
    play(probe, scans, [bags.scan(stamp, frame="lidar") for stamp in (106.0, 106.5)], tracks)
    assert [each.views[0].source for each in tracks[49:]] == [scans.topic_name] * 3

    for name in ("save_background", "load_background"):
        success, text = call(probe, name)
        assert not success
        assert "laser.background_file" in text


def test_a_map_latched_before_the_start_shows_who_stands_from_the_first_scan(probe):
    tracks = probe.collect("tracks", TrackArray)
    maps = probe.publisher("map", OccupancyGrid, LATCHED)
    costs = probe.publisher("global_costmap/costmap", OccupancyGrid, LATCHED)
    publish(maps, room.room_map())
    scans, tf = probe.publisher("scan", LaserScan), probe.publisher("/tf", TFMessage)
    probe.start("tracker")
    probe.connect(scans, tf, maps)
    drive = [message for _, message in room.drive()]
    for message in drive[::2]:
        publish(tf, message)
    found = play(probe, scans, drive[1::2], tracks)
    assert found.states[:, :2] == pytest.approx(room.STANDING[None], abs=0.15)
    assert costs.get_subscription_count() == 0
    assert not probe.status("/map")  # It would be called silent.

    publish(maps, room.room_map(data=[0]))
    probe.until(lambda: probe.status("/map").get("level") == DiagnosticStatus.WARN)
    assert "1 cells" in probe.status("/map")["text"]


def test_the_background_is_saved_relearned_and_loaded(probe, tmp_path):
    path = tmp_path / "hall.npz"
    tracks, scans = probe.collect("tracks", TrackArray), probe.publisher("scan", LaserScan)
    parameters = {"input__frame": "laser", "laser__background_file": str(path), **NO_CLOCK}
    tracker = probe.start("tracker", **parameters)
    probe.connect(scans)
    for name, reason in (("save_background", "Wait for scans"), ("load_background", "Cannot read")):
        success, text = call(probe, name)
        assert not success
        assert reason in text

    walk = [message for _, message in bags.walk()]
    play(probe, scans, walk[:20], tracks)
    path.write_text("mine")
    assert not call(probe, "save_background")[0]
    assert path.read_text() == "mine"
    path.unlink()
    assert call(probe, "save_background") == (True, f"Saved the background to {path}.")
    assert list(load_backgrounds(path)) == ["laser"]

    # Someone who stands from the moment of relearning is scenery, until the empty room is loaded.
    still = [bags.scan(102.0 + k / 10, walk[45][1]["ranges"]) for k in range(40)]
    assert call(probe, "relearn_background")[0]
    assert len(play(probe, scans, still[:20], tracks)) == 0
    assert call(probe, "load_background")[0]
    found = play(probe, scans, still[20:], tracks)
    assert found.states[:, :2] == pytest.approx(bags.walker(104.5)[None], abs=0.1)

    tracker.send_signal(signal.SIGINT)
    assert tracker.wait(DEADLINE) == 0
    probe.until(lambda: not scans.get_subscription_count())
    probe.start("tracker", **parameters)
    probe.connect(scans)
    assert len(play(probe, scans, still[:20], tracks)) == 1


def test_a_background_file_in_no_folder_stops_the_tracker(probe, tmp_path):
    assert (
        probe.start("tracker", laser__background_file=str(tmp_path / "no/b.npz")).wait(DEADLINE)
        == 2
    )
    assert "correct laser.background_file" in probe.log("tracker")
