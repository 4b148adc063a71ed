"""ROS 1 and ROS 2 bags as a stream of messages, whatever their container and their condition."""

import re
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_core.errors import InputError
from tracking_core.recordings import salvage, vision_definitions
from tracking_core.recordings import type_names as names
from tracking_core.recordings.definitions import foxy_name, typestore
from tracking_core.recordings.salvage import Record

MAGIC = {".bag": b"#ROSBAG V", ".mcap": b"\x89MCAP", ".db3": b"SQLite format 3"}
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
SALVAGERS = {
    ".bag": salvage.ros1_records,
    ".mcap": salvage.mcap_records,
    ".db3": salvage.sqlite_records,
}
STORAGE_NAME = re.compile(r"(?P<stem>[^.].*?)(_(?P<part>\d+))?\.(bag|mcap|db3)(\.zstd|\.active)?")


class Topic(NamedTuple):
    """One topic of a bag."""

    name: str
    type_name: str
    size: int
    """Number of messages."""


def container(path: Path) -> str | None:
    """A file's container by its first bytes: ".bag", ".mcap", ".db3", ".zstd" or None."""
    with path.open("rb") as stream:
        head = stream.read(16)
    kinds = {**MAGIC, ".zstd": ZSTD_MAGIC}
    return next((kind for kind, magic in kinds.items() if head.startswith(magic)), None)


def storage_files(folder: Path) -> list[Path]:
    """The bag files in a folder, the parts of a split bag in order."""
    found = [(STORAGE_NAME.fullmatch(path.name), path) for path in folder.iterdir()]
    parts = sorted(
        (m["stem"], int(m["part"] or 0), path) for m, path in found if m and path.is_file()
    )
    paths = [path for _, _, path in parts]
    return [path for path in paths if path.suffix != ".zstd" or path.with_suffix("") not in paths]


class Bag:
    """An open bag: a file, or a folder with or without its metadata. A context manager.

    `notes` grows by a sentence for each damaged or missing file, as it is met.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        with ExitStack() as stack:
            paths = self._parts() if path.is_dir() else [path]
            self._files = [_BagFile(part, stack, self.notes) for part in paths]
            self._stack = stack.pop_all()
        counts = sum((file.counts for file in self._files), Counter())
        self.topics = [Topic(*key, count) for key, count in sorted(counts.items())]
        """Those that hold messages."""
        self._ros1 = any(file.kind == ".bag" for file in self._files)

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """The messages on `topics`, in the order of recording."""
        wanted = {topic[:2] for topic in topics}
        for file in self._files:
            yield from file.records(wanted)

    def deserialize(self, record: Record) -> Any:
        """The message in `record`, by the standard definition of its type, or InputError."""
        data = record.data
        try:
            if self._ros1:
                return _ros1_typestore().deserialize_ros1(data, record.type_name)
            if data[:4] == ZSTD_MAGIC:
                data = salvage.unpack(data, "zstd")
            if record.type_name not in names.VISION_MSGS:
                return typestore().deserialize_cdr(data, record.type_name)
            with suppress(
                Exception
            ):  # Foxy's detections are longer, so they cannot pass for these.
                return typestore().deserialize_cdr(data, record.type_name)
            return typestore().deserialize_cdr(data, foxy_name(record.type_name))
        except Exception:  # rosbags' generated code fails in many ways on corrupt bytes.
            raise InputError(
                f"A message is corrupt, or is not a standard {record.type_name}. "
                "Check the bag against its original."
            ) from None

    def _parts(self) -> list[Path]:
        found = storage_files(self.path)
        listed = [name.removesuffix(".zstd") for name in _listed_files(self.path)]
        present = {path.name.removesuffix(".zstd"): path for path in found}
        if any(name in present for name in listed):
            if missing := [name for name in listed if name not in present]:
                self.notes.append(f"{self.path} lacks {', '.join(missing)}. Reading the rest.")
            return [present[name] for name in listed if name in present]
        if not found:
            raise InputError(f"{self.path} holds no .mcap or .db3 file. Copy the whole bag folder.")
        if len({m["stem"] for path in found if (m := STORAGE_NAME.fullmatch(path.name))}) > 1:
            some = ", ".join(path.name for path in found[:6])
            raise InputError(f"{self.path} holds several bags ({some}). Give the path of one.")
        return found


def _listed_files(folder: Path) -> list[str]:
    """Names in metadata.yaml. The files themselves say all else, so a broken one is ignored."""
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        paths = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(name).name for name in paths]
    return []


@cache
def _ros1_typestore() -> Typestore:
    store = get_typestore(Stores.ROS1_NOETIC)
    for name in (names.TF, names.TF_LEGACY):
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    vision_definitions.register(store, "ros1")
    return store


class _BagFile:
    """One file, read by rosbags while that works and salvaged from then on."""

    def __init__(self, path: Path, stack: ExitStack, notes: list[str]) -> None:
        self._original, self._path, self._stack, self._notes = path, path, stack, notes
        self.kind = self._prepare()
        self.counts: Counter[tuple[str, str]] = Counter()
        self._reader: Any = None
        if self.kind is None:
            self._note_damage()
            return
        try:
            opener = rosbag1.Reader if self.kind == ".bag" else rosbag2.Reader
            self._reader = stack.enter_context(opener(self._path))
            for connection in self._reader.connections:
                self.counts[connection.topic, connection.msgtype] += connection.msgcount
        except Exception:  # Damage surfaces as assertions, key errors and more.
            self._note_damage()
            self._reader = None
            self.counts = Counter(record[:2] for record in SALVAGERS[self.kind](self._path, {}))

    def records(self, wanted: set[tuple[str, str]]) -> Iterator[Record]:
        if self.kind is None or not any(self.counts[key] for key in wanted):
            return
        given: Counter[tuple[str, str]] = Counter()
        if self._reader is not None:
            chosen = [c for c in self._reader.connections if (c.topic, c.msgtype) in wanted]
            with suppress(Exception):
                for connection, _, data in self._reader.messages(chosen):
                    given[connection.topic, connection.msgtype] += 1
                    yield Record(connection.topic, connection.msgtype, data)
            if given.total() >= sum(self.counts[key] for key in wanted):
                return
            self._note_damage()
        known = {c.id: (c.topic, c.msgtype) for c in getattr(self._reader, "connections", [])}
        for record in SALVAGERS[self.kind](self._path, known):
            if record[:2] in wanted:
                given[record[:2]] -= 1
                if given[record[:2]] < 0:
                    yield record

    def _prepare(self) -> str | None:
        """Bring the file into a form that rosbags reads, and return its container."""
        kind = container(self._path)
        if kind == ".zstd":
            self._path = self._scratch("bag")
            if not salvage.unpack_file(self._original, self._path):
                self._note_damage()
            kind = container(self._path)
        if kind not in SALVAGERS:
            return None
        journal = Path(f"{self._path}-wal")
        if kind == ".db3" and journal.is_file() and journal.stat().st_size:
            # A recorder that was killed leaves its last messages here. Merge them into a copy.
            self._path = Path(shutil.copyfile(self._path, self._scratch("bag.db3")))
            shutil.copyfile(journal, f"{self._path}-wal")
            with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        elif kind != ".bag" and (self._path.suffix != kind or set("?#%") & set(str(self._path))):
            # rosbags goes by the suffix, and puts the path into a URI unquoted.
            link = self._scratch(f"bag{kind}")
            link.symlink_to(self._path.resolve())
            self._path = link
        return kind

    def _scratch(self, name: str) -> Path:
        return Path(self._stack.enter_context(TemporaryDirectory(prefix="keepsight-")), name)

    def _note_damage(self) -> None:
        note = f"{self._original} is cut short or damaged. Using what can be read of it."
        if note not in self._notes:
            self._notes.append(note)
