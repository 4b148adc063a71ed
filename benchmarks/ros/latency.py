"""From a scan's stamp to the arrival of its tracks in another process: 20 people at 40 Hz."""

import argparse
import gc
import struct
import time

import numpy as np
from keepsight.msg import TrackArray
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from benchmarks.ros.live import Graph, cpu_seconds, load
from tracking_core.inputs import Scan
from tracking_core.messages import encode
from tracking_core.messages.wire.cdr import serialize
from tracking_core.settings import Settings
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

RATE, BEAMS, PEOPLE = 40.0, 1080, 20
SETTLE = 5.0
"""Seconds in which the background is learned and the tracks start. They are not timed."""
STAMP = struct.Struct("<iI")
"""It follows the four bytes that begin every message."""


def scans(seconds: float) -> list[Scan]:
    """People wander through the courtyard."""
    routes = np.random.default_rng(0).uniform((-9.0, -5.0), (9.0, 6.0), (PEOPLE, 5, 2)).tolist()
    scene = {"targets.routes": routes, "scanner.rate": RATE, "scanner.beams": BEAMS}
    overrides = {f"scene.{name}": value for name, value in scene.items()}
    overrides |= {"duration": seconds, "scene.camera.mount": "none"}
    simulator, found = Simulator(load_scenario("courtyard", overrides), 0), []
    while not simulator.finished:
        found += [message for _, message in simulator.step() if isinstance(message, Scan)]
    return found


def measure(readings: list[Scan], remote: bool) -> None:
    messages = [serialize(*encode.encode(scan, Settings())) for scan in readings]
    arrivals: list[tuple[int, bytes]] = []
    with Graph() as graph:
        publisher = graph.node.create_publisher(LaserScan, "scan", 10)
        graph.node.create_subscription(
            TrackArray, "tracks", lambda data: arrivals.append((time.time_ns(), data)), 10, raw=True
        )
        frame = {"input.frame": readings[0].frame}
        source = "observations" if remote else "scan"
        nodes = [graph.start("tracker", frame | {"input.topics": [source]})]
        nodes += [graph.start("foreground", frame)] if remote else []
        graph.until(lambda: {"scan", source} <= set(graph.statuses))
        gc.disable()  # This process's own pauses are not the tracker's.
        start, settled = time.monotonic() + 1.0, round(SETTLE * RATE)
        for number, data in enumerate(messages):
            graph.spin_to(start + number / RATE)
            if number == settled:
                arrivals.clear()
                before = sum(map(cpu_seconds, nodes))
            publisher.publish(data[:4] + STAMP.pack(*divmod(time.time_ns(), 10**9)) + data[12:])
        graph.spin_to(time.monotonic() + 0.5)
        cpu, busy = sum(map(cpu_seconds, nodes)) - before, load()
        gc.enable()
    report(arrivals, len(messages) - settled, cpu, "foreground, tracker" if remote else "tracker")
    print(f"  {busy}", flush=True)


def report(arrivals: list[tuple[int, bytes]], sent: int, cpu: float, path: str) -> None:
    delays, counts = [], []
    for arrival, data in arrivals:
        whole, part = STAMP.unpack_from(data, 4)
        delays.append((arrival - whole * 10**9 - part) / 1e6)
        counts.append(len(deserialize_message(data, TrackArray).tracks))
    median, p90, p99, longest = np.percentile(delays, [50, 90, 99, 100])
    print(
        f"{path}: {len(arrivals)} of {sent} scans answered, with {np.mean(counts):.1f} tracks\n"
        f"  median {median:.2f} ms, 90% {p90:.2f} ms, 99% {p99:.2f} ms, longest {longest:.2f} ms\n"
        f"  {1e3 * cpu / sent:.2f} ms of CPU time a scan"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0, help="time that is measured")
    parser.add_argument("--remote", action="store_true", help="go through a foreground node")
    arguments = parser.parse_args()
    measure(scans(SETTLE + max(arguments.seconds, 1.0)), arguments.remote)


if __name__ == "__main__":
    main()
