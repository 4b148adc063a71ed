"""Sightings whose place is known and whose time is only known to lie in a window."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.errors import InputError
from tracking_core.recordings.tables.cells import fault_in
from tracking_core.recordings.tables.table import read_columns

COLUMNS, FURTHER = ("x", "y", "t_min", "t_max"), ("id", "sigma")


@dataclass(frozen=True)
class SightingTable:
    """One entry for each row, in the file's order."""

    places: Floats
    """(N, 2) in the tracks' frame and unit."""
    windows: Floats
    """(N, 2): the earliest and the latest time, in seconds."""
    ids: Ints | None
    """(N,): the track that each belongs to. None if the column is absent or empty."""
    sigmas: Floats | None
    """(N,): the standard deviation of each place. None if the column is absent or empty."""
    lines: Ints
    """(N,): where each stands in the file, from 1."""


def read_sightings(path: Path) -> SightingTable:
    """Read a table of x,y,t_min,t_max[,id,sigma], or raise InputError naming the line at fault."""
    table = read_columns(path, COLUMNS, FURTHER)
    if not len(table.lines):
        raise InputError(f"{path} has no rows below its header. Add rows of {','.join(COLUMNS)}.")
    places, windows, (ids, sigmas) = table.values[:, :2], table.values[:, 2:4], table.values.T[4:]

    def refuse(wrong: Bools, text: str) -> None:
        if wrong.any():
            raise fault_in(path, int(table.lines[wrong.argmax()]), text)

    refuse(windows[:, 0] > windows[:, 1], "t_min is later than t_max. Swap or correct them")
    refuse(sigmas <= 0, "sigma is not above 0. Give the place's standard deviation")
    refuse(ids < 0, "id is not a whole number from 0. Give the id of a track")
    for name, empty in zip(FURTHER, np.isnan([ids, sigmas]), strict=True):
        if not empty.all():
            refuse(empty, f"{name} is empty. Fill it in on every row, or on none")
    return SightingTable(
        places.copy(),
        windows.copy(),
        None if np.isnan(ids[0]) else ids.astype(np.int64),
        None if np.isnan(sigmas[0]) else sigmas.copy(),
        table.lines,
    )
