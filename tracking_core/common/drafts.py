"""Replace one file all at once or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PREFIX = ".keepsight-partial-"
"""Of every folder that holds unfinished output."""


@contextmanager
def replacing(path: Path, name: str) -> Iterator[Path]:
    """A draft called `name` to write to, which becomes `path` unless the block raises."""
    with tempfile.TemporaryDirectory(prefix=PREFIX, dir=path.parent) as folder:
        draft = Path(folder, name)
        yield draft
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())  # A full disk may show only now.
        draft.replace(path)


def replace_text(path: Path, name: str, text: str) -> None:
    """Write `text` by way of a draft called `name`. Links are followed, and folders made."""
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target, name) as draft:
        draft.write_text(text, "utf-8")
