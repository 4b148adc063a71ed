"""A uniform grid that lists the boxes which touch each cell, for kernels to search."""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel

ENTRIES_PER_BOX = 16
"""Cells grow until they, and the entries in them, number no more than this for each box."""


class UniformGrid(NamedTuple):
    """Cell c = row * columns + column holds the boxes `items[starts[c]:starts[c + 1]]`."""

    x: float
    y: float
    """The least corner of cell 0."""
    size: float
    columns: int
    rows: int
    starts: Ints
    items: Ints


def index_boxes(lows: Floats, highs: Floats, size: float) -> UniformGrid:
    """Index the boxes with corners `lows` and `highs` (N, 2), in cells at least `size` wide."""
    corner = lows.min(axis=0) if len(lows) else np.zeros(2)
    while True:
        first, last = (((side - corner) / size).astype(np.int64) for side in (lows, highs))
        spans, (columns, rows) = last - first + 1, (last.max(axis=0, initial=0) + 1).tolist()
        counts = spans.prod(axis=1)
        if max(columns * rows, counts.sum()) <= ENTRIES_PER_BOX * len(lows) + 4096:
            break
        size *= 1.5
    boxes = np.arange(len(lows)).repeat(counts)
    up, right = np.divmod(
        np.arange(len(boxes)) - (counts.cumsum() - counts)[boxes], spans[boxes, 0]
    )
    cells = (first[boxes, 1] + up) * columns + first[boxes, 0] + right
    starts = np.append(0, np.bincount(cells, minlength=columns * rows).cumsum())
    items = boxes[np.argsort(cells, kind="stable")]
    return UniformGrid(
        float(corner[0]), float(corner[1]), float(size), columns, rows, starts, items
    )


@kernel
def cell_of(offset: float, size: float, count: int) -> int:
    """The column or row, of `count`, nearest to `offset` from the grid's corner."""
    place = offset / size
    return int(min(place, count - 1.0)) if place > 0.0 else 0
