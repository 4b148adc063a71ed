"""What a topic's name and type say of its content, in a bag and in a running graph alike."""

import re

from tracking_core.messages.wire import type_names as names

FOREGROUND, MAP = "foreground", "map"
MAPPED = re.compile(r"(^|[/_])(cost|octo|rtab)?map($|[/_])")


def may_be_sensor_cloud(topic: str) -> bool:
    """Whether a PointCloud2 topic is named neither as a tracker's output nor as a map."""
    return topic.rpartition("/")[2] != FOREGROUND and not MAPPED.search(topic)


def is_map(topic: str) -> bool:
    """Whether an OccupancyGrid topic is the map. A costmap is not: it holds the people too."""
    return topic.rpartition("/")[2] == MAP and "costmap" not in topic


def replaces(detector: str, other: str) -> bool:
    """Whether topics of the type `detector` are made from those of type `other` in their frame.

    Tracking from both would count each target's evidence twice.
    """
    if names.OBSERVATION in (detector, other):
        return other != names.OBSERVATION
    if detector in names.BOXED:
        return other in names.IMAGES
    return detector == names.DETECTIONS_3D and other != detector


def made_of(type_name: str) -> str:
    """What a topic that `replaces` another holds, in a word."""
    return "observations" if type_name == names.OBSERVATION else "detections"
