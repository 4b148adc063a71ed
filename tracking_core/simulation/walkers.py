"""People who follow routes and step round obstacles and each other.

    dv/dt = (speed unit(goal direction + sum_k 5 exp(-gap_k / PERSONAL_SPACE) n_k) - v) / REACTION

gap_k is the distance to obstacle k, and n_k points away from it.
"""

from itertools import cycle

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.angles import wrap
from tracking_core.simulation.scene import TargetScene

ARRIVAL = 0.6
"""Distance in metres at which a waypoint counts as reached."""
REACTION = 0.6
"""Time constant of a change of velocity, in seconds."""
BODY_RADIUS = 0.25
PERSONAL_SPACE = 0.35
"""Gap in metres over which the urge to step aside falls by a factor of e."""
STRIDE = 1.4
"""Metres walked in one cycle of both legs."""
SWING = 0.25
"""Farthest that a shin gets ahead of the body, in metres."""


class Waypoints:
    """The next goal on a route, which is a loop if it ends where it starts, else to and fro."""

    def __init__(self, route: Floats, reach: float, shifts: Floats | float = 0.0) -> None:
        closed = len(route) > 1 and np.array_equal(route[0], route[-1])
        points = route + shifts
        order = list(points[:-1]) if closed else [*points, *points[-2:0:-1]]
        self.start: Floats = points[0].copy()
        self.moves = len(order) > 1
        self._goals, self._reach = cycle(order), reach
        self._goal: Floats = next(self._goals)

    def offset(self, position: Floats) -> Floats:
        """From `position` (2,) to the goal, moving on to the next one on arrival."""
        if np.linalg.norm(self._goal - position) < self._reach:
            self._goal = next(self._goals)
        return self._goal - position


class Walkers:
    """All the people of a scene: `positions` and `velocities` (N, 2), `headings` (N,)."""

    def __init__(
        self, targets: TargetScene, walls: Floats, pillars: Floats, rng: np.random.Generator
    ) -> None:
        self._walls, self._pillars = walls, pillars
        self._routes = []
        for route in targets.routes:
            turn, fraction = rng.random((2, len(route)))
            shift = targets.jitter * np.sqrt(fraction) * np.exp(2j * np.pi * turn)
            shifts = np.column_stack([shift.real, shift.imag])
            self._routes.append(Waypoints(np.array(route), ARRIVAL, shifts))
        count = len(self._routes)
        self._speeds = targets.speed * rng.uniform(0.8, 1.2, count)
        self._speeds *= [route.moves for route in self._routes]
        self._phases = rng.uniform(0.0, 2.0 * np.pi, count)
        self.positions: Floats = np.reshape([route.start for route in self._routes], (count, 2))
        self.velocities: Floats = self._speeds[:, None] * self._directions()
        self.headings: Floats = np.arctan2(self.velocities[:, 1], self.velocities[:, 0])

    @property
    def swings(self) -> Floats:
        """How far each left leg is ahead of the body, (N,)."""
        pace = np.minimum(np.linalg.norm(self.velocities, axis=1), 1.0)
        return np.asarray(SWING * pace * np.sin(self._phases))

    def advance(self, time: float, others: Floats) -> None:
        """Walk for `time` seconds, also avoiding `others` (M, 3): x, y, radius."""
        wanted = self._speeds[:, None] * _unit(self._directions() + self._avoidance(others))
        self.velocities = wanted + (self.velocities - wanted) * np.exp(-time / REACTION)
        self.positions = self.positions + self.velocities * time
        pace = np.linalg.norm(self.velocities, axis=1)
        self._phases = self._phases + 2.0 * np.pi * pace * time / STRIDE
        turn = wrap(np.arctan2(self.velocities[:, 1], self.velocities[:, 0]) - self.headings)
        self.headings = self.headings + turn * np.minimum(1.0, 5.0 * pace * time)

    def _directions(self) -> Floats:
        offsets = [route.offset(at) for route, at in zip(self._routes, self.positions, strict=True)]
        return _unit(np.reshape(offsets, (-1, 2)))

    def _avoidance(self, others: Floats) -> Floats:
        """Pushes away from nearby surfaces, turned a little so that all pass on the right."""
        people = np.column_stack([self.positions, np.full(len(self.positions), BODY_RADIUS)])
        discs = np.concatenate([people, self._pillars, others])
        away = self.positions[:, None] - discs[:, :2]
        gaps = np.linalg.norm(away, axis=-1) - discs[:, 2] - BODY_RADIUS
        push = (_unit(away) * _urge(gaps)).sum(axis=1)
        push += 0.7 * np.column_stack([-push[:, 1], push[:, 0]])
        start, span = self._walls[:, :2], self._walls[:, 2:] - self._walls[:, :2]
        along = ((self.positions[:, None] - start) * span).sum(axis=-1) / (span**2).sum(axis=-1)
        away = self.positions[:, None] - start - np.clip(along, 0.0, 1.0)[..., None] * span
        gaps = np.linalg.norm(away, axis=-1) - BODY_RADIUS
        return np.asarray(push + (_unit(away) * _urge(gaps)).sum(axis=1))


def _urge(gaps: Floats) -> Floats:
    return np.asarray(5.0 * np.exp(-np.maximum(gaps, -1.0) / PERSONAL_SPACE))[..., None]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9))
