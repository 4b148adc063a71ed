"""Targets in a field that is learned from them all: Veibäck's GP motion model (Linköping, 2018).

    x <- F x + B f(p) + process noise,

for a target's state x, with the position p, and the field f, which B adds to the velocity or the
acceleration. The thesis has one extended Kalman filter of all targets and the field's weights w.
Given w the targets are independent, so each keeps only its conditional covariance and its
`sensitivity` dx/dw (4, 2 L). The result is the same, at a cost linear in the targets.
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
"""Targets that update the field at once."""


class FlowMotion(MotionModel):
    """The state is the position and the target's own velocity, which a velocity `field` adds to.

    That velocity has the process `noise`, and the root mean square `own_speed`. The position also
    strays by `jitter` (m/√s). The field is forgotten over `memory` seconds.
    """

    knows_the_way = True
    field: FlowField

    def __init__(
        self, field: FlowField, noise: float, own_speed: float, jitter: float, memory: float
    ) -> None:
        self.field, self._memory, self._unfaded = field, memory, 0.0
        self._is_current, self._own_speed = field.kind == "velocity", own_speed
        self._drag = (noise / own_speed) ** 2 if self._is_current and own_speed else 0.0
        self._density = np.diag([jitter**2, noise**2 * bool(own_speed or not self._is_current)])
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        own, field = self._own, self.field
        self._fade(dt)
        velocities = own["means"][:, 2:] + self._is_current * self._local()[0]
        travel = dt * float(np.hypot(*velocities.T).max(initial=0.0)) / field.length
        steps = max(math.ceil(min(travel / STRIDE, MAX_STEPS)), 1)
        drift = np.array([[0.0, 1.0], [0.0, -self._drag]])
        transition_matrix, process_noise = (
            np.kron(m, np.eye(2)) for m in discretised(drift, self._density, dt / steps)
        )
        for _ in range(steps):
            self._step(dt / steps, transition_matrix, scales[:, None, None] ** 2 * process_noise)

    def update(self, fixes: Fixes) -> None:
        own, rows = self._own, fixes.rows
        trusted = np.ones(len(rows), bool) if fixes.trusted is None else fixes.trusted
        self._decouple(rows[~trusted])
        informative = trusted.nonzero()[0] if len(self.field.nodes) else rows[:0]
        for first in range(0, len(informative), BATCH):
            some = informative[first : first + BATCH]
            noise = own["covariances"][rows[some], :2, :2] + fixes.noise[some]
            innovations = fixes.positions[some] - own["means"][rows[some], :2]
            sensitivity = own["sensitivity"][rows[some], :2].reshape(2 * len(some), -1)
            own["means"] += own["sensitivity"] @ self.field.learn(
                sensitivity, innovations.ravel(), block_diag(*noise)
            )
        own["means"][rows], own["covariances"][rows], _, gains = updated_with_gains(
            own["means"][rows], own["covariances"][rows], fixes.positions, fixes.noise
        )
        own["sensitivity"][rows] -= gains @ own["sensitivity"][rows, :2]

    def moments(self) -> Moments:
        means, covariances = super().moments()
        flow, gradients, basis = self._local()
        sensitivity = self._own["sensitivity"]
        if self._is_current:
            outputs = np.eye(4)[None].repeat(len(means), axis=0)
            outputs[:, 2:, :2] = gradients
            means[:, 2:] += flow
            covariances, sensitivity = carried(covariances, outputs), outputs @ sensitivity
            truncated = self.field.truncated_variance(basis) + 1e-12
            covariances[:, 2:, 2:] += truncated[:, None, None] * np.eye(2)
            sensitivity[:, 2, ::2] += basis
            sensitivity[:, 3, 1::2] += basis
        return means, covariances + self._field_covariances(sensitivity)

    def _local(self, ahead: Floats | float = 0.0) -> tuple[Floats, Floats, Floats]:
        """At each target, or so far `ahead`: the field (N, 2), its gradient, and phi."""
        own, field = self._own, self.field
        field.cover(own["means"][:, :2])
        if extra := field.nodes.size - own["sensitivity"].shape[2]:
            own["sensitivity"] = np.pad(own["sensitivity"], ((0, 0), (0, 0), (0, extra)))
        basis, slopes = field.basis_functions(own["means"][:, :2] + ahead)
        weights = field.weights.reshape(-1, 2)
        return basis @ weights, transposed(slopes @ weights), basis

    def _step(self, dt: float, transition_matrix: Floats, process_noise: Floats) -> None:
        """The field is taken at the middle of the step."""
        own = self._own
        velocities = own["means"][:, 2:] + self._is_current * self._local()[0]
        flow, gradients, basis = self._local(0.5 * dt * velocities)
        input_gain = np.kron(
            [[dt], [0.0]] if self._is_current else [[0.5 * dt * dt], [dt]], np.eye(2)
        )
        # On a step too long for the field, the linear terms would grow without bound.
        gradients *= np.abs(input_gain[0, 0] * gradients).max(axis=(1, 2), keepdims=True) < 1.0
        jacobian = transition_matrix + input_gain @ gradients @ np.eye(2, 4)
        own["means"] = applied(transition_matrix, own["means"]) + flow @ input_gain.T
        own["covariances"] = carried(own["covariances"], jacobian) + process_noise
        own["covariances"] += self.field.truncated_variance(basis)[:, None, None] * (
            input_gain @ input_gain.T
        )
        own["sensitivity"] = jacobian @ own["sensitivity"]
        for row, axis in zip(*input_gain.nonzero(), strict=True):
            own["sensitivity"][:, row, axis::2] += input_gain[row, axis] * basis

    def _field_covariances(self, sensitivity: Floats) -> Floats:
        """What the covariance of the field's weights adds to the states'."""
        flat = (
            sensitivity.reshape(4 * len(sensitivity), sensitivity.shape[2]) @ self.field.covariance
        )
        covariances = flat.reshape(sensitivity.shape) @ transposed(sensitivity)
        return np.asarray(0.5 * (covariances + transposed(covariances)))

    def _decouple(self, rows: Ints | Bools) -> None:
        """Marginalise the field out of these tracks, so that their updates leave it alone."""
        self._own["covariances"][rows] += self._field_covariances(self._own["sensitivity"][rows])
        self._own["sensitivity"][rows] = 0.0

    def _fade(self, dt: float) -> None:
        self._unfaded += dt / self._memory
        if self._unfaded > 1e-3:
            self.field.fade(math.exp(-self._unfaded))
            self._unfaded = 0.0

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        own = super()._born(means, covariances)
        if self._is_current:
            own["means"][:, 2:] = own["covariances"][:, 2:] = own["covariances"][:, :, 2:] = 0.0
            own["covariances"][:, 2:, 2:] = 0.5 * self._own_speed**2 * np.eye(2)
        return own | {"sensitivity": np.zeros((len(means), 4, self.field.nodes.size))}
