"""Coarse colour histograms, by which targets are told apart."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, Pixels, kernel

BANDS = 4
"""Slices of an upright target, from its head to its feet."""
LEVELS = 8
BINS = 9 * LEVELS
NEUTRAL = 5.0
"""Grey levels by which the channels of a grey pixel may differ, beside a tenth of their mean."""


@kernel
def colour_bin(b: int, g: int, r: int) -> int:
    """The bin of one pixel: its brightness, finer in the dark, and two signs of its hue."""
    blue, green, red = float(b), float(g), float(r)
    grey = (blue + green + red) / 3.0
    slack = NEUTRAL + 0.1 * grey
    warm, cold = red - green, blue - 0.5 * (red + green)
    hue = 3 * (int(warm > -slack) + int(warm > slack)) + int(cold > -slack) + int(cold > slack)
    return 9 * int(LEVELS * np.sqrt(grey / 256.0)) + hue


@kernel
def count_colours(pixels: Pixels, starts: Ints, places: Ints) -> Floats:
    """Histograms (M, BANDS, BINS), with all bands alike, of M sets of pixels as in Blobs."""
    counts = np.zeros((len(starts) - 1, BANDS, BINS))
    for m in range(len(counts)):
        for k in range(starts[m], starts[m + 1], 1 + (starts[m + 1] - starts[m]) // 300):
            x, y = places[k, 0], places[k, 1]
            found = colour_bin(pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2])
            for band in range(BANDS):
                counts[m, band, found] += 1.0
    return counts


def shares(counts: Floats) -> Floats:
    """Each band of `counts` (..., BINS) scaled to sum to 1, or left empty."""
    return np.asarray(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-9))
