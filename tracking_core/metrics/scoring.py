"""Score a table of tracks against a table of truth."""

from dataclasses import asdict, dataclass

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.errors import InputError, SettingsError
from tracking_core.metrics.alignment import Timeline
from tracking_core.metrics.gospa import squared_parts
from tracking_core.metrics.identity import ClearMot, IdentityOverlap
from tracking_core.metrics.trajectory import TrajectoryMetric


@dataclass(frozen=True)
class Score:
    """Distances are in the tables' unit. Counts are sums over the truth's times."""

    gospa: float
    """Root mean square over the truth's times. Its square is the sum of its parts' squares."""
    gospa_localisation: float
    gospa_missed: float
    gospa_false: float
    trajectory: float | None
    """Like `gospa`, with a switch costing the cut-off; None where it is too costly to find."""
    mota: float
    idf1: float
    switches: int
    mean_error: float | None
    """Mean distance within the matched pairs; None if there are none."""
    matched: int
    missed: int
    false: int
    times: int
    """Number of distinct stamps in the truth."""
    unscored: int
    """Rows of tracks at times on which the truth is silent. They enter no other figure."""
    cutoff: float

    def as_dict(self) -> dict[str, float | int | None]:
        """The fields by name, ready for JSON."""
        return asdict(self)


def score(truth: Floats, tracks: Floats, cutoff: float) -> Score:
    """Compare `tracks` (M, 4) with `truth` (N, 4), both rows of t, id, x, y, at the truth's times.

    A track farther than `cutoff` from a target does not count as following it.
    """
    if not 1e-100 < cutoff < 1e100:
        raise SettingsError(
            f"The cut-off cannot be {cutoff:g}. Give a distance above 0, such as 0.5 for people."
        )
    true, tracked = Timeline(truth, "truth"), Timeline(tracks, "tracks")
    if not len(true.stamps):
        raise InputError("The truth has no rows, so there is nothing to score. Check its file.")

    parts, clear, overlap = np.zeros(3), ClearMot(cutoff), IdentityOverlap(cutoff)
    trajectory = TrajectoryMetric(cutoff, switch_cost=cutoff)
    for index, found in enumerate(tracked.sample(true.stamps)):
        present = true.frame(index)
        distances = np.linalg.norm(present.positions[:, None] - found.positions[None], axis=2)
        parts += squared_parts(distances, cutoff)
        for measure in (clear, overlap, trajectory):
            measure.add(present.ids, found.ids, distances)
    parts /= len(true.stamps)

    uncovered = true.nearest(tracked.stamps) < 0
    used = tracked.nearest(true.stamps)
    uncovered[used[used >= 0]] = False
    return Score(
        gospa=float(np.sqrt(parts.sum())),
        gospa_localisation=float(np.sqrt(parts[0])),
        gospa_missed=float(np.sqrt(parts[1])),
        gospa_false=float(np.sqrt(parts[2])),
        trajectory=trajectory.root_mean_square(),
        mota=1 - (clear.missed + clear.false + clear.switches) / (clear.matched + clear.missed),
        idf1=overlap.f1(),
        switches=clear.switches,
        mean_error=clear.total_error / clear.matched if clear.matched else None,
        matched=clear.matched,
        missed=clear.missed,
        false=clear.false,
        times=len(true.stamps),
        unscored=int(tracked.sizes()[uncovered].sum()),
        cutoff=float(cutoff),
    )
