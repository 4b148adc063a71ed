"""One particle of a target: on a road or off it, as a point or as a small Gaussian.

The latter is Rao-Blackwellised (Skoglar, Linköping, 2012, paper B). Once its component k is drawn,

    mean += P[:, k] (drawn - mean[k]) / P[k, k],    P -= P[:, k] P[k, :] / P[k, k].

Particles are records, so that kernels hand them on without counting references.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracking_core.common.arrays import kernel

OFF_ROAD = UNDECIDED = -1
ARRIVING = -2
"""The `exit` of a new, free particle, which has yet to see whether it is on a road."""
STEADY = -1.0
"""The `speed_factor` of a target that keeps its speed, whatever the road does."""

PARTICLE = np.dtype(
    [
        ("weight", float),
        ("world", float, 4),  # x, y, vx, vy
        ("cos", float),  # Direction of the first axis of `mean`.
        ("sin", float),
        ("road", np.int32),
        ("vertex", np.int32),  # Where its segment starts.
        ("exit", np.int64),  # The way that it will take at the next junction.
        ("speed_factor", float),  # The speed that it wants, over the road's.
        ("veiled", float),  # The probability that something which no View knows of hides it.
        ("mean", float, 4),  # Along, across, speed and acceleration; off the road, as `world`.
        ("covariance", float, (4, 4)),  # Of `mean`. Zero in a bootstrap filter.
    ],
    align=True,
)
Particle = Any
Records = NDArray[Any]
Random = np.random.Generator


@kernel
def observe(p: Particle, k: int, innovation: float, variance: float) -> None:
    """Kalman update by a measurement of component `k`, with this `innovation` and `variance`."""
    c = p.covariance
    innovation_variance = c[k, k] + variance
    if innovation_variance > 1e-18:
        column = c[0, k], c[1, k], c[2, k], c[3, k]
        for i in range(4):
            gain = column[i] / innovation_variance
            p.mean[i] += gain * innovation
            for j in range(4):
                c[i, j] -= gain * column[j]


@kernel
def draw(p: Particle, k: int, normal: float) -> None:
    """Fix component `k` at `normal` standard deviations from its mean, and condition the rest."""
    observe(p, k, normal * np.sqrt(max(p.covariance[k, k], 0.0)), 0.0)


@kernel
def shear(p: Particle, i: int, keep: float, j: int, add: float) -> None:
    """Carry the covariance through the map x[i] = keep x[i] + add x[j]."""
    c = p.covariance
    for k in range(4):
        c[i, k] = keep * c[i, k] + add * c[j, k]
    for k in range(4):
        c[k, i] = keep * c[k, i] + add * c[k, j]


@kernel
def turn(p: Particle, cos: float, sin: float) -> None:
    """Turn both halves of the covariance anticlockwise."""
    c = p.covariance
    for i in (0, 2):
        for k in range(4):
            c[i, k], c[i + 1, k] = (
                cos * c[i, k] - sin * c[i + 1, k],
                sin * c[i, k] + cos * c[i + 1, k],
            )
        for k in range(4):
            c[k, i], c[k, i + 1] = (
                cos * c[k, i] - sin * c[k, i + 1],
                sin * c[k, i] + cos * c[k, i + 1],
            )


@kernel
def diffuse(p: Particle, i: int, density: float, dt: float) -> None:
    """Add `dt` seconds of white-noise acceleration to position `i` and its velocity."""
    c = p.covariance
    c[i, i] += density * dt**3 / 3.0
    c[i, i + 2] += density * dt**2 / 2.0
    c[i + 2, i] += density * dt**2 / 2.0
    c[i + 2, i + 2] += density * dt


@kernel
def leave(p: Particle) -> None:
    """Take a particle off its road, as it is."""
    shear(p, 3, 0.0, 3, 0.0)
    turn(p, p.cos, p.sin)
    p.road, p.cos, p.sin = OFF_ROAD, 1.0, 0.0
    for k in range(4):
        p.mean[k] = p.world[k]
