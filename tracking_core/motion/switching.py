"""Targets that switch between modes of motion, as a Markov chain in continuous time.

Over a step T the transition probabilities are Pi = exp(G T), where the generator G leaves each mode
at the rate 1 / `dwell`. With the innovation v and its covariance S, a Gaussian's weight becomes

    w ∝ w Pi[new mode, old mode] N(v; 0, S) p(cue | new mode).

The IMM filter (Blom and Bar-Shalom, IEEE TAC 33(8), 1988) merges them to one for each mode. The
jump Markov model keeps a bank of mode histories (Veibäck, Linköping, 2018, equation 5.32).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.geometry.gaussians import applied, carried, discretised, merged, updated
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.model import Columns, Fixes, Moments, MotionModel
from tracking_core.motion.turning import turn_matrices

TINY = 1e-200
CUE_FLOOR = 0.02
"""Least likelihood of a cue, over that in its likeliest mode, so that no one cue decides."""


@dataclass(frozen=True)
class Mode:
    """One way of moving, which lasts `dwell` seconds on average."""

    name: str
    noise: float
    dwell: float
    turn: float = 0.0
    speed: float = math.inf
    """Root mean square speed, towards which the velocity is damped."""
    cue: float = 0.0
    cue_sigma: float = 1.0

    @property
    def drag(self) -> float:
        """Relative rate at which the velocity is forgotten."""
        return (self.noise / self.speed) ** 2


class _Switching(MotionModel):
    """Each track has S weighted Gaussians for each of K modes: `weights` is (N, K, S)."""

    def __init__(self, modes: Sequence[Mode], slots: int) -> None:
        self._modes, self._slots = modes, slots
        self.mode_names = tuple(mode.name for mode in modes)
        count, self._dwells = len(modes), np.array([mode.dwell for mode in modes])
        self._generator = (1.0 - count * np.eye(count)) / (count - 1) / self._dwells
        self.clear()

    def restart(self, rows: Ints, means: Floats, covariances: Floats) -> None:
        """The modes' probabilities stay."""
        weights = self._own["weights"][rows]
        super().restart(rows, means, covariances)
        self._own["weights"][rows] = weights

    def update(self, fixes: Fixes) -> None:
        own, rows = self._own, fixes.rows
        measured = fixes.positions[:, None, None], fixes.noise[:, None, None]
        own["means"][rows], own["covariances"][rows], logs = updated(
            own["means"][rows], own["covariances"][rows], *measured
        )
        logs += np.log(own["weights"][rows])
        if fixes.cues is not None:
            logs += self._cue_log_likelihoods(fixes.cues)[:, :, None]
        weights = np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
        own["weights"][rows] = weights / weights.sum(axis=(1, 2), keepdims=True) + TINY

    def moments(self) -> Moments:
        return merged(*_flat(self._own))

    def modes(self) -> Floats:
        return np.asarray(self._own["weights"].sum(axis=2))

    def _cue_log_likelihoods(self, cues: Floats) -> Floats:
        centres, sigmas = np.array([(mode.cue, mode.cue_sigma) for mode in self._modes]).T
        logs = np.nan_to_num(-0.5 * ((cues[:, None] - centres) / sigmas) ** 2 - np.log(sigmas))
        return np.asarray(np.maximum(logs - logs.max(axis=1, keepdims=True), np.log(CUE_FLOOR)))

    def _transition_probabilities(self, dt: float) -> Floats:
        """Pi (K, K): the probability of each new mode, by row, given each old one."""
        return np.maximum(discretised(self._generator, 0.0 * self._generator, dt)[0], 0.0)

    def _move(self, dt: float, scales: Floats) -> None:
        """Predict each Gaussian by its own mode."""
        own, modes = self._own, self._modes
        turns, drags = np.array([(mode.turn, mode.drag) for mode in modes]).T
        transition_matrices = turn_matrices(turns, dt, drags)[0][:, None]
        process_noise = np.array([mode.noise**2 * _process_noise(mode.drag, dt) for mode in modes])[
            :, None
        ]
        own["means"] = applied(transition_matrices, own["means"])
        own["covariances"] = carried(own["covariances"], transition_matrices)
        own["covariances"] += scales.reshape(-1, 1, 1, 1, 1) ** 2 * process_noise

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        shape = len(means), len(self._modes), self._slots
        weights = np.full(shape, TINY)
        weights[:, :, 0] = self._dwells / self._dwells.sum()
        return {
            "weights": weights,
            "means": means[:, None, None] + np.zeros((*shape, KINEMATIC)),
            "covariances": covariances[:, None, None] + np.zeros((*shape, KINEMATIC, KINEMATIC)),
        }


class InteractingMultipleModel(_Switching):
    """Each mode starts each step from one Gaussian, mixed from those of all modes."""

    def __init__(self, modes: Sequence[Mode]) -> None:
        super().__init__(modes, 1)

    def predict(self, dt: float, scales: Floats) -> None:
        weights, means, covariances = (column[:, None] for column in _flat(self._own))
        weights = self._transition_probabilities(dt) * weights + TINY
        means, covariances = merged(weights, means, covariances)
        self._own = {
            "weights": weights.sum(axis=2, keepdims=True),
            "means": means[:, :, None],
            "covariances": covariances[:, :, None],
        }
        self._move(dt, scales)


class JumpMarkovModel(_Switching):
    """Keeps the `histories` likeliest that end in each mode. The others leave them their weight.

    At a switch the velocity keeps only the ratio of the two modes' speeds, so a take-off is sudden.
    """

    def __init__(self, modes: Sequence[Mode], histories: int) -> None:
        self._histories, speeds = histories, np.array([mode.speed for mode in modes])
        new, old = speeds[:, None], speeds.repeat(histories)
        ratios = np.minimum(new, old) / np.maximum(new, old)
        velocity = np.diag([0.0, 0.0, 1.0, 1.0])
        self._switch_transition = np.eye(KINEMATIC) + (ratios - 1.0)[:, :, None, None] * velocity
        self._switch_noise = (
            0.5 * np.maximum(new**2 - (ratios * old) ** 2, 0.0)[:, :, None, None] * velocity
        )
        super().__init__(modes, len(modes) * histories)

    def predict(self, dt: float, scales: Floats) -> None:
        own = self._own
        tracks, modes = np.arange(len(self))[:, None, None], np.arange(len(self._modes))[:, None]
        best = (-own["weights"]).argsort(axis=2)[:, :, : self._histories]
        left = {name: column[tracks, modes, best] for name, column in own.items()}
        left["weights"] *= (self.modes() / left["weights"].sum(axis=2))[:, :, None]
        weights, means, covariances = (column[:, None] for column in _flat(left))
        switch_noise = scales.reshape(-1, 1, 1, 1, 1) ** 2 * self._switch_noise
        self._own = {
            "weights": self._transition_probabilities(dt).repeat(self._histories, axis=1) * weights
            + TINY,
            "means": applied(self._switch_transition, means),
            "covariances": carried(covariances, self._switch_transition) + switch_noise,
        }
        self._move(dt, scales)


def _flat(own: Columns) -> tuple[Floats, Floats, Floats]:
    count, modes, slots = own["weights"].shape
    shape = count, modes * slots, KINEMATIC, KINEMATIC
    means, covariances = own["means"].reshape(shape[:3]), own["covariances"].reshape(shape)
    return own["weights"].reshape(shape[:2]), means, covariances


def _process_noise(drag: float, dt: float) -> Floats:
    """(4, 4), of a velocity with this `drag` and a noise of 1."""
    if not drag:
        return transition(dt, 1.0)[1]
    axis = discretised(np.array([[0.0, 1.0], [0.0, -drag]]), np.diag([0.0, 1.0]), dt)[1]
    return np.kron(axis, np.eye(2))
