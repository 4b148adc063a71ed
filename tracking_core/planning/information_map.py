"""How well the views so far fix each point of the ground (P. Skoglar's thesis, 2012, paper F)."""

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import View
from tracking_core.errors import InputError
from tracking_core.planning.explore_settings import ExploreSettings
from tracking_core.planning.information import bearing_information, invert_3x3, point_costs
from tracking_core.planning.strategy import Mission

FEWEST_POINTS, MOST_POINTS = 400, 20_000
MOST_CANDIDATES = 500_000
"""Points of the bounding box that are tested against a thin area."""
SKY = 1e6
BEST_CONDITION = 1e5
"""No point is booked as surer than its prior error over this, so that its inverse stays sound."""


def ground_points(mission: Mission) -> Floats:
    """The points (G, 2) to map, none under a roof. Raises InputError if roads are lacking."""
    settings, roads = mission.settings(ExploreSettings), mission.world.roads
    area, ground = mission.area, settings.ground
    if ground == "roads" and not roads:
        raise InputError("explore.ground is roads, but there are none. Set map.file, or use area.")
    if roads and (ground == "roads" or (ground == "auto" and area is None)):
        length = float(roads.lengths.sum())
        most = MOST_POINTS if area is None else MOST_CANDIDATES
        points = roads.sample(np.clip(settings.spacing, length / most, length / FEWEST_POINTS))[2]
        points = points if area is None else points[area.contains(points)]
    elif area := area or mission.airspace.fence:
        spacing = np.clip(
            settings.spacing**2, area.size / MOST_POINTS, area.size / FEWEST_POINTS
        ) ** 0.5
        box = np.ptp(area.corners, axis=0)
        points = area.grid(max(spacing, (box.prod() / MOST_CANDIDATES) ** 0.5, box.max() / 1e5))
    else:
        return np.empty((0, 2))
    if len(points) > MOST_POINTS:
        points = points[np.linspace(0, len(points) - 1, MOST_POINTS).astype(int)]
    if mission.world.buildings is None:
        return points
    above, below = (np.insert(points, 2, z, axis=1) for z in (SKY, 0.0))
    return np.asarray(points[mission.world.buildings.clear(above, below)])


class InformationMap:
    """An information matrix, `information` (G, 3, 3) in 1/m², for each of `points` (G, 2)."""

    def __init__(self, points: Floats, settings: ExploreSettings) -> None:
        self.points, self._settings = points, settings
        self._prior = np.diag(np.array([settings.prior] * 2 + [settings.prior_height]) ** -2.0)
        self.information = np.tile(self._prior, (len(points), 1, 1))

    def book(self, view: View, sigma: float) -> None:
        """Add one image, whose bearings err by `sigma` radians, where it really showed ground."""
        outline = view.footprint()
        if not len(outline):
            return
        # The outline is a polygon through a few points of edges that may bulge.
        (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
        x, y = self.points.T
        near = np.flatnonzero(
            (np.abs(x - (left + right) / 2.0) < 0.6 * (right - left))
            & (np.abs(y - (low + high) / 2.0) < 0.6 * (high - low))
        )
        if len(near):
            points = self.points[near]
            chances = np.nan_to_num(view.detection_probability(points))
            known = np.einsum("gii->g", self.information[near])
            chances = chances * (known < BEST_CONDITION**2 * self._prior.diagonal().min())
            offsets = np.column_stack([points, np.zeros(len(near))]) - view.origin
            self.information[near] += bearing_information(offsets, sigma, chances)

    def age(self, time: float) -> None:
        """Let `time` seconds pass.

        With a memory, what was seen fades and the prior stays: Y - Y0 is scaled by λ. The thesis
        prints an inverse there. Otherwise the covariance grows.
        """
        settings = self._settings
        if settings.memory:
            kept = np.exp(-time / settings.memory)
            self.information = self._prior + kept * (self.information - self._prior)
        elif settings.ageing:
            growth = min(settings.ageing * time, 1e6) * np.eye(3)
            self.information = invert_3x3(invert_3x3(self.information)[0] + growth)[0]

    def errors(self) -> Floats:
        """sqrt(tr P) of each point, (G,), in metres."""
        return np.sqrt(point_costs(self.information, "trace"))
