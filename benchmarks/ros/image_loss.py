"""720p colour images at 30 Hz: how many reach the tracker, and how late its tracks are."""

import argparse
import os
import time

import numpy as np
from keepsight.msg import TrackArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image as ImageMessage

from benchmarks.ros.live import Graph, load
from tracking_core.common.resources import config_folder
from tracking_core.inputs import Image
from tracking_core.messages import encode
from tracking_core.messages.decode import seconds
from tracking_core.messages.wire.cdr import serialize
from tracking_core.settings import Settings

SHAPE = 720, 1280, 3


def measure(count: int, rate: float, reliable: bool, profile: str) -> None:
    pixels = np.random.default_rng(0).integers(100, 110, SHAPE, np.uint8)
    policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    delays: list[float] = []
    with Graph(profile) as graph:
        qos = QoSProfile(depth=5, reliability=policy)  # The depth of the sensor data profile.
        publisher = graph.node.create_publisher(ImageMessage, "image", qos)
        graph.node.create_subscription(
            TrackArray, "tracks", lambda m: delays.append(time.time() - seconds(m.header.stamp)), 10
        )
        graph.start("tracker", {"input.topics": ["image"], "input.frame": "pixels"})
        graph.until(lambda: "image" in graph.statuses and publisher.get_subscription_count())
        start = time.monotonic() + 1.0
        for number in range(count):
            graph.spin_to(start + number / rate)
            image = Image(time.time(), "camera", pixels)
            publisher.publish(serialize(*encode.encode(image, Settings())))
        rate = count / (time.monotonic() - start)
        graph.spin_to(time.monotonic() + 5.0)
        status = graph.statuses["image"]
    median, longest = np.percentile(delays or [np.nan], [50, 100])
    print(
        f"| {'reliable' if reliable else 'best effort'} | {os.path.basename(profile) or 'none'} | "
        f"{status['received']} of {count}, at {rate:.0f} Hz | {status['dropped_for_load']} | "
        f"{1e3 * median:.0f}, {1e3 * longest:.0f} | {load()} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=600)
    parser.add_argument("--rate", type=float, default=30.0)
    parser.add_argument("--profile", action="store_true", help="use config/large_images.xml")
    arguments = parser.parse_args()
    profile = str(config_folder() / "large_images.xml") if arguments.profile else ""
    print("| Publisher | Profile | Arrived | Dropped for load | Delay: median, longest (ms) | |")
    print("|---" * 6 + "|")
    for reliable in (True, False):
        measure(arguments.images, arguments.rate, reliable, profile)


if __name__ == "__main__":
    main()
