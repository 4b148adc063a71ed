"""Tables of detections: t, x and y, perhaps with a score, a class and a 3D box."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.inputs import Detections
from tracking_core.recordings.recording import Item, Recording
from tracking_core.recordings.tables.scores import confidence_scale
from tracking_core.recordings.tables.spool import Spool
from tracking_core.recordings.tables.table import Table, stream_table

OPTIONAL = (
    ("score", "confidence"),
    ("class", "class_name", "class_id", "label"),
    ("z",),
    ("length",),
    ("width",),
    ("height",),
    ("yaw",),
)
"""The columns after t, x and y, each with the names that it may have."""
WIDTH = 3 + len(OPTIONAL)
SCORE, CLASS, GROUND_Z, SIZES, YAW = 3, 4, 5, slice(6, 9), 9


def detections_recording(path: Path, frame: str, spool: Spool) -> Recording:
    """Rows with the same `t` are one reading in `frame`, in whatever order the rows come.

    The empty `spool`, WIDTH wide, holds the rows meanwhile.
    """
    largest = np.full(WIDTH, np.nan)

    def keep(table: Table) -> None:
        spool.add(table.values)
        largest[:] = np.fmax.reduce(np.vstack([largest, np.abs(table.values)]))

    last = stream_table(path, ("t", "x", "y"), OPTIONAL, keep)
    if not len(spool):
        raise InputError(f"{path} has no rows below its header. Add detections as t,x,y.")
    count = sum(len(_filled(rows)) for rows in spool.blocks())
    times = sum(1 for _ in spool.moments())
    notes = [f"Reading {count} detections at {times} times.", *last.notes]
    scale = confidence_scale((_filled(rows)[:, SCORE] for rows in spool.blocks()), count, notes)
    given, radians = ~np.isnan(largest), 1.0
    if largest[YAW] > 2.0 * np.pi + 0.5:  # Noise may carry an angle a little past a whole turn.
        notes.append(f"The yaws reach {largest[YAW]:g}, so they are taken as degrees.")
        radians = np.pi / 180.0
    labels = np.array([*last.labels, ""], object)

    def items() -> Iterator[Item]:
        for moment in spool.moments():
            rows = _filled(moment)
            rows = rows[np.lexsort(rows.T[SCORE::-1])]  # Births are numbered in order.
            classes = None
            if given[CLASS]:
                classes = labels[np.nan_to_num(rows[:, CLASS], nan=-1).astype(int)].tolist()
            found = Detections(
                float(moment[0, 0]),
                frame,
                rows[:, 1:3].copy(),
                None if scale is None else scale(rows[:, SCORE]),
                classes=classes,
                sizes=rows[:, SIZES] if given[SIZES].any() else None,
                orientations=radians * rows[:, YAW] if given[YAW] else None,
                ground_z=rows[:, GROUND_Z] if given[GROUND_Z] else None,
            )
            yield path.name, found

    return Recording(items(), times, notes)


def _filled(rows: Floats) -> Floats:
    """A row with `t` alone says that nothing was detected then."""
    return rows[~np.isnan(rows[:, 1])]
