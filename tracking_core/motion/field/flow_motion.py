"""Targets in a field that all of them teach: Veibäck's GP motion model (Linköping, 2018).

The thesis has one extended Kalman filter of all targets and the field. Given the field the targets
are independent, so each keeps only its covariance given the field, and its `ties` (4, 2 L): the
slope of its mean in the field's weights. The result is the same, at a cost linear in the targets.
"""

import math

import numpy as np
from scipy.linalg import block_diag

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.geometry.gaussians import (
    applied,
    carried,
    discretised,
    transposed,
    updated_with_gains,
)
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.model import Columns, Fixes, Moments, MotionModel

STRIDE = 0.2
"""Length scales that a target may travel in one step."""
MAX_STEPS = 16
BATCH = 64
"""Targets that teach the field at once."""


class FlowMotion(MotionModel):
    """The state is the position and the target's own velocity, which a velocity `field` adds to.

    That has this `noise`, and the root mean square `own_speed`. The position also strays by
    `jitter` (m/√s). The field is forgotten over `memory` seconds.
    """

    knows_the_way = True
    field: FlowField

    def __init__(
        self, field: FlowField, noise: float, own_speed: float, jitter: float, memory: float
    ) -> None:
        self.field, self._memory, self._unfaded = field, memory, 0.0
        self._carries, self._own_speed = field.kind == "velocity", own_speed
        self._drag = (noise / own_speed) ** 2 if self._carries and own_speed else 0.0
        self._density = np.diag([jitter**2, noise**2 * bool(own_speed or not self._carries)])
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        own, field = self._own, self.field
        self._fade(dt)
        velocities = own["means"][:, 2:] + self._carries * self._local()[0]
        travel = dt * float(np.hypot(*velocities.T).max(initial=0.0)) / field.length
        steps = max(math.ceil(min(travel / STRIDE, MAX_STEPS)), 1)
        drift = np.array([[0.0, 1.0], [0.0, -self._drag]])
        motion, spread = (
            np.kron(m, np.eye(2)) for m in discretised(drift, self._density, dt / steps)
        )
        for _ in range(steps):
            self._step(dt / steps, motion, scales[:, None, None] ** 2 * spread)

    def update(self, fixes: Fixes) -> None:
        own, rows = self._own, fixes.rows
        trusted = np.ones(len(rows), bool) if fixes.trusted is None else fixes.trusted
        self._untie(rows[~trusted])
        teachers = trusted.nonzero()[0] if len(self.field.nodes) else rows[:0]
        for first in range(0, len(teachers), BATCH):
            some = teachers[first : first + BATCH]
            noise = own["covariances"][rows[some], :2, :2] + fixes.noise[some]
            errors = fixes.positions[some] - own["means"][rows[some], :2]
            ties = own["ties"][rows[some], :2].reshape(2 * len(some), -1)
            own["means"] += own["ties"] @ self.field.learn(ties, errors.ravel(), block_diag(*noise))
        own["means"][rows], own["covariances"][rows], _, gains = updated_with_gains(
            own["means"][rows], own["covariances"][rows], fixes.positions, fixes.noise
        )
        own["ties"][rows] -= gains @ own["ties"][rows, :2]

    def moments(self) -> Moments:
        means, covariances = super().moments()
        flow, gradients, heights = self._local()
        ties = self._own["ties"]
        if self._carries:
            outputs = np.eye(4)[None].repeat(len(means), axis=0)
            outputs[:, 2:, :2] = gradients
            means[:, 2:] += flow
            covariances, ties = carried(covariances, outputs), outputs @ ties
            lacking = self.field.lacking(heights) + 1e-12
            covariances[:, 2:, 2:] += lacking[:, None, None] * np.eye(2)
            ties[:, 2, ::2] += heights
            ties[:, 3, 1::2] += heights
        return means, covariances + self._through(ties)

    def _local(self, ahead: Floats | float = 0.0) -> tuple[Floats, Floats, Floats]:
        """At each target, or so far `ahead`: the field (N, 2), its gradient, and the bumps."""
        own, field = self._own, self.field
        field.cover(own["means"][:, :2])
        if extra := field.nodes.size - own["ties"].shape[2]:
            own["ties"] = np.pad(own["ties"], ((0, 0), (0, 0), (0, extra)))
        heights, slopes = field.bumps(own["means"][:, :2] + ahead)
        weights = field.weights.reshape(-1, 2)
        return heights @ weights, transposed(slopes @ weights), heights

    def _step(self, dt: float, motion: Floats, spread: Floats) -> None:
        """The field is taken at the middle of the step."""
        own = self._own
        velocities = own["means"][:, 2:] + self._carries * self._local()[0]
        flow, gradients, heights = self._local(0.5 * dt * velocities)
        push = np.kron([[dt], [0.0]] if self._carries else [[0.5 * dt * dt], [dt]], np.eye(2))
        # On a step too long for the field, the linear terms would grow without bound.
        gradients *= np.abs(push[0, 0] * gradients).max(axis=(1, 2), keepdims=True) < 1.0
        slopes = motion + push @ gradients @ np.eye(2, 4)
        own["means"] = applied(motion, own["means"]) + flow @ push.T
        own["covariances"] = carried(own["covariances"], slopes) + spread
        own["covariances"] += self.field.lacking(heights)[:, None, None] * (push @ push.T)
        own["ties"] = slopes @ own["ties"]
        for row, axis in zip(*push.nonzero(), strict=True):
            own["ties"][:, row, axis::2] += push[row, axis] * heights

    def _through(self, ties: Floats) -> Floats:
        """The covariances that the field's doubt causes."""
        flat = ties.reshape(4 * len(ties), ties.shape[2]) @ self.field.covariance
        spreads = flat.reshape(ties.shape) @ transposed(ties)
        return np.asarray(0.5 * (spreads + transposed(spreads)))

    def _untie(self, rows: Ints | Bools) -> None:
        """Make the field's doubt the tracks' own, so that they can move without teaching it."""
        self._own["covariances"][rows] += self._through(self._own["ties"][rows])
        self._own["ties"][rows] = 0.0

    def _fade(self, dt: float) -> None:
        self._unfaded += dt / self._memory
        if self._unfaded > 1e-3:
            self.field.fade(math.exp(-self._unfaded))
            self._unfaded = 0.0

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        own = super()._born(means, covariances)
        if self._carries:
            own["means"][:, 2:] = own["covariances"][:, 2:] = own["covariances"][:, :, 2:] = 0.0
            own["covariances"][:, 2:, 2:] = 0.5 * self._own_speed**2 * np.eye(2)
        return own | {"ties": np.zeros((len(means), 4, self.field.nodes.size))}
