"""Counts of one or more sequences, by keepsight's own metrics, and the figures that follow."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.metrics.hota import Hota, HotaSums, similarity
from tracking_core.metrics.identity import ClearMot, IdentityOverlap

Figures = dict[str, float]


@dataclass(frozen=True)
class Comparison:
    """One time: ids of the targets (N,) and the tracks (M,), from 0, and distances (N, M)."""

    targets: Ints
    tracks: Ints
    distances: Floats
    ignorable: Bools | bool = False
    """(M,): tracks that cost nothing if they follow no target, as where labels are lacking."""


@dataclass(frozen=True)
class Tally:
    """Adding two pools their sequences, as the public benchmarks do."""

    matched: int
    missed: int
    false: int
    switches: int
    total_error: float
    identified: float
    """Rows that the best pairing of ids explains: 2 IDTP."""
    hota: HotaSums

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def figures(self) -> Figures:
        """Named as in `keepsight score --json`."""
        mistakes = self.missed + self.false + self.switches
        return {
            "mota": 1 - mistakes / (self.matched + self.missed),
            "idf1": self.identified / self.hota.rows,
            **self.hota.figures(),
            **{name: getattr(self, name) for name in ("switches", "matched", "missed", "false")},
            **({"mean_error": self.total_error / self.matched} if self.matched else {}),
        }


def tally(times: Iterable[Comparison], cutoff: float, by_overlap: bool = False) -> Tally:
    """Count a sequence. With `by_overlap`, its distances and the cut-off are 1 - IoU."""
    clear, overlap, hota, ignored = ClearMot(cutoff), IdentityOverlap(cutoff), Hota(), 0
    for time in times:
        kept = ~np.broadcast_to(time.ignorable, len(time.tracks))
        kept[[column for _, column in clear.add(time.targets, time.tracks, time.distances)]] = True
        ignored += int((~kept).sum())
        tracks, distances = time.tracks[kept], time.distances[:, kept]
        overlap.add(time.targets, tracks, distances)
        hota.add(time.targets, tracks, similarity(distances, cutoff, by_overlap))
    sums = hota.sums()
    counts = clear.matched, clear.missed, clear.false - ignored, int(clear.switches)
    return Tally(*counts, clear.total_error, overlap.f1() * sums.rows, sums)
