"""What a cluster may do for a track, from the probability p that its points are foreground.

    p up to 0.25    carries a track for a moment
    p up to 0.375   sustains a track, but never confirms one
    above that      confirms a track, which must travel the less the nearer p is to CERTAIN

Nothing but p enters, so an Observation that was sent or stored gives the same tracks.
"""

from tracking_core.common.arrays import Bools, Floats, kernel, lean_kernel
from tracking_core.datatypes import CERTAIN, DOUBTFUL


@kernel
def sustains(probabilities: Floats) -> Bools:
    """Which clusters count as a clear detection of their track."""
    return probabilities > 0.25


@lean_kernel
def confirms(probability: float) -> bool:
    """Whether a cluster adds to the score that confirms a track."""
    return probability > 0.375


@lean_kernel
def travel_needed(probability: float) -> float:
    """From 1 at the prior of unexplored space to 0: how much confirmation depends on travel."""
    return min(max((CERTAIN - probability) / (CERTAIN - DOUBTFUL), 0.0), 1.0)


@lean_kernel
def beats_prior(probability: float) -> bool:
    """Whether evidence speaks for a cluster, so that a sensor's statistics may learn from it."""
    return probability > DOUBTFUL


def may_be_scenery(probabilities: Floats) -> Bools:
    """Which clusters are hardly likelier than their prior, and so are more often clutter."""
    return probabilities < 1.1 * DOUBTFUL
