"""Per-pixel loops of the Gaussian-mixture background.

A model is (H, W, K, 5) float32: for each of K components its weight, variance and three channel
means, sorted by weight over standard deviation. A grey image fills all three channels. The
distance of a pixel from a component is the mean over channels of (value - mean)^2 / variance.
"""

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels, kernel

WEIGHT, VARIANCE, MEAN = 0, 1, 2
COMPONENTS = 3
BACKGROUND_SHARE = 0.75
"""The first components whose weights sum past this are the background."""
MIN_VARIANCE = 3.0**2
FIRST_VARIANCE = 6.0**2
MAX_VARIANCE = 15.0**2
PRIOR_FRAMES = 30
"""Frames that a pixel's first value is worth, so that a slow target is not learned at once."""


@kernel
def measure(
    pixels: Pixels, levels: Floats, model: Floats, known: Bools, gate: float, slack: int
) -> Floats:
    """Least distance (H, W) of each `known` pixel from its background; 0 for the others.

    `levels` (256,) maps the values of `pixels` (H, W, 3) to the model's exposure. A pixel past
    `gate` is also compared with the range of the background within `slack` pixels of it.
    """
    height, width = known.shape
    distances = np.zeros((height, width), np.float32)
    for y in range(height):
        for x in range(width):
            if not known[y, x]:
                continue
            least, share = np.inf, 0.0
            for k in range(COMPONENTS):
                square = 0.0
                for c in range(3):
                    square += (levels[pixels[y, x, c]] - model[y, x, k, MEAN + c]) ** 2
                least = min(least, square / (3.0 * model[y, x, k, VARIANCE]))
                share += model[y, x, k, WEIGHT]
                if share > BACKGROUND_SHARE:
                    break
            if least > gate and slack > 0:
                square = 0.0
                for c in range(3):
                    low = high = model[y, x, 0, MEAN + c]
                    for v in range(max(y - slack, 0), min(y + slack + 1, height)):
                        for u in range(max(x - slack, 0), min(x + slack + 1, width)):
                            if known[v, u]:
                                low = min(low, model[v, u, 0, MEAN + c])
                                high = max(high, model[v, u, 0, MEAN + c])
                    value = levels[pixels[y, x, c]]
                    square += max(low - value, value - high, 0.0) ** 2
                least = min(least, square / (3.0 * model[y, x, 0, VARIANCE]))
            distances[y, x] = least
    return distances


@kernel
def learn(
    pixels: Pixels,
    levels: Floats,
    model: Floats,
    ages: Ints,
    wanted: Bools,
    gate: float,
    rate: float,
    colour_rate: float,
    scenery: Pixels,
) -> None:
    """Update `model`, `ages` (H, W) and `scenery` (H, W), its first mean in grey, where `wanted`.

    Weights move by at least `rate`, and the matched mean and variance by at least `colour_rate`.
    Both move faster while a pixel is young. One of age 0 starts afresh.
    """
    height, width = ages.shape
    for y in range(height):
        for x in range(width):
            if not wanted[y, x]:
                continue
            age = ages[y, x]
            ages[y, x] = min(age + 1, 1 << 30)
            step = max(rate, 1.0 / (age + PRIOR_FRAMES)) if age else 1.0
            match, square, total = -1, 0.0, 0.0
            for k in range(COMPONENTS):
                if match < 0 and age and model[y, x, k, WEIGHT] > 0.0:
                    square = 0.0
                    for c in range(3):
                        square += (levels[pixels[y, x, c]] - model[y, x, k, MEAN + c]) ** 2
                    if square <= 3.0 * gate * model[y, x, k, VARIANCE]:
                        match = k
                weight = model[y, x, k, WEIGHT] * (1.0 - step)
                model[y, x, k, WEIGHT] = weight if weight > 1e-9 else 0.0  # Denormals are slow.

            if match >= 0:
                model[y, x, match, WEIGHT] += step
                pull = max(step / model[y, x, match, WEIGHT], 1.0 / (age + 1), colour_rate)
                variance = model[y, x, match, VARIANCE]
                variance += pull * (square / 3.0 - variance)
                model[y, x, match, VARIANCE] = min(max(variance, MIN_VARIANCE), MAX_VARIANCE)
                for c in range(3):
                    error = levels[pixels[y, x, c]] - model[y, x, match, MEAN + c]
                    model[y, x, match, MEAN + c] += pull * error
            else:
                last = COMPONENTS - 1
                model[y, x, last, WEIGHT] = step
                model[y, x, last, VARIANCE] = FIRST_VARIANCE
                for c in range(3):
                    model[y, x, last, MEAN + c] = levels[pixels[y, x, c]]
                for k in range(COMPONENTS):
                    total += model[y, x, k, WEIGHT]
                for k in range(COMPONENTS):
                    model[y, x, k, WEIGHT] /= total

            for first in range(1, COMPONENTS):
                for k in range(first, 0, -1):
                    behind = model[y, x, k, WEIGHT] ** 2 * model[y, x, k - 1, VARIANCE]
                    if behind <= model[y, x, k - 1, WEIGHT] ** 2 * model[y, x, k, VARIANCE]:
                        break
                    for i in range(5):
                        moved = model[y, x, k, i]
                        model[y, x, k, i] = model[y, x, k - 1, i]
                        model[y, x, k - 1, i] = moved
            grey = model[y, x, 0, MEAN] + model[y, x, 0, MEAN + 1] + model[y, x, 0, MEAN + 2]
            scenery[y, x] = min(max(grey * (1.0 / 3.0) + 0.5, 0.0), 255.0)
