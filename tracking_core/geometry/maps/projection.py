"""The plane that touches the WGS 84 ellipsoid at a map's origin: x east, y north, in metres."""

import numpy as np

from tracking_core.common.arrays import Floats

RADIUS, FLATTENING = 6378137.0, 1.0 / 298.257223563
DECIMALS = 5
"""Of an origin that is chosen for the user: about a metre, and short enough to copy."""
OUTERMOST = 0.05
"""Fraction of the points on each side."""


def east_north_up(points: Floats, origin: tuple[float, float]) -> Floats:
    """Places (N, 3) of `points` (N, 2), longitude and latitude, from `origin`, latitude first."""
    latitude = np.radians(origin[0])
    offsets = _geocentric(np.radians(points[:, 0] - origin[1]), np.radians(points[:, 1]))
    offsets -= _geocentric(np.zeros(1), np.array([latitude]))
    cos, sin = np.cos(latitude), np.sin(latitude)
    return np.asarray(offsets @ [[0.0, -sin, cos], [1.0, 0.0, 0.0], [0.0, cos, sin]])


def middle(points: Floats) -> tuple[float, float]:
    """Latitude and longitude of the middle of the box round `points`, even across the date line.

    The outermost points do not count, since an extract holds whole roads that run far out of it.
    """
    points = np.unique(points, axis=0)
    east = (points[:, 0] - points[0, 0] + 180.0) % 360.0 - 180.0
    ranked, outer = np.sort([east, points[:, 1]]), int(OUTERMOST * len(points))
    offset, latitude = (ranked[:, outer] + ranked[:, -1 - outer]) / 2.0
    longitude = (points[0, 0] + offset + 180.0) % 360.0 - 180.0
    return round(float(latitude), DECIMALS), round(float(longitude), DECIMALS)


def _geocentric(longitudes: Floats, latitudes: Floats) -> Floats:
    square = FLATTENING * (2.0 - FLATTENING)
    normal = RADIUS / np.sqrt(1.0 - square * np.sin(latitudes) ** 2)
    across, up = normal * np.cos(latitudes), normal * (1.0 - square) * np.sin(latitudes)
    return np.column_stack([across * np.cos(longitudes), across * np.sin(longitudes), up])
