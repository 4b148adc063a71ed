"""Resampling: from weighted particles to equally weighted ones.

With the cumulative weights W_i = w_0 + ... + w_i, draw n of N takes the first particle i for which

    W_i >= (n + u_n) / N * W_last,    0 <= u_n < 1.

One offset u for all draws is systematic resampling, which gives each particle N w_i / W_last
copies, rounded up or down. An independent u_n for each draw is stratified resampling.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, fresh, kernel


def resample(weights: Floats, count: int, offset: float | Floats = 0.5) -> Ints:
    """Ascending indices (count,) into `weights` (P,), which need not sum to 1.

    `count` is N. `offset` is u, or u_n (count,); the default makes the draws deterministic.
    """
    return resample_kernel(fresh(weights), count, offset)


@kernel
def resample_kernel(weights: Floats, count: int, offset: float | Floats) -> Ints:
    """`resample`, for other kernels."""
    if not len(weights):
        raise ValueError("There are no particles to resample.")
    thresholds = (np.arange(count) + offset) / count * weights.sum()
    chosen, i, cumulative = np.empty(count, np.int64), 0, weights[0]
    for n in range(count):
        # A threshold of 0 must not draw a leading particle that has no weight.
        while (cumulative < thresholds[n] or cumulative == 0.0) and i < len(weights) - 1:
            i += 1
            cumulative += weights[i]
        chosen[n] = i
    return chosen
