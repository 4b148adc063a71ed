"""Series of bounded size, for runs whose length is not known in advance."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracking_core.common.arrays import Floats

Record = Mapping[str, NDArray[Any]]
"""Named arrays that describe one moment."""


class _Kept(NamedTuple):
    turn: int
    size: int
    record: Record


class Thinned:
    """Every `stride`-th record of each source. The stride doubles whenever a limit is passed.

    Sources are counted apart, or one of two that alternate would vanish.
    """

    def __init__(self, max_records: int, max_numbers: int) -> None:
        self.stride = 1
        self._max_records, self._max_numbers = max_records, max_numbers
        self._turns: Counter[int] = Counter()
        self._kept: list[_Kept] = []
        self._numbers = 0

    def offer(self, source: int = 0) -> int | None:
        """Count a record before it is built. Returns its turn if it is wanted, else None."""
        turn = self._turns[source]
        self._turns[source] += 1
        return None if turn % self.stride else turn

    def keep(self, turn: int, record: Record) -> None:
        """Store the record that `offer` asked for."""
        size = sum(array.size for array in record.values())
        self._kept.append(_Kept(turn, size, record))
        self._numbers += size
        while self._too_large() and any(kept.turn for kept in self._kept):
            self.stride *= 2
            self._kept = [kept for kept in self._kept if kept.turn % self.stride == 0]
            self._numbers = sum(kept.size for kept in self._kept)

    def records(self) -> list[Record]:
        """What is left, in the order of arrival."""
        return [kept.record for kept in self._kept]

    def _too_large(self) -> bool:
        return len(self._kept) > self._max_records or self._numbers > self._max_numbers


class Peaks:
    """The largest of every `stride` successive values, so that thinning hides no spike."""

    def __init__(self, pairs: int) -> None:
        self.stride = 1
        self._peaks = np.full(2 * pairs, np.nan)
        self._count = 0

    def add(self, value: float) -> None:
        """Take the next value; NaN if there is none."""
        if self._count == self.stride * len(self._peaks):
            merged = np.fmax(self._peaks[::2], self._peaks[1::2])
            self._peaks = np.append(merged, np.full(len(merged), np.nan))
            self.stride *= 2
        slot = self._count // self.stride
        self._peaks[slot] = np.fmax(self._peaks[slot], value)
        self._count += 1

    def values(self) -> Floats:
        """One peak for each stride begun."""
        return self._peaks[: -(-self._count // self.stride)]
