"""Positions and outlines together, filtered and smoothed with every association known.

This is the Rauch-Tung-Striebel smoother in `smoothers.chain`, with the tracker's own update. Where
the motion or the outline is not linear, F is the Jacobian at the filtered mean.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings
from tracking_core.smoothing.joint_states import AugmentedStates, JointStates, SteadyStates
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.run_statistics import RunStatistics
from tracking_core.smoothing.smoothers.chain import step_back
from tracking_core.smoothing.stored_clusters import StoredClusters
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.measurement import pair
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import TrackManager
from tracking_core.trackers.common.update import update_states
from tracking_core.trackers.settings import TrackerSettings

MAX_NUMBERS = 30_000_000
"""In the covariances that wait. Then the older half leaves, smoothed by the newer."""


class States(NamedTuple):
    """The N tracks that live in one frame, in the order of their birth."""

    ids: Ints
    seen: Bools
    means: Floats
    """(N, D): kinematics and outline."""
    covariances: Floats

    def take(self, rows: Ints) -> "States":
        """A copy of some of them."""
        return States._make(column.take(rows, 0) for column in self)

    def leading(self, size: int) -> "States":
        """A view of the first `size` entries of each state."""
        return States(self.ids, self.seen, self.means[:, :size], self.covariances[:, :size, :size])


@dataclass
class _Step:
    states: States
    serials: Ints
    dt: float
    """Since the step before."""
    scales: Floats
    """(N, 2): the scale of the process noise on each axis, over that time."""


class Refit:
    """Follows the tracks that `owners` (M,) names for the clusters of the `run`.

    `stats` has their motion model and its process noise. It is None only if there is no track.
    """

    def __init__(
        self,
        run: RunMeasurements,
        stored: StoredClusters,
        extent: ExtentSettings,
        motion: MotionSettings,
        owners: Ints,
        stats: RunStatistics | None,
    ) -> None:
        self._run, self._stored, self._outline = run, stored, stored.outline
        self._joint: JointStates = SteadyStates(stored.outline)
        noise = stats.noise if stats else 0.0
        if stats and stats.motion:
            self._joint, noise = AugmentedStates(stored.outline, stats.motion), stats.motion.factor
        self._owners, self._scales = owners, noise * run.scales
        self._first, self._last = np.zeros((2, len(owners)), bool)
        for path in paths_of(owners).values():
            self._first[path[0]] = self._last[path[-1]] = True
        room = TrackerSettings(max_tracks=1_000_000)
        self._life = TrackManager(room, extent, motion, stored.outline, stored.clusterer)
        self._table = TrackTable.empty(KINEMATIC + stored.outline.size)

    def smoothed(self) -> Iterator[States]:
        """Those of each frame."""
        waiting: deque[_Step] = deque()
        numbers = 0
        for k in range(len(self._run.stamps)):
            waiting.append(self._filter(k))
            numbers += waiting[-1].states.covariances.size
            if numbers > MAX_NUMBERS and len(waiting) > 1:
                for states in self._backward(waiting, len(waiting) // 2):
                    numbers -= waiting.popleft().states.covariances.size
                    yield states
        yield from self._backward(waiting, len(waiting))

    def _filter(self, k: int) -> _Step:
        run, table = self._run, self._table
        dt = float(run.stamps[k] - run.stamps[max(k - 1, 0)])
        if len(table) and dt:
            self._joint.predict(table, dt)
        own = slice(run.starts[k], run.starts[k + 1])
        owners, first, scales = self._owners[own], self._first[own], table.scales.copy()
        found, rows = indices((owners > 0) & ~first), np.empty(0, np.int64)
        if owners.any():
            scan, order = self._stored.restore(run.frames[k]), table.ids.argsort()
            rows = order[table.ids.searchsorted(owners[found], sorter=order)]
            if len(rows):
                self._correct(scan, rows, found, dt)
            if first.any():
                blank = np.zeros((len(first), 5))
                born = self._life.start(table, scan, 1.0 * first, blank[:, :2], blank)
                found = np.append(found, born)
                rows = np.append(rows, np.arange(-len(born), 0) + len(table))
                table.ids[-len(born) :] = owners[born]
            table.scales[rows] = self._scales[own][found]
        seen, alive = np.zeros(len(table), bool), np.ones(len(table), bool)
        seen[rows], alive[rows] = True, ~self._last[own][found]
        states = States(table.ids, seen, *self._joint.settle(table, rows, alive))
        step = _Step(states, table.serials, dt, scales)
        table.keep(alive)
        return step

    def _correct(self, scan: ClusteredMeasurements, rows: Ints, found: Ints, dt: float) -> None:
        table = self._table
        scan = replace(scan, expected=self._stored.clusterer.expected_in(scan, table.means))
        pairs = pair(rows, found, scan.expected, scan.measured)
        seen = np.bincount(rows, minlength=len(table)) > 0
        update_states(table, self._outline, scan, pairs, np.ones(len(rows)), seen, dt)

    def _backward(self, steps: deque[_Step], count: int) -> list[States]:
        """The oldest `count` of the `steps`, smoothed. The others are left as they are."""
        later, after, result = steps[-1].states, steps[-1], []
        for age, step in enumerate(reversed(steps), 1):
            states, wanted = step.states, age > len(steps) - count
            if age > 1 and len(after.scales):
                if not wanted:
                    states = states._replace(
                        means=states.means.copy(), covariances=states.covariances.copy()
                    )
                rows = step.serials.searchsorted(after.serials[: len(after.scales)])
                dynamics = self._joint.dynamics(states.means[rows], after.dt, after.scales)
                _smooth(*states[2:], rows, *dynamics, *later[2:])
            later, after = states, step
            result += [states] * wanted
        size = self._table.means.shape[1]  # The motion model's further entries are not reported.
        return [states.leading(size) for states in reversed(result)]


@kernel
def _smooth(
    means: Floats,
    covariances: Floats,
    rows: Ints,
    moved: Floats,
    transitions: Floats,
    noises: Floats,
    later_means: Floats,
    later_covariances: Floats,
) -> None:
    """Smooth these `rows` in place. They are the first of the later states, in the same order."""
    work = np.empty((4, means.shape[1], means.shape[1]))
    for n, row in enumerate(rows):
        step_back(
            means[row], covariances[row], moved[n], transitions[n], noises[n], later_means[n],
            later_covariances[n], work,
        )  # fmt: skip
