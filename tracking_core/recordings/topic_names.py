"""What a topic's name says of its content, in a bag and in a running graph alike."""

import re

FOREGROUND, MAP = "foreground", "map"
MAPPED = re.compile(r"(^|[/_])(cost|octo|rtab)?map($|[/_])")


def may_be_sensor_cloud(topic: str) -> bool:
    """Whether a PointCloud2 topic is named neither as a tracker's output nor as a map."""
    return topic.rpartition("/")[2] != FOREGROUND and not MAPPED.search(topic)


def is_map(topic: str) -> bool:
    """Whether an OccupancyGrid topic is the map. A costmap is not: it holds the people too."""
    return topic.rpartition("/")[2] == MAP and "costmap" not in topic
