"""MOTChallenge sequences: det.txt, seqinfo.ini and img1 (Milan and others, 2016, "MOT16")."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tracking_core.errors import InputError
from tracking_core.inputs import Boxes
from tracking_core.recordings.recording import Item, Recording
from tracking_core.recordings.scores import confidences
from tracking_core.recordings.tables import first_lines, has_header, read_headless, starts_bare
from tracking_core.recordings.video import FRAME, MAX_FPS, MIN_FPS

DETECTIONS, PICTURES, INFO = "det.txt", "img1", "seqinfo.ini"
COLUMNS = ("frame", "", "left", "top", "width", "height")
"""The second is an id, which a detector leaves at -1."""
DEFAULT_FPS = 25.0
MAX_FRAMES = 10**7
ENTRY = re.compile(r"""\s*(\w+)\s*[=:]\s*["']?(.*?)["']?\s*([;#].*)?""")


def detections_in(folder: Path) -> Path | None:
    """A sequence's det.txt."""
    places = (folder / DETECTIONS, folder / "det" / DETECTIONS)
    return next((path for path in places if path.is_file()), None)


def holds_boxes(path: Path) -> bool:
    """Whether a table is laid out as det.txt is, whatever it is called."""
    if has_header(path, ("t", "x", "y")):
        return False
    return path.name.lower() == DETECTIONS or starts_bare(path, len(COLUMNS))


def sequence_rate(folder: Path) -> float | None:
    """The frame rate that seqinfo.ini gives for the files in `folder`."""
    return _entry(folder, "frameRate", MIN_FPS, MAX_FPS)


def boxes_recording(path: Path, fps: float | None) -> Recording:
    """One look for each frame of the sequence. Frame number n has the stamp (n - 1) / fps."""
    table = read_headless(path, COLUMNS, ["score"]).values
    numbers = table[:, 0]
    if len(odd := numbers[(numbers % 1 != 0) | (numbers < 0) | (numbers > MAX_FRAMES)]):
        raise InputError(
            f"{path} has a frame number of {odd[0]:.12g}. Count frames from 1, or give a table "
            "with the header t,x,y."
        )
    notes = []
    if numbers.min() == 0:
        notes.append(f"{path.name} counts frames from 0, so each number is raised by 1.")
        table[:, 0] += 1
    length = int(max(table[:, 0].max(), _entry(path.parent, "seqLength", 0, MAX_FRAMES) or 0))
    sized = (table[:, 3:5] > 0).all(axis=1)
    if not sized.any():
        raise InputError(f"{path} has no box with a size. Give frame,id,left,top,width,height.")
    if not sized.all():
        notes.append(f"Leaving out boxes with no width or height ({np.count_nonzero(~sized)}).")
    table = table[sized][np.argsort(table[sized, 0], kind="stable")]
    corners = table[:, 1:3] - 1.5  # The edge of the first pixel is 1 there, and -0.5 here.
    boxes = np.hstack([corners, corners + table[:, 3:5]])
    scores = confidences(table[:, 5], notes)
    rate, origin = _rate(path.parent, fps)
    notes.insert(
        0, f"Reading {len(boxes)} boxes in {length} frames, at {rate:g} per second{origin}."
    )
    ends = np.searchsorted(table[:, 0], np.arange(length + 1), side="right")

    def items() -> Iterator[Item]:
        for index in range(length):
            rows = slice(ends[index], ends[index + 1])
            own = None if scores is None else scores[rows]
            yield path.name, Boxes(index / rate, FRAME, boxes[rows], own)

    return Recording(items(), length, notes, rate)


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
