"""The syntax of calibration files: XML, YAML or bare numbers become a tree of strings."""

import math
import re
from pathlib import Path
from typing import Any
from unicodedata import normalize
from xml.etree import ElementTree

import numpy as np
import yaml

from tracking_core.common.arrays import Floats
from tracking_core.common.text_encoding import encoding_of
from tracking_core.common.yaml_text import ROOMY, LimitedLoader
from tracking_core.errors import InputError

MAX_BYTES = 1_000_000
MAX_NUMBER = 1e30
FORMATS = "Give keepsight's or ROS's camera YAML, a Tsai XML file, or a 3x3 homography"
YAML_KEY = re.compile(r"^[ \t{\"']*[A-Za-z_][\w-]*[\"']? *:", re.MULTILINE)


def read_tree(path: Path) -> dict[str, Any]:
    """The entries of a file, by lower-case name. Bare numbers are the entry `homography`."""
    text = _read_text(path)
    if text.lstrip().startswith("<"):
        return _xml(text, path)
    if (rows := _bare_rows(text)) is not None:
        if [len(row) for row in rows] not in ([3, 3, 3], [9], [1] * 9):
            for cell in (cell for row in rows for cell in row):
                numbers([cell], str(path), 1)
            count = sum(map(len, rows))
            raise InputError(
                f"{path} holds {count} numbers in {len(rows)} rows. Write a homography as three "
                "rows of three, or make one from points with 'keepsight calibrate camera'."
            )
        return {"homography": [cell for row in rows for cell in row]}
    if not YAML_KEY.search(text):
        raise InputError(f"{path} is not a camera calibration. {FORMATS}.")
    return _yaml(text, path)


def numbers(value: Any, name: str, *counts: int) -> Floats:
    """The entry `value`, a number, list, list of rows or OpenCV matrix, as a flat array.

    Raises InputError, about `name`, unless it has one of `counts` numbers.
    """
    if isinstance(value, dict):
        value = value.get("data")
    if value is None or value == "":
        raise InputError(f"{name} is missing. Add it.")
    cells = value.split() if isinstance(value, str) else value
    if isinstance(cells, list) and len(cells) == 3 and all(isinstance(r, list) for r in cells):
        cells = [cell for row in cells for cell in row] if set(map(len, cells)) == {3} else []
    if not isinstance(cells, list) or len(cells) not in counts:
        wanted = f"a list of {' or '.join(map(str, counts))} numbers"
        wanted = {1: "one number", 9: "three rows of three numbers"}.get(max(counts), wanted)
        raise InputError(f"{name} has the wrong length. Give {wanted}, with decimal points.")
    for cell in cells:
        if not (isinstance(cell, str) and abs(_number(cell)) < MAX_NUMBER):
            given = repr(cell[:40]) if isinstance(cell, str) else "a list"
            raise InputError(f"{name} has {given}. Write a plain number, with a decimal point.")
    return np.array([_number(cell) for cell in cells])


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell)
    except ValueError:
        return math.nan


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large for a camera calibration. {FORMATS}.")
    # All that matters is ASCII, so every 8-bit code page may be read as UTF-8.
    text = normalize("NFKC", data.decode(encoding_of(data), "replace"))
    text = re.sub("[\ufeff\x1a]", "", text).replace("\u2212", "-")
    return "\n".join(line for line in text.splitlines() if not line.startswith("```")) + "\n"


def _bare_rows(text: str) -> list[list[str]] | None:
    """The cells of a table of numbers, which may lie under titles; None for any other text."""
    rows: list[list[str]] = []
    for line in text.splitlines():
        # A spreadsheet's error, such as #N/A, starts no comment.
        line = re.sub(r"#(?!N/A|[A-Z/0]+[!?]).*|[\[\]\"']", " ", line).strip(" \t,;|")
        cells = re.split(r"[\s;|]+", line)
        if len(cells) == 3 and all(re.fullmatch(r"[^,.]+(,[^,.]+)?", cell) for cell in cells):
            cells = [cell.replace(",", ".") for cell in cells]
        else:
            cells = re.split(r"[\s,;|]+", line)
        numeric = [math.isfinite(_number(cell)) for cell in cells]
        if numeric[0] or numeric[-2:] == [True, True] or (rows and line):
            rows.append(cells)
    # A title may look like a YAML entry, and a wrapped YAML list like a row.
    table = rows and (not YAML_KEY.search(text) or "[" not in text)
    return rows if table else None


class _TextLoader(LimitedLoader):
    """Leaves values as text, whatever their tags: YAML 1.1 would not take 1e-3 for a number."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.construct_object(item) for item in node.value]
        entries = {}
        for key, value in node.value:
            name = key.value.lower() if isinstance(key.value, str) else "?"
            if name in entries:
                problem = f"{name[:40]} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            entries[name] = self.construct_object(value)
        return entries


def _yaml(text: str, path: Path) -> dict[str, Any]:
    try:
        # OpenCV's first line is not valid YAML.
        tree = _TextLoader(re.sub(r"%YAML[: ]1\.\d", "", text, count=1), ROOMY).get_single_data()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "unreadable value"
        raise InputError(
            f"{path}{where} is not valid YAML ({problem}). Correct it, and indent with spaces."
        ) from None
    if not isinstance(tree, dict):
        raise InputError(f"{path} is not a camera calibration. {FORMATS}.")
    return tree


def _xml(text: str, path: Path) -> dict[str, Any]:
    # Entities can only be declared in a DOCTYPE. A NUL would make the parser guess an encoding.
    if "<!DOCTYPE" in text or "\0" in text:
        raise InputError(f"{path} has a DOCTYPE or is damaged. Keep only its plain XML elements.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Correct it.") from None
    tree: dict[str, Any] = {}
    for element in root:
        name = element.tag.rpartition("}")[2].lower()
        if name in tree:
            raise InputError(f"{path} has <{name[:40]}> twice. Keep one camera in a file.")
        entries = {**element.attrib, **{part.tag: part.text or "" for part in element}}
        tree[name] = {key.lower(): value for key, value in entries.items()} or element.text
    return tree
