"""Learns where a fixed camera's targets pass behind something, such as a post or a sign."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH, X, Y

TIMES = 3
"""Times that a pixel must fail to show the body that is there."""
TRUST = 40
"""Failures that one showing outweighs."""


class StaticOccluders:
    """For images of `shape` (H, W). `mask` marks the pixels that hide what is behind them."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mask: Bools = np.zeros(shape, bool)
        self._failures: Ints = np.zeros(shape, np.int8)

    def learn(self, silhouettes: Floats, weights: Floats) -> None:
        """Compare the trunks of upright `silhouettes` (N, 5) with the Foreground's `weights`."""
        _count(silhouettes, weights, self._failures, self.mask)


@kernel
def _count(silhouettes: Floats, weights: Floats, failures: Ints, mask: Bools) -> None:
    height, width = mask.shape
    for silhouette in silhouettes:
        c, s = np.cos(silhouette[ANGLE]), np.sin(silhouette[ANGLE])
        length, half = silhouette[LENGTH], silhouette[WIDTH]
        wide, high = abs(c) * length + half, abs(s) * length + half
        for y in range(max(int(silhouette[Y] - high), 0), min(int(silhouette[Y] + high), height)):
            for x in range(
                max(int(silhouette[X] - wide), 0), min(int(silhouette[X] + wide), width)
            ):
                dx, dy = x - silhouette[X], y - silhouette[Y]
                if weights[y, x] >= 0.5:
                    failures[y, x], mask[y, x] = max(failures[y, x] - TIMES, -TRUST), False
                elif (
                    -0.7 * length < dx * c + dy * s < 0.4 * length
                    and abs(dy * c - dx * s) < 0.6 * half
                ):
                    failures[y, x] = min(failures[y, x] + 1, TRUST)
                    mask[y, x] = failures[y, x] >= TIMES
