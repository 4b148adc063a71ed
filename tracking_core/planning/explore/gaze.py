"""Where to point the gimbal in the next steps, so that points of the ground are fixed best.

    J = sum_g weight_g cost(Y_g + sum_s f_sg I_sg),    cost(Y) = tr P or ln det P,  P = inverse(Y)

I_sg is the information of a bearing to point g at step s, and f_sg in [0, 1] how far inside the
image g is (P. Skoglar's thesis, Linköping, 2012, paper F). J has many local optima, so a greedy
schedule gives the start that `gaze_descent` then refines.
"""

import math

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.planning.common.gimbal_kernels import GimbalModel, gimbal_model, turns
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.information_kernels import (
    Viewpoints,
    ViewProblem,
    add_step,
    cost_after,
    set_bearing,
    view_problem,
)
from tracking_core.planning.explore.information_map import GroundPoints

SOFT_EDGE = 0.2
"""The image fades from this fraction of its half side inside the edge to as much outside. Unlike
the thesis's arctangent, the fade ends, so ground far outside the image earns nothing."""
AIMS = 24
"""Points that are tried as the next aim."""


def schedule(
    ground: GroundPoints, viewpoints: Viewpoints, rig: Rig, pending: float = 0.0
) -> Floats:
    """Pans and tilts (S, 2) for the viewpoints of the first path.

    Each step turns towards the aim that gains most per second of slewing, however far that is.
    `pending` images at the rig's own angles are commanded, but not yet in the map.
    """
    gimbal = gimbal_model(rig, float(viewpoints.times[0]))
    angles = np.empty((viewpoints.origins.shape[1], 2))
    _schedule(view_problem(ground, viewpoints), gimbal, float(pending), angles)
    return angles


@kernel
def _image_weights(
    rays: Floats, pan: float, tilt: float, gimbal: GimbalModel, fractions: Floats
) -> None:
    """How much of each of the unit `rays` (3, G), in the base, counts as inside the image."""
    cos_pan, sin_pan, cos_tilt, sin_tilt = np.cos(pan), np.sin(pan), np.cos(tilt), np.sin(tilt)
    for g in range(len(fractions)):
        x, y, z = rays[0, g], rays[1, g], rays[2, g]
        ahead = x * cos_pan + y * sin_pan
        scale = 0.5 / SOFT_EDGE / max(ahead * cos_tilt + z * sin_tilt, 1e-9)
        u = 0.5 / SOFT_EDGE + 0.5 - abs(y * cos_pan - x * sin_pan) * scale * (1.0 / gimbal.wide)
        v = (
            0.5 / SOFT_EDGE
            + 0.5
            - abs(z * cos_tilt - ahead * sin_tilt) * scale * (1.0 / gimbal.tall)
        )
        u, v = min(max(u, 0.0), 1.0), min(max(v, 0.0), 1.0)
        front = 1.0 if ahead * cos_tilt + z * sin_tilt > 0.0 else 0.0
        fractions[g] = front * u * u * (3.0 - 2.0 * u) * v * v * (3.0 - 2.0 * v)


@kernel
def _next_turn(
    gimbal: GimbalModel, pan: float, tilt: float, rays: Floats, gains: Floats, squares: Floats
) -> tuple[float, float]:
    """The changes of pan and tilt towards the best aim, for points that would bring `gains`."""
    x, y, z = math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), math.sin(tilt)
    fractions, best, by_pan, by_tilt = np.empty(len(gains)), 0.0, 0.0, 0.0
    for group in range(AIMS):
        # The most promising point of each group. Far ones bring more ground with them.
        highest, chosen = 0.0, -1
        for g in range(group, len(gains), AIMS):
            apart = 2.0 - 2.0 * (x * rays[0, g] + y * rays[1, g] + z * rays[2, g])
            value = gains[g] * (squares[g] if group % 2 else 1.0)
            if group % 4 < 3:
                value /= max(apart, gimbal.reach**2)
            if value > highest:
                highest, chosen = value, g
        if chosen < 0:
            continue
        to_pan, to_tilt = turns(
            gimbal, pan, tilt, rays[0, chosen], rays[1, chosen], rays[2, chosen]
        )
        _image_weights(rays, pan + to_pan, tilt + to_tilt, gimbal, fractions)
        value = 0.0
        for g in range(len(gains)):
            value += fractions[g] * gains[g]
        value /= max(abs(to_pan), abs(to_tilt), gimbal.reach)
        if value > best:
            best, by_pan, by_tilt = value, to_pan, to_tilt
    return min(max(by_pan, -gimbal.reach), gimbal.reach), min(
        max(by_tilt, -gimbal.reach), gimbal.reach
    )


@kernel
def _schedule(problem: ViewProblem, gimbal: GimbalModel, pending: float, angles: Floats) -> None:
    views, points, weights, known, trace = problem
    origins, axes, precisions = views.origins[0], views.axes[0], views.precisions[0]
    count, pan, tilt = len(points), gimbal.pan, gimbal.tilt
    steps, rays = np.zeros((count, 6)), np.empty((3, count))
    gains, fractions, squares = np.empty(count), np.empty(count), np.empty(count)
    for s in range(len(angles)):
        for g in range(count):
            x, y, z = points[g, 0] - origins[s, 0], points[g, 1] - origins[s, 1], -origins[s, 2]
            squares[g] = max(x * x + y * y + z * z, 1e-6)
            inverse = 1.0 / math.sqrt(squares[g])
            x, y, z = x * inverse, y * inverse, z * inverse
            set_bearing(steps, g, x, y, z, precisions[s, g] / squares[g])
            for i in range(3):
                rays[i, g] = x * axes[s, 0, i] + y * axes[s, 1, i] + z * axes[s, 2, i]
        _image_weights(rays, pan, tilt, gimbal, fractions)
        for g in range(count):  # The step before this one.
            add_step(known, steps, g, fractions[g] * (1.0 if s else pending))
            before = cost_after(known, steps, g, 0.0, trace)
            gains[g] = weights[g] * (before - cost_after(known, steps, g, 1.0, trace))
        by_pan, by_tilt = _next_turn(gimbal, pan, tilt, rays, gains, squares)
        pan, tilt = pan + by_pan, tilt + by_tilt
        angles[s, 0], angles[s, 1] = pan, tilt
