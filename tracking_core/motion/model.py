"""What a motion model is to the tracker: a filter for each track, fed with positions."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.geometry.gaussians import carried, updated
from tracking_core.motion.constant_velocity import KINEMATIC, transition
from tracking_core.motion.field.flow_field import FlowField

Columns = dict[str, Floats]
"""Arrays with one row for each track."""
Moments = tuple[Floats, Floats]
"""Means (N, 4) and covariances (N, 4, 4) of x, y, vx, vy."""
Step = tuple[Floats, Floats, Floats]
"""Predicted means (N, D), with the Jacobians F and the process noise Q, both (N, D, D)."""


class Fixes(NamedTuple):
    """Position measurements: one for each of the K tracks in `rows`."""

    rows: Ints
    positions: Floats
    noise: Floats
    """(K, 2, 2): the covariance R of each of the `positions` (K, 2)."""
    cues: Floats | None = None
    """(K,): what was seen of each target's behaviour, or NaN."""
    trusted: Bools | None = None
    """(K,): which may update what all tracks share, such as a flow field. By default, all."""


class MotionModel(ABC):
    """The filters of N tracks, in the order in which they were started.

    A subclass calls `clear` once it is set up.
    """

    mode_names: tuple[str, ...] = ()
    knows_the_way = False
    """Whether it predicts a hidden target better than particles that wander in the shadows."""
    cue = "none"
    """What it is told in Fixes.cues, as jump.cue names it."""
    lag = 0.0
    """Seconds back to which `past` is worth asking, if it smooths by itself."""
    field: FlowField | None = None
    """The flow field that it learns, if any."""

    def clear(self) -> None:
        """Forget all tracks."""
        self._own = self._born(np.empty((0, KINEMATIC)), np.empty((0, KINEMATIC, KINEMATIC)))

    def __len__(self) -> int:
        return len(self._own["means"])

    def start(self, means: Floats, covariances: Floats) -> None:
        """Add tracks with these Moments."""
        for name, column in self._born(means, covariances).items():
            self._own[name] = np.concatenate([self._own[name], column])

    def restart(self, rows: Ints, means: Floats, covariances: Floats) -> None:
        """Initialise these tracks again."""
        for name, column in self._born(means, covariances).items():
            self._own[name][rows] = column

    def keep(self, kept: Bools) -> None:
        """Drop all other tracks."""
        if not kept.all():
            self._own = {name: column[kept] for name, column in self._own.items()}

    def take(self, rows: Ints) -> None:
        """Keep these tracks in this order. One that is named twice goes on as two."""
        self._own = {name: column[rows] for name, column in self._own.items()}

    def transition(self, dt: float) -> tuple[Floats, Floats] | None:
        """Transition matrix and process noise of its whole state, in metres, if it is linear."""
        return None

    def linearised(self, means: Floats, dt: float, scales: Floats) -> Step | None:
        """The step from whole states `means` (N, D), if one Gaussian holds all that it knows.

        Smoothing needs this. `dt` and `scales` are as for `predict`.
        """
        if (step := self.transition(dt)) is None:
            return None
        jacobians = np.broadcast_to(step[0], (len(means), *step[0].shape))
        return means @ step[0].T, jacobians, scales[:, None, None] ** 2 * step[1]

    def initial(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """The whole states that `start` would give tracks with these Moments."""
        columns = self._born(means, covariances)
        return columns["means"], columns["covariances"]

    def kinematic(self) -> "LinearModel | None":
        """Itself, if it is linear in x, y, vx and vy, and has no other state."""
        return None

    @abstractmethod
    def predict(self, dt: float, scales: Floats) -> None:
        """Let `dt` seconds pass. `scales` (N,) is each track's units of length per metre."""

    def update(self, fixes: Fixes) -> None:
        """The Kalman update with positions measured now."""
        means, covariances, rows = self._own["means"], self._own["covariances"], fixes.rows
        means[rows], covariances[rows], _ = updated(
            means[rows], covariances[rows], fixes.positions, fixes.noise
        )

    def moments(self) -> Moments:
        """Of all tracks, now."""
        means, covariances = self._own["means"], self._own["covariances"]
        return means[:, :KINEMATIC].copy(), covariances[:, :KINEMATIC, :KINEMATIC].copy()

    def modes(self) -> Floats:
        """(N, len(mode_names)): the probability of each."""
        return np.empty((len(self), 0))

    def past(self, ago: float) -> tuple[Bools, Floats, Floats] | None:
        """If it smooths by itself: which tracks it knows `ago` seconds back, and their Moments."""
        return None

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        """The rows of new tracks with these Moments. A model with more state adds to them."""
        return {"means": means.copy(), "covariances": covariances.copy()}


class LinearModel(MotionModel):
    """x' = F x + w, with process noise w of covariance Q. The state begins with x, y, vx, vy.

    With no more state than that, the trackers filter it jointly with the outline.
    """

    @abstractmethod
    def transition(self, dt: float) -> tuple[Floats, Floats]:
        """F and Q over `dt` seconds, in metres. For a late reading `dt` is negative."""

    def kinematic(self) -> "LinearModel | None":
        return self if self._own["means"].shape[1] == KINEMATIC else None

    def predict(self, dt: float, scales: Floats) -> None:
        propagate(self._own, *self.transition(dt), scales)


class ConstantVelocity(LinearModel):
    """White-noise acceleration. `noise` is the change of velocity over one second."""

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self.clear()

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        return transition(dt, self._noise)


def propagate(own: Columns, matrix: Floats, noise: Floats, scales: Floats) -> None:
    """Predict by the transition `matrix` and the process `noise`, in each track's `scales` (N,)."""
    own["means"] = own["means"] @ matrix.T
    own["covariances"] = carried(own["covariances"], matrix) + scales[:, None, None] ** 2 * noise


def widened(means: Floats, covariances: Floats, variances: list[float]) -> Columns:
    """Moments with further entries, of mean zero and these `variances`."""
    more = len(variances)
    wider = np.pad(covariances, ((0, 0), (0, more), (0, more)))
    wider[:, KINEMATIC:, KINEMATIC:] = np.diag(variances)
    return {"means": np.pad(means, ((0, 0), (0, more))), "covariances": wider}
