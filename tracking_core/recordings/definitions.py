"""Definitions of the standard ROS 2 messages and of keepsight's own, without ROS."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_core.resources import message_folder


@cache
def typestore() -> Typestore:
    """Jazzy's messages and those in `msg/`. The ones used here are the same from Humble on."""
    store = get_typestore(Stores.ROS2_JAZZY)
    own = {}
    for path in sorted(message_folder().glob("*.msg")):
        own.update(get_types_from_msg(path.read_text("utf-8"), f"keepsight/msg/{path.stem}"))
    store.register(own)
    return store
