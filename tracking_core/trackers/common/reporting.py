"""Which tracks of a table are reported, and where."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel, lean_kernel
from tracking_core.datatypes import Particles, Tracks
from tracking_core.extent.choice import shapes_of
from tracking_core.extent.outline import OutlineModel
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.table import TrackTable

REPORT = 0.5
"""Least existence of a track that is reported."""
PLACED = 0.3
"""Least chance that a hidden track which is reported lies within tracker.max_error."""
FAINT_TIME = 2.0
"""Seconds for which faint detections alone keep a track reported."""
MAX_TENTATIVE = 8
"""Tentative tracks that the planner is told of."""


@dataclass
class Estimates:
    """What is to be reported of the N rows of a table."""

    states: Floats
    covariances: Floats
    shown: Bools
    mode_names: tuple[str, ...] = ()
    modes: Floats | None = None
    particles: Callable[[Ints], Particles] | None = None
    """From the rows that are shown to their particles."""

    @classmethod
    def of(cls, table: TrackTable) -> "Estimates":
        """Copies of its kinematic moments. Confirmed tracks that probably exist are shown."""
        columns = table.ids, table.existence, table.last_seen, table.last_clear
        return cls(*_moments(table.means, table.covariances, *columns))


def report(
    table: TrackTable,
    estimates: Estimates,
    outline: OutlineModel | None,
    stamp: float,
    since: float,
    counts: Floats,
) -> tuple[Tracks, Ints]:
    """The Tracks in order of id, and their rows. Those detected `since` then count as seen."""
    rows = indices(estimates.shown)
    rows = rows[table.ids[rows].argsort()]
    last_seen, joint = table.last_seen[rows], table.covariances.take(rows, 0)
    radii, sigmas, headings = shapes_of(outline, table.means.take(rows, 0), joint)
    tracks = Tracks(
        stamp,
        table.ids[rows],
        table.existence[rows],
        estimates.states.take(rows, 0),
        estimates.covariances.take(rows, 0),
        radii,
        sigmas,
        last_seen >= since,
        last_seen,
        counts,
        particles=estimates.particles(rows) if estimates.particles else None,
        tentative=tentative(table.means, table.ids, table.existence),
        headings=headings,
        mode_names=estimates.mode_names,
        modes=None if estimates.modes is None else estimates.modes[rows],
    )
    return tracks, rows


def placed(
    table: TrackTable, rows: Ints, modes: Floats, masses: Floats, stamp: float, walls: list[Floats]
) -> Bools:
    """Which hidden tracks are worth reporting at `modes` (H, 2), given the `masses` there.

    One at a point of `walls`, each (S, 2), has joined the background or hit it.
    """
    worth, modes = np.empty(len(rows), bool), np.ascontiguousarray(modes)
    _sure(rows, masses, table.first_seen, table.last_seen, float(stamp), worth)
    for points in walls:
        _clear(rows, modes, table.means, np.ascontiguousarray(points), worth)
    return worth


@kernel
def _moments(
    means: Floats,
    covariances: Floats,
    ids: Ints,
    existence: Floats,
    last_seen: Floats,
    last_clear: Floats,
) -> tuple[Floats, Floats, Bools]:
    states, spreads = np.empty((len(ids), KINEMATIC)), np.empty((len(ids), KINEMATIC, KINEMATIC))
    shown = np.empty(len(ids), np.bool_)
    for n in range(len(ids)):
        clear = last_seen[n] - last_clear[n] < FAINT_TIME
        shown[n] = (ids[n] > 0) & (existence[n] > REPORT) & clear
        for i in range(KINEMATIC):
            states[n, i] = means[n, i]
            for j in range(KINEMATIC):
                spreads[n, i, j] = covariances[n, i, j]
    return states, spreads, shown


@lean_kernel
def _sure(
    rows: Ints, masses: Floats, first: Floats, last: Floats, stamp: float, worth: Bools
) -> None:
    for h in range(len(rows)):
        n = rows[h]  # What was only glimpsed is not followed far into a shadow.
        worth[h] = (masses[h] > PLACED) & (stamp - last[n] < 3.0 * (last[n] - first[n]))


@lean_kernel
def _clear(rows: Ints, modes: Floats, means: Floats, points: Floats, worth: Bools) -> None:
    for h in range(len(rows)):
        x, y, square = modes[h, 0], modes[h, 1], (1.3 * means[rows[h], KINEMATIC]) ** 2
        inside = 0
        for k in range(len(points) if worth[h] else 0):
            inside += (points[k, 0] - x) ** 2 + (points[k, 1] - y) ** 2 <= square
        worth[h] &= inside == 0


@lean_kernel
def relocate(states: Floats, spreads: Floats, rows: Ints, places: Floats) -> None:
    """Move the `states` in `rows` to `places` (H, 2), and take their `spreads` about those."""
    for h in range(len(rows)):
        n = rows[h]
        shift = places[h, 0] - states[n, 0], places[h, 1] - states[n, 1]
        for i in range(2):
            states[n, i] = places[h, i]
            for j in range(2):
                spreads[n, i, j] += shift[i] * shift[j]


@kernel
def tentative(means: Floats, ids: Ints, existence: Floats) -> Floats:
    """As in Tracks. Of two that are equally likely, the older comes first."""
    best, count = np.empty(MAX_TENTATIVE + 1, np.int64), 0
    for n in range(len(ids)):
        if ids[n] == 0:
            place = count
            while place > 0 and existence[best[place - 1]] < existence[n]:
                best[place] = best[place - 1]
                place -= 1
            best[place], count = n, min(count + 1, MAX_TENTATIVE)
    rows = np.empty((count, KINEMATIC + 1))
    for k in range(count):
        rows[k, KINEMATIC] = existence[best[k]]
        for i in range(KINEMATIC):
            rows[k, i] = means[best[k], i]
    return rows
