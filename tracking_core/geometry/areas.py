"""A simple polygon on the ground: an area to search, or a geofence."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import InputError

MAX_CORNERS = 1000
MAX_GRID = 4_000_000
FARTHEST = 1e7
CHUNK = 2**16
"""Pairs of point and side that are worked on at once."""
FORM = "Write three or more corners in metres, in order round it, as in '0 0 100 0 100 80 0 80'."
SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
"""The corners of the square that reaches 1 from the origin, anticlockwise."""


class Area:
    """The polygon with these `corners` (V, 2), in either sense. Raises InputError if not simple.

    `size` is its area in m².
    """

    def __init__(self, corners: ArrayLike) -> None:
        ring = np.array(corners, float)
        if ring.ndim != 2 or ring.shape[1] != 2 or not (np.abs(ring) < FARTHEST).all():
            raise InputError(f"The polygon's corners are not finite pairs of x and y. {FORM}")
        if len(ring) > 1 and (ring[0] == ring[-1]).all():
            ring = ring[:-1]
        ring = ring[(np.abs(ring - np.roll(ring, -1, axis=0)) > 1e-9).any(axis=1)]
        if len(ring) > MAX_CORNERS:
            raise InputError(f"The polygon has {len(ring)} corners. Simplify it to {MAX_CORNERS}.")
        self.corners: Floats = ring
        self._sides = np.roll(ring, -1, axis=0) - ring
        if len(ring) > 3 and self._meets_itself():
            raise InputError(f"The polygon crosses or touches itself. {FORM}")
        self.size = 0.5 * abs(float(cross(ring - ring[:1], self._sides).sum()))
        if self.size < 1e-9:
            raise InputError(f"The polygon encloses nothing. {FORM}")

    @classmethod
    def parse(cls, text: str | Sequence[object]) -> "Area":
        """Read 'X Y X Y ...', or the same numbers in a list, flat or in pairs."""
        text = text if isinstance(text, str) else " ".join(map(str, text))
        try:
            corners = np.reshape([float(w) for w in re.findall(r"[^\s,;()\[\]]+", text)], (-1, 2))
        except ValueError:
            raise InputError(f"Cannot read the polygon {text[:60]!r}. {FORM}") from None
        return cls(corners)

    def contains(self, xy: ArrayLike) -> Bools:
        """Whether (...) each of `xy` (..., 2) lies inside or on the boundary."""
        return np.asarray(self.signed_distance(xy) >= 0.0)

    def signed_distance(self, xy: ArrayLike) -> Floats:
        """Distance (...) from `xy` (..., 2) to the boundary: positive inside; NaN stays NaN."""
        points = np.asarray(xy, float)
        flat, step = points.reshape(-1, 2), max(CHUNK // len(self.corners), 1)
        with np.errstate(invalid="ignore", over="ignore"):
            parts = [self._distance(flat[k : k + step]) for k in range(0, len(flat), step)]
        return np.concatenate([np.empty(0), *parts]).reshape(points.shape[:-1])

    def grid(self, spacing: float) -> Floats:
        """The points (G, 2) inside, of a square grid centred on the bounding box. Never empty."""
        low, high = self.corners.min(axis=0), self.corners.max(axis=0)
        counts = np.maximum(np.ceil((high - low) / spacing - 1e-9), 1.0)
        if not counts.prod() <= MAX_GRID:
            raise InputError(
                f"The area is too large for points {spacing:g} m apart. Shrink it, or space them."
            )
        x, y = (spacing * (np.arange(count) - (count - 1.0) / 2.0) for count in counts)
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) + (low + high) / 2.0
        inside = points[self.contains(points)]
        return inside if len(inside) else self.corners[:1].copy()

    def _distance(self, points: Floats) -> Floats:
        dx, dy = points[:, 0] - self.corners[:, :1], points[:, 1] - self.corners[:, 1:]
        sx, sy = self._sides[:, :1], self._sides[:, 1:]
        shares = np.clip((dx * sx + dy * sy) / (sx * sx + sy * sy), 0.0, 1.0)
        distance = np.sqrt(((dx - shares * sx) ** 2 + (dy - shares * sy) ** 2).min(axis=0))
        above = dy >= 0.0
        crossings = (above != np.roll(above, -1, axis=0)) & ((sx * dy > sy * dx) == above)
        return np.where(np.logical_xor.reduce(crossings, axis=0), distance, -distance)

    def _meets_itself(self) -> bool:
        tails, heads = self.corners, np.roll(self.corners, -1, axis=0)
        turns = np.sign(cross(self._sides[:, None], tails - tails[:, None]))
        straddles = turns * np.roll(turns, -1, axis=1) <= 0.0
        reaches = (np.minimum(tails, heads)[:, None] <= np.maximum(tails, heads)).all(axis=2)
        meets = np.triu(straddles & straddles.T & reaches & reaches.T, 2)
        meets[0, -1] = False  # Neighbours share a corner.
        return bool(meets.any())


def cross(a: Floats, b: Floats) -> Floats:
    """The z (...) of the cross products of vectors (..., 2) in the plane."""
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
