"""What the cells of a table mean: numbers in any locale, ISO 8601 times, and ids."""

import math
import re
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from unicodedata import normalize

from tracking_core.common.limits import MAX_CLASS_NAME, MAX_CLASSES
from tracking_core.errors import InputError
from tracking_core.inputs import MAX_STAMP

TIMES = ("t", "t_min", "t_max")
"""Columns of seconds, which may hold ISO times instead."""
COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
WHOLE_NUMBER = re.compile(r"\+?\d{1,15}([.,]0*)?")
GROUPED = re.compile(r"[+-]?\d{1,3}([,.' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+|(?<=[' ]\d{3}))")
"""Thousands that leave no doubt: beside a decimal mark, or parted by spaces or apostrophes."""
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
ISO_TIME = re.compile(
    r"(?P<date>\d{4}([-/])\d\d?\2\d\d?|\d{8}(?=T))"
    r"([T _]+(?P<clock>\d\d?:\d\d(:\d\d)?|\d{6})((?<=:\d\d:\d\d|\d{6})[.,](?P<fraction>\d{1,18}))?"
    r" ?(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d)(:?(?P<minutes>[0-5]\d))?)?)?",
    re.IGNORECASE | re.ASCII,
)
MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null"})
"""What programs write for no value."""
FORMULA_SIGNS = ("=", "+", "-", "@")
"""A spreadsheet takes a cell that starts so for a formula, unless an apostrophe comes first."""
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)

Example = tuple[int, str]
"""A line's number, and a cell in it."""


def fault_in(path: Path, line: int, text: str) -> InputError:
    """The error for a line of a table."""
    return InputError(f"{path}, line {line}: {text}.")


def _lenient_number(cell: str) -> float:
    """A number or a percentage, or NaN."""
    text = _ungrouped(_plain(cell)).replace(",", ".")
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class CellParser:
    """Reads the cells of one file, and remembers how it spells them. The caller sets `line`."""

    def __init__(self, path: Path) -> None:
        self.path, self.line = path, 0
        self._ids: dict[str, float] = {}
        self._point: Example | None = None
        self._comma: Example | None = None
        self._comma_is_decimal = False
        self._clocks: dict[str, Example] = {}
        self._unread: dict[str, Example] = {}
        self._classes: dict[str, int] = {}
        self.labels: list[str] = []

    def fault(self, text: str) -> InputError:
        """The error for the current line."""
        return fault_in(self.path, self.line, text)

    def value(self, column: str, cell: str) -> float:
        """The finite number that `cell` stands for in `column`."""
        if column == "id" and cell:
            return self._identity(cell)
        text = _plain(cell)
        if column not in TIMES:
            value, advice = self._number(text), "Write a plain number there"
        else:
            value = self._time(column, text)
            advice = "Write seconds there, or an ISO time such as 2024-03-01T12:00:00Z"
        if not math.isfinite(value):
            given = repr(cell[:40]) if cell else "empty"
            raise self.fault(f"{column} is {given}. {advice}, or delete the row")
        return value

    def optional_value(self, column: str, cell: str) -> float:
        """The number in `cell` or, for `class`, its index in `labels`. NaN if it holds neither."""
        if (cell := cell.strip()).lower() in MISSING:
            return math.nan
        if column == "class":
            label = cell[:MAX_CLASS_NAME].removeprefix("'" if cell[1:2] in FORMULA_SIGNS else "")
            key = normalize("NFKC", label).casefold()  # The first spelling stands for all.
            # One past the limit, so that the tracks' classes find it passed and say so.
            if key not in self._classes and len(self.labels) <= MAX_CLASSES:
                self._classes[key] = len(self.labels)
                self.labels.append(label)
            return self._classes.get(key, math.nan)
        value = _lenient_number(cell)
        if column != "score" and (math.isnan(value) or (self._point and THOUSANDS.fullmatch(cell))):
            self._unread.setdefault(column, (self.line, cell[:40]))
            return math.nan
        return value

    def notes(self) -> list[str]:
        """Where optional columns held something that is no number."""
        return [
            f"In line {line}, {column} is {cell!r}. Such cells count as empty: write plain numbers."
            for column, (line, cell) in self._unread.items()
        ]

    def check_decimal_mark(self, delimiter: str) -> None:
        """Once all cells are read, raise InputError if a comma could mean two things."""
        if self._comma is None:
            return
        self.line, cell = self._comma
        advice = "Write all numbers with a decimal point and no thousands separator"
        if self._point:
            line, other = self._point
            raise self.fault(
                f"{cell!r} has a comma, and {other!r} in line {line} a point. {advice}"
            )
        if not self._comma_is_decimal and delimiter != ";":
            raise self.fault(f"the comma in {cell!r} may mark decimals or thousands. {advice}")

    def _number(self, text: str) -> float:
        try:
            value = math.nan if "_" in text else float(text)
        except ValueError:
            return self._local_number(text)
        if self._point is None and "." in text:
            self._point = self.line, text
        return value

    def _local_number(self, cell: str) -> float:
        text = _ungrouped(cell)
        grouped = text != cell
        if COMMA_NUMBER.fullmatch(text):
            self._comma = self._comma or (self.line, cell)
            self._comma_is_decimal |= grouped or not THOUSANDS.fullmatch(text)
            return float(text.replace(",", "."))
        return self._number(text) if grouped else math.nan

    def _time(self, column: str, text: str) -> float:
        value, clock = self._number(text), "seconds"
        if math.isnan(value) and (parts := ISO_TIME.fullmatch(text)):
            value = _since_epoch(parts)
            clock = "a time with a zone" if parts["zone"] else "a time without a zone"
        if not math.isfinite(value):
            return value
        if abs(value) > MAX_STAMP:
            raise self.fault(f"{column} is {text[:40]!r}. Give {column} in seconds")
        if clock not in self._clocks:
            for other, (line, example) in self._clocks.items():
                raise self.fault(
                    f"{text[:40]!r} is {clock}, and {example[:40]!r} in line {line} is {other}. "
                    "Write all times in one way"
                )
            self._clocks[clock] = self.line, text
        return value

    def _identity(self, cell: str) -> float:
        """A whole number stands for itself. Names, and numbers too long for a float, count down."""
        if cell not in self._ids:
            whole = WHOLE_NUMBER.fullmatch(cell)
            self._ids[cell] = float(whole[0].replace(",", ".")) if whole else -1.0 - len(self._ids)
        return self._ids[cell]


def _ungrouped(cell: str) -> str:
    grouped = GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell


def _plain(cell: str) -> str:
    return cell if cell.isascii() else normalize("NFKC", cell).replace("\u2212", "-")


def _since_epoch(parts: re.Match[str]) -> float:
    """Seconds since 1970, or NaN for a day or an hour that does not exist. No zone means UTC."""
    date, clock = parts["date"], parts["clock"] or ""
    year, month, day = re.split("[-/]", date) if parts[2] else (date[:4], date[4:6], date[6:])
    hour, minute, second = [*re.findall(r"\d\d?", clock), "0", "0", "0"][:3]
    offset = timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
    try:
        zone = timezone(-offset if parts["sign"] == "-" else offset)
        moment = datetime(
            int(year), int(month), int(day), int(hour), int(minute), int(second), tzinfo=zone
        )
    except ValueError:
        return math.nan
    # Rounded once, so that the result is the float of the same time written in seconds.
    whole = (moment - EPOCH) // timedelta(seconds=1)
    return float(whole + Decimal(f"0.{parts['fraction'] or 0}"))
