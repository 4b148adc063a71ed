"""Where the vehicle may be: inside the geofence, and away from tracked people.

Routes through a concave geofence are shortest paths in the visibility graph of its reflex corners.
"""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import SettingsError
from tracking_core.geometry.areas import Area
from tracking_core.planning.settings import VehicleSettings

HOLDING_GRID = 100
"""Points along the geofence's longer side at which it is tested for room."""
MAX_WAYPOINTS = 40
"""Inward corners of the geofence that routes lead round."""
MAX_PEOPLE = 32
"""Only the nearest so many count, so that a crowd cannot stall a plan."""


class Airspace:
    """The geofence and the stand-off, for one vehicle. Distances are level, in metres."""

    def __init__(self, vehicle: VehicleSettings) -> None:
        flies = vehicle.speed > 0.0
        self.fence = Area.parse(vehicle.geofence) if vehicle.geofence and flies else None
        self.margin = vehicle.margin
        self.stand_off = vehicle.stand_off + vehicle.margin if vehicle.stand_off else 0.0
        """With the margin, or 0."""
        turns = vehicle.min_speed > 0.0 and vehicle.max_turn_rate > 0.0
        self.turn_radius = vehicle.speed / vehicle.max_turn_rate if turns else 0.0
        """At cruising speed; 0 for a vehicle that can hover."""
        self._holding_points: Floats = np.empty((0, 2))
        self._waypoints: Floats = np.empty((0, 2))
        if self.fence is not None:
            self._holding_points = self._find_holding_points(self.fence)
            self._waypoints = self._find_waypoints(self.fence)
            apart = np.linalg.norm(self._waypoints[:, None] - self._waypoints, axis=-1)
            links = apart * self.fence.covers(self._waypoints[:, None], self._waypoints)
            self._routes = shortest_path(links) if len(links) else links

    def clearance(self, points: Floats) -> Floats:
        """How far (...) `points` (..., 2) are inside the geofence's margin; negative outside."""
        if self.fence is None:
            return np.full(points.shape[:-1], np.inf)
        return self.fence.signed_distance(points) - self.margin

    def allowed(self, paths: Floats, people: Floats) -> Bools:
        """Which of `paths` (..., S, 4) keep the geofence, and the stand-off from `people` (N, 2).

        A vehicle that cannot hover must also have room to circle at the end. If no path is
        allowed, fly the best anyway: the SafetyFilter turns the vehicle away in time.
        """
        places = paths[..., :2]
        allowed = (self.clearance(places) >= 0.0).all(axis=-1)
        if self.fence is not None and self.turn_radius:
            yaws = paths[..., -1, 3]
            left = self.turn_radius * np.stack([-np.sin(yaws), np.cos(yaws)], axis=-1)
            centres = np.stack([places[..., -1, :] + left, places[..., -1, :] - left])
            allowed = allowed & (self.clearance(centres).max(axis=0) >= self.turn_radius)
        if self.stand_off and len(people) and places.size:
            nearest = np.argsort(np.linalg.norm(people - places.reshape(-1, 2)[0], axis=1))
            gaps = np.linalg.norm(places[..., None, :] - people[nearest[:MAX_PEOPLE]], axis=-1)
            allowed = allowed & (gaps >= self.stand_off).all(axis=(-2, -1))
        return np.asarray(allowed)

    def holding_point(self, place: Floats) -> Floats:
        """The point (2,) nearest to `place` (2,) at which the vehicle has room to hold."""
        if self.fence is None or self.clearance(place) >= self.turn_radius:
            return place
        return np.asarray(
            self._holding_points[np.square(self._holding_points - place).sum(axis=1).argmin()]
        )

    def towards(self, place: Floats, goal: Floats) -> Floats:
        """The point (2,) to head for, on the shortest way to `goal` (2,) inside the geofence."""
        fence, waypoints = self.fence, self._waypoints
        if fence is None or not len(waypoints) or fence.covers(place, goal):
            return goal
        first, last = (
            np.where(fence.covers(end, waypoints), np.linalg.norm(waypoints - end, axis=1), np.inf)
            for end in (place, goal)
        )
        # Of equally long ways, take the one that skips a waypoint that has been reached.
        lengths = 0.999 * first + (self._routes + last).min(axis=1)
        return waypoints[lengths.argmin()] if np.isfinite(lengths.min()) else goal

    def inside(self, path: Floats) -> Floats:
        """The start of `path` (P, 4), up to where it would leave the geofence."""
        if self.fence is None or not len(path):
            return path
        kept = self.fence.contains(path[:, :2])
        kept[1:] &= self.fence.covers(path[:-1, :2], path[1:, :2])
        return path if kept.all() else path[: kept.argmin()]

    def _find_holding_points(self, fence: Area) -> Floats:
        points = fence.grid(float(np.ptp(fence.corners, axis=0).max()) / HOLDING_GRID)
        roomy = points[self.clearance(points) >= self.turn_radius]
        if not len(roomy):
            cure = "raise vehicle.max_turn_rate" if self.turn_radius else "lower vehicle.margin"
            raise SettingsError(
                "vehicle.geofence has no room for the vehicle to hold in, which takes a circle "
                f"{2.0 * (self.turn_radius + self.margin):.1f} m across. Enlarge it, or {cure}."
            )
        return roomy

    def _find_waypoints(self, fence: Area) -> Floats:
        """A point inside the geofence off each corner that juts into it."""
        corners = fence.corners
        out = np.roll(corners, -1, axis=0) - corners
        out = out / np.linalg.norm(out, axis=1, keepdims=True)
        into = np.roll(out, 1, axis=0)
        winding = 1.0 if fence.polygon.exterior.is_ccw else -1.0
        reflex = np.flatnonzero(winding * (into[:, 0] * out[:, 1] - into[:, 1] * out[:, 0]) < -1e-9)
        away = (into - out)[reflex]
        sharpness = np.linalg.norm(away, axis=1, keepdims=True)
        kept = np.argsort(-sharpness[:, 0])[:MAX_WAYPOINTS]
        gaps = (3.0 * self.margin + self.turn_radius) * np.array([0.25, 0.5, 1.0])[:, None, None]
        options = corners[reflex[kept]] + gaps * (away / sharpness)[kept]
        return np.asarray(options[self.clearance(options).argmax(axis=0), np.arange(len(kept))])
