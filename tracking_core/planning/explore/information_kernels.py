"""Information matrices inside kernels, packed as their upper triangles xx, xy, xz, yy, yz, zz."""

import math

import numpy as np

from tracking_core.common.arrays import Floats, kernel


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
def cost_after(known: Floats, steps: Floats, g: int, share: float, trace: bool) -> float:
    """tr P, or else ln det P, of point g once a `share` of its step is added to what is `known`."""
    a, b = known[g, 0] + share * steps[g, 0], known[g, 1] + share * steps[g, 1]
    c, d = known[g, 2] + share * steps[g, 2], known[g, 3] + share * steps[g, 3]
    e, f = known[g, 4] + share * steps[g, 4], known[g, 5] + share * steps[g, 5]
    determinant = a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d)
    determinant = max(determinant, 1e-300)
    if trace:
        return float((d * f - e * e + a * f - c * c + a * d - b * b) / determinant)
    return -math.log(determinant)


@kernel
def add_step(known: Floats, steps: Floats, g: int, share: float) -> None:
    """Add a `share` of point g's step to what is `known` of it."""
    for i in range(6):
        known[g, i] += share * steps[g, i]
