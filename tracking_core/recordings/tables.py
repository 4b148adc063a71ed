"""Numeric CSV tables, as programs and spreadsheets in any locale save them."""

import codecs
import csv
import math
import re
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TextIO
from unicodedata import normalize

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.errors import InputError

HEADER_LINES = 50
"""How far down a header is looked for, below titles and comments."""
DELIMITERS = ",;\t| "
MAX_STAMP = 1e11
"""Seconds. Later than the year 5000, so surely in another unit."""
UNIT = re.compile(r"\s*[(\[](s|m|px)[)\]]$")
COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
WHOLE_NUMBER = re.compile(r"\+?\d{1,15}([.,]0*)?")
COMMENT = re.compile(r"\s*(```|#(?!N/A|[A-Z/0]+[!?]|#+$))")
"""Not a spreadsheet's error, such as #N/A, #DIV/0! or ####."""
GROUPED = re.compile(r"[+-]?\d{1,3}([,.' ])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
"""With both a thousands separator and a decimal mark, there is no doubt which is which."""
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
NUMBER = re.compile(r"[+\u2212-]?[.,]?\d[\d.,]*(e[+-]?\d+)?")


def read_tracks(path: Path) -> Floats:
    """The columns t, id, x, y of a truth or track table, (N, 4).

    Ids may be any text; those that are not whole numbers come back as negative ones.
    """
    return read_table(path, ("t", "id", "x", "y"))


def read_table(
    path: Path, columns: Sequence[str], blank_positions: bool = False, optional: Sequence[str] = ()
) -> Floats:
    """The named columns, (N, C), in the file's order of rows; `t` comes first.

    With `blank_positions`, a row may give `t` alone, and the rest of it is NaN. `optional` lists
    the names that one further column may have; it is NaN where it holds no number. Raises
    InputError, naming the line, for anything else that is not a finite number.
    """
    with _opened(path) as stream:
        table = _Cells(path, columns, blank_positions).read(stream, optional)
    if len(table) and np.abs(table[:, 0]).max() > MAX_STAMP:
        raise InputError(f"{path} has t = {np.abs(table[:, 0]).max():g}. Give t in seconds.")
    return table


def read_headless(path: Path, columns: Sequence[str], optional: str) -> Floats:
    """The first columns of a table that needs no header, and an `optional` one after them.

    A column whose name is empty is left out. The table has at least one row.
    """
    with _opened(path) as stream:
        return _Cells(path, columns, False).read_headless(stream, optional)


def has_header(path: Path, columns: Sequence[str]) -> bool:
    """Whether a line near the top names all of `columns`."""
    headers = (_column_names(line, mark) for line in first_lines(path) for mark in DELIMITERS)
    return any(set(columns) <= set(header) for header in headers)


def starts_bare(path: Path, width: int) -> bool:
    """Whether the first row holds `width` numbers or more."""
    rows = (line for line in first_lines(path) if line.strip() and not COMMENT.match(line))
    return _number_delimiter(next(rows, ""), width) is not None


def first_lines(path: Path) -> list[str]:
    """The top of a text file in any encoding."""
    with _opened(path) as stream:
        return list(islice(stream, HEADER_LINES))


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open(encoding=_encoding(path), errors="replace", newline="") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _encoding(path: Path) -> str:
    """Numbers and column names are ASCII, so every 8-bit code page may be read as UTF-8."""
    with path.open("rb") as stream:
        head = stream.read(4)
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) == 4 and head.count(0) == 2:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


def _column_names(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, StopIteration):
        return []
    return [UNIT.sub("", cell.strip().strip("\ufeff#'\" ").lower()) for cell in cells]


def _number_delimiter(line: str, count: int) -> str | None:
    """What parts a line into `count` numbers or more. A comma may be a decimal mark."""
    for delimiter in "" if COMMENT.match(line) else ";\t|, ":
        if sum(bool(NUMBER.fullmatch(cell)) for cell in _column_names(line, delimiter)) >= count:
            return delimiter
    return None


def _optional(cell: str) -> float:
    """A number or a percentage, or NaN. A column that may be absent never stops the reading."""
    text = normalize("NFKC", cell).replace("\u2212", "-").replace(",", ".").strip()
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class _Cells:
    """One pass over one file."""

    def __init__(self, path: Path, columns: Sequence[str], blank_positions: bool) -> None:
        self._path, self._columns, self._blank_positions = path, columns, blank_positions
        self._line = 0
        self._delimiter = ","
        self._ids: dict[str, float] = {}
        self._point: tuple[int, str] | None = None
        self._comma: tuple[int, str] | None = None
        self._comma_is_decimal = False

    def read(self, stream: TextIO, optional: Sequence[str]) -> Floats:
        header = self._find_header(stream)
        extra = [name for name in optional if name in header] or optional
        return self._values(self._rows(stream, header), header, extra[:1])

    def read_headless(self, stream: TextIO, optional: str) -> Floats:
        header = [*self._columns, optional]
        layout = ",".join(name or "id" for name in header)
        above = ""
        for line in islice(stream, HEADER_LINES):
            if delimiter := _number_delimiter(line, len(self._columns) // 2 + 1):
                break  # Mostly numbers, so a faulty first row is not taken for a title.
            self._line += 1
            above = line if line.strip() else above
        else:
            raise InputError(f"{self._path} has no rows of numbers. Give rows of {layout}.")
        self._delimiter = delimiter
        names = _column_names(above, delimiter)
        if len(names) >= len(self._columns) and names[0].startswith(self._columns[0]):
            self._check_names(names, layout)
        self._columns = [name for name in self._columns if name]
        header += [""] * (len(_column_names(line, delimiter)) - len(header))
        return self._values(self._rows(chain([line], stream), header), header, [optional])

    def _check_names(self, names: list[str], layout: str) -> None:
        """A header may show that the last two columns are, say, a corner and not a size."""
        for name, column in list(zip(names, self._columns, strict=False))[-2:]:
            if column not in name and column[0] not in re.split(r"[\W_]", name):
                raise self._fault(f"{name!r} stands where {column} belongs. Give rows of {layout}")

    def _values(self, rows: Iterator[list[str]], header: list[str], extra: Sequence[str]) -> Floats:
        places = [header.index(name) for name in self._columns]
        further = [header.index(name) if name in header else sys.maxsize for name in extra]
        values = array("d")
        for row in rows:
            cells = [row[place].strip() if place < len(row) else "" for place in places]
            if self._blank_positions and not any(cells[1:]):
                values.extend([self._number("t", cells[0])] + [math.nan] * (len(cells) - 1))
            else:
                values.extend(map(self._number, self._columns, cells))
            values.extend(
                _optional(row[place]) if place < len(row) else math.nan for place in further
            )
        self._check_decimal_mark()
        return np.array(values).reshape(-1, len(places) + len(extra))

    def _find_header(self, stream: TextIO) -> list[str]:
        best: list[str] = []
        for line in islice(stream, HEADER_LINES):
            self._line += 1
            for self._delimiter in DELIMITERS:
                header = _column_names(line, self._delimiter)
                found = [name for name in self._columns if name in header]
                if twice := [name for name in found if header.count(name) > 1]:
                    raise self._fault(f"two columns are called {twice[0]}. Rename one")
                if len(found) == len(self._columns):
                    return header
                best = max(best, found, key=len)
        missing = ", ".join(name for name in self._columns if name not in best)
        fault = (
            f"has no column {missing}" if best else "has no header" if self._line else "is empty"
        )
        raise InputError(
            f"{self._path} {fault}. Give a CSV file whose first line names the columns "
            f"{','.join(self._columns)}."
        )

    def _rows(self, stream: Iterable[str], header: list[str]) -> Iterator[list[str]]:
        reader, above = (
            csv.reader(stream, delimiter=self._delimiter, skipinitialspace=True),
            self._line,
        )
        first = header.index(self._columns[0])
        try:
            for row in reader:
                self._line = above + reader.line_num
                if not "".join(row).strip().strip("\x1a") or COMMENT.match(row[0]):
                    continue
                if len(row) > first and row[first].strip("\ufeff ").lower() == header[first]:
                    if _column_names(self._delimiter.join(row), self._delimiter) != header:
                        raise self._fault("a second, different header. Keep one table in a file")
                    continue  # Files that were joined end to end.
                if "".join(row[len(header) :]).strip():
                    raise self._fault(
                        f"{len(row)} values under {len(header)} column names. Write numbers with "
                        "a decimal point, and name every column"
                    )
                yield row
        except csv.Error as error:
            raise self._fault(f"{error}. Check the quotes from there on") from None

    def _number(self, column: str, cell: str) -> float:
        if column == "id" and cell:
            return self._identity(cell)
        text = cell if cell.isascii() else normalize("NFKC", cell).replace("\u2212", "-")
        if grouped := GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if "," in text and COMMA_NUMBER.fullmatch(text):
            self._comma = self._comma or (self._line, cell)
            self._comma_is_decimal = self._comma_is_decimal or not THOUSANDS.fullmatch(text)
            text = text.replace(",", ".")
        elif self._point is None and "." in text:
            self._point = self._line, cell
        try:
            value = math.nan if "_" in text else float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            given = repr(cell[:40]) if cell else "empty"
            raise self._fault(f"{column} is {given}. Write a plain number there, or delete the row")
        return value

    def _identity(self, cell: str) -> float:
        """A whole number stands for itself. Names, and numbers too long for a float, count down."""
        if cell not in self._ids:
            whole = WHOLE_NUMBER.fullmatch(cell)
            self._ids[cell] = float(whole[0].replace(",", ".")) if whole else -1.0 - len(self._ids)
        return self._ids[cell]

    def _check_decimal_mark(self) -> None:
        if self._comma is None:
            return
        self._line, cell = self._comma
        advice = "Write all numbers with a decimal point and no thousands separator"
        if self._point:
            line, other = self._point
            raise self._fault(
                f"{cell!r} has a comma, and {other!r} in line {line} a point. {advice}"
            )
        if not self._comma_is_decimal and self._delimiter != ";":
            raise self._fault(f"the comma in {cell!r} may mark decimals or thousands. {advice}")

    def _fault(self, text: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}: {text}.")
