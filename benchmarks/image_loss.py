"""How many 720p colour images at 30 Hz reach the tracker, by the publisher's reliability.

For a Fast DDS profile, give its file: it is used by both processes.
"""

import argparse
import os
import time

import numpy as np
from live import Graph, have_ros, load

from tracking_core.inputs import Image
from tracking_core.recordings import encode
from tracking_core.recordings.cdr import serialize
from tracking_core.resources import config_folder
from tracking_core.settings import Settings

RATE, SHAPE = 30.0, (720, 1280, 3)


def measure(count: int, reliable: bool, profile: str) -> None:
    from rclpy.qos import QoSProfile, ReliabilityPolicy
    from sensor_msgs.msg import Image as ImageMessage

    pixels = np.random.default_rng(0).integers(100, 110, SHAPE, np.uint8)
    policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    with Graph(profile) as graph:
        qos = QoSProfile(depth=5, reliability=policy)  # The depth of the sensor data profile.
        publisher = graph.node.create_publisher(ImageMessage, "image", qos)
        graph.start("tracker", {"input.topics": ["image"], "input.frame": "pixels"})
        graph.until(lambda: "image" in graph.statuses and publisher.get_subscription_count())
        start = time.monotonic() + 1.0
        for number in range(count):
            graph.spin_to(start + number / RATE)
            image = Image(time.time(), "camera", pixels)
            publisher.publish(serialize(*encode.encode(image, Settings())))
        rate = count / (time.monotonic() - start)
        graph.spin_to(time.monotonic() + 5.0)
        status = graph.statuses["image"]
    print(
        f"| {'reliable' if reliable else 'best effort'} | {os.path.basename(profile) or 'none'} | "
        f"{status['received']} of {count}, at {rate:.0f} Hz | {status['dropped_for_load']} | "
        f"{load()} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=300)
    parser.add_argument(
        "--profile", nargs="?", default="", const=str(config_folder() / "large_images.xml")
    )
    arguments = parser.parse_args()
    if have_ros():
        print(
            "| Publisher | Profile | Arrived | Dropped for load | Machine |\n|---|---|---|---|---|"
        )
        for reliable in (True, False):
            measure(arguments.images, reliable, arguments.profile)


if __name__ == "__main__":
    main()
