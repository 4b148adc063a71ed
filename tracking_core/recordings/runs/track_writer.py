"""tracks.csv and smoothed.csv, which have only the columns that their run knows something of."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.datatypes import Tracks
from tracking_core.recordings.runs.rows import stamp_cell, text_cell

FIXED = ("t", "id", "x", "y", "vx", "vy", "existence", "seen", "var_x", "cov_xy", "var_y", "radius")
OPTIONAL = {"class": "", "z": "nan", "height": "nan", "length": "nan", "width": "nan"}
"""In their order, with the cell of a track of which that is not known."""


class TrackWriter:
    """Writes one file. The first Tracks say whether it has headings, and which modes."""

    def __init__(self, path: Path, first: Tracks) -> None:
        headings = () if first.headings is None else ("heading", "heading_sigma")
        self._columns = [*FIXED, *headings, *(f"p_{name}" for name in first.mode_names), "frame"]
        self._path, self._optional = path, list[str]()
        self._file = path.open("w", encoding="utf-8", newline="")
        self._file.write(",".join(self._columns) + "\n")

    def add(self, tracks: Tracks, frame_number: int) -> None:
        """Append a row for each track."""
        if not len(tracks):
            return
        known = _optional_columns(tracks)
        for name in known.keys() - self._optional:
            self._insert(name)
        radius = tracks.radii.sum(axis=1) / max(tracks.radii.shape[1], 1)
        spread = tracks.covariances[:, (0, 0, 1), (0, 1, 1)]
        more = [each for each in (tracks.headings, tracks.modes) if each is not None]
        table = np.column_stack(
            [tracks.states, tracks.existence, tracks.seen, spread, radius, *more]
        )
        line = f"{stamp_cell(tracks.stamp)},%d,%.4f,%.4f,%.4f,%.4f,%.4f,%d,%.5g,%.5g,%.5g,%.4f"
        line += ",%.4f" * sum(each.shape[1] for each in more) + f",{frame_number}"
        columns = [tracks.ids.tolist(), *table.T.tolist()]
        for name in self._optional:
            if name in known:
                line += ",%s" if name == "class" else ",%.4f"
                columns.append(known[name])
            else:
                line += f",{OPTIONAL[name]}"
        self._file.write("".join([f"{line % row}\n" for row in zip(*columns, strict=True)]))

    def close(self) -> None:
        """Finish the file."""
        self._file.close()

    def _insert(self, name: str) -> None:
        """Add a column. Most often that is at the first track, when there are no rows to copy."""
        self._optional = [each for each in OPTIONAL if each in (*self._optional, name)]
        place = len(self._columns) + self._optional.index(name)
        self._file.close()
        narrow = self._path.rename(self._path.with_suffix(".narrow"))
        self._file = self._path.open("w", encoding="utf-8", newline="")
        with narrow.open(encoding="utf-8") as lines:
            for number, line in enumerate(lines):
                cells = line.removesuffix("\n").split(",")  # No cell is quoted.
                cells.insert(place, OPTIONAL[name] if number else name)
                self._file.write(",".join(cells) + "\n")
        narrow.unlink()


def _optional_columns(tracks: Tracks) -> dict[str, list[Any]]:
    """The OPTIONAL columns of which something is known."""
    boxes, numbers = tracks.oriented_boxes, {"z": tracks.ground_z, "height": tracks.heights}
    if boxes is not None:
        numbers |= {"length": boxes[:, 2], "width": boxes[:, 3]}
    columns: dict[str, list[Any]] = {}
    for name, values in numbers.items():
        if values is not None and not all(map(math.isnan, column := values.tolist())):
            columns[name] = column
    if tracks.class_names and any(labels := tracks.labels()):
        columns["class"] = [text_cell(label) for label in labels]
    return columns
