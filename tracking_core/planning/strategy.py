"""What each planner mode is given and gives back. The Planner holds the result to the limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import GroundMap, Tracks, View
from tracking_core.inputs import VehicleState
from tracking_core.planning.rig import Rig


@dataclass(frozen=True)
class Target:
    """What to look at: `position` and `velocity` (2,), and the position's `covariance` (2, 2)."""

    position: Floats
    velocity: Floats
    covariance: Floats
    id: int | None = None


class Budget:
    """The work that one plan may take: so many `rounds`, or until `expired` says that time is up.

    The core reads no clock. A node passes its own as `expired`; the simulator passes none, so that
    runs repeat.
    """

    def __init__(self, rounds: int, expired: Callable[[], bool] | None = None) -> None:
        self._left, self._expired = rounds, expired

    def allows(self) -> bool:
        """Whether to refine the plan once more. Each call spends a round."""
        self._left -= 1
        return self._left >= 0 and not (self._expired and self._expired())


@dataclass(frozen=True)
class Situation:
    """Fresh, finite input for one plan, in the fixed frame."""

    stamp: float
    tracks: Tracks
    targets: list[Target]
    """The tracks whose numbers are sound, moved on to `stamp`."""
    vehicle: VehicleState | None
    """None on a mast, and where no flight is commanded."""
    rig: Rig
    """The camera as last commanded. Its lens is the one at `zoom`."""
    zoom: float
    budget: Budget
    pinned: int | None = None
    """Id of the track that the operator wants served."""


@dataclass(frozen=True)
class Intent:
    """What a mode would like, before the limits."""

    mode: str
    reason: str
    aim: Floats | None = None
    """(3,): the point to look at, as it will be one planning period from now."""
    angles: tuple[float, float] | None = None
    """Pan and tilt to turn to, if there is no `aim`. With neither, the gimbal stays."""
    zoom: float | None = None
    """None leaves it as it is."""
    turn_rate: float | None = None
    """rad/s, at cruising speed. None, without a `velocity`, hovers or circles."""
    velocity: Floats | None = None
    """(2,): for a vehicle that can hover, instead of a `turn_rate`."""
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    target: int | None = None
    ground_map: GroundMap | None = None


class Strategy(Protocol):
    """One value of planner.mode."""

    def observe(self, stamp: float, view: View) -> None:
        """Book what the camera really saw in one image, from its measured pose."""

    def plan(self, situation: Situation) -> Intent:
        """The best plan within the situation's budget."""
