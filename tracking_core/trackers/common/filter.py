"""The upper level of a tracker: the part that `tracker.kind` chooses."""

from collections.abc import Callable
from typing import Protocol

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.datatypes import Observation
from tracking_core.trackers.common.association import Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.reporting import Estimates
from tracking_core.trackers.common.state import TrackerParts, TrackerState

Past = tuple[Ints, Floats, Floats]
"""Ids (K,), with their states (K, 4) and covariances (K, 4, 4) at some earlier time."""


class MultiTargetFilter(Protocol):
    """Associates measurements with tracks and estimates their states.

    Whatever it holds of a track (a mixture, a tree of hypotheses, particles), it keeps that
    track's row of the TrackTable up to date with the mean and the covariance.
    """

    def predict(self, dt: float, elapsed: float) -> None:
        """Move the states by `dt` seconds, of which `elapsed` are new and add process noise.

        For a late reading `dt` is negative, and the step back to the present adds no noise either.
        """

    def prepare(self, observation: Observation) -> None:
        """Follow a camera that has moved, and let targets leave the scene.

        Raises InputError, and changes nothing, if it cannot use such an observation.
        """

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        """Associate and correct. `birth` and `clutter` (M,) are the intensities at the clusters."""

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        """Take up the table's last rows, `born` of these clusters, and keep the rows `alive`."""

    def estimate(self) -> Estimates:
        """What is to be reported of each row."""

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """Move the tracks with these `ids` (K,) by `shifts` (K, 2)."""

    def past(self, ago: float) -> Past | None:
        """The tracks as they were `ago` seconds back, if the motion model smooths by itself."""
        return None


FilterFactory = Callable[[TrackerState, TrackerParts], MultiTargetFilter]
