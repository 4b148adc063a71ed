"""Bytes to messages, for bags and nodes. Only keepsight's own definitions are ever compiled."""

import struct
from contextlib import suppress
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_core.common.limits import check_count
from tracking_core.errors import InputError
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire import vision_definitions
from tracking_core.messages.wire.definitions import foxy_name, typestore

LISTS = {
    names.POSE_ARRAY: "detections",
    names.DETECTIONS_3D: "detections",
    names.DETECTIONS_2D: "boxes",
    names.TF: "transforms",
    names.TF_LEGACY: "transforms",
}
"""Types that take a Python object for each element, and so seconds for a very long list."""


def deserialize(data: bytes, type_name: str, ros1: bool = False) -> Any:
    """The message in CDR or in ROS 1's layout. Raises InputError if corrupt or past a limit."""
    try:
        if type_name in LISTS and (count := _length(data, type_name, ros1)) < len(data):
            check_count(count, LISTS[type_name])
        if ros1:
            return _ros1_typestore().deserialize_ros1(data, type_name)
        if type_name not in names.VISION_MSGS:
            return typestore().deserialize_cdr(data, type_name)
        with suppress(Exception):  # Foxy's detections are longer, so they cannot pass for these.
            return typestore().deserialize_cdr(data, type_name)
        return typestore().deserialize_cdr(data, foxy_name(type_name))
    except InputError:
        raise
    except Exception:  # rosbags' generated code fails in many ways on corrupt bytes.
        raise InputError(
            f"A message is corrupt, or is not a valid {type_name}. Check its publisher."
        ) from None


def _length(data: bytes, type_name: str, ros1: bool) -> int:
    """Of the list, which in all but tf comes after a header."""
    number, place = "<I" if ros1 or data[1] else ">I", 0 if ros1 else 4
    if LISTS[type_name] != "transforms":
        place = 16 + struct.unpack_from(number, data, 12)[0]
        place += 0 if ros1 else -place % 4
    return int(struct.unpack_from(number, data, place)[0])


@cache
def _ros1_typestore() -> Typestore:
    store = get_typestore(Stores.ROS1_NOETIC)
    for name in (names.TF, names.TF_LEGACY):
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    vision_definitions.register(store, "ros1")
    return store
