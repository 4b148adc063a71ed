"""Roads, buildings, the area and the geofence as MarkerArrays, for RViz and Foxglove."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.maps.world import World
from tracking_core.messages.drawing.markers import (
    DELETE_ALL,
    LINE_LIST,
    LINE_STRIP,
    lines,
    on_ground,
)
from tracking_core.messages.encode import Fields, header

COLOURS = {
    "roads": (0.55, 0.6, 0.68, 0.6),
    "footpaths": (0.55, 0.68, 0.55, 0.6),
    "buildings": (0.75, 0.7, 0.62, 0.6),
    "area": (0.55, 0.8, 1.0, 1.0),
    "geofence": (1.0, 0.35, 0.3, 1.0),
}
WIDTHS = {"roads": 3.0, "footpaths": 1.0, "buildings": 0.4}
"""Of the lines, in metres."""
BOUNDARY_WIDTH = 0.004
"""As a fraction of a polygon's span, which may be a room or a county."""
MOST_WALLS = 50_000
"""Beyond this many, only the roofs' edges are drawn."""


def world_markers(world: World, frame: str) -> Fields:
    """Centre lines of the roads and the footpaths, and the edges of the buildings."""
    ends: dict[str, list[Floats]] = {name: [] for name in WIDTHS}
    for road in world.roads.roads if world.roads else ():
        segments = np.stack([road.points[:-1], road.points[1:]], axis=1)
        ends["footpaths" if road.footpath else "roads"].append(on_ground(segments))
    if world.buildings:
        arrays = world.buildings.arrays
        feet = on_ground(arrays.walls)
        eaves = feet + np.outer(arrays.heights.repeat(2 * np.diff(arrays.starts)), (0, 0, 1))
        corners = np.stack([feet[::2], eaves[::2]], axis=1).reshape(-1, 3)
        ends["buildings"] = [eaves, feet, corners] if len(arrays.walls) <= MOST_WALLS else [eaves]
    drawn = [
        _marker(name, LINE_LIST, np.concatenate(parts), WIDTHS[name])
        for name, parts in ends.items()
        if parts
    ]
    return _array(drawn, frame)


def boundary_markers(area: Floats | None, geofence: Floats | None, frame: str) -> Fields:
    """The outlines of those of the two polygons, (V, 2), that there are."""
    drawn = []
    for name, corners in (("area", area), ("geofence", geofence)):
        if corners is not None:
            width = BOUNDARY_WIDTH * float(np.ptp(corners, axis=0).max())
            ring = on_ground(np.vstack([corners, corners[:1]]))
            drawn.append(_marker(name, LINE_STRIP, ring, width))
    return _array(drawn, frame)


def _marker(name: str, kind: int, points: Floats, width: float) -> Fields:
    colour = dict(zip("rgba", COLOURS[name], strict=True))
    return lines(name, kind, points, width) | {"color": colour}


def _array(drawn: list[Fields], frame: str) -> Fields:
    """The stamp is 0, so that a viewer which starts late still finds a transform."""
    head = header(0.0, frame)
    return {"markers": [marker | {"header": head} for marker in [{"action": DELETE_ALL}, *drawn]]}
