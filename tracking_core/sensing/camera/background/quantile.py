"""The moving-quantile background, for scenes whose targets pass quickly, such as birds in a sky."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Pixels, kernel
from tracking_core.sensing.camera.background.foreground import POLARITIES, Foreground, weigh
from tracking_core.sensing.camera.background.mixture import LEARNING_FRAMES
from tracking_core.sensing.camera.background.mixture_kernels import (
    FIRST_VARIANCE,
    MAX_VARIANCE,
    MIN_VARIANCE,
    hold,
)
from tracking_core.sensing.camera.detection.blobs import clean_mask, find_blobs
from tracking_core.sensing.camera.settings import CameraSettings

RANGE = 255.0
"""Grey levels that the background can travel in camera.memory."""
FIRST_STEP = 60.0
"""Grey levels. Steps start this large and fall as 1 / frames, so a first image's targets fade."""


class QuantileBackground:
    """Background of images of `shape` (H, W): a running quantile of each pixel and channel."""

    def __init__(self, shape: tuple[int, ...], settings: CameraSettings) -> None:
        self._settings, self._frames = settings, 0
        self.levels: Floats = np.zeros((*shape, 3), np.float32)
        self._variances = np.full(shape, FIRST_VARIANCE, np.float32)
        self._held = np.zeros(shape, np.float32)

    def apply(self, pixels: Pixels, elapsed: float, tracked: Bools) -> Foreground:
        """See Background."""
        settings, gate = self._settings, self._settings.threshold**2
        if not self._frames:
            self.levels[:] = pixels
        self._frames += 1
        scenery = np.rint(self.levels).astype(np.uint8)
        step = max(RANGE * elapsed / settings.memory, FIRST_STEP / self._frames)
        kept = tracked & (self._held <= (settings.hold or settings.memory))
        distances = _follow(
            pixels, self.levels, self._variances, kept, settings.quantile, step, gate
        )
        changed = (distances > gate) & (self._frames > LEARNING_FRAMES)
        hold(self._held, changed, tracked, elapsed)
        blobs, polarity = find_blobs(clean_mask(changed)), POLARITIES[settings.polarity]
        weights = weigh(blobs, distances, gate, pixels, scenery, settings.shadow, polarity, 0.0)
        return Foreground(weights, np.full(tracked.shape, self._frames <= LEARNING_FRAMES))


@kernel
def _follow(
    pixels: Pixels,
    levels: Floats,
    variances: Floats,
    kept: Bools,
    quantile: float,
    step: float,
    gate: float,
) -> Floats:
    """Squared distances (H, W) from `levels`, which then take a step except where `kept`.

    The step, q += step (p - [I < q]), is stochastic gradient descent on the quantile's loss.
    """
    distances = np.empty(kept.shape, np.float32)
    for y in range(kept.shape[0]):
        for x in range(kept.shape[1]):
            square = 0.0
            for c in range(3):
                error = pixels[y, x, c] - levels[y, x, c]
                square += error * error / 3.0
                if not kept[y, x]:
                    move = step * (quantile - (error < 0.0))
                    levels[y, x, c] += max(move, error) if error < 0.0 else min(move, error)
            distances[y, x] = square / variances[y, x]
            if distances[y, x] < gate:
                variance = variances[y, x] + 0.03 * (square - variances[y, x])
                variances[y, x] = min(max(variance, MIN_VARIANCE), MAX_VARIANCE)
    return distances
