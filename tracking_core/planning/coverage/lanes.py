"""Parallel lanes that cover a polygon."""

from itertools import pairwise

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry import lazy_shapely as shapely

MAX_LINES = 2000
"""A footprint so small that it would need more leaves gaps."""
MAX_DIRECTIONS = 64


def lanes(corners: Floats, swath: float) -> Floats:
    """Ends (L, 2, 2) of lanes `swath` wide that together cover the polygon `corners` (V, 2).

    They run along the side that needs the fewest. A bay wider than `swath` splits a lane in two.
    """
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(sides, axis=1)
    longest = np.argsort(-lengths, kind="stable")[:MAX_DIRECTIONS]
    directions = sides[longest] / lengths[longest, None]
    normals = directions[:, ::-1] * (-1.0, 1.0)
    best = int(np.ptp(corners @ normals.T, axis=0).argmin())
    axes = np.array([directions[best], normals[best]])
    polygon = shapely.make_valid(shapely.Polygon(corners @ axes.T))  # Rotating it rounds it.
    left, bottom, right, top = polygon.bounds
    count = int(np.clip(np.ceil((top - bottom) / swath - 1e-9), 1, MAX_LINES))
    found: list[list[list[float]]] = []
    for low, high in pairwise(np.linspace(bottom, top, count + 1)):
        parts = shapely.get_parts(polygon & shapely.box(left, low, right, high))
        middle, reached = (low + high) / 2.0, -np.inf
        for start, _, end, _ in sorted(part.bounds for part in parts if part.area > 0.0):
            if start > reached + swath:
                found.append([[start, middle], [end, middle]])
            reached = found[-1][1][0] = max(reached, end)
    return np.asarray(np.reshape(found, (-1, 2, 2)) @ axes)
