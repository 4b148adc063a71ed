"""Score a table of tracks against a table of truth."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.errors import InputError, SettingsError
from tracking_core.metrics.alignment import Timeline
from tracking_core.metrics.boxes import centre_distances, overlap_distances
from tracking_core.metrics.gospa import SetDistance
from tracking_core.metrics.hota import Hota, similarity
from tracking_core.metrics.identity import ClearMot, IdentityOverlap
from tracking_core.metrics.trajectory import PARTS, SOLVERS, TrajectoryMetric

MAX_ORDER = 4.0
"""Higher powers of small errors vanish beside the solvers' tolerances."""
NO_TRUTH = "The truth has no rows, so there is nothing to score. Check its file."

Moment = tuple[Ints, Ints, Floats]
"""The ids of the targets (N,) and of the tracks (M,) at one time, and their distances (N, M)."""


@dataclass(frozen=True)
class Rules:
    """How to score. Raises SettingsError for a value out of range."""

    cutoff: float
    order: float = 2.0
    switch_cost: float | None = None
    """A distance. None stands for the cut-off."""
    solver: str = "auto"

    def __post_init__(self) -> None:
        if not 1e-100 < self.cutoff < 1e100:
            raise SettingsError(
                f"The cut-off cannot be {self.cutoff:g}. Give a distance above 0, such as 0.5 for "
                "people."
            )
        if not 1 <= self.order <= MAX_ORDER:
            raise SettingsError(f"The order cannot be {self.order:g}. Give 1 to {MAX_ORDER:g}.")
        if self.switch_cost is not None and not 0 <= self.switch_cost < 1e100:
            raise SettingsError(
                f"The switch cost cannot be {self.switch_cost:g}. Give a distance of 0 or more."
            )
        if self.solver not in SOLVERS:
            raise SettingsError(f"Unknown solver {self.solver!r}. Use one of {', '.join(SOLVERS)}.")

    def distance(self, costs: Floats | float) -> Floats:
        """The distances that `costs` stand for, which are powers in units of the cut-off."""
        return np.asarray(self.cutoff * np.power(costs, 1 / self.order))


@dataclass(frozen=True)
class Score:
    """Distances are in the tables' unit. Counts are sums over the truth's times."""

    gospa: float
    """Root mean square over the truth's times. Its square is the sum of its parts' squares."""
    gospa_localisation: float
    gospa_missed: float
    gospa_false: float
    trajectory: float | None
    """Like `gospa`, with a cost for each switch; None where it is too costly to find."""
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
    ospa: float
    """Root mean square over the truth's times."""
    trajectory_localisation: float | None
    trajectory_missed: float | None
    trajectory_false: float | None
    trajectory_switch: float | None
    trajectory_gap: float | None
    """The most by which `trajectory` may be too high. It is 0 except after ADMM."""
    order: float
    """Where this is not 2, read "square" and "root" above as that power and that root."""
    switch_cost: float
    hota: float | None = None
    """The geometric mean of the next two, averaged over 19 thresholds of similarity."""
    deta: float | None = None
    """Detection accuracy."""
    assa: float | None = None
    """Association accuracy."""
    loca: float | None = None
    """Localisation accuracy: the mean similarity of the matched pairs."""

    def as_dict(self) -> dict[str, float | int | None]:
        """The fields by name, ready for JSON."""
        return asdict(self)


@dataclass(frozen=True)
class Evaluation:
    """A score, and its costs at each of `times` (K,), which `Rules.distance` makes distances."""

    score: Score
    times: Floats
    ospa: Floats
    """(K,)"""
    gospa: Floats
    """(K, 3): localisation, missed, false."""
    trajectory: Floats | None
    """(K, 4): the same, and switch."""


def score(truth: Floats, tracks: Floats, cutoff: float) -> Score:
    """Compare `tracks` (M, 4) with `truth` (N, 4), both rows of t, id, x, y, at the truth's times.

    A track farther than `cutoff` from a target does not count as following it.
    """
    return evaluate_points(truth, tracks, Rules(cutoff)).score


def evaluate_points(truth: Floats, tracks: Floats, rules: Rules) -> Evaluation:
    """As `score`, by any rules and time by time."""
    true, tracked = Timeline(truth, "truth"), Timeline(tracks, "tracks")
    if not len(true.stamps):
        raise InputError(NO_TRUTH)

    def moments() -> Iterator[Moment]:
        for index, found in enumerate(tracked.sample(true.stamps)):
            present = true.frame(index)
            offsets = present.positions[:, None] - found.positions[None]
            yield present.ids, found.ids, np.linalg.norm(offsets, axis=2)

    uncovered = true.nearest(tracked.stamps) < 0
    used = tracked.nearest(true.stamps)
    uncovered[used[used >= 0]] = False
    return _evaluate(true.stamps, moments(), rules, int(tracked.sizes()[uncovered].sum()))


def evaluate_boxes(truth: Floats, tracks: Floats, rules: Rules, by_overlap: bool) -> Evaluation:
    """Compare rows of frame, id, left, top, width, height, with each id once in a frame.

    The distance is 1 - IoU, or else that of the centres. As in MOTChallenge, a frame without rows
    is empty, not unlabelled: each one from the first to the last of either table is scored.
    """
    if not len(truth):
        raise InputError(NO_TRUTH)
    numbers = np.append(truth[:, 0], tracks[:, 0])
    frames = np.arange(numbers.min(), numbers.max() + 1)
    distances = overlap_distances if by_overlap else centre_distances
    both = zip(_by_frame(truth, frames), _by_frame(tracks, frames), strict=True)
    moments = ((ids, others, distances(true, found)) for (ids, true), (others, found) in both)
    return _evaluate(frames, moments, rules, unscored=0, by_overlap=by_overlap)


def _by_frame(table: Floats, frames: Floats) -> Iterator[tuple[Ints, Floats]]:
    rows = table[np.lexsort((table[:, 1], table[:, 0]))]
    ids = np.unique(rows[:, 1], return_inverse=True)[1].astype(np.int64)
    starts, stops = (np.searchsorted(rows[:, 0], frames + ahead) for ahead in (0, 1))
    for start, stop in zip(starts, stops, strict=True):
        yield ids[start:stop], rows[start:stop, 2:6]


def _evaluate(
    times: Floats, moments: Iterable[Moment], rules: Rules, unscored: int, by_overlap: bool = False
) -> Evaluation:
    cutoff = rules.cutoff
    switch_cost = cutoff if rules.switch_cost is None else rules.switch_cost
    clear, overlap, hota = ClearMot(cutoff), IdentityOverlap(cutoff), Hota()
    trajectory = TrajectoryMetric(cutoff, switch_cost, rules.order)
    gospa, ospa = np.empty((len(times), 3)), np.empty(len(times))
    for index, (targets, tracks, distances) in enumerate(moments):
        sets = SetDistance(distances / cutoff, 1.0, rules.order)
        gospa[index], ospa[index] = sets.parts(), sets.ospa_cost()
        for measure in (clear, overlap, trajectory):
            measure.add(targets, tracks, distances)
        hota.add(targets, tracks, similarity(distances, cutoff, by_overlap))

    def mean(costs: Floats, less: float = 0.0) -> float:
        return float(rules.distance(max(costs.sum() - less, 0.0) / len(times)))

    solved = trajectory.costs(rules.solver)
    parts = [mean(solved.parts[:, part]) if solved else None for part in range(len(PARTS))]
    result = Score(
        gospa=mean(gospa),
        gospa_localisation=mean(gospa[:, 0]),
        gospa_missed=mean(gospa[:, 1]),
        gospa_false=mean(gospa[:, 2]),
        trajectory=mean(solved.parts) if solved else None,
        mota=1 - (clear.missed + clear.false + clear.switches) / (clear.matched + clear.missed),
        idf1=overlap.f1(),
        switches=clear.switches,
        mean_error=clear.total_error / clear.matched if clear.matched else None,
        matched=clear.matched,
        missed=clear.missed,
        false=clear.false,
        times=len(times),
        unscored=unscored,
        cutoff=float(cutoff),
        ospa=mean(ospa),
        trajectory_localisation=parts[0],
        trajectory_missed=parts[1],
        trajectory_false=parts[2],
        trajectory_switch=parts[3],
        trajectory_gap=mean(solved.parts) - mean(solved.parts, solved.excess) if solved else None,
        order=float(rules.order),
        switch_cost=float(switch_cost),
        **hota.sums().figures(),
    )
    return Evaluation(result, times, ospa, gospa, solved.parts if solved else None)
