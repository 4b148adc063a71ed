"""What the kinds of tracker that have a group of settings to themselves share."""

from typing import Generic, TypeVar

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.declare import Group
from tracking_core.datatypes import Observation
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.gaussian.branches import Branches
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import TwoLevelTracker

Own = TypeVar("Own", bound=Group)


class Variant(TwoLevelTracker, Generic[Own]):
    """A tracker with its `own` group of settings."""

    def __init__(
        self, settings: TrackerSettings, extent: ExtentSettings, motion: MotionSettings, own: Own
    ) -> None:
        self._own = own
        super().__init__(settings, extent, motion)


class Branching(Variant[Own]):
    """One whose tracks have Branches, which move as they do."""

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._branches = Branches(self._table, self._outline, self._lower)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As for the two-level tracker."""
        super().shift(ids, shifts)
        self._branches.shift(self._table, ids, shifts)

    def _follow(self, observation: Observation) -> None:
        super()._follow(observation)
        noise = self._motion.noise * self._scale
        self._branches.follow(self._table, observation.stamp, noise, observation.warp)
