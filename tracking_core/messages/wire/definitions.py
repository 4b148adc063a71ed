"""Definitions of the standard ROS 2 messages and of keepsight's own, without ROS."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_core.common.resources import message_folder
from tracking_core.messages.wire import vision_definitions


@cache
def typestore() -> Typestore:
    """Jazzy's messages, detections and those in `msg/`. All in use are the same from Humble on."""
    store = get_typestore(Stores.ROS2_JAZZY)
    own = {}
    for path in sorted(message_folder().glob("*.msg")):
        own.update(get_types_from_msg(path.read_text("utf-8"), f"keepsight/msg/{path.stem}"))
    store.register(own)
    vision_definitions.register(store, "current")
    return store


@cache
def foxy_name(type_name: str) -> str:
    """The name that `typestore` has for Foxy's layout of a vision_msgs type."""
    vision_definitions.register(typestore(), "foxy")
    return type_name.replace(vision_definitions.PACKAGE, vision_definitions.FOXY_PACKAGE)
