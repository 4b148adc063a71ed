"""The state that Refit filters: kinematics k, shape s, and a motion model's further entries a.

A TrackTable holds y = (k, s), and clusters measure only that. When they change its moments from
(m, P) to (m', P'), a follows by the Gaussian conditioning formula, with G = cov(a, y) inverse(P):

    a' = a + G (m' - m),    cov(a, y)' = G P',    cov(a)' = cov(a) + G (P' - P) G'
"""

from typing import Protocol

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.extent.outline import OutlineModel
from tracking_core.geometry.gaussians import applied, carried, transposed
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.model import Step
from tracking_core.smoothing.motion_model import FittedMotion
from tracking_core.trackers.common.prediction import joint_step, predict
from tracking_core.trackers.common.table import TrackTable


class JointStates(Protocol):
    """The whole states of a table's rows. The table's `scales` scale their process noise."""

    def dynamics(self, means: Floats, dt: float, scales: Floats) -> Step:
        """Of whole states `means` (N, D) with these `scales` (N, 2), over `dt` seconds."""

    def predict(self, table: TrackTable, dt: float) -> None:
        """Move all rows on."""

    def settle(self, table: TrackTable, updated: Ints, alive: Bools) -> tuple[Floats, Floats]:
        """Copies of all whole moments, once rows were `updated` or born. Those `alive` go on."""


class SteadyStates:
    """Constant velocity with a motion.noise of 1. The table holds the whole state."""

    def __init__(self, outline: OutlineModel) -> None:
        self._outline = outline

    def dynamics(self, means: Floats, dt: float, scales: Floats) -> Step:
        moved, transitions, noises = joint_step(means, self._outline, dt, *transition(dt, 1.0))
        axes = np.tile(scales, 2)
        noises[:, :KINEMATIC, :KINEMATIC] *= axes[:, :, None] * axes[:, None]
        return moved, transitions, noises

    def predict(self, table: TrackTable, dt: float) -> None:
        predict(table, self._outline, *transition(dt, 1.0), dt)

    def settle(self, table: TrackTable, updated: Ints, alive: Bools) -> tuple[Floats, Floats]:
        return table.means.copy(), table.covariances.copy()


class AugmentedStates:
    """(k, s, a) under a motion model that is linear, or is linearised about each filtered mean."""

    def __init__(self, outline: OutlineModel, motion: FittedMotion) -> None:
        self._outline, self._model, self._extra = outline, motion.model, motion.extra
        self._size = KINEMATIC + outline.size
        whole = self._size + motion.extra
        self._moving = np.r_[:KINEMATIC, self._size : whole]
        """Where the motion model's state lies in the whole."""
        self._means: Floats = np.empty((0, whole))
        self._covariances: Floats = np.empty((0, whole, whole))

    def dynamics(self, means: Floats, dt: float, scales: Floats) -> Step:
        size, moving, moved = self._size, self._moving, means.copy()
        transitions = np.tile(np.eye(means.shape[1]), (len(means), 1, 1))
        noises = np.zeros(transitions.shape)
        if dt:
            step = joint_step(means[:, :size], self._outline, dt, *transition(dt, 0.0))
            moved[:, :size], transitions[:, :size, :size], noises[:, :size, :size] = step
            own = self._model.linearised(means[:, moving], dt, scales.mean(axis=1))
            assert own is not None
            block = slice(None), moving[:, None], moving
            moved[:, moving], transitions[block], noises[block] = own
        return moved, transitions, noises

    def predict(self, table: TrackTable, dt: float) -> None:
        self._means, transitions, noises = self.dynamics(self._means, dt, table.scales)
        self._covariances = carried(self._covariances, transitions) + noises
        table.means[:] = self._means[:, : self._size]
        table.covariances[:] = self._covariances[:, : self._size, : self._size]

    def settle(self, table: TrackTable, updated: Ints, alive: Bools) -> tuple[Floats, Floats]:
        old, y, a = len(self._means), slice(self._size), slice(self._size, None)
        means = np.pad(table.means, ((0, 0), (0, self._extra)))
        covariances = np.pad(table.covariances, ((0, 0), (0, self._extra), (0, self._extra)))
        means[:old], covariances[:old] = self._means, self._covariances

        rows = updated[updated < old]
        before, after = covariances[rows, y, y], table.covariances[rows]
        # Some outlines have entries of no variance, so P may be singular.
        gains = covariances[rows, a, y] @ np.linalg.pinv(before, 1e-13, hermitian=True)
        means[rows, a] += applied(gains, table.means[rows] - means[rows, y])
        covariances[rows, a, a] += carried(after - before, gains)
        covariances[rows, a, y] = gains @ after
        covariances[rows, y, a] = transposed(covariances[rows, a, y])
        means[:, y], covariances[:, y, y] = table.means, table.covariances

        born, variances = self._model.initial(*table.kinematics(np.arange(old, len(table))))
        means[old:, a] = born[:, KINEMATIC:]
        covariances[old:, a, a] = variances[:, KINEMATIC:, KINEMATIC:]
        self._means, self._covariances = means[alive], covariances[alive]
        return means, covariances
