"""The distribution of the number of targets."""

import numpy as np

from tracking_core.common.arrays import Floats, kernel

NEGLIGIBLE = 1e-15


@kernel
def count_distribution(existence: Floats) -> Floats:
    """P(0), ..., P(N) targets among N independent tracks: the Poisson binomial distribution."""
    chances = np.zeros(len(existence) + 1)
    chances[0] = 1.0
    low = high = 0
    for exists in existence:
        high += 1
        for count in range(high, low, -1):
            chances[count] = chances[count] * (1.0 - exists) + chances[count - 1] * exists
        chances[low] *= 1.0 - exists
        # Dropping the tails keeps thousands of tracks from costing their square.
        while chances[low] < NEGLIGIBLE and low < high:
            chances[low] = 0.0
            low += 1
        while chances[high] < NEGLIGIBLE and low < high:
            chances[high] = 0.0
            high -= 1
    return chances
