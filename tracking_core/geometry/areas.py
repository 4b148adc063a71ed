"""A simple polygon on the ground: an area to search, or a geofence."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import InputError
from tracking_core.geometry import lazy_shapely as shapely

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

    `size` is its area in m², and `polygon` is its shapely Polygon.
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
        polygon = shapely.Polygon(ring if len(ring) > 2 else None)
        if len(ring) > 3 and not polygon.is_valid:
            raise InputError(f"The polygon crosses or touches itself. {FORM}")
        shapely.prepare(polygon)
        self.polygon, self.size = polygon, float(polygon.area)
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
        points = np.asarray(xy, float)
        return np.asarray(shapely.intersects_xy(self.polygon, points[..., 0], points[..., 1]))

    def covers(self, starts: Floats, ends: Floats) -> Bools:
        """Whether (...) each straight line from `starts` to `ends` (..., 2) stays inside."""
        return np.asarray(shapely.covers(self.polygon, segments(starts, ends)))

    def signed_distance(self, xy: ArrayLike) -> Floats:
        """Distance (...) from `xy` (..., 2) to the boundary: positive inside; NaN stays NaN."""
        points = np.asarray(xy, float)
        flat, step = points.reshape(-1, 2), max(CHUNK // len(self.corners), 1)
        with np.errstate(invalid="ignore", over="ignore"):
            parts = [self._distance(flat[k : k + step]) for k in range(0, len(flat), step)]
        distances = np.concatenate([np.empty(0), *parts]).reshape(points.shape[:-1])
        return np.where(self.contains(points), distances, -distances)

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
        # shapely.distance makes an object of each point, which would double the time of a plan.
        dx, dy = points[:, 0] - self.corners[:, :1], points[:, 1] - self.corners[:, 1:]
        sx, sy = self._sides[:, :1], self._sides[:, 1:]
        along = np.clip((dx * sx + dy * sy) / (sx * sx + sy * sy), 0.0, 1.0)
        return np.sqrt(((dx - along * sx) ** 2 + (dy - along * sy) ** 2).min(axis=0))


def segments(starts: Floats, ends: Floats) -> NDArray[np.object_]:
    """shapely LineStrings (...) from `starts` to `ends` (..., 2), which broadcast."""
    return np.asarray(shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=-2)))
