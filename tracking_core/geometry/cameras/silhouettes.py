"""Figures: the place and size of targets in an image.

A figure is five numbers: the x and y of its centre, half its length, half its width, all in
pixels, and the angle of its long axis from the x axis. That of an upright target points to its
feet.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel

X, Y, LENGTH, WIDTH, ANGLE = range(5)
DOWN = np.pi / 2
SAME_SPOT = 0.5
"""Half widths within which a figure that was seen is the one asked about, and does not hide it."""


def axes(figures: Floats) -> Floats:
    """Unit vectors (N, 2) along the long axes."""
    return np.array([np.cos(figures[:, ANGLE]), np.sin(figures[:, ANGLE])]).T


def reaches(figures: Floats) -> Floats:
    """Half the width and height (N, 2) of the box round each figure's ellipse."""
    along = axes(figures)
    return np.hypot(figures[:, LENGTH, None] * along, figures[:, WIDTH, None] * along[:, ::-1])


def bounds(figures: Floats) -> Floats:
    """Those boxes, (N, 4): left, top, right, bottom."""
    half = reaches(figures)
    return np.concatenate([figures[:, :2] - half, figures[:, :2] + half], axis=1)


def from_boxes(boxes: Floats) -> Floats:
    """The figures (N, 5) that stand in `boxes` (N, 4)."""
    figures = np.full((len(boxes), 5), DOWN)
    figures[:, :2] = 0.5 * (boxes[:, :2] + boxes[:, 2:])
    figures[:, LENGTH:ANGLE] = 0.5 * (boxes[:, 2:] - boxes[:, :2])[:, ::-1]
    return figures


@kernel
def turned(figures: Floats, along: Floats, across: Floats) -> Floats:
    """Covariances (N, 2, 2) with these standard deviations (N,) along and across the figures."""
    result = np.empty((len(figures), 2, 2))
    for n in range(len(figures)):
        c, s = np.cos(figures[n, ANGLE]), np.sin(figures[n, ANGLE])
        long, short = along[n] ** 2, across[n] ** 2
        result[n, 0, 0], result[n, 1, 1] = (
            long * c * c + short * s * s,
            long * s * s + short * c * c,
        )
        result[n, 0, 1] = result[n, 1, 0] = (long - short) * c * s
    return result


@kernel
def hidden_shares(figures: Floats, others: Floats) -> Floats:
    """How much, (N,) from 0 to 1, of each figure the `others` (M, 5) that stand nearer cover."""
    shares = np.zeros(len(figures))
    for n in range(len(figures)):
        x, y, length, width, angle = figures[n]
        c, s = np.cos(angle), np.sin(angle)
        for other in others:
            dx, dy = other[X] - x, other[Y] - y
            along, across = dx * c + dy * s, dy * c - dx * s
            itself = np.hypot(along / (0.25 * length), across / width) < SAME_SPOT
            if along + other[LENGTH] > 0.9 * length and not itself:
                tall = min(along + other[LENGTH], length) - max(along - other[LENGTH], -length)
                wide = min(across + other[WIDTH], width) - max(across - other[WIDTH], -width)
                shares[n] += max(tall, 0.0) * max(wide, 0.0) / (4.0 * length * width)
    return np.minimum(shares, 1.0)


@kernel
def intrusions(figures: Floats) -> Floats:
    """How nearly, (N,) from 0 to 1, each upright figure stands on the same spot as another."""
    shares = np.zeros(len(figures))
    for n in range(len(figures)):
        x, y, length, width, angle = figures[n]
        c, s = np.cos(angle), np.sin(angle)
        for m in range(len(figures)):
            dx, dy = figures[m, X] - x, figures[m, Y] - y
            depth = (dx * c + dy * s + figures[m, LENGTH] - length) / width
            if m != n:
                shares[n] = max(
                    shares[n], np.exp(-0.5 * (((dy * c - dx * s) / width) ** 2 + depth**2))
                )
    return shares
