"""The steps that all Gaussian filters leave to their Kalman filters and their coasting."""

from typing import Generic, TypeVar

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Observation
from tracking_core.trackers.common.coasting import GaussianCoasting, ParticleCoasting
from tracking_core.trackers.common.filter import MultiTargetFilter, Past
from tracking_core.trackers.common.kalman import KalmanFilters
from tracking_core.trackers.common.reporting import Estimates
from tracking_core.trackers.gaussian.branches import Branches

Gaussians = TypeVar("Gaussians", KalmanFilters, Branches)
Coasting = TypeVar("Coasting", ParticleCoasting, GaussianCoasting)


class GaussianFilter(MultiTargetFilter, Generic[Gaussians, Coasting]):
    """A filter with one Gaussian for each track, or several, needs only `update` and `prune`."""

    def __init__(self, gaussians: Gaussians, coasting: Coasting) -> None:
        self.gaussians: Gaussians = gaussians
        self.coasting: Coasting = coasting

    def predict(self, dt: float, elapsed: float) -> None:
        self.gaussians.predict(dt, elapsed, self.coasting.rows())
        self.coasting.predict(dt, elapsed)

    def prepare(self, observation: Observation) -> None:
        self.gaussians.follow(observation)
        self.coasting.let_leave()

    def estimate(self) -> Estimates:
        estimates = self.coasting.estimate()
        estimates.mode_names, estimates.modes = self.gaussians.modes()
        return estimates

    def shift(self, ids: Ints, shifts: Floats) -> None:
        self.gaussians.shift(ids, shifts)

    def past(self, ago: float) -> Past | None:
        return self.gaussians.past(ago)
