"""Information matrices inside kernels, packed as their upper triangles xx, xy, xz, yy, yz, zz."""

import math
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.planning.explore.information_map import GroundPoints


class Viewpoints(NamedTuple):
    """S poses of the gimbal's base along each of K paths, and what each could measure."""

    origins: Floats
    """(K, S, 3)."""
    axes: Floats
    """(K, S, 3, 3): the base's axes, as columns."""
    precisions: Floats
    """(K, S, G): expected detections of each point, if it stays in the image, over sigma²."""
    times: Floats
    """(K,): seconds at each pose."""


class ViewProblem(NamedTuple):
    """GroundPoints and the Viewpoints from which they may be seen, laid out for kernels."""

    views: Viewpoints
    points: Floats
    weights: Floats
    information: Floats
    """(G, 6), packed."""
    trace: bool
    """Whether a point's cost is tr P, and not ln det P."""


def view_problem(ground: GroundPoints, views: Viewpoints) -> ViewProblem:
    """A copy that a kernel may change."""
    arrays = fresh(ground.points), fresh(ground.weights), packed(ground.information)
    return ViewProblem(Viewpoints(*map(fresh, views)), *arrays, ground.criterion == "trace")


def packed(information: Floats) -> Floats:
    """(G, 6) from (G, 3, 3)."""
    return np.ascontiguousarray(information.reshape(-1, 9)[:, [0, 1, 2, 4, 5, 8]])


@kernel
def set_bearing(steps: Floats, g: int, x: float, y: float, z: float, scale: float) -> None:
    """Make row g of `steps` scale (I - n n'), for the unit line of sight n = (x, y, z)."""
    steps[g, 0], steps[g, 1], steps[g, 2] = scale * (1.0 - x * x), -scale * x * y, -scale * x * z
    steps[g, 3], steps[g, 4] = scale * (1.0 - y * y), -scale * y * z
    steps[g, 5] = scale * (1.0 - z * z)


@kernel
def cost_after(known: Floats, steps: Floats, g: int, fraction: float, trace: bool) -> float:
    """tr P, or else ln det P, of point g once a `fraction` of its step is added to `known`."""
    a, b = known[g, 0] + fraction * steps[g, 0], known[g, 1] + fraction * steps[g, 1]
    c, d = known[g, 2] + fraction * steps[g, 2], known[g, 3] + fraction * steps[g, 3]
    e, f = known[g, 4] + fraction * steps[g, 4], known[g, 5] + fraction * steps[g, 5]
    determinant = a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d)
    determinant = max(determinant, 1e-300)
    if trace:
        return float((d * f - e * e + a * f - c * c + a * d - b * b) / determinant)
    return -math.log(determinant)


@kernel
def add_step(known: Floats, steps: Floats, g: int, fraction: float) -> None:
    """Add a `fraction` of point g's step to what is `known` of it."""
    for i in range(6):
        known[g, i] += fraction * steps[g, i]
