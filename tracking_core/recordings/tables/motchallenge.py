"""MOTChallenge sequences: tables of boxes, seqinfo.ini and img1 (Milan and others, 2016)."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.inputs import Boxes
from tracking_core.metrics.boxes import centres
from tracking_core.recordings.recording import Item, Recording
from tracking_core.recordings.tables.cells import fault_in
from tracking_core.recordings.tables.scores import confidence_scale
from tracking_core.recordings.tables.spool import Spool
from tracking_core.recordings.tables.table import (
    HEADER_LINES,
    Table,
    first_lines,
    has_header,
    names_above_numbers,
    read_headless,
)
from tracking_core.recordings.videos.video import FRAME, MAX_FPS, MIN_FPS

DETECTIONS, PICTURES, INFO = "det.txt", "img1", "seqinfo.ini"
COLUMNS = ("frame", "", "left", "top", "width", "height")
"""The second is an id, which a detector leaves at -1."""
ALIASES = {f"bb_{name}": name for name in COLUMNS[2:]}
ALIASES |= {"w": "width", "h": "height", "conf": "score", "confidence": "score"}
TABLES = (DETECTIONS, "gt.txt", "mot.txt")
CORNER = 1.5
"""The edge of the first pixel is 1 in these files, and -0.5 in keepsight."""
DEFAULT_FPS = 25.0
MAX_FRAMES = 10**7
MAX_SCORED_FRAME = 10**6
ENTRY = re.compile(r"""\s*(\w+)\s*[=:]\s*["']?(.*?)["']?\s*([;#].*)?""")


def detections_in(folder: Path) -> Path | None:
    """A sequence's det.txt."""
    places = (folder / DETECTIONS, folder / "det" / DETECTIONS)
    return next((path for path in places if path.is_file()), None)


def holds_boxes(path: Path) -> bool:
    """Whether a table is laid out as det.txt is, whatever it is called."""
    if has_header(path, ("t", "x", "y")):
        return False
    widths = ("width", "bb_width", "w")
    if path.name.lower() in TABLES or any(has_header(path, ("frame", name)) for name in widths):
        return True
    names = names_above_numbers(path, len(COLUMNS))
    return names is not None and len(names) < 3 and not has_header(path, ("x", "y"))


def read_labelled(path: Path, as_truth: bool) -> Floats:
    """Truth or a tracker's result as rows of frame, id, left, top, width, height, (N, 6).

    Rows of truth whose confidence is 0 are left out. An empty file has no rows.
    """
    if is_blank(path):
        return np.empty((0, 6))
    table = read_headless(path, ("frame", "id", *COLUMNS[2:]), "score", ALIASES)
    _check_frames(path, table, MAX_SCORED_FRAME)
    scored = (table.values[:, 6] != 0) | (not as_truth)
    rows, lines = table.values[scored, :6], table.lines[scored]
    if (odd := (rows[:, 4:] < 0).any(axis=1) | (np.abs(rows[:, 2:]) > 1e9).any(axis=1)).any():
        text = (
            "the box has a negative size or is far too large. Give left,top,width,height in pixels"
        )
        raise fault_in(path, lines[odd.argmax()], text)
    order = np.lexsort((rows[:, 1], rows[:, 0]))
    for again in np.flatnonzero(~np.diff(rows[order, :2], axis=0).any(axis=1))[:1]:
        first, second = lines[order[again : again + 2]]
        text = f"line {first} has the same frame and id. Give each target in a frame its own id"
        raise fault_in(path, second, text)
    return rows


def is_blank(path: Path) -> bool:
    """Whether a file holds no text, as the result of a tracker that found nothing."""
    lines = first_lines(path)
    return len(lines) < HEADER_LINES and not "".join(lines).strip()


def centre_rows(labelled: Floats, fps: float) -> Floats:
    """Rows of `read_labelled` as t, id, x, y: the stamps and pixels that `track` would give."""
    places = centres(labelled[:, 2:]) - CORNER
    return np.column_stack([(labelled[:, 0] - 1) / fps, labelled[:, 1], places])


def _check_frames(path: Path, table: Table, last_frame: int) -> None:
    numbers = table.values[:, 0]
    for odd in np.flatnonzero((numbers % 1 != 0) | (numbers < 0) | (numbers > last_frame))[:1]:
        raise fault_in(
            path,
            table.lines[odd],
            f"a frame number of {numbers[odd]:.12g}. Count frames from 1 to at most {last_frame}, "
            "or give a table whose header names t, x and y",
        )


def sequence_rate(folder: Path) -> float | None:
    """The frame rate that seqinfo.ini gives for the files in `folder`."""
    return _entry(folder, "frameRate", MIN_FPS, MAX_FPS)


def boxes_recording(path: Path, fps: float | None, spool: Spool) -> Recording:
    """One reading for each frame of the sequence. Frame number n has the stamp (n - 1) / fps.

    The empty `spool`, 6 wide, holds the rows meanwhile.
    """

    def keep(table: Table) -> None:
        _check_frames(path, table, MAX_FRAMES)
        spool.add(table.values)

    keep(read_headless(path, COLUMNS, "score", ALIASES, keep))
    blocks = [(rows[0, 0], rows[-1, 0], len(_sized(rows))) for rows in spool.blocks()]
    first, count, notes = min(blocks[0][0], 1), sum(size for *_, size in blocks), []
    if first == 0:
        notes.append(f"{path.name} counts frames from 0, so each number is raised by 1.")
    stated = _entry(path.parent, "seqLength", 0, MAX_FRAMES) or 0
    length = int(max(blocks[-1][1] + 1 - first, stated))
    if not count:
        raise InputError(f"{path} has no box with a size. Give frame,id,left,top,width,height.")
    if count < len(spool):
        notes.append(f"Leaving out boxes with no width or height ({len(spool) - count}).")
    scale = confidence_scale((_sized(rows)[:, 5] for rows in spool.blocks()), count, notes)
    rate, origin = _rate(path.parent, fps)
    notes.insert(0, f"Reading {count} boxes in {length} frames, at {rate:g} per second{origin}.")

    def items() -> Iterator[Item]:
        moments, nothing = spool.moments(), np.empty((0, 6))
        moment = next(moments)
        for index in range(length):
            rows: Floats = nothing
            if len(moment) and moment[0, 0] == first + index:
                rows, moment = _sized(moment), next(moments, nothing)
            corners = rows[:, 1:3] - CORNER
            boxes = np.hstack([corners, corners + rows[:, 3:5]])
            scores = None if scale is None else scale(rows[:, 5])
            yield path.name, Boxes(index / rate, FRAME, boxes, scores)

    return Recording(items(), length, notes, rate)


def _sized(rows: Floats) -> Floats:
    return rows[(rows[:, 3:5] > 0).all(axis=1)]


def _rate(folder: Path, fps: float | None) -> tuple[float, str]:
    if fps is not None:
        return fps, ""
    if rate := sequence_rate(folder):
        return rate, f", as {INFO} says"
    return DEFAULT_FPS, f" by default, since no {INFO} gives the rate. If that is wrong, give --fps"


def _entry(folder: Path, key: str, least: float, most: float) -> float | None:
    """A number in the seqinfo.ini of the sequence that `folder` is, or is a part of."""
    folder = folder.absolute()
    places = [folder, folder.parent] if folder.name in ("det", "gt", PICTURES) else [folder]
    path = next((place / INFO for place in places if (place / INFO).is_file()), None)
    for line in first_lines(path) if path else []:
        entry = ENTRY.fullmatch(line.rstrip())
        if entry and entry[1].lower() == key.lower():
            try:
                value = float(re.sub(r",(?!\d{3}$)", ".", entry[2]))
            except ValueError:
                value = math.nan
            if not least <= value <= most:
                raise InputError(
                    f"{path} gives {key} as {entry[2][:40]!r}. Write a plain number from "
                    f"{least:g} to {most:.0f} there."
                )
            return value
    return None
