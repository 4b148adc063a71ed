"""What each planner mode is given and gives back. The Planner holds the result to the limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.declare import Group
from tracking_core.datatypes import GroundMap, Tracks, View
from tracking_core.geometry.areas import SQUARE, Area
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.safety.airspace import Airspace
from tracking_core.planning.settings import GimbalSettings, PlannerSettings, VehicleSettings
from tracking_core.sensing.camera.settings import CameraSettings

Chosen = TypeVar("Chosen", bound=Group)


@dataclass(frozen=True)
class Mission:
    """What stays the same for as long as a Strategy lives. It is its constructor's one argument."""

    planner: PlannerSettings
    gimbal: GimbalSettings
    vehicle: VehicleSettings
    camera: CameraSettings
    airspace: Airspace
    world: World = field(default_factory=World)
    area: Area | None = None
    """The ground that the operator wants covered."""
    target_radius: float = 0.2
    groups: tuple[Group, ...] = ()
    """The other groups of settings."""

    @property
    def period(self) -> float:
        """Seconds between plans."""
        return 1.0 / self.planner.rate

    @property
    def target_height(self) -> float:
        """Typical height of a target, m."""
        return self.camera.target_height

    @property
    def bounds(self) -> Area | None:
        """The ground to cover without roads: the area, the geofence or the map's square."""
        half = self.settings(MapSettings).size / 2.0
        return self.area or self.airspace.fence or (Area(half * SQUARE) if half > 0.01 else None)

    def settings(self, kind: type[Chosen]) -> Chosen:
        """The group of settings of this class, or its defaults."""
        return next((group for group in self.groups if isinstance(group, kind)), None) or kind()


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
    """The tracks whose numbers are valid, moved on to `stamp`."""
    vehicle: VehicleState | None
    """None on a mast, and where no flight is commanded."""
    rig: Rig
    """The camera as last commanded. Its lens is the one at `zoom`."""
    zoom: float
    budget: Budget
    pinned: int | None = None
    """Id of the track that the operator wants served."""

    @property
    def people(self) -> Floats:
        """Positions (N, 2) of the `targets`."""
        return np.reshape([target.position for target in self.targets], (-1, 2))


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
    """(2,): instead of a `turn_rate`. A vehicle that cannot hover turns towards it."""
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    target: int | None = None
    ground_map: GroundMap | None = None


class Strategy(Protocol):
    """One value of planner.mode."""

    def observe(self, stamp: float, view: View) -> None:
        """Record what the camera really saw in one image, from its measured pose."""

    def plan(self, situation: Situation) -> Intent:
        """The best plan within the situation's budget."""
