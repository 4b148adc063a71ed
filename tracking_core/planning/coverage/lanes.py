"""Parallel lanes that cover a polygon."""

from itertools import pairwise

import numpy as np

from tracking_core.common.arrays import Floats

MAX_LINES = 2000
"""A footprint so small that it would need more leaves gaps."""
MAX_DIRECTIONS = 64


def lanes(corners: Floats, swath: float) -> Floats:
    """Ends (L, 2, 2) of lanes `swath` wide that together cover the polygon `corners` (V, 2).

    They run along the side that needs the fewest. A bay in the polygon splits a lane in two.
    """
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(sides, axis=1)
    longest = np.argsort(-lengths, kind="stable")[:MAX_DIRECTIONS]
    directions = sides[longest] / lengths[longest, None]
    normals = directions[:, ::-1] * (-1.0, 1.0)
    best = int(np.ptp(corners @ normals.T, axis=0).argmin())
    axes = np.array([directions[best], normals[best]])
    along, across = (corners @ axes.T).T
    count = int(np.clip(np.ceil(np.ptp(across) / swath - 1e-9), 1, MAX_LINES))
    borders = np.linspace(across.min(), across.max(), count + 1)
    found = [
        [[start, (low + high) / 2.0], [end, (low + high) / 2.0]]
        for low, high in pairwise(borders)
        for start, end in _spans(along, across, low, high, swath)
    ]
    return np.asarray(np.reshape(found, (-1, 2, 2)) @ axes)


def _spans(along: Floats, across: Floats, low: float, high: float, gap: float) -> list[list[float]]:
    """The stretches over which the polygon reaches into a strip, joined over less than `gap`.

    The polygon is in the strip wherever it holds the strip's middle line, or a side is.
    """
    next_along, next_across = np.roll(along, -1), np.roll(across, -1)
    rise = np.where(next_across == across, 1.0, next_across - across)
    slopes, middle = (next_along - along) / rise, (low + high) / 2.0
    crossings = np.sort(
        (along + slopes * (middle - across))[(across < middle) != (next_across < middle)]
    )
    within = (np.maximum(across, next_across) > low) & (np.minimum(across, next_across) < high)
    starts = along + slopes * (np.clip(across, low, high) - across)
    ends = next_along + slopes * (np.clip(next_across, low, high) - next_across)
    pieces = np.vstack([crossings.reshape(-1, 2), np.sort(np.column_stack([starts, ends])[within])])
    spans: list[list[float]] = []
    for start, end in sorted(pieces.tolist()):
        if spans and start <= spans[-1][1] + gap:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([start, end])
    return [span for span in spans if span[1] > span[0]]
