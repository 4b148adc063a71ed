"""The `lawnmower` mode: fly lanes over the area for ever, whatever is found. A mast sweeps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import View
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.areas import SQUARE
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.common.sweep import StepStareScan
from tracking_core.planning.coverage.dubins import Leg, Pose, length, shortest_turn, trace
from tracking_core.planning.coverage.lanes import lanes
from tracking_core.planning.settings import LawnmowerSettings
from tracking_core.planning.strategy import Intent, Mission, Situation

STEEPEST = 1.45
"""Nearer to straight down, the pan that keeps the image square to the lane is ill defined."""
SPARE_TURN = 1.15
"""Turns are drawn this much wider than the tightest, to leave room for corrections."""
LOOK_AHEAD = 1.0
"""Seconds of flight to the point of the path that the vehicle steers for."""
LEAST_PROGRESS = 0.25
"""Fraction of the speed at which that point moves on even if a limit keeps the vehicle from it."""
UNBOUNDED_LANES = 8
"""Without an area, a map or a geofence, it covers a square so many lanes wide round its start."""


@dataclass(frozen=True)
class CameraFootprint:
    """How the camera is set, and the ground that it covers."""

    zoom: float
    ahead: float
    """Level distance to the middle of the image, m."""
    swath: float
    """Width there, m."""


def footprint(rig: Rig, tilt: float) -> CameraFootprint:
    """The widest view at `tilt` or steeper whose far edge still shows targets large enough.

    The `rig` has its widest lens.
    """
    height, (wide, tall) = max(rig.position[2], rig.target_radius), rig.half_field
    steepest = max(min(STEEPEST, -rig.limits.tilt_min), 0.1)
    for down in np.linspace(min(max(-tilt, -rig.limits.tilt_max), steepest), steepest, 8):
        # At zoom z the far edge has the depth height / (sin down - cos down tall / z).
        zoom = (height / rig.reach + math.cos(down) * tall) / math.sin(down)
        if zoom <= rig.limits.max_zoom:
            break
    zoom = min(max(zoom, 1.0), rig.limits.max_zoom)
    return CameraFootprint(
        zoom, height / math.tan(down), 2.0 * height / math.sin(down) * wide / zoom
    )


class Lawnmower:
    """Takes the lane that is quickest to turn into until all are flown, then repeats that order.

    Each lap flies the lanes the other way round, and so sees behind what the last one could not.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(LawnmowerSettings)
        self._corners = _ground(mission)
        self._sweep: StepStareScan | None = None
        self._footprint: CameraFootprint | None = None
        self._left: Floats = np.empty((0, 2, 2))
        """Lanes that the first lap has yet to fly."""
        self._tour: list[Floats] = []
        self._lane = -1
        self._path: Floats = np.empty((0, 3))
        self._step = self._progress = self._turn_length = self._radius = 0.0

    def observe(self, stamp: float, view: View) -> None:
        """The pattern does not depend on what was seen."""

    def plan(self, situation: Situation) -> Intent:
        """Follow the lane, or the turn into it, with the camera looking ahead."""
        mission, vehicle = self._mission, situation.vehicle
        rig = situation.rig.zoomed(1.0 / situation.zoom)
        if vehicle is None:
            return self._on_a_mast(situation, rig)
        now, before = footprint(rig, self._settings.tilt), self._footprint
        if before is None or not 0.9 < now.swath / before.swath < 1.3:
            self._lay_out(now, vehicle.position[:2])
        if not self._tour and not len(self._left):
            return Intent("hold", "The area is outside the geofence. Move one of them.")
        if self._progress >= self._step * (len(self._path) - 1):
            self._next_lane(vehicle)
        velocity, path = self._follow(vehicle)
        heading = np.array([math.cos(path[0, 2]), math.sin(path[0, 2])])
        ground = vehicle.position[:2] + mission.period * vehicle.velocity[:2] + now.ahead * heading
        doing = "Turning into" if self._progress < self._turn_length else "Flying"
        count = len(self._tour) + len(self._left)
        return Intent(
            "search",
            f"{doing} lane {self._lane + 1} of {count}.",
            np.append(ground, 0.0),
            zoom=now.zoom,
            velocity=velocity,
            path=np.insert(path, 2, vehicle.position[2], axis=1),
        )

    def _on_a_mast(self, situation: Situation, rig: Rig) -> Intent:
        """Step and stare, as wide as still shows targets in the middle of the image."""
        settings, stamp = self._mission.planner, situation.stamp
        depth = abs(rig.position[2]) / max(math.sin(-settings.search_tilt), 0.05)
        zoom = min(max(depth / rig.reach, 1.0), rig.limits.max_zoom)
        self._sweep = self._sweep or StepStareScan(settings, rig, stamp)
        angles = self._sweep.angles(rig.zoomed(zoom), stamp)
        return Intent("search", "Sweeping from stop to stop.", angles=angles, zoom=zoom)

    def _lay_out(self, view: CameraFootprint, here: Floats) -> None:
        vehicle, airspace = self._mission.vehicle, self._mission.airspace
        swath = max((1.0 - self._settings.overlap) * view.swath, 1e-3)
        corners = self._corners
        if corners is None:
            corners = here + UNBOUNDED_LANES * swath / 2.0 * SQUARE
        self._left = lanes(corners, swath)
        if airspace.fence is not None:
            flyable = airspace.fence.polygon.buffer(-airspace.margin)
            parts = shapely.get_parts(
                shapely.intersection(shapely.linestrings(self._left), flyable)
            )
            ends = [(part.coords[0], part.coords[-1]) for part in parts if part.length > 0.0]
            self._left = np.reshape(ends, (-1, 2, 2))
        hovering = min(vehicle.speed**2 / vehicle.acceleration, swath / 2.0)
        self._radius = SPARE_TURN * airspace.turn_radius or max(hovering, 1e-3)
        self._footprint, self._tour, self._lane, self._path = view, [], -1, np.empty((0, 3))

    def _entry(self, lane: Floats) -> Pose:
        """Where to be, and heading which way, for the camera to be on the start of `lane`."""
        assert self._footprint is not None
        yaw = math.atan2(lane[1, 1] - lane[0, 1], lane[1, 0] - lane[0, 0])
        backs = np.linspace(self._footprint.ahead, 0.0, 8)[:, None]
        places = lane[0] - backs * (math.cos(yaw), math.sin(yaw))
        fits = self._mission.airspace.clearance(places) >= 0.0
        x, y = places[fits.argmax() if fits.any() else -1]
        return x, y, yaw

    def _next_lane(self, vehicle: VehicleState) -> None:
        assert self._footprint is not None
        here, moving = vehicle.position[:2], np.hypot(*vehicle.velocity[:2]) > 0.1
        course = math.atan2(vehicle.velocity[1], vehicle.velocity[0]) if moving else vehicle.yaw
        start = here[0], here[1], course
        if len(self._path):  # The point that it steers for is at the end already.
            start = self._path[-1, 0], self._path[-1, 1], self._path[-1, 2]
        if len(self._left):
            self._tour.append(self._take_nearest(start))
            self._lane = len(self._tour) - 1
        else:
            self._lane = (self._lane + 1) % len(self._tour)
            self._tour[self._lane] = self._tour[self._lane][::-1]
        lane = self._tour[self._lane]
        entry, pose = self._entry(lane), start
        legs: list[Leg] = []
        goal = np.array(entry[:2])
        for _ in range(20):  # Round the corners of the geofence.
            place = np.array(pose[:2])
            bend = self._mission.airspace.towards(place, goal)
            if bend is goal or np.array_equal(bend, place):
                break
            dx, dy = self._mission.airspace.towards(bend, goal) - place
            onward = bend[0], bend[1], math.atan2(dy, dx)
            legs, pose = legs + shortest_turn(pose, onward, self._radius), onward
        legs += shortest_turn(pose, entry, self._radius)
        self._turn_length = length(legs)
        legs.append((0.0, max(float(np.linalg.norm(lane[1] - goal)) - self._footprint.ahead, 1.0)))
        total, stride = length(legs), self._mission.vehicle.speed * LOOK_AHEAD / 4.0
        distances = np.linspace(0.0, total, int(np.clip(total / stride, 2, 100_000)))
        self._path, self._step, self._progress = trace(start, legs, distances), distances[1], 0.0

    def _take_nearest(self, start: Pose) -> Floats:
        """The first lane is one at the edge, so that no lap has to come back for it."""
        both_ways = np.concatenate([self._left, self._left[:, ::-1]])
        count = len(self._left)
        options = np.argsort(np.linalg.norm(both_ways[:, 0] - start[:2], axis=1))[:12]
        if not self._tour:
            options = np.array([0, count - 1, count, 2 * count - 1])
        best = min(
            options,
            key=lambda i: length(shortest_turn(start, self._entry(both_ways[i]), self._radius)),
        )
        self._left = np.delete(self._left, best % count, axis=0)
        return np.asarray(both_ways[best])

    def _follow(self, vehicle: VehicleState) -> tuple[Floats, Floats]:
        """The velocity (2,) that pursues the path, and what is left of it (P, 3)."""
        limits, here = self._mission.vehicle, vehicle.position[:2]
        turning = self._progress < self._turn_length and not limits.min_speed
        bending = np.ptp(self._path[self._index : self._index + 5, 2]) > 0.01
        speed = limits.speed
        if turning and bending:
            speed = min(speed, math.sqrt(limits.acceleration * self._radius))
        window = self._path[self._index : self._index + 8]
        nearest = int(np.square(window[:, :2] - here).sum(axis=1).argmin())
        x, y, yaw = window[nearest]
        beyond = (here[0] - x) * math.cos(yaw) + (here[1] - y) * math.sin(yaw)
        reached = (self._index + nearest) * self._step + min(beyond, self._step)
        self._progress = max(
            reached, self._progress + LEAST_PROGRESS * speed * self._mission.period
        )
        rest = self._path[self._index :]
        x, y, yaw = rest[min(round(speed * LOOK_AHEAD / self._step), len(rest) - 1)]
        overrun = max(speed * LOOK_AHEAD - self._step * (len(rest) - 1), 0.0)
        way = np.array([x + overrun * math.cos(yaw), y + overrun * math.sin(yaw)]) - here
        return speed * way / max(float(np.hypot(*way)), 1e-9), rest[:240:4]

    @property
    def _index(self) -> int:
        return min(int(self._progress / self._step), len(self._path) - 1)


def _ground(mission: Mission) -> Floats | None:
    """Corners (V, 2) of the area, or else of the hull of the roads, or else of the bounds."""
    roads, bounds = mission.world.roads, mission.bounds
    if mission.area is not None:
        return mission.area.corners
    if roads is not None and len(roads):
        # Widened a little, since a single straight road has no hull.
        points = np.vstack([road.points for road in roads.roads])
        points = np.vstack([np.add(points, (x, y)) for x in (-1.0, 1.0) for y in (-1.0, 1.0)])
        return np.asarray(points[ConvexHull(points).vertices])
    return None if bounds is None else bounds.corners
