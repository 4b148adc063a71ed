"""16-bit grey pictures as the 8-bit ones that background subtraction takes."""

import numpy as np

from tracking_core.common.arrays import DeepPixels, Floats, Pixels

SCENE_LEVELS = 176
"""Grey levels that the scene spans. The rest is room for targets that are hotter or colder."""
NOISE_LEVELS = 1.8
"""Largest standard deviation of the sensor's noise, in grey levels."""
STRIDE = 3
"""Pixels between samples. Cameras smooth their output, so neighbours share their noise."""
RUN = 32
"""Samples that give one estimate of the noise."""


class DepthWindow:
    """One camera's linear map from 16-bit counts to grey levels, which saturates at both ends.

    It is fitted to the first picture, and again only when most of a picture lies outside it, since
    any other change would make the whole background look new. `limits` holds the counts that become
    0 and 255.
    """

    def __init__(self) -> None:
        self.limits = (np.inf, -np.inf)
        self._table: Pixels = np.zeros(2**16, np.uint8)

    def to_8_bits(self, pixels: DeepPixels) -> Pixels:
        """Grey levels (H, W) of the counts `pixels` (H, W)."""
        sample = pixels[::STRIDE, ::STRIDE]
        low, high = self.limits
        if 2 * np.count_nonzero((sample < low) | (sample > high)) > sample.size:
            self._fit(sample.astype(float))
        return self._table.take(pixels)

    def _fit(self, sample: Floats) -> None:
        dark, bright = np.percentile(sample, [2, 98]).tolist()
        # One picture cannot tell noise from fine texture, but no sensor is noisier than this.
        noisiest = max(bright / 64, 64.0)
        noise = min(_noise(sample), noisiest)
        step = max((bright - dark) / SCENE_LEVELS, noise / NOISE_LEVELS, 1.0)
        low = (dark + bright) / 2 - 128 * step
        self.limits = low, low + 255 * step
        self._table = np.rint((np.arange(2**16) - low) / step).clip(0, 255).astype(np.uint8)


def _noise(sample: Floats) -> float:
    """Standard deviation in counts. Second differences ignore slopes, and the median edges."""
    bends = np.diff(sample, 2, axis=1).ravel()
    if not bends.size:
        return 0.0
    run = min(RUN, bends.size)
    runs = bends[: bends.size // run * run].reshape(-1, run)
    return float(np.sqrt(np.median((runs**2).mean(axis=1)) / 6))
