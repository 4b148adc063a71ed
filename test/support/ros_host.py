"""A test's hands on another host: sends a scan for each stamp on stdin, and prints the tracks.

`near` sees the room. `far` faces the other way, and so sees nobody.
"""

import json
import sys
import threading
from dataclasses import replace

import numpy as np
import rclpy
from keepsight.msg import TrackArray
from ros_probe import RELIABLE, send
from ros_room import room
from sensor_msgs.msg import LaserScan

from tracking_core.messages.decode import seconds


def show(message):
    tracks = [(t.id, t.seen, t.position.x, t.position.y) for t in message.tracks]
    print(json.dumps([seconds(message.header.stamp), message.views[0].source, tracks]), flush=True)


def main(name):
    rclpy.init()
    node = rclpy.create_node(name)
    scans = node.create_publisher(LaserScan, name, RELIABLE)
    if name == "far":
        node.create_subscription(TrackArray, "tracks", show, RELIABLE)
    threading.Thread(target=rclpy.spin, args=[node], daemon=True).start()
    for stamp in map(float, sys.stdin):
        away = replace(room(stamp, start=1e9), frame="rear", angle_min=np.pi - 1.0)
        send(scans, room(stamp) if name == "near" else away)


if __name__ == "__main__":
    main(sys.argv[1])
