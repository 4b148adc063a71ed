"""The rows of a long table, checked to the end and then kept on disk until they are tracked."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import OutputError

BLOCK = 16_384
"""Rows that are handled at a time."""
IN_MEMORY = 4_000_000
"""Bytes up to which no temporary file is needed."""


class Spool:
    """Rows of `width` numbers, the first of which says when. A context manager."""

    def __init__(self, width: int) -> None:
        self._width, self._latest, self._ordered = width, -np.inf, True
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._count = 0

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # What a full disk refused is not needed any more.
            self._file.close()

    def __len__(self) -> int:
        return self._count

    def add(self, rows: Floats) -> None:
        """Append `rows` (N, width). All are added before any is read."""
        if len(rows):
            self._ordered &= bool((np.diff(rows[:, 0], prepend=self._latest) >= 0.0).all())
            self._latest, self._count = rows[-1, 0], self._count + len(rows)
            try:
                self._file.write(np.asarray(rows, float).tobytes())
                self._file.flush()
            except OSError as error:
                raise OutputError(
                    f"Cannot keep a long table in a temporary file: {error.strerror or error}. "
                    "Free some space, or set TMPDIR to another folder."
                ) from None

    def blocks(self) -> Iterator[Floats]:
        """All rows in order of time, and else as they came. Putting them in order takes memory."""
        if not self._ordered:
            rows = self._read(0, self._count)
            order = rows[:, 0].argsort(kind="stable")
            self._file.seek(0)
            self._count, self._latest, self._ordered = 0, -np.inf, True
            for start in range(0, len(rows), BLOCK):
                self.add(rows[order[start : start + BLOCK]])
            del rows, order
        for start in range(0, self._count, BLOCK):
            yield self._read(start, BLOCK)

    def moments(self) -> Iterator[Floats]:
        """The rows of each time in turn."""
        pieces: list[Floats] = []
        for block in self.blocks():
            ends = (np.flatnonzero(np.diff(block[:, 0])) + 1).tolist()
            for start, end in zip([0, *ends], [*ends, len(block)], strict=True):
                if pieces and pieces[0][0, 0] != block[start, 0]:
                    yield np.concatenate(pieces)
                    pieces = []
                pieces.append(block[start:end])
        if pieces:
            yield np.concatenate(pieces)

    def _read(self, start: int, count: int) -> Floats:
        self._file.seek(8 * self._width * start)
        return np.frombuffer(self._file.read(8 * self._width * count)).reshape(-1, self._width)
