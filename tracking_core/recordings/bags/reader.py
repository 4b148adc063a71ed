"""ROS 1 and ROS 2 bags as a stream of messages, whatever their container and their condition."""

import re
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from tracking_core.common.yaml_text import ROOMY, read_data
from tracking_core.errors import InputError, SettingsError
from tracking_core.messages.wire.serialised import deserialize
from tracking_core.recordings.bags import salvage
from tracking_core.recordings.bags.indexed import indexed_reader
from tracking_core.recordings.bags.salvage import Record
from tracking_core.recordings.bags.unpacking import ZSTD_MAGIC, OversizeError, unpack, unpack_file

MAGIC = {".bag": b"#ROSBAG V", ".mcap": b"\x89MCAP", ".db3": b"SQLite format 3"}
MCAP_OF_ROS1 = b"\x04\0\0\0ros1"
"""The profile in the header of an MCAP file that was converted from a ROS 1 bag."""
SALVAGERS = {
    ".bag": salvage.ros1_records,
    ".mcap": salvage.mcap_records,
    ".db3": salvage.sqlite_records,
}
STORAGE_NAME = re.compile(r"(?P<stem>[^.].*?)(_(?P<part>\d+))?\.(bag|mcap|db3)(\.zstd|\.active)?")
ODD_PATH = re.compile(r"[?#%\udc80-\udcff]")
ROS1_TIME = re.compile(r"\d{4}(-\d\d){5}$")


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
        self._ros1 = any(file.ros1 for file in self._files)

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
        if not self._ros1 and data.startswith(ZSTD_MAGIC):
            with suppress(ValueError):  # It is then refused as corrupt.
                data = unpack(data, "zstd")
        return deserialize(data, record.type_name, self._ros1)

    def _parts(self) -> list[Path]:
        found = storage_files(self.path)
        listed = [name.removesuffix(".zstd") for name in _listed_files(self.path)]
        present = {path.name.removesuffix(".zstd"): path for path in found}
        if any(name in present for name in listed):
            if missing := [name for name in listed if name not in present]:
                self.notes.append(f"{self.path} lacks {', '.join(missing)}. Reading the rest.")
            parts = [present[name] for name in listed if name in present]
            # After a crash, the list may lack the parts that were recorded last.
            own, later = _recording_of(parts[-1]), found[found.index(parts[-1]) + 1 :]
            return parts + [p for p in later if p not in parts and _recording_of(p) == own]
        if not found:
            raise InputError(f"{self.path} holds no .mcap or .db3 file. Copy the whole bag folder.")
        firsts = [path for path in found if path.name.endswith("_0.bag")]
        if len(set(map(_recording_of, found))) > 1 or len(firsts) > 1:
            some = ", ".join(path.name for path in found[:6])
            raise InputError(f"{self.path} holds several bags ({some}). Give the path of one.")
        return found


def _listed_files(folder: Path) -> list[str]:
    """Names in metadata.yaml. The files themselves say all else, so a broken one is ignored."""
    with suppress(SettingsError, KeyError, TypeError):
        metadata = read_data(folder / "metadata.yaml", ROOMY)
        paths = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(name).name for name in paths]
    return []


def _recording_of(path: Path) -> str:
    """What the parts of one split bag have in common. ROS 1 puts its own time in each name."""
    name = STORAGE_NAME.fullmatch(path.name)
    if name is None:
        return path.name
    return ROS1_TIME.sub("", name["stem"]) if name["part"] else name["stem"]


class _BagFile:
    """One file, read by rosbags while that works and salvaged from then on."""

    def __init__(self, path: Path, stack: ExitStack, notes: list[str]) -> None:
        self._original, self._path, self._stack, self._notes = path, path, stack, notes
        self.kind = self._prepare()
        self.counts: Counter[tuple[str, str]] = Counter()
        self._reader: Any = None
        with self._path.open("rb") as stream:
            self.ros1 = self.kind == ".bag" or stream.read(25)[17:] == MCAP_OF_ROS1
        if self.kind is None:
            self._note_damage()
            return
        try:
            self._reader = stack.enter_context(indexed_reader(self._path, self.kind))
            for connection in self._reader.connections:
                self.counts[connection.topic, connection.msgtype] += connection.msgcount
        except Exception:  # Damage surfaces as assertions and more, as does a foreign definition.
            self._reader = None
            records = SALVAGERS[self.kind](self._path, {}, self._note_damage)
            self.counts = Counter(record[:2] for record in records)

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
        known = {c.id: (c.topic, c.msgtype) for c in getattr(self._reader, "connections", [])}
        met: Counter[tuple[str, str]] = Counter()
        for record in SALVAGERS[self.kind](self._path, known, self._note_damage):
            if record[:2] in wanted:
                met[record[:2]] += 1
                if met[record[:2]] > given[record[:2]]:
                    yield record
        if met.total() < sum(self.counts[key] for key in wanted):
            self._note_damage()

    def _prepare(self) -> str | None:
        """Bring the file into a form that rosbags reads, and return its container."""
        kind = container(self._path)
        if kind == ".zstd":
            self._path = self._scratch("bag")
            if not unpack_file(self._original, self._path, tuple(MAGIC.values())):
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
        elif kind != ".bag" and (self._path.suffix != kind or ODD_PATH.search(str(self._path))):
            # rosbags goes by the suffix, and puts the path into a URI unquoted, as UTF-8.
            link = self._scratch(f"bag{kind}")
            link.symlink_to(self._path.resolve())
            self._path = link
        return kind

    def _scratch(self, name: str) -> Path:
        return Path(self._stack.enter_context(TemporaryDirectory(prefix="keepsight-")), name)

    def _note_damage(self, error: Exception | None = None) -> None:
        note = f"{self._original} is cut short or damaged. Using what can be read of it."
        if isinstance(error, OversizeError):
            note = f"Leaving out part of {self._original}. {error}"
        if note not in self._notes:
            self._notes.append(note)
