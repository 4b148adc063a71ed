"""The shortest way between two poses for a vehicle with a least turn radius (Dubins, 1957)."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.planning.common.platform import chord

Pose = tuple[float, float, float]
Leg = tuple[float, float]
"""Curvature, positive to the left, and length."""


def shortest_turn(start: Pose, end: Pose, radius: float) -> list[Leg]:
    """Three arcs or lines that lead from `start` to `end`, each given as x, y and yaw."""
    return min(_ways(start, end, radius), key=length)


def length(legs: list[Leg]) -> float:
    """Metres along all the legs."""
    return sum(metres for _, metres in legs)


def trace(start: Pose, legs: list[Leg], distances: Floats) -> Floats:
    """Poses x, y, yaw (N, 3) at `distances` (N,) along `legs`. They stop at the end."""
    places = np.full(len(distances), complex(start[0], start[1]))
    yaws = np.full(len(distances), start[2])
    for curvature, metres in legs:
        flown = np.clip(distances, 0.0, metres)
        turns = curvature * flown
        places += chord(flown, yaws, turns)
        yaws, distances = yaws + turns, distances - metres
    return np.column_stack([places.real, places.imag, yaws])


def _ways(start: Pose, end: Pose, radius: float) -> Iterator[list[Leg]]:
    def arc(side: float, before: float, after: float) -> Leg:
        # A turn of nothing must not be rounded into a full circle.
        return side / radius, radius * max((side * (after - before) + 1e-6) % math.tau - 1e-6, 0.0)

    def centre(pose: Pose, side: float) -> complex:
        return complex(pose[0], pose[1]) + 1j * side * cmath.rect(radius, pose[2])

    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            apart, bearing = cmath.polar(centre(end, last) - centre(start, first))
            across = radius * (first - last)
            if apart >= abs(across):
                straight = math.sqrt(apart**2 - across**2)
                yaw = bearing + math.atan2(across, straight)
                yield [arc(first, start[2], yaw), (0.0, straight), arc(last, yaw, end[2])]
            if first == last and apart < 4.0 * radius:
                swing = first * (math.acos(apart / (4.0 * radius)) + math.pi / 2.0)
                into, out = bearing + swing, bearing - swing
                yield [arc(first, start[2], into), arc(-first, into, out), arc(last, out, end[2])]
