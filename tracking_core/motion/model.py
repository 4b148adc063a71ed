"""What a motion model is to the tracker: a filter for each track, fed with positions."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.geometry.gaussians import carried, updated
from tracking_core.motion.constant_velocity import KINEMATIC, transition

Columns = dict[str, Floats]
"""Arrays with one row for each track."""
Moments = tuple[Floats, Floats]
"""Means (N, 4) and covariances (N, 4, 4) of x, y, vx, vy."""


class Fixes(NamedTuple):
    """One measured position for each of K tracks."""

    rows: Ints
    positions: Floats
    noise: Floats
    """(K, 2, 2)."""
    cues: Floats | None = None
    """(K,): what was seen of each target's behaviour, or NaN."""
    trusted: Bools | None = None
    """(K,): which tracks may teach what all share. By default, all."""


class MotionModel(ABC):
    """The filters of N tracks, in the order in which they were started.

    A subclass calls `clear` once it is set up.
    """

    mode_names: tuple[str, ...] = ()
    knows_the_way = False
    """Whether it predicts a hidden target better than particles that wander in the shadows."""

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
        """Begin these tracks afresh."""
        for name, column in self._born(means, covariances).items():
            self._own[name][rows] = column

    def keep(self, kept: Bools) -> None:
        """Drop all other tracks."""
        if not kept.all():
            self._own = {name: column[kept] for name, column in self._own.items()}

    @abstractmethod
    def predict(self, dt: float, scales: Floats) -> None:
        """Let `dt` seconds pass. `scales` (N,) is each track's units of length per metre."""

    def update(self, fixes: Fixes) -> None:
        """Take in positions measured now."""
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
        """If it smooths by itself: the tracks whose past it knows `ago` seconds back, and that."""
        return None

    def _born(self, means: Floats, covariances: Floats) -> Columns:
        return {"means": means.copy(), "covariances": covariances.copy()}


class ConstantVelocity(MotionModel):
    """Constant velocity. The trackers hold this one themselves, together with the outline."""

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        own, (motion, spread) = self._own, transition(dt, self._noise)
        own["means"] = own["means"] @ motion.T
        own["covariances"] = (
            carried(own["covariances"], motion) + scales[:, None, None] ** 2 * spread
        )


def widened(means: Floats, covariances: Floats, variances: list[float]) -> Columns:
    """Moments with further entries, of mean zero and these `variances`."""
    more = len(variances)
    wider = np.pad(covariances, ((0, 0), (0, more), (0, more)))
    wider[:, KINEMATIC:, KINEMATIC:] = np.diag(variances)
    return {"means": np.pad(means, ((0, 0), (0, more))), "covariances": wider}
