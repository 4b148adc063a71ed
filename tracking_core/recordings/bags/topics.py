"""Choose which topics of a bag to track from, and decode them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from tracking_core.errors import InputError
from tracking_core.inputs import CameraInfo, Message, Reading, Transform
from tracking_core.messages.clouds import is_foreground
from tracking_core.messages.decode import READING_TYPES, PartlyUsableError, decode
from tracking_core.messages.drawing.overlay import is_debug_image
from tracking_core.messages.images import is_depth, may_be_depth
from tracking_core.messages.topic_names import is_map, made_of, may_be_sensor_cloud, replaces
from tracking_core.messages.wire import type_names as names
from tracking_core.recordings.bags.reader import Bag, Topic
from tracking_core.recordings.bags.salvage import Record
from tracking_core.recordings.recording import Item, Recording
from tracking_core.settings import Settings

PEEK = 30
"""Messages of a topic that are tried before it is given up as unreadable."""
MAX_LISTED = 12


def bag_recording(bag: Bag, settings: Settings) -> Recording:
    """The bag's sensor topics, or those in `input.topics`, with tf, calibration and map."""
    usable = [topic for topic in bag.topics if topic.type_name in READING_TYPES]
    offered = usable if settings.input.topics else _offered(bag, usable)
    if not offered:
        raise InputError(_no_sensor(bag))
    infos = _first_messages(bag, _of_type(bag, names.CAMERA_INFO), settings)
    if settings.input.topics:
        sensors = _named(bag, usable, settings.input.topics)
    else:
        calibrated = {info.frame for info in infos.values() if isinstance(info, CameraInfo)}
        first = _first_messages(bag, offered, settings)
        sensors = _found(offered, first, calibrated, bool(settings.camera.calibration))
        bag.notes += [
            f"Using the {made_of(sensor.type_name)} on {sensor.name} in place of "
            f"{_listing(inputs)}."
            for sensor in sensors
            if (inputs := [topic for topic in offered if _replaces(sensor, topic, first)])
        ]
    bag.notes.append(f"Reading {_listing(sensors, counts=True)}.")
    if not settings.input.topics and (others := [t for t in usable if t not in sensors]):
        bag.notes.append(f"Leaving out {_listing(others)}. Choose topics with --topic.")
    topics = [*sensors, *_tf_topics(bag, sensors)]
    if any(topic.type_name in names.CAMERAS for topic in sensors):
        topics += _of_type(bag, names.CAMERA_INFO, names.JOINT_STATE)
    maps = _map_topic(bag, sensors) if settings.laser.background in ("auto", "map") else []
    bag.notes += [f"Reading the map on {topic.name}." for topic in maps]
    topics += maps
    latched = infos | _first_messages(bag, maps, settings)
    known: list[Item] = [(topic.name, first) for topic, first in latched.items() if topic in topics]
    items = _items(bag, topics, known, settings)
    return Recording(items, sum(topic.size for topic in sensors), bag.notes)


def scanner_recording(bag: Bag, name: str | None) -> Recording:
    """The scans alone of the topic `name`, or else of the likeliest LaserScan topic."""
    settings, usable = Settings(), _of_type(bag, names.SCAN)
    if not usable:
        held = f"only {_listing(bag.topics)}" if bag.topics else "no messages"
        raise InputError(f"{bag.path} holds {held}. Give a bag with LaserScan messages.")
    if name is None:
        topic = _found(usable, _first_messages(bag, usable, settings), set())[0]
    else:
        topic = _named(bag, usable, [name])[0]
    bag.notes.append(f"Reading {_listing([topic], counts=True)}.")
    if name is None and (others := [other for other in usable if other != topic]):
        bag.notes.append(f"Leaving out {_listing(others)}. Choose a topic with --topic.")
    return Recording(_items(bag, [topic], [], settings), topic.size, bag.notes)


def _items(bag: Bag, topics: list[Topic], known: list[Item], settings: Settings) -> Iterator[Item]:
    """Mounts, calibrations and the map hold from the start, however late they were recorded."""
    mounted = set()
    for record in bag.records([topic for topic in topics if _is_static(topic)]):
        for link in _decoded(bag, record, settings):
            if isinstance(link, Transform) and link.child not in mounted:
                mounted.add(link.child)
                yield record.topic, link
    yield from known
    for record in bag.records(topics):
        for message in _decoded(bag, record, settings):
            yield record.topic, message


def _decoded(bag: Bag, record: Record, settings: Settings) -> Sequence[Message | InputError]:
    try:
        return decode(record.type_name, bag.deserialize(record), settings, _is_static(record))
    except PartlyUsableError as error:
        return [*error.usable, error]
    except InputError as error:
        return [error]


def _first_messages(bag: Bag, topics: list[Topic], settings: Settings) -> dict[Topic, Message]:
    first = {}
    for topic in topics:
        records = islice(bag.records([topic]), PEEK)
        decoded = (item for record in records for item in _decoded(bag, record, settings))
        if message := next((item for item in decoded if not isinstance(item, InputError)), None):
            first[topic] = message
    return first


def _offered(bag: Bag, usable: list[Topic]) -> list[Topic]:
    """Clouds and images also carry maps, depth and a tracker's own output."""
    sure: list[Topic] = []
    maybe_depth: list[Topic] = []
    for topic in usable:
        if topic.type_name == names.POINT_CLOUD:
            if may_be_sensor_cloud(topic.name) and not any(map(is_foreground, _peek(bag, topic))):
                sure.append(topic)
        elif topic.type_name not in names.IMAGES:
            sure.append(topic)
        elif not is_debug_image(topic.name):
            first = _peek(bag, topic)
            if not any(is_depth(topic.name, message) for message in first):
                (maybe_depth if any(map(may_be_depth, first)) else sure).append(topic)
    return sure or maybe_depth


def _peek(bag: Bag, topic: Topic) -> list[Any]:
    """The topic's first sound message, or none."""
    for record in islice(bag.records([topic]), PEEK):
        with suppress(InputError):
            return [bag.deserialize(record)]
    return []


def _found(
    usable: list[Topic], first: dict[Topic, Message], calibrated: set[str], any_camera: bool = False
) -> list[Topic]:
    """One topic per scanner, 3D detector, calibrated camera and foreground node; or the likeliest.

    Pixels cannot be fused with metres, a PoseArray beside a sensor is seldom detections, and a
    cloud beside a scan is most often the same returns again. With `any_camera`, the likeliest
    camera will do where none is calibrated.
    """
    most = {kind: max(t.size for t in usable if t.type_name == kind) for _, kind, _ in usable}

    def rank(topic: Topic) -> tuple[bool, bool, int, bool, int]:
        sparse = topic.size < most[topic.type_name] / 2
        rectified = "rect" in topic.name  # CameraInfo's distortion describes the raw picture.
        kind = READING_TYPES.index(topic.type_name)
        return topic not in first, sparse, kind, rectified, len(topic.name)

    kept = [topic for topic in usable if not any(_replaces(t, topic, first) for t in usable)]
    ranked = sorted(kept, key=rank)
    sensors: dict[tuple[str, str], Topic] = {}
    ranging = names.SCAN if any(t.type_name == names.SCAN for t in first) else names.POINT_CLOUD
    for topic in ranked:
        sample = first.get(topic)
        if not isinstance(sample, Reading):
            continue
        if topic.type_name == names.OBSERVATION:
            sensors[topic.type_name, topic.name] = topic
        elif topic.type_name in (ranging, names.DETECTIONS_3D):
            sensors.setdefault((topic.type_name, sample.frame), topic)
        elif topic.type_name in names.CAMERAS and sample.frame in calibrated:
            sensors.setdefault((names.IMAGE, sample.frame), topic)
    chosen = list(sensors.values())
    if any_camera and all(topic.type_name not in names.CAMERAS for topic in chosen):
        chosen += [topic for topic in ranked if topic.type_name in names.CAMERAS][:1]
    return chosen or ranked[:1]


def _replaces(detector: Topic, other: Topic, first: dict[Topic, Message]) -> bool:
    found, seen = first.get(detector), first.get(other)
    same = isinstance(found, Reading) and isinstance(seen, Reading) and found.frame == seen.frame
    return same and replaces(detector.type_name, other.type_name)


def _named(bag: Bag, usable: list[Topic], wanted: Sequence[str]) -> list[Topic]:
    bare = [name.strip("/") for name in wanted]
    for name, given in zip(bare, wanted, strict=True):
        if all(topic.name.strip("/") != name for topic in usable):
            kinds = [topic.type_name for topic in bag.topics if topic.name.strip("/") == name]
            fault = f"{bag.path} has no messages on {given}"
            if kinds:
                fault = f"{given} holds {kinds[0]}, which cannot be used"
            raise InputError(f"{fault}. Give --topic one of {_listing(usable)}.")
    return [topic for topic in usable if topic.name.strip("/") in bare]


def _tf_topics(bag: Bag, sensors: list[Topic]) -> list[Topic]:
    """Where robots each have their own /robot/tf, only that of the sensors' robot."""
    every = _of_type(bag, names.TF, names.TF_LEGACY)
    standard = [topic for topic in every if topic.name.rpartition("/")[2] in ("tf", "tf_static")]
    return [topic for topic in standard if _serves(topic, sensors)] or every


def _map_topic(bag: Bag, sensors: list[Topic]) -> list[Topic]:
    """The map nearest the scanners' namespace, or else the bag's only one: one topic or none."""
    scanners = [topic for topic in sensors if topic.type_name in (names.SCAN, names.POINT_CLOUD)]
    maps = [topic for topic in _of_type(bag, names.OCCUPANCY_GRID) if is_map(topic.name)]
    if own := [topic for topic in maps if _serves(topic, scanners)]:
        return [max(own, key=lambda topic: len(topic.name))]
    return maps if scanners and len(maps) == 1 else []


def _serves(topic: Topic, sensors: list[Topic]) -> bool:
    """Whether `topic` lies in the namespace of one of `sensors`, or above it."""
    space = f"/{topic.name.lstrip('/')}".rpartition("/")[0]
    return any(f"/{sensor.name.lstrip('/')}".startswith(f"{space}/") for sensor in sensors)


def _is_static(topic: Topic | Record) -> bool:
    return topic.type_name in (names.TF, names.TF_LEGACY) and topic[0].endswith("tf_static")


def _of_type(bag: Bag, *type_names: str) -> list[Topic]:
    return [topic for topic in bag.topics if topic.type_name in type_names]


def _no_sensor(bag: Bag) -> str:
    kinds = [name.rpartition("/")[2] for name in READING_TYPES]
    needed = f"{', '.join(kinds[:-1])} or {kinds[-1]}"
    if bag.notes and not bag.topics:
        return f"{bag.path} is damaged, and no message in it can be read. Copy or record it again."
    held = f"only {_listing(bag.topics)}" if bag.topics else "no messages"
    advice = f"Give a bag with {needed} messages."
    if _of_type(bag, names.POINT_CLOUD, *names.IMAGES):
        advice += (
            " A topic that looks like a map, a depth image or a tracker's output must be named "
            "with --topic."
        )
    return f"{bag.path} has no sensor topic: it holds {held}. {advice}"


def _listing(topics: list[Topic], counts: bool = False) -> str:
    words = [
        f"{name} ({f'{size} ' if counts else ''}{type_name.rpartition('/')[2]})"
        for name, type_name, size in topics[:MAX_LISTED]
    ]
    more = len(topics) - len(words)
    return ", ".join(words) + (f" and {more} more" if more else "")
