"""Segments of tracks that a method knows better than the plain smoother does."""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.gaussians import carried, power
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.smoothing.refit import States


class Segment(NamedTuple):
    """The kinematics of one track in K frames that follow each other."""

    first: int
    means: Floats
    """(K, 4)."""
    covariances: Floats

    @classmethod
    def of(cls, first: int, means: Floats, covariances: Floats) -> "Segment":
        """From states that may have further entries."""
        return cls(first, means[:, :KINEMATIC], covariances[:, :KINEMATIC, :KINEMATIC])


class Overrides:
    """Segments that wait for their frames."""

    def __init__(self) -> None:
        self._waiting: dict[int, list[tuple[int, Segment, Segment | None]]] = {}
        self._active: list[tuple[int, Segment, Segment | None]] = []

    def add(self, number: int, segment: Segment, without: Segment | None = None) -> None:
        """The track with this id follows `segment`, or only changes as from `without` to that."""
        self._waiting.setdefault(segment.first, []).append((number, segment, without))

    def apply(self, k: int, states: States) -> States:
        """Amend, in place, the states of frame `k`. Frames must come in turn."""
        self._active += self._waiting.pop(k, [])
        self._active = [each for each in self._active if k < each[1].first + len(each[1].means)]
        rows = dict(zip(states.ids.tolist(), range(len(states.ids)), strict=True))
        means = states.means[:, :KINEMATIC]
        covariances = states.covariances[:, :KINEMATIC, :KINEMATIC]
        for number, (first, own, own_covariances), without in self._active:
            if (row := rows.get(number)) is None:
                continue
            if without is None:
                means[row], covariances[row] = own[k - first], own_covariances[k - first]
            elif not np.allclose(own[k - first], without.means[k - first], rtol=0.0, atol=1e-9):
                means[row] += own[k - first] - without.means[k - first]
                change = power(own_covariances[k - first], 0.5) @ power(
                    without.covariances[k - first], -0.5
                )
                covariances[row] = carried(covariances[row], change)
        return states
