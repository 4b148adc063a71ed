"""Joint integrated probabilistic data association (Mušicki and Evans, IEEE TAES 40(3), 2004).

Each track is one Gaussian and a probability of existence. With the association probabilities
b_j of its clusters, given that it exists, its posterior is the Gaussian with the moments of

    (1 - sum_j b_j) p(x) + sum_j b_j p(x | cluster j).
"""

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.trackers.common.association import Association, associate
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import ParticleCoasting
from tracking_core.trackers.common.kalman import KalmanFilters, kalman_filters
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.update import LEAST_PROBABILITY
from tracking_core.trackers.gaussian.filter import GaussianFilter


class JipdaFilter(GaussianFilter[KalmanFilters, ParticleCoasting]):
    """The upper level of `tracker.kind=two_level`."""

    def __init__(self, state: TrackerState, parts: TrackerParts) -> None:
        self._table, self._gate = state.table, parts.settings.gate
        super().__init__(kalman_filters(state.table, state, parts), ParticleCoasting(state, parts))

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, coasting, hidden = self._table, self.coasting, self.coasting.rows()
        detection, particle_detection = coasting.detection_probabilities(scan)
        pairs, likelihoods = candidates(table, scan, self._gate, coasting.hidden)
        association = associate(table, scan, pairs, likelihoods, detection, birth, clutter, hidden)
        found_again = coasting.update(scan, association, particle_detection)
        probabilities = association.given_existence(hidden)
        used = indices(probabilities > LEAST_PROBABILITY)
        self.gaussians.update(scan, pairs.where(used), probabilities[used], association.seen)
        self.gaussians.settle(coasting.rows(), found_again)
        return association

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        self.coasting.keep(alive)
        self.gaussians.keep(alive)
        self.coasting.hide(scan)
