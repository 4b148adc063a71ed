"""Silhouettes: the place and size of targets in an image.

A silhouette is five numbers: the x and y of its centre, half its length, half its width, all in
pixels, and the angle of its long axis from the x axis. That of an upright target points to its
feet.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel

X, Y, LENGTH, WIDTH, ANGLE = range(5)
DOWN = np.pi / 2
SAME_SPOT = 0.5
"""Half widths within which a detected silhouette is the one asked about, and does not hide it."""


def axes(silhouettes: Floats) -> Floats:
    """Unit vectors (N, 2) along the long axes."""
    return np.array([np.cos(silhouettes[:, ANGLE]), np.sin(silhouettes[:, ANGLE])]).T


def reaches(silhouettes: Floats) -> Floats:
    """Half the width and height (N, 2) of the box round each silhouette's ellipse."""
    along = axes(silhouettes)
    return np.hypot(
        silhouettes[:, LENGTH, None] * along, silhouettes[:, WIDTH, None] * along[:, ::-1]
    )


def bounds(silhouettes: Floats) -> Floats:
    """Those boxes, (N, 4): left, top, right, bottom."""
    half = reaches(silhouettes)
    return np.concatenate([silhouettes[:, :2] - half, silhouettes[:, :2] + half], axis=1)


def from_boxes(boxes: Floats) -> Floats:
    """The silhouettes (N, 5) that stand in `boxes` (N, 4)."""
    silhouettes = np.full((len(boxes), 5), DOWN)
    silhouettes[:, :2] = 0.5 * (boxes[:, :2] + boxes[:, 2:])
    silhouettes[:, LENGTH:ANGLE] = 0.5 * (boxes[:, 2:] - boxes[:, :2])[:, ::-1]
    return silhouettes


@kernel
def turned(silhouettes: Floats, along: Floats, across: Floats) -> Floats:
    """Covariances (N, 2, 2) with these standard deviations (N,) along and across each."""
    result = np.empty((len(silhouettes), 2, 2))
    for n in range(len(silhouettes)):
        c, s = np.cos(silhouettes[n, ANGLE]), np.sin(silhouettes[n, ANGLE])
        long, short = along[n] ** 2, across[n] ** 2
        result[n, 0, 0], result[n, 1, 1] = (
            long * c * c + short * s * s,
            long * s * s + short * c * c,
        )
        result[n, 0, 1] = result[n, 1, 0] = (long - short) * c * s
    return result


@kernel
def occluded_fractions(silhouettes: Floats, others: Floats) -> Floats:
    """The fraction (N,) of each silhouette that is covered by nearer `others` (M, 5)."""
    fractions = np.zeros(len(silhouettes))
    for n in range(len(silhouettes)):
        x, y, length, width, angle = silhouettes[n]
        c, s = np.cos(angle), np.sin(angle)
        for other in others:
            dx, dy = other[X] - x, other[Y] - y
            along, across = dx * c + dy * s, dy * c - dx * s
            itself = np.hypot(along / (0.25 * length), across / width) < SAME_SPOT
            if along + other[LENGTH] > 0.9 * length and not itself:
                tall = min(along + other[LENGTH], length) - max(along - other[LENGTH], -length)
                wide = min(across + other[WIDTH], width) - max(across - other[WIDTH], -width)
                fractions[n] += max(tall, 0.0) * max(wide, 0.0) / (4.0 * length * width)
    return np.minimum(fractions, 1.0)


@kernel
def intrusions(silhouettes: Floats) -> Floats:
    """How nearly, (N,) from 0 to 1, each upright silhouette stands on the same spot as another."""
    fractions = np.zeros(len(silhouettes))
    for n in range(len(silhouettes)):
        x, y, length, width, angle = silhouettes[n]
        c, s = np.cos(angle), np.sin(angle)
        for m in range(len(silhouettes)):
            dx, dy = silhouettes[m, X] - x, silhouettes[m, Y] - y
            depth = (dx * c + dy * s + silhouettes[m, LENGTH] - length) / width
            if m != n:
                fractions[n] = max(
                    fractions[n], np.exp(-0.5 * (((dy * c - dx * s) / width) ** 2 + depth**2))
                )
    return fractions
