"""Reads the truth and a run's tracks, as the manual's file formats describe them."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]


def read_columns(path: Path, names: str = "t id x y") -> Floats:
    """The named columns of a CSV file with a header, (N, len(names))."""
    with path.open(newline="") as file:
        lines = csv.reader(file)
        header = next(lines)
        columns = [header.index(name) for name in names.split()]
        rows = [[line[column] for column in columns] for line in lines]
    return np.array(rows, dtype=float).reshape(-1, len(columns))


def read_boxes(path: Path, width: int = 6) -> Floats:
    """The first columns of a MOTChallenge file: frame, id, left, top, width, height, ..."""
    rows = [line.split(",")[:width] for line in path.read_text().splitlines()]
    return np.array(rows, dtype=float).reshape(-1, width)


def by_frame(table: Floats, frames: range) -> Iterator[Floats]:
    """The rows of each frame, in order of their ids (column 1), which are renumbered from 0."""
    rows = table[np.lexsort((table[:, 1], table[:, 0]))]
    rows[:, 1] = np.unique(rows[:, 1], return_inverse=True)[1]
    for frame in frames:
        yield rows[slice(*np.searchsorted(rows[:, 0], (frame, frame + 1)))]
