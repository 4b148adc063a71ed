"""Replace a run folder's files all together or not at all, and touch nothing else in it."""

import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tracking_core.common.drafts import PREFIX
from tracking_core.errors import OutputError

FORMAT_VERSION = 1
"""Of the run folder and of every file in it."""
FORMAT_REVISION = 1
"""Counts the additions within that version, which its earlier readers pass over."""
SUMMARY = "summary.json"
"""Lists the run's files. It leaves first and arrives last, so a folder that has it is whole."""
BACKGROUND, FIELD = "background.npz", "field.npz"
SIGHTINGS = "sighting_times.csv"
RUN_FILES = frozenset({
    SUMMARY, "tracks.csv", "run.mcap", "report.html", "truth.csv", "commands.csv",
    "bag/bag.mcap", "bag/metadata.yaml", "bag/keepsight.yaml", BACKGROUND, FIELD,
    "smoothed.csv", "switches.csv", SIGHTINGS,
})  # fmt: skip
MOT_FILES = re.compile(r"mot(_[0-9]{1,9})?\.txt")
MAX_SUMMARY = 2**24


def mot_file(camera: int) -> str:
    """Name of the boxes of a run's first, second, ... camera."""
    return "mot.txt" if camera == 1 else f"mot_{camera}.txt"


def read_summary(folder: Path) -> Any:
    """The JSON in a folder's summary.json, which anyone may have written."""
    with (folder / SUMMARY).open("rb") as stream:
        return json.loads(stream.read(MAX_SUMMARY))


def owned_files(folder: Path) -> list[str]:
    """Files of the run in `folder`: none if it is absent or empty. OutputError if it is no run."""
    if not os.path.lexists(folder):
        return []
    if not folder.is_dir():
        raise OutputError(f"{folder} is not a folder. Give --out a new folder.")
    if all(path.name.startswith(PREFIX) for path in folder.iterdir()):
        return []
    version, listed = None, []
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        summary = read_summary(folder)
        if "keepsight" in summary:
            version, listed = summary["format_version"], list(summary["files"])
    if version is None:
        raise OutputError(
            f"{folder} holds files and is not a run folder. Give --out a new or empty folder."
        )
    if version != FORMAT_VERSION:
        raise OutputError(
            f"{folder} is from a later keepsight. Upgrade, or give --out a new folder."
        )
    named = sorted({name for name in listed if isinstance(name, str)} - {SUMMARY})
    ours = (name for name in named if name in RUN_FILES or MOT_FILES.fullmatch(name))
    return [SUMMARY, *(name for name in ours if _is_plain_file(folder, name))]


class Staging:
    """A hidden folder, `path`, in which a run is written before it takes the place of `target`."""

    def __init__(self, target: Path, names: Collection[str], source: Path | None = None) -> None:
        """Refuses at once if `names` cannot be written, or if `source` would be replaced."""
        self._target = Path(os.path.realpath(target))
        owned = self._check(names)
        read = Path(os.path.realpath(source)) if source else None
        if any(read in (self._target / name, (self._target / name).parent) for name in owned):
            raise OutputError(
                f"The run would replace its input, {source}. Give --out a new folder."
            )
        self._root = self._workplace()
        self._old = self._root / "old"
        self.path = self._root / "new"
        self.path.mkdir()

    def files(self) -> list[str]:
        """Relative names of what has been written."""
        paths = (path for path in self.path.rglob("*") if path.is_file())
        return sorted(path.relative_to(self.path).as_posix() for path in paths)

    def commit(self) -> None:
        """Put the new files in place. On any error the old ones are put back."""
        names = sorted(self.files(), key=lambda name: name == SUMMARY)
        for name in names:
            with (self.path / name).open("r+b") as stream:
                os.fsync(stream.fileno())  # A full disk may show only now.
        with _uninterrupted():
            owned = self._check(names)
            if not self._target.exists():
                self._target.parent.mkdir(parents=True, exist_ok=True)
                self.path.rename(self._target)
            else:
                self._move_all(
                    [(self._target / name, self._old / name) for name in owned]
                    + [(self.path / name, self._target / name) for name in names]
                )
                for folder in {Path(name).parent for name in owned} - {Path()}:
                    with suppress(OSError):  # It still holds something.
                        (self._target / folder).rmdir()
            shutil.rmtree(self._root, ignore_errors=True)

    def discard(self) -> None:
        """Delete what was written, unless old files could not be put back and lie here still."""
        with _uninterrupted():
            if not any(path.is_file() for path in self._old.rglob("*")):
                shutil.rmtree(self._root, ignore_errors=True)

    def _check(self, names: Collection[str]) -> list[str]:
        owned = owned_files(self._target)
        for name in names:
            path = self._target / name
            blocked = path.parent != self._target and (
                path.parent.is_symlink() or path.parent.is_file()
            )
            if blocked or (name not in owned and os.path.lexists(path)):
                raise OutputError(
                    f"{path.parent if blocked else path} is not from the run in that folder, and "
                    "is in the new run's way. Move it, or give --out a new folder."
                )
        return owned

    def _workplace(self) -> Path:
        """A new folder from which a rename reaches the target: beside it, if that works."""
        nearest = next(path for path in (self._target, *self._target.parents) if path.exists())
        root = Path(tempfile.mkdtemp(prefix=PREFIX, dir=nearest))
        if nearest == self._target:
            with suppress(OSError):  # A mount point, or a parent that is not ours.
                root = root.rename(nearest.parent / root.name)
        return root

    def _move_all(self, moves: list[tuple[Path, Path]]) -> None:
        done = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.rename(source)
            raise


def _is_plain_file(folder: Path, name: str) -> bool:
    """Links and folders were put there by someone else, whatever their names."""
    return (folder / name).is_file() and (folder / name).resolve() == folder.resolve() / name


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in numbers
        if number and signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in caught[:1]:
            signal.raise_signal(number)
