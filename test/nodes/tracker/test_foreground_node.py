"""A foreground node between a sensor and the tracker, and what diagnostics say of such inputs."""

import signal
import time
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticStatus
from keepsight.msg import TrackArray
from ros_probe import DEADLINE, send
from ros_room import assert_follows_the_walker, room
from sensor_msgs.msg import LaserScan


def test_with_nothing_set_the_tracker_takes_the_observations_and_leaves_the_scan(probe):
    tracks, scans = probe.collect("tracks", TrackArray), probe.publisher("scan", LaserScan)
    nodes = [probe.start(name, input__frame="laser") for name in ("foreground", "tracker")]
    probe.until(lambda: probe.status("/observations") and scans.get_subscription_count() == 2)
    stamps = iter(range(10**6))
    probe.until(
        lambda: "No longer reading" in probe.log("tracker"),
        lambda: send(scans, room(10.0 + 1e-3 * next(stamps))),
    )
    probe.until(lambda: scans.get_subscription_count() == 1)
    probe.connect(scans)
    assert_follows_the_walker(probe, scans, tracks, start=12.0)
    assert [view.source for view in tracks[-1].views] == [f"{probe.namespace}/scan"]
    for node in nodes:
        node.send_signal(signal.SIGINT)
    assert [node.wait(DEADLINE) for node in nodes] == [0, 0]
    assert "Traceback" not in probe.log("foreground") + probe.log("tracker")


def test_it_guesses_at_no_sensor_and_reads_only_one(probe):
    for topic in ("front", "rear"):
        probe.publisher(topic, LaserScan)
    guessing = probe.start("foreground")
    probe.until(lambda: "Name one of" in probe.status("/foreground").get("text", ""))
    probe.kill(guessing)
    assert probe.start("foreground", input__topics=["front", "rear"]).wait(DEADLINE) == 2
    assert "Start one node for each" in probe.log("foreground")


def test_diagnostics_name_a_missing_link_and_a_clock_that_runs_ahead(probe):
    tracks = probe.collect("tracks", TrackArray)
    good, ahead, loose = (probe.publisher(name, LaserScan) for name in ("good", "ahead", "loose"))
    mounts = ["0 0 0 0 0 0 odom laser", "0 0 0 0 0 0 odom other"]
    probe.start("tracker", input__topics=["good", "ahead", "loose"], input__static_tf=mounts)
    probe.connect(good, ahead, loose)

    def speak(*publishers):
        scan = room(time.time(), start=1e12)
        changes = {good: {}, ahead: {"stamp": scan.stamp + 30.0}, loose: {"frame": "nowhere"}}
        for publisher in publishers:
            send(publisher, replace(scan, **changes[publisher]))
        time.sleep(0.05)

    probe.until(lambda: probe.status("/loose")["missing_tf"], lambda: speak(good, loose))
    assert "nowhere" in probe.status("/loose")["missing_tf"]

    def both_are_reported():
        """One period of diagnostics may end between the two scans."""
        status = probe.status("/good")
        busy = float(status["rate_hz"]) > 0.0 and float(status["ms_per_message"]) > 0.0
        return busy and "ahead of" in probe.status("/ahead")["text"]

    probe.until(both_are_reported, lambda: speak(good, ahead))
    assert probe.status("/ahead")["level"] == DiagnosticStatus.WARN
    assert -30.0 <= float(probe.status("/ahead")["stamp_skew_s"]) < -20.0
    assert probe.status("/good")["missing_tf"] == ""
    assert probe.until(lambda: tracks)
