"""Numeric CSV tables, as programs and spreadsheets in any locale save them."""

import codecs
import csv
import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.text_encoding import encoding_of
from tracking_core.errors import InputError
from tracking_core.recordings.tables.cells import CellParser

HEADER_LINES = 50
"""How far down a header is looked for, below titles and comments."""
BLOCK = 16_384
"""Rows that a sink is given at a time."""
DELIMITERS = ",;\t| "
BLANK = DELIMITERS + '"\r\n'
UNIT = re.compile(r"\s*[(\[](s|m|px|rad|utc)[)\]]$")
UNITS = re.compile(r"[(\[]?(s|m|px|rad|utc|-|)[)\]]?", re.IGNORECASE)
"""The cells of a row below the header that gives the units, where they are the right ones."""
BOUND = re.compile(r"^t\.?(min|max)$")
COMMENT = re.compile(r"\s*(```|#(?!N/A|[A-Z/0]+[!?]|#+$))")
"""Not a spreadsheet's error, such as #N/A, #DIV/0! or ####."""
AS_WINDOWS = "keepsight.cp1252"
"""Reads what is not Unicode in the Western code page, in which Excel saves labels."""
NUMBER = re.compile(r"[+\u2212-]?[.,]?\d[\d.,]*(e[+-]?\d+)?")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    faulty = error.object[error.start : error.end]
    return faulty.decode("cp1252", "replace") if error.encoding == "utf-8" else "\ufffd", error.end


codecs.register_error(AS_WINDOWS, _as_windows)


@dataclass(frozen=True)
class Table:
    """`values` (N, C) in the file's order of rows, and the `lines` (N,) they end on, from 1."""

    values: Floats
    lines: Ints
    labels: Sequence[str] = ()
    """What the values in a column `class` stand for: they are indices into this."""
    notes: Sequence[str] = ()
    """What the user should be told of the optional columns."""


Sink = Callable[[Table], None]


def read_tracks(path: Path) -> Floats:
    """The columns t, id, x, y of a truth or track table, (N, 4).

    Ids may be any text; those that are not whole numbers come back as negative ones.
    """
    return read_columns(path, ("t", "id", "x", "y")).values


def stream_table(
    path: Path, columns: Sequence[str], optional: Sequence[Sequence[str]], sink: Sink
) -> Table:
    """As `read_columns`, but the rows go to `sink` as they are read. Returns the last of them.

    A row may give `t` alone, which comes first; the rest of it is NaN. Each entry of `optional`
    lists the names that a further column may have. Such a column never stops the reading: it is
    NaN where it holds no number or, if its first name is `class`, no text.
    """
    with _opened(path) as stream:
        sink(last := _Reader(path, columns, True, sink=sink).read(stream, optional))
    return last


def read_columns(path: Path, columns: Sequence[str], further: Sequence[str] = ()) -> Table:
    """The named columns, then the `further` ones, which are NaN where absent or empty.

    Raises InputError, naming the line, for anything else that is not a finite number.
    """
    with _opened(path) as stream:
        return _Reader(path, columns, further=further).read(stream, ())


def read_headless(
    path: Path,
    columns: Sequence[str],
    optional: str,
    aliases: Mapping[str, str],
    sink: Sink | None = None,
) -> Table:
    """The first columns of a table that needs no header, and an `optional` one after them.

    A column whose name is empty is left out. A header that names all the others, perhaps by their
    `aliases`, may put them in any order. The table has at least one row. A `sink` is given the
    rows as they are read, and only the last few are returned.
    """
    with _opened(path) as stream:
        return _Reader(path, columns, sink=sink).read_headless(stream, optional, aliases)


def has_header(path: Path, columns: Sequence[str]) -> bool:
    """Whether a line near the top names all of `columns`."""
    headers = (_column_names(line, mark) for line in first_lines(path) for mark in DELIMITERS)
    return any(set(columns) <= set(header) for header in headers)


def names_above_numbers(path: Path, width: int) -> list[str] | None:
    """The filled cells above the first row of `width` numbers; None without such a row."""
    above = ""
    for line in first_lines(path):
        if delimiter := _number_delimiter(line, width):
            return [name for name in _column_names(above, delimiter) if name]
        above = line if line.strip(BLANK) and not COMMENT.match(line) else above
    return None


def first_lines(path: Path) -> list[str]:
    """The top of a text file in any encoding."""
    with _opened(path) as stream:
        return list(islice(stream, HEADER_LINES))


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open(encoding=_encoding(path), errors=AS_WINDOWS, newline="") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _encoding(path: Path) -> str:
    """Numbers and column names are ASCII, so every 8-bit code page may be read as UTF-8."""
    with path.open("rb") as stream:
        return encoding_of(stream.read(4))


def _column_names(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, StopIteration):
        return []
    names = (UNIT.sub("", cell.strip().strip("\ufeff#'\" ").lower()) for cell in cells)
    return [BOUND.sub(r"t_\1", re.sub(r"(?<=[a-z])[ -](?=[a-z])", "_", name)) for name in names]


def _number_delimiter(line: str, count: int) -> str | None:
    """What parts a line into `count` numbers or more. A comma may be a decimal mark."""
    for delimiter in "" if COMMENT.match(line) else ";\t|, ":
        if sum(bool(NUMBER.fullmatch(cell)) for cell in _column_names(line, delimiter)) >= count:
            return delimiter
    return None


class _Reader:
    """One pass over one file."""

    def __init__(
        self,
        path: Path,
        columns: Sequence[str],
        blank_positions: bool = False,
        further: Sequence[str] = (),
        sink: Sink | None = None,
    ) -> None:
        self._path, self._columns, self._further = path, columns, further
        self._blank_positions, self._sink = blank_positions, sink
        self._cells = CellParser(path)
        self._delimiter = ","

    def read(self, stream: TextIO, optional: Sequence[Sequence[str]]) -> Table:
        header = self._find_header(stream)
        extra = {
            names[0]: next((name for name in names if name in header), names[0])
            for names in optional
        }
        return self._table(self._rows(stream, header), header, extra)

    def read_headless(self, stream: TextIO, optional: str, aliases: Mapping[str, str]) -> Table:
        header = [*self._columns, optional]
        layout = ",".join(name or "id" for name in header)
        above: list[str] = []
        for line in islice(stream, HEADER_LINES):
            if delimiter := _number_delimiter(line, len(self._columns) // 2 + 1):
                break  # Mostly numbers, so a faulty first row is not taken for a title.
            self._cells.line += 1
            above.append(line)
        else:
            raise InputError(f"{self._path} has no rows of numbers. Give rows of {layout}.")
        self._delimiter = delimiter
        for self._cells.line, text in enumerate(above, 1):
            names = [aliases.get(name, name) for name in _column_names(text, delimiter)]
            if all(names.count(name) == 1 for name in self._columns if name):
                header = names
            elif len(names) >= len(self._columns) and names[0].startswith(self._columns[0]):
                self._check_names(names, layout)
        self._columns = [name for name in self._columns if name]
        header += [""] * (len(_column_names(line, delimiter)) - len(header))
        return self._table(self._rows(chain([line], stream), header), header, {optional: optional})

    def _check_names(self, names: list[str], layout: str) -> None:
        """A header may show that the last two columns are, say, a corner and not a size."""
        for name, column in list(zip(names, self._columns, strict=False))[-2:]:
            if column not in name and column[0] not in re.split(r"[\W_]", name):
                raise self._cells.fault(
                    f"{name!r} stands where {column} belongs. Give rows of {layout}"
                )

    def _table(self, rows: Iterator[list[str]], header: list[str], extra: dict[str, str]) -> Table:
        """`extra` holds what each optional column means, with its name in the `header`."""
        width, value = len(header), self._cells.value
        places, further, lenient = (
            [header.index(name) if name in header else width for name in names]
            for names in (self._columns, self._further, extra.values())
        )
        values, lines, blanks = array("d"), array("q"), array("d", [math.nan] * len(extra))
        present = [
            (k - len(extra), kind, place)
            for k, (kind, place) in enumerate(zip(extra, lenient, strict=True))
            if place < width
        ]

        def taken() -> Table:
            count = len(places) + len(further) + len(lenient)
            table = Table(np.array(values).reshape(-1, count), np.array(lines, np.int64))
            del values[:], lines[:]
            return table

        for row in rows:
            if self._sink and len(lines) == BLOCK:
                self._sink(taken())
            row += [""] * (width + 1 - len(row))  # What is absent reads as an empty cell.
            cells = [row[place].strip() for place in places]
            if self._blank_positions and not any(cells[1:]):
                values.extend([value("t", cells[0])] + [math.nan] * (len(cells) - 1))
            else:
                values.extend(map(value, self._columns, cells))
            for name, place in zip(self._further, further, strict=True):
                cell = row[place].strip()
                values.append(value(name, cell) if cell else math.nan)
            values.extend(blanks)
            for slot, kind, place in present:
                values[slot] = self._cells.optional_value(kind, row[place])
            lines.append(self._cells.line)
        self._cells.check_decimal_mark(self._delimiter)
        return replace(taken(), labels=self._cells.labels, notes=self._cells.notes())

    def _find_header(self, stream: TextIO) -> list[str]:
        best: list[str] = []
        for line in islice(stream, HEADER_LINES):
            self._cells.line += 1
            for self._delimiter in DELIMITERS:
                header = _column_names(line, self._delimiter)
                found = [name for name in self._columns if name in header]
                if len(found) == len(self._columns):
                    for name in (*found, *self._further):
                        if header.count(name) > 1:
                            raise self._cells.fault(f"two columns are called {name}. Rename one")
                    return header
                best = max(best, found, key=len)
        missing = ", ".join(name for name in self._columns if name not in best)
        fault = "has no header" if self._cells.line else "is empty"
        raise InputError(
            f"{self._path} {f'has no column {missing}' if best else fault}. Give a CSV file whose "
            f"first line names the columns {','.join(self._columns)}."
        )

    def _rows(self, stream: Iterable[str], header: list[str]) -> Iterator[list[str]]:
        reader = csv.reader(stream, delimiter=self._delimiter, skipinitialspace=True)
        cells, above, first = self._cells, self._cells.line, header.index(self._columns[0])
        try:
            for row in reader:
                cells.line = above + reader.line_num
                if not "".join(row).strip().strip("\x1a") or COMMENT.match(row[0]):
                    continue
                if cells.line == above + 1 and all(UNITS.fullmatch(cell.strip()) for cell in row):
                    continue
                if len(row) > first and row[first].strip("\ufeff ").lower() == header[first]:
                    if _column_names(self._delimiter.join(row), self._delimiter) != header:
                        raise cells.fault("a second, different header. Keep one table in a file")
                    continue  # Files that were joined end to end.
                if "".join(row[len(header) :]).strip():
                    raise cells.fault(
                        f"{len(row)} values under {len(header)} column names. Write numbers with "
                        "a decimal point, and name every column"
                    )
                yield row
        except csv.Error as error:
            raise cells.fault(f"{error}. Check the quotes from there on") from None
