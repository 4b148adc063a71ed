"""Seeded properties of the decoders: any layout reads back, and any damage is an InputError."""

import struct

import bag_builder as bags
import cv2
import numpy as np
import pytest
from rosbags.interfaces import Nodetype

from tracking_core.errors import InputError
from tracking_core.messages.decode import DECODERS, decode
from tracking_core.messages.images import LAYOUTS
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.messages.wire.serialised import deserialize
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings, load_settings

SETTINGS = Settings()
ODD = [0.0, -0.0, 1.0, -1.0, 1e-30, 1e30, 3e38, -3e38, np.nan, np.inf, -np.inf]
CODES = dict(enumerate("bBhHiIfd", 1))


def wire(type_name, values, layout):
    """Through rosbags' serialiser and our decoder."""
    store = bags.ROS1 if layout == "ros1" else bags.ROS2
    message = bags.build(type_name, values, store)
    if layout == "ros1":
        data = store.serialize_ros1(message, type_name)
    else:
        data = store.serialize_cdr(message, type_name, little_endian=layout == "little")
    return decode(type_name, deserialize(bytes(data), type_name, layout == "ros1"), SETTINGS)[0]


def a_scan(rng):
    ranges = rng.uniform(0, 30, rng.integers(400)).astype(np.float32)
    ranges[rng.random(len(ranges)) < 0.1] = rng.choice(ODD)
    frame = "é" * rng.integers(1, 9) + "x" * rng.integers(4)
    return bags.scan(float(rng.integers(2**31)), ranges, frame), ranges


def a_cloud(rng):
    """Packed point by point with struct, which owes nothing to numpy's strides."""
    height, width, order = rng.integers(1, 5), rng.integers(1, 30), rng.choice(["<", ">"])
    fields, layout = [], str(order)
    for name in rng.permutation(["x", "y", "z", "ring"]).tolist():
        layout, kind = layout + "x" * rng.integers(4), int(rng.integers(1, 9))
        fields.append({"name": name, "offset": struct.calcsize(layout), "datatype": kind})
        layout += CODES[kind]
    table, padding = rng.integers(0, 127, (height, width, 4)), bytes(rng.integers(7))
    data = b"".join(
        b"".join(struct.pack(layout, *point) for point in row) + padding for row in table.tolist()
    )
    values = {
        "header": bags.header(1.0, "laser"), "height": height, "width": width, "fields": fields,
        "is_bigendian": bool(order == ">"), "point_step": struct.calcsize(layout),
        "row_step": len(data) // height, "data": list(data),
    }  # fmt: skip
    columns = [[field["name"] for field in fields].index(axis) for axis in "xyz"]
    return (names.POINT_CLOUD, values), table.reshape(-1, 4)[:, columns]


def an_image(rng):
    height, width, bits = rng.integers(8, 20), rng.integers(8, 20), rng.choice([8, 16])
    channels, big = rng.choice(["mono", "rgb", "bgr", "rgba", "bgra"]), int(rng.integers(2))
    planes = {name: rng.integers(0, 2**bits, (height, width)) for name in "mrgba"}
    stored = np.dstack([planes[name] for name in channels.replace("mono", "m")])
    rows = stored.astype(f"{'<>'[big]}u{bits // 8}").reshape(height, -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, rng.integers(6))), constant_values=77)
    shape = {"height": height, "width": width, "step": rows.shape[1], "is_bigendian": big}
    message = bags.image(1.0, encoding=f"{channels}{bits}", data=rows.ravel(), **shape)
    colour = np.dstack([planes[name] for name in "bgr"]) >> (bits - 8)
    return message, planes["m"] if channels == "mono" else colour


def a_picture(rng):
    pixels = rng.integers(0, 256, (*rng.integers(8, 20, 2), 3), np.uint8)
    data = cv2.imencode(rng.choice([".png", ".tiff", ".bmp"]), pixels)[1].ravel()
    return (names.COMPRESSED_IMAGE, {"header": bags.header(1.0, "eye"), "data": data}), pixels


MAKERS = [(a_scan, "ranges"), (a_cloud, "points"), (an_image, "pixels"), (a_picture, "pixels")]


@pytest.mark.parametrize("layout", ["little", "big", "ros1"])
@pytest.mark.parametrize(("make", "field"), MAKERS)
def test_any_layout_gives_back_what_was_sent(make, field, layout):
    rng = np.random.default_rng(0)
    for _ in range(40):
        (type_name, values), expected = make(rng)
        decoded = wire(type_name, values, layout)
        assert decoded.frame == values["header"]["frame_id"]
        assert np.array_equal(getattr(decoded, field), expected, equal_nan=True)


def anything(kind, rng):
    """A value of this field type. Sizes are small, so that some agree with each other."""
    node, detail = kind
    if node == Nodetype.NAME:
        return {name: anything(inner, rng) for name, inner in typestore().fielddefs[detail][1]}
    if node != Nodetype.BASE:
        count = detail[1] if node == Nodetype.ARRAY else rng.integers(4)
        return [anything(detail[0], rng) for _ in range(count)]
    if detail[0] == "string":
        return str(rng.choice(["", "x", "odom", "/é", "pan", *rng.choice(list(LAYOUTS), 2)]))
    if detail[0].startswith("float"):
        return float(rng.choice(ODD)) if rng.random() < 0.15 else float(rng.normal())
    return int(rng.integers(2 if detail[0] == "bool" else 4))


@pytest.mark.parametrize("type_name", sorted(set(DECODERS) - {names.TF_LEGACY}))
def test_any_message_serialises_as_rosbags_does_and_decodes_or_is_refused(type_name):
    rng, store, pipeline = np.random.default_rng(0), typestore(), Pipeline()
    for _ in range(40):
        data = serialize(type_name, anything((Nodetype.NAME, type_name), rng))
        assert bytes(store.serialize_cdr(deserialize(data, type_name), type_name)) == data
        feed(pipeline, type_name, data)


def feed(pipeline, type_name, data):
    """Whether the bytes could be decoded. Nothing but an InputError may come of them."""
    try:
        messages = decode(type_name, deserialize(data, type_name), SETTINGS)
    except InputError:
        return False
    frames = [frame for message in messages for frame in pipeline.feed("topic", message)]
    for frame in frames + pipeline.flush():
        assert np.isfinite(frame.tracks.states).all()
    assert "Please report this" not in str(pipeline.problems)
    return True


@pytest.mark.parametrize("make", [make for make, _ in MAKERS])
def test_damaged_bytes_are_decoded_or_refused(make):
    rng, outcomes = np.random.default_rng(1), []
    settings = load_settings(overrides={"laser.background": "none"})
    for trial in range(200):
        if trial % 10 == 0:
            (type_name, values), _ = make(rng)
            whole = bags.ROS2.serialize_cdr(bags.build(type_name, values), type_name)
        data = np.frombuffer(whole, np.uint8).copy()
        places = rng.integers(min(len(data), 150), size=rng.integers(1, 4))
        data[places] = rng.choice([0, 1, 127, 128, 255], len(places))
        end = len(data) if trial % 5 else rng.integers(len(data))
        outcomes.append(feed(Pipeline(settings), type_name, data[:end].tobytes()))
    assert 5 < sum(outcomes) < 195
