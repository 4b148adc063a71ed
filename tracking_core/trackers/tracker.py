"""What a tracker is to the rest of the loop."""

from typing import TYPE_CHECKING, Protocol

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Clusters, Observation, Tracks
from tracking_core.motion.field.flow_field import FlowField


class Tracker(Protocol):
    """Observations in, Tracks out. It reads no clock, and seeds its randomness.

    A subclass needs `stamp`, `predict`, `update` and `reset`, and inherits the rest.
    """

    if TYPE_CHECKING:  # At run time a property would stand in the way of a subclass's attribute.

        @property
        def stamp(self) -> float:
            """The latest stamp so far; -inf at first."""

    def predict(self, stamp: float) -> Tracks:
        """The tracks as expected at `stamp`."""

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        """Take in one Observation of the sensor `source`. The Tracks are those at `self.stamp`.

        Raises InputError if it cannot use observations of that sort.
        """

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""

    @property
    def is_full(self) -> bool:
        """Whether there is no room for another track."""
        return False

    @property
    def field(self) -> FlowField | None:
        """The flow field that its motion model has learned, if it learns one."""
        return None

    def retune(self, max_error: float) -> None:
        """Report by another tracker.max_error from now on."""
        return

    def smoothed(self, final: bool = False) -> tuple[Tracks, ...]:
        """The smoothed Tracks of past updates that are due, or if `final` all. Each comes once."""
        return ()

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """Move the tracks with these `ids` (K,) by `shifts` (K, 2): their sensor was misplaced."""
        return
