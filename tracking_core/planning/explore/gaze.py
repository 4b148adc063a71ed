"""Where to point the gimbal in the next moments, so that points of the ground are fixed best.

The objective is that of P. Skoglar's thesis (Linköping, 2012, paper F): the sum over points of tr P
or ln det P after a plan's views, with a soft edge to the image. It has many local optima, so a
greedy schedule gives the start that `gaze_descent` then refines.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.gaze_head import Head, head_of, turns
from tracking_core.planning.explore.information_kernels import (
    add_step,
    cost_after,
    packed,
    set_bearing,
)
from tracking_core.planning.explore.information_map import GroundPoints

SOFT = 0.2
"""The image fades out from this share of its half side inside the edge to as much outside. Unlike
the thesis's arctangent, the fade ends, so ground far outside the image earns nothing."""
AIMS = 24
"""Points that are tried as the next aim."""


@dataclass(frozen=True)
class Stations:
    """S poses of the gimbal's base along each of K paths, and what the time at each is worth."""

    origins: Floats
    """(K, S, 3)."""
    axes: Floats
    """(K, S, 3, 3): the base's axes, as columns."""
    worth: Floats
    """(K, S, G): expected detections of each point, if it stays in the image, over sigma²."""
    times: Floats
    """(K,): seconds at each station."""


def schedule(ground: GroundPoints, stations: Stations, rig: Rig, pending: float = 0.0) -> Floats:
    """Pans and tilts (S, 2) for the stations of the first path.

    Each look turns towards the aim that gains most per second of slewing, however far that is.
    `pending` looks at the rig's own angles are commanded, but not yet in the map.
    """
    head = head_of(rig, float(stations.times[0]))
    angles = np.empty((stations.origins.shape[1], 2))
    arrays = ground.points, ground.weights, stations.origins[0], stations.axes[0], stations.worth[0]
    points, weights, origins, axes, worth = map(fresh, arrays)
    known, trace = packed(ground.information), ground.criterion == "trace"
    _schedule(points, weights, origins, axes, worth, known, trace, head, float(pending), angles)
    return angles


@kernel
def _shares(rays: Floats, pan: float, tilt: float, head: Head, shares: Floats) -> None:
    """How much of each of the unit `rays` (3, G), in the base, counts as inside the image."""
    cos_pan, sin_pan, cos_tilt, sin_tilt = np.cos(pan), np.sin(pan), np.cos(tilt), np.sin(tilt)
    for g in range(len(shares)):
        x, y, z = rays[0, g], rays[1, g], rays[2, g]
        ahead = x * cos_pan + y * sin_pan
        scale = 0.5 / SOFT / max(ahead * cos_tilt + z * sin_tilt, 1e-9)
        u = 0.5 / SOFT + 0.5 - abs(y * cos_pan - x * sin_pan) * scale * (1.0 / head.wide)
        v = 0.5 / SOFT + 0.5 - abs(z * cos_tilt - ahead * sin_tilt) * scale * (1.0 / head.tall)
        u, v = min(max(u, 0.0), 1.0), min(max(v, 0.0), 1.0)
        front = 1.0 if ahead * cos_tilt + z * sin_tilt > 0.0 else 0.0
        shares[g] = front * u * u * (3.0 - 2.0 * u) * v * v * (3.0 - 2.0 * v)


@kernel
def _next_turn(
    head: Head, pan: float, tilt: float, rays: Floats, gains: Floats, squares: Floats
) -> tuple[float, float]:
    """The changes of pan and tilt towards the best aim, for points that would bring `gains`."""
    x, y, z = math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), math.sin(tilt)
    shares, best, by_pan, by_tilt = np.empty(len(gains)), 0.0, 0.0, 0.0
    for group in range(AIMS):
        # The most promising point of each group. Far ones bring more ground with them.
        promise, chosen = 0.0, -1
        for g in range(group, len(gains), AIMS):
            apart = 2.0 - 2.0 * (x * rays[0, g] + y * rays[1, g] + z * rays[2, g])
            value = gains[g] * (squares[g] if group % 2 else 1.0)
            if group % 4 < 3:
                value /= max(apart, head.reach**2)
            if value > promise:
                promise, chosen = value, g
        if chosen < 0:
            continue
        to_pan, to_tilt = turns(head, pan, tilt, rays[0, chosen], rays[1, chosen], rays[2, chosen])
        _shares(rays, pan + to_pan, tilt + to_tilt, head, shares)
        value = 0.0
        for g in range(len(gains)):
            value += shares[g] * gains[g]
        value /= max(abs(to_pan), abs(to_tilt), head.reach)
        if value > best:
            best, by_pan, by_tilt = value, to_pan, to_tilt
    return min(max(by_pan, -head.reach), head.reach), min(max(by_tilt, -head.reach), head.reach)


@kernel
def _schedule(
    points: Floats,
    weights: Floats,
    origins: Floats,
    axes: Floats,
    worth: Floats,
    known: Floats,
    trace: bool,
    head: Head,
    pending: float,
    angles: Floats,
) -> None:
    count, pan, tilt = len(points), head.pan, head.tilt
    steps, rays = np.zeros((count, 6)), np.empty((3, count))
    gains, shares, squares = np.empty(count), np.empty(count), np.empty(count)
    for s in range(len(angles)):
        for g in range(count):
            x, y, z = points[g, 0] - origins[s, 0], points[g, 1] - origins[s, 1], -origins[s, 2]
            squares[g] = max(x * x + y * y + z * z, 1e-6)
            inverse = 1.0 / math.sqrt(squares[g])
            x, y, z = x * inverse, y * inverse, z * inverse
            set_bearing(steps, g, x, y, z, worth[s, g] / squares[g])
            for i in range(3):
                rays[i, g] = x * axes[s, 0, i] + y * axes[s, 1, i] + z * axes[s, 2, i]
        _shares(rays, pan, tilt, head, shares)
        for g in range(count):  # The look before this one.
            add_step(known, steps, g, shares[g] * (1.0 if s else pending))
            before = cost_after(known, steps, g, 0.0, trace)
            gains[g] = weights[g] * (before - cost_after(known, steps, g, 1.0, trace))
        by_pan, by_tilt = _next_turn(head, pan, tilt, rays, gains, squares)
        pan, tilt = pan + by_pan, tilt + by_tilt
        angles[s, 0], angles[s, 1] = pan, tilt
