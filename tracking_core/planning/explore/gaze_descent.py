"""Gradient descent on the pans and tilts of the next steps, for the cost J in `gaze`.

dJ / df_sg is -weight_g tr(P P I_sg) for the trace, and -weight_g tr(P I_sg) for ln det P.
"""

import math

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.explore.gaze import SOFT_EDGE
from tracking_core.planning.explore.information_kernels import (
    Viewpoints,
    ViewProblem,
    cost_after,
    set_bearing,
    view_problem,
)
from tracking_core.planning.explore.information_map import GroundPoints

FIRST_STEP = 0.4
"""Length of a step, as a fraction of half the image's shorter side."""


class GazeDescent:
    """Improves the `angles` (S, 2) of the first path's steps, within the gimbal's limits."""

    def __init__(
        self, ground: GroundPoints, viewpoints: Viewpoints, rig: Rig, angles: Floats
    ) -> None:
        self._problem = view_problem(ground, viewpoints)
        self._rig, self._reach = rig, rig.limits.max_rate * float(viewpoints.times[0])
        self._size = FIRST_STEP * min(rig.half_field)
        self.angles = angles
        self.cost, self._gradient = self.evaluate(angles)

    def evaluate(self, angles: Floats) -> tuple[float, Floats]:
        """The change in cost after views at `angles` (S, 2), and its gradient (S, 2)."""
        gradient, (wide, tall) = np.zeros(angles.shape), map(float, self._rig.half_field)
        cost = _evaluate(self._problem, wide, tall, np.ascontiguousarray(angles), gradient)
        return cost, gradient

    def step(self) -> None:
        """Move each view downhill, or shorten the step if the whole gets no better."""
        lengths = np.maximum(np.hypot(*self._gradient.T), 1e-300)[:, None]
        trial = self._reachable(self.angles - self._size * self._gradient / lengths)
        cost, gradient = self.evaluate(trial)
        if cost < self.cost:
            self.cost, self._gradient, self.angles = cost, gradient, trial
        else:
            self._size /= 2.0

    def _reachable(self, angles: Floats) -> Floats:
        """An endless pan is not wrapped, so that the views stay in sequence."""
        limits, reach, pan, tilt = self._rig.limits, self._reach, self._rig.pan, self._rig.tilt
        for pair in angles:
            pan = min(max(pair[0], pan - reach), pan + reach)
            pan = pan if limits.endless_pan else min(max(pan, limits.pan_min), limits.pan_max)
            tilt = min(max(pair[1], tilt - reach, limits.tilt_min), tilt + reach, limits.tilt_max)
            pair[0], pair[1] = pan, tilt
        return angles


@kernel
def _fade(offset: float, half: float) -> tuple[float, float]:
    """The fraction that counts at `offset` from the image's middle, and its derivative."""
    t = min(max((1.0 + SOFT_EDGE - abs(offset) / half) / (2.0 * SOFT_EDGE), 0.0), 1.0)
    return t * t * (3.0 - 2.0 * t), -math.copysign(3.0 * t * (1.0 - t) / (half * SOFT_EDGE), offset)


@kernel
def _slope(known: Floats, steps: Floats, g: int, trace: bool) -> float:
    """Derivative of point g's cost by the fraction of its step: -tr(P P I) or -tr(P I)."""
    a, b, c, d, e, f = known[g, 0], known[g, 1], known[g, 2], known[g, 3], known[g, 4], known[g, 5]
    scale = 1.0 / (a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d))
    xx, xy, xz = scale * (d * f - e * e), scale * (c * e - b * f), scale * (b * e - c * d)
    yy, yz, zz = scale * (a * f - c * c), scale * (b * c - a * e), scale * (a * d - b * b)
    if trace:
        xx, xy, xz, yy, yz, zz = (
            xx * xx + xy * xy + xz * xz,
            xx * xy + xy * yy + xz * yz,
            xx * xz + xy * yz + xz * zz,
            xy * xy + yy * yy + yz * yz,
            xy * xz + yy * yz + yz * zz,
            xz * xz + yz * yz + zz * zz,
        )
    diagonal = xx * steps[g, 0] + yy * steps[g, 3] + zz * steps[g, 5]
    return float(-diagonal - 2.0 * (xy * steps[g, 1] + xz * steps[g, 2] + yz * steps[g, 4]))


@kernel
def _evaluate(
    problem: ViewProblem, wide: float, tall: float, angles: Floats, gradient: Floats
) -> float:
    views, points, weights, information, trace = problem
    origins, axes, precisions = views.origins[0], views.axes[0], views.precisions[0]
    count, change = len(angles), 0.0
    cos, sin = np.cos(angles), np.sin(angles)
    # One point at a time, with a row for each step.
    known, steps = np.empty((count, 6)), np.zeros((count, 6))
    fractions, by_pan, by_tilt = np.empty(count), np.empty(count), np.empty(count)
    for g in range(len(points)):
        touched = False
        for s in range(count):
            x, y, z = points[g, 0] - origins[s, 0], points[g, 1] - origins[s, 1], -origins[s, 2]
            bx = x * axes[s, 0, 0] + y * axes[s, 1, 0] + z * axes[s, 2, 0]
            by = x * axes[s, 0, 1] + y * axes[s, 1, 1] + z * axes[s, 2, 1]
            bz = x * axes[s, 0, 2] + y * axes[s, 1, 2] + z * axes[s, 2, 2]
            ahead, left = bx * cos[s, 0] + by * sin[s, 0], by * cos[s, 0] - bx * sin[s, 0]
            depth, up = ahead * cos[s, 1] + bz * sin[s, 1], bz * cos[s, 1] - ahead * sin[s, 1]
            fractions[s] = 0.0
            if (
                abs(left) < wide * (1.0 + SOFT_EDGE) * depth
                and abs(up) < tall * (1.0 + SOFT_EDGE) * depth
            ):
                u, v, touched = left / depth, up / depth, True
                (across, by_u), (down, by_v) = _fade(u, wide), _fade(v, tall)
                fractions[s], by_u, by_v = across * down, by_u * down, by_v * across
                by_pan[s] = -by_u * (ahead / depth + u * u * cos[s, 1])
                by_pan[s] -= by_v * u * (sin[s, 1] + v * cos[s, 1])
                by_tilt[s] = -by_u * u * v - by_v * (1.0 + v * v)
                r = math.sqrt(x * x + y * y + z * z)
                set_bearing(steps, s, x / r, y / r, z / r, precisions[s, g] / (r * r))
        if not touched:
            continue
        for i in range(6):
            known[0, i] = information[g, i]
        change -= weights[g] * cost_after(known, steps, 0, 0.0, trace)
        for i in range(6):
            total = information[g, i]
            for s in range(count):
                total += fractions[s] * steps[s, i]
            for s in range(count):
                known[s, i] = total
        change += weights[g] * cost_after(known, steps, 0, 0.0, trace)
        for s in range(count):
            if fractions[s] > 0.0:
                slope = weights[g] * _slope(known, steps, s, trace)
                gradient[s, 0] += slope * by_pan[s]
                gradient[s, 1] += slope * by_tilt[s]
    return change
