"""Where simulated cars drive when the map has no roads: trails that only the simulator knows."""

import numpy as np
from scipy.spatial import Delaunay

from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import Road, RoadNetwork

CORNERS = 36
"""About so many junctions fill the area."""
WIDTH, SPEED = 6.0, 30.0 / 3.6
SHAKE = 0.35
"""Farthest that a junction lies from its place in a grid, in spacings."""


def lay_trails(
    area: Area, buildings: Buildings | None, rng: np.random.Generator
) -> RoadNetwork | None:
    """Straight trails between random places in `area`, clear of `buildings`. None if none fits."""
    longest = np.ptp(area.corners, axis=0).max()
    spacing = max(np.sqrt(area.size / CORNERS), longest / CORNERS)
    places = area.grid(spacing)
    places = places + spacing * rng.uniform(-SHAKE, SHAKE, places.shape)
    if len(places) < 3:
        return None
    triangles = np.sort(Delaunay(places).simplices, axis=1)
    ends = places[np.unique(triangles[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), axis=0)]
    steps = ends[:, 1:] - ends[:, :1]
    usable = area.covers(ends[:, 0], ends[:, 1])
    if buildings is not None:
        left = steps[..., ::-1] * (-1.0, 1.0) / np.linalg.norm(steps, axis=2, keepdims=True)
        for across in np.linspace(-WIDTH / 2.0, WIDTH / 2.0, 5):
            line = np.pad(ends + across * left, [(0, 0), (0, 0), (0, 1)])
            usable &= buildings.clear(line[:, 0], line[:, 1])
    trails = [Road(points, WIDTH, SPEED) for points in ends[usable]]
    return RoadNetwork(trails) if trails else None
