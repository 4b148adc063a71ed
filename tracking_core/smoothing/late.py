"""The default tracker, with a short history into which late readings go."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Observation
from tracking_core.geometry.gaussians import applied, carried, transposed
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.smoothing.smoothers.history import History
from tracking_core.trackers.two_level import TwoLevelTracker

MOVING, SHAPE = slice(KINEMATIC), slice(KINEMATIC, None)
SAME = 1e-4
"""Seconds. Stamps as close as this share a state."""


class LateTracker(TwoLevelTracker):
    """Keeps the smoothed kinematics of the last `tracker.late_lag` seconds.

    A late reading meets the tracks as they then were, and one pass brings what it says to the
    present. Outlines are taken not to have changed meanwhile.
    """

    def reset(self) -> None:
        super().reset()
        self._history: History | None = None
        self._serials: Ints = np.empty(0, np.int64)
        self._present: tuple[Floats, Floats, Floats] | None = None
        """While the table is in the past: the present kinematics as gain, offset and spread."""

    def _follow(self, observation: Observation) -> None:
        super()._follow(observation)
        if observation.warp is not None and self._present is None:
            self._history = None

    def _advance(self, stamp: float) -> None:
        if stamp == self._at:
            return
        if not np.isfinite(self._at):
            return super()._advance(stamp)
        history = self._recorded()
        if self._present is not None:
            self._return(history, *self._present)
            self._present = None
        if stamp > self.stamp:
            motion = transition(stamp - self.stamp, 0.0)[0]
            super()._advance(stamp)
            self._extend(history, motion)
        elif stamp < self.stamp:
            self._go_back(history, stamp)

    def _dynamics(self, dt: float) -> tuple[Floats, Floats]:
        """F, and Q (N, 4, 4)."""
        motion, spread = transition(dt, self._motion.noise * self._scale)
        scales = np.tile(self._table.scales, 2)
        return motion, spread * scales[:, :, None] * scales[:, None, :]

    def _kinematics(self) -> tuple[Floats, Floats]:
        return self._table.means[:, MOVING], self._table.covariances[:, MOVING, MOVING]

    def _node(self, history: History, stamp: float) -> int:
        return int(np.abs(history.stamps - stamp).argmin())

    def _recorded(self) -> History:
        """The history, with all that has happened to the table since it was last moved."""
        table, (means, covariances) = self._table, self._kinematics()
        if self._history is None:
            crosses, self._serials = np.empty((0, 0, KINEMATIC, KINEMATIC)), table.serials[:0]
            states = means[:0, None], covariances[:0, None]
            self._history = History(np.array([self._at]), *states, crosses)
        history, alive = self._history, np.isin(self._serials, table.serials)
        k, old = self._node(history, self._at), int(alive.sum())
        if not len(alive) == old == len(table):
            columns = history.means, history.covariances, history.crosses
            born = (column[old:] for column in self._unfolded(history.stamps, k))
            history.means, history.covariances, history.crosses = (
                np.concatenate([column[alive], new])
                for column, new in zip(columns, born, strict=True)
            )
        if self._present is not None:
            gains, offsets, spreads = self._present
            self._present = gains[alive], offsets[alive], spreads[alive]
        self._serials = table.serials.copy()
        history.revise(k, means, covariances)
        return history

    def _unfolded(self, stamps: Floats, at: int) -> tuple[Floats, Floats, Floats]:
        """The paths that the table's states at step `at` imply, were nothing else known."""
        shape = len(self._table), len(stamps), KINEMATIC
        means, (covariances, crosses) = np.empty(shape), np.empty((2, *shape, KINEMATIC))
        means[:, at], covariances[:, at] = self._kinematics()
        for k in range(at, 0, -1):
            motion, spread = self._dynamics(stamps[k] - stamps[k - 1])
            back = np.linalg.inv(motion)
            means[:, k - 1], crosses[:, k - 1] = means[:, k] @ back.T, back @ covariances[:, k]
            covariances[:, k - 1] = carried(covariances[:, k] + spread, back)
        for k in range(at, len(stamps) - 1):
            motion, spread = self._dynamics(stamps[k + 1] - stamps[k])
            means[:, k + 1], crosses[:, k] = means[:, k] @ motion.T, covariances[:, k] @ motion.T
            covariances[:, k + 1] = carried(covariances[:, k], motion) + spread
        return means, covariances, crosses[:, :-1]

    def _extend(self, history: History, motion: Floats) -> None:
        """Add the present, which `motion` has led to, and forget what is too old."""
        first = max(history.stamps.searchsorted(self._at - self._settings.late_lag) - 1, 0)
        (means, covariances), before = self._kinematics(), history.covariances[:, -1]
        cross = before @ motion.T
        if len(self._hidden):  # Particles follow no linear law, so their past is a guess.
            rows = self._hidden.rows(self._table)
            cross[rows] = 0.0
        history.stamps = np.append(history.stamps[first:], self._at)
        history.means, history.covariances, history.crosses = (
            np.concatenate([column[:, first:], new[:, None]], axis=1)
            for column, new in zip(
                (history.means, history.covariances, history.crosses),
                (means, covariances, cross),
                strict=True,
            )
        )

    def _go_back(self, history: History, stamp: float) -> None:
        table, stamps = self._table, history.stamps
        if stamp < stamps[0] - SAME:
            earlier = self._unfolded(np.append(stamp, stamps), len(stamps))
            history.stamps = np.append(stamp, stamps)
            history.means, history.covariances, history.crosses = (each.copy() for each in earlier)
        elif np.abs(stamps - stamp).min() > SAME:
            k = int(stamps.searchsorted(stamp))
            steps = stamp - stamps[k - 1], stamps[k] - stamp
            history.inject(stamp, *map(self._dynamics, steps))
        k, (mean, covariance) = self._node(history, stamp), map(np.copy, self._kinematics())
        back = history.linked(k) @ np.linalg.pinv(covariance, hermitian=True)
        shared = back @ table.covariances[:, MOVING]
        shared[:, :, MOVING] = transposed(shared[:, :, MOVING])
        with_present = np.concatenate(
            [shared[:, :, MOVING], table.covariances[:, MOVING, SHAPE]], axis=2
        )
        self._hidden.advance(table, stamp - self._at, 0.0, self._motion.speed * self._scale)
        self._set(history.means[:, k], history.covariances[:, k], shared[:, :, SHAPE])
        gains = with_present @ np.linalg.pinv(table.covariances, hermitian=True)
        left = covariance - carried(table.covariances, gains)
        self._present, self._at = (gains, mean - applied(gains, table.means), left), stamp

    def _return(self, history: History, gains: Floats, offsets: Floats, spreads: Floats) -> None:
        table, old, dt = self._table, len(gains), self.stamp - self._at
        motion, spread = self._dynamics(dt)
        born = np.tile(motion @ np.eye(KINEMATIC, gains.shape[2]), (len(table) - old, 1, 1))
        gains, spreads = np.concatenate([gains, born]), np.concatenate([spreads, spread[old:]])
        means = applied(gains, table.means)
        means[:old] += offsets
        shared = (gains @ table.covariances)[:, :, SHAPE]
        self._set(means, carried(table.covariances, gains) + spreads, shared)
        self._hidden.advance(table, dt, 0.0, self._motion.speed * self._scale)
        self._at = self.stamp
        history.revise(len(history.stamps) - 1, *self._kinematics())

    def _set(self, means: Floats, covariances: Floats, with_shapes: Floats) -> None:
        table = self._table
        table.means[:, MOVING], table.covariances[:, MOVING, MOVING] = means, covariances
        table.covariances[:, MOVING, SHAPE] = with_shapes
        table.covariances[:, SHAPE, MOVING] = transposed(with_shapes)
