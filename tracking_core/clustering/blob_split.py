"""Moments of blobs, and the split of one blob among targets of known shape."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH, X, Y

ROUNDS = 8
SAMPLES = 300
PRIOR_SHARE = 0.08
"""Weight of a target's predicted place and heading, as a share of its pixels."""


@kernel
def _ellipse(xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """Half length, half width and angle of the filled ellipse with this covariance."""
    mean, gap = 0.5 * (xx + yy), np.hypot(0.5 * (xx - yy), xy)
    angle = 0.5 * np.arctan2(2.0 * xy, xx - yy)
    return 2.0 * np.sqrt(mean + gap), 2.0 * np.sqrt(max(mean - gap, 1.0 / 12.0)), angle


@kernel
def describe(starts: Ints, pixels: Ints) -> tuple[Floats, Floats]:
    """Silhouettes (B, 5) with the moments of B non-empty sets of pixels, and boxes (B, 4)."""
    silhouettes, boxes = np.empty((len(starts) - 1, 5)), np.empty((len(starts) - 1, 4))
    for b in range(len(silhouettes)):
        own = pixels[starts[b] : starts[b + 1]]
        left = right = own[0, 0]
        top = bottom = own[0, 1]
        sx = sy = xx = xy = yy = 0.0
        for k in range(len(own)):
            x, y = own[k, 0], own[k, 1]
            sx, sy, xx, xy, yy = sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
            left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
        sx, sy, count = sx / len(own), sy / len(own), len(own)
        xx, yy = xx / count - sx * sx + 1.0 / 12.0, yy / count - sy * sy + 1.0 / 12.0
        silhouette, box = silhouettes[b], boxes[b]
        silhouette[X], silhouette[Y] = sx, sy
        silhouette[LENGTH], silhouette[WIDTH], silhouette[ANGLE] = _ellipse(
            xx, xy / count - sx * sy, yy
        )
        box[0], box[1], box[2], box[3] = left - 0.5, top - 0.5, right + 0.5, bottom + 0.5
    return silhouettes, boxes


@kernel
def _densities(silhouettes: Floats, turns: Floats, x: int, y: int, out: Floats) -> float:
    total = 0.0
    for n in range(len(silhouettes)):
        dx, dy = x - silhouettes[n, X], y - silhouettes[n, Y]
        along = (dx * turns[0, n] + dy * turns[1, n]) / silhouettes[n, LENGTH]
        across = (dy * turns[0, n] - dx * turns[1, n]) / silhouettes[n, WIDTH]
        out[n] = (1.0 + 0.5 * (along * along + across * across)) ** -4
        total += out[n]
    return total


@kernel
def split(pixels: Ints, expected: Floats) -> tuple[Floats, Ints]:
    """Fit the silhouettes `expected` (N, 5) to `pixels` (K, 2), and give each pixel's owner (K,).

    Expectation-maximisation in which each silhouette keeps its size, and may move and turn.
    """
    silhouettes, count = expected.copy(), len(expected)
    some, shares = pixels[:: 1 + len(pixels) // SAMPLES], np.empty(count)
    prior = PRIOR_SHARE * len(some) / count
    turns = np.empty((2, count))
    for _ in range(ROUNDS):
        turns[0], turns[1] = np.cos(silhouettes[:, ANGLE]), np.sin(silhouettes[:, ANGLE])
        sums = np.zeros((count, 6))
        for k in range(len(some)):
            x, y = some[k, 0], some[k, 1]
            total = _densities(silhouettes, turns, x, y, shares)
            for n in range(count):
                w, dx, dy, row = shares[n] / total, x - expected[n, X], y - expected[n, Y], sums[n]
                row[0], row[1], row[2] = row[0] + w, row[1] + w * dx, row[2] + w * dy
                row[3], row[4] = row[3] + w * (dx * dx - dy * dy), row[4] + w * dx * dy
        for n in range(count):
            mass = sums[n, 0] + prior
            dx, dy = sums[n, 1] / mass, sums[n, 2] / mass
            silhouettes[n, X], silhouettes[n, Y] = expected[n, X] + dx, expected[n, Y] + dy
            pull = 0.25 * prior * (expected[n, LENGTH] ** 2 - expected[n, WIDTH] ** 2)
            cos = sums[n, 3] - mass * (dx * dx - dy * dy) + pull * np.cos(2.0 * expected[n, ANGLE])
            sin = 2.0 * (sums[n, 4] - mass * dx * dy) + pull * np.sin(2.0 * expected[n, ANGLE])
            silhouettes[n, ANGLE] = 0.5 * np.arctan2(sin, cos)
    turns[0], turns[1] = np.cos(silhouettes[:, ANGLE]), np.sin(silhouettes[:, ANGLE])
    owners = np.empty(len(pixels), np.int64)
    for k in range(len(pixels)):
        _densities(silhouettes, turns, pixels[k, 0], pixels[k, 1], shares)
        owners[k] = shares.argmax()
    return silhouettes, owners
