"""Bring tracks onto the truth's times.

A table has no row for a frame in which nothing was there, so frames are known by their rows alone,
and a silence is told from a slow sensor by the table's usual step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.errors import InputError

SAME_TIME = 6e-4
"""Seconds. Covers a stamp rounded to three decimals, and float64's 0.2 microseconds near 1.7e9."""
SILENCE = 1.5
"""A gap of more than this many usual steps holds frames that have no rows."""


@dataclass(frozen=True)
class Targets:
    """What is there at one time: `ids` (N,), ascending, and `positions` (N, 2)."""

    ids: Ints
    positions: Floats


NOBODY = Targets(np.empty(0, np.int64), np.empty((0, 2)))


class Timeline:
    """A table of t, id, x, y rows, (N, 4) in any order, that can be read at any time.

    Ids are renumbered from 0. Of rows with one stamp and one id, as two sensors give, the last
    stands.
    """

    def __init__(self, table: Floats, name: str) -> None:
        rows = _checked(table, name)
        ids = np.unique(rows[:, 1], return_inverse=True)[1].astype(np.int64)
        order = np.lexsort((ids, rows[:, 0]))
        stamps, ids = rows[order, 0], ids[order]
        last = np.ones(len(ids), bool)
        last[:-1] = (np.diff(stamps) > 0) | (np.diff(ids) > 0)
        self._ids, self._positions = ids[last], rows[order[last], 2:4]
        self.stamps, starts = np.unique(stamps[last], return_index=True)
        self._bounds = np.append(starts, len(self._ids))
        self.step = self._usual_step()

    def frame(self, index: int) -> Targets:
        """The rows at `stamps[index]`."""
        rows = slice(self._bounds[index], self._bounds[index + 1])
        return Targets(self._ids[rows], self._positions[rows])

    def sizes(self) -> Ints:
        """Number of rows at each stamp."""
        return np.diff(self._bounds)

    def nearest(self, times: Floats) -> Ints:
        """The frame that speaks for each of `times`, or -1 where the table is silent."""
        if not len(self.stamps):
            return np.full(len(times), -1)
        before, after = self._neighbours(times)
        since, until = np.abs(times - self.stamps[before]), np.abs(self.stamps[after] - times)
        close = np.minimum(since, until) <= self.step / 2 + SAME_TIME
        index = np.where(since <= until + 1e-6, before, after)
        return np.where(close | self._unbroken(before, after), index, -1)

    def sample(self, times: Floats) -> Iterator[Targets]:
        """The nearest frame's targets at each time, interpolated where both neighbours hold one."""
        before, after = self._neighbours(times)
        unbroken = self._unbroken(before, after) if len(self.stamps) else np.zeros(len(times), bool)
        for k, index in enumerate(self.nearest(times)):
            if index < 0:
                yield NOBODY
            elif unbroken[k] and abs(times[k] - self.stamps[index]) > SAME_TIME:
                yield self._between(index, before[k] + after[k] - index, times[k])
            else:
                yield self.frame(index)

    def _neighbours(self, times: Floats) -> tuple[Ints, Ints]:
        after = np.searchsorted(self.stamps, times)
        return np.maximum(after - 1, 0), np.minimum(after, len(self.stamps) - 1)

    def _unbroken(self, before: Ints, after: Ints) -> Bools:
        gaps = self.stamps[after] - self.stamps[before]
        return np.asarray((after > before) & (gaps <= SILENCE * self.step))

    def _between(self, near: int, far: int, time: float) -> Targets:
        here, there = self.frame(near), self.frame(far)
        _, i, j = np.intersect1d(here.ids, there.ids, assume_unique=True, return_indices=True)
        share = (time - self.stamps[near]) / (self.stamps[far] - self.stamps[near])
        positions = here.positions.copy()
        positions[i] += share * (there.positions[j] - here.positions[i])
        return Targets(here.ids, positions)

    def _usual_step(self) -> float:
        """Upper quartile of the gaps between successive frames that share an id.

        The median would be the short gap between two sensors that fire almost together.
        """
        frames = np.repeat(np.arange(len(self.stamps)), self.sizes())
        order = np.argsort(self._ids, kind="stable")
        frames = frames[order]
        carried = (np.diff(self._ids[order]) == 0) & (np.diff(frames) == 1)
        gaps = np.diff(self.stamps)[np.unique(frames[:-1][carried])]
        gaps = gaps[gaps > SAME_TIME]
        return float(np.quantile(gaps, 0.75, method="lower")) if len(gaps) else 0.0


def _checked(table: Floats, name: str) -> Floats:
    rows = np.asarray(table, dtype=np.float64)
    if rows.size == 0:
        return np.empty((0, 4))
    if rows.ndim != 2 or rows.shape[1] < 4:
        raise InputError(f"The {name} table has shape {rows.shape}. Give it rows of t, id, x, y.")
    bad = np.flatnonzero(~(np.abs(rows[:, :4]) < 1e100).all(axis=1))
    if len(bad):
        raise InputError(
            f"Row {bad[0] + 1} of the {name} table holds a value that is not a usable number. "
            "Correct the row or remove it."
        )
    return rows
