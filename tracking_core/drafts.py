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
