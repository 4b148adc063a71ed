"""The points of the ground that the `explore` mode maps."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area
from tracking_core.planning.explore.settings import ExploreSettings
from tracking_core.planning.strategy import Mission

FEWEST_POINTS, MOST_POINTS = 400, 10_000
MOST_CANDIDATES = 500_000
"""Points that are tested against an area, which may hold few of them."""


def ground_points(mission: Mission, otherwise: Area | None = None) -> tuple[Floats, float] | None:
    """The points (G, 2), none under a roof, and their spacing; None if nothing says where.

    `otherwise` is covered if there is no area, road, geofence or map. Raises InputError if the
    settings ask for roads that are not there.
    """
    settings, roads = mission.settings(ExploreSettings), mission.world.roads
    area, ground = mission.area, settings.ground
    if ground == "roads" and not roads:
        raise InputError("explore.ground is roads, but there are none. Set map.file, or use area.")
    if roads and (ground == "roads" or (ground == "auto" and area is None)):
        length = float(roads.lengths.sum())
        most = MOST_POINTS if area is None else MOST_CANDIDATES
        spacing = float(np.clip(settings.spacing, length / most, length / FEWEST_POINTS))
        points = roads.sample(spacing)[2]
        points = points if area is None else points[area.contains(points)]
    elif area := mission.bounds or otherwise:
        cell = np.clip(settings.spacing**2, area.size / MOST_POINTS, area.size / FEWEST_POINTS)
        box = np.ptp(area.corners, axis=0)
        spacing = float(max(cell**0.5, (box.prod() / MOST_CANDIDATES) ** 0.5, box.max() / 1e5))
        points = area.grid(spacing)
    else:
        return None
    if len(points) > MOST_POINTS:
        points = points[np.linspace(0, len(points) - 1, MOST_POINTS).astype(int)]
    if mission.world.buildings is not None:
        points = points[mission.world.buildings.outdoors(points)]
    return points, spacing
