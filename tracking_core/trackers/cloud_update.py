"""The likelihood of a measured position under a cloud of particles, and the update by it.

Each particle counts as a small kernel, made of a share of the motion noise since the last
detection, so that a sharp measurement of a wide cloud still finds particles to move.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.arrays import Floats, Ints, kernel
from tracking_core.motion.particle import (
    OFF_ROAD,
    Particle,
    Random,
    Records,
    diffuse,
    draw,
    observe,
    shear,
)

FAR = 200.0
"""Squared standard deviations beyond which a particle explains nothing."""


class Blur(NamedTuple):
    """What lies between one cloud's particles and a measurement."""

    power: float
    time: float
    """The kernel is this many seconds of white-noise acceleration of this `power`."""
    across: float
    """Its variance across a road."""
    lag: float
    """Seconds by which the measurement is older than the particles."""
    dof: float
    """Degrees of freedom of the measurement's Student-t noise; 0 for Gaussian noise."""


@kernel
def _residual(
    p: Particle, x: float, y: float, xx: float, xy: float, yy: float, lag: float
) -> tuple[float, float, float, float, float]:
    """The error of (x, y), and the covariance xx, xy, yy, on the particle's own axes."""
    dx, dy = x - p.world[0] + lag * p.world[2], y - p.world[1] + lag * p.world[3]
    c, s = p.cos, p.sin
    first = c * c * xx + 2.0 * c * s * xy + s * s * yy
    mixed = c * s * (yy - xx) + (c * c - s * s) * xy
    return c * dx + s * dy, c * dy - s * dx, first, mixed, xx + yy - first


@kernel
def likelihoods(cloud: Records, position: Floats, noise: Floats, blur: Blur) -> Floats:
    """Weight times density (P,) at a `position` (2,) measured with `noise` (2, 2)."""
    result, along = np.zeros(len(cloud)), blur.power * blur.time**3 / 3.0
    x, y, nxx, nxy, nyy = position[0], position[1], noise[0, 0], noise[0, 1], noise[1, 1]
    for i in range(len(cloud)):
        p = cloud[i]
        u, v, xx, xy, yy = _residual(p, x, y, nxx, nxy, nyy, blur.lag)
        xx += p.covariance[0, 0] + along
        xy += p.covariance[0, 1]
        yy += p.covariance[1, 1] + (along if p.road == OFF_ROAD else blur.across)
        determinant = xx * yy - xy * xy
        square = (yy * u * u - 2.0 * xy * u * v + xx * v * v) / determinant
        if 0.0 <= square < FAR:
            if blur.dof > 0.0:
                square = (blur.dof + 2.0) * np.log(1.0 + square / blur.dof)
            result[i] = p.weight * np.exp(-0.5 * square) / (2.0 * np.pi * np.sqrt(determinant))
    return result


@kernel
def resample(weights: Floats, count: int, offset: float) -> Ints:
    """Indices (count,) by systematic resampling, from a uniform draw `offset`."""
    chosen, step = np.empty(count, np.int64), weights.sum() / count
    i, reached = 0, weights[0]
    for n in range(count):
        while reached <= (n + offset) * step and i < len(weights) - 1:
            i += 1
            reached += weights[i]
        chosen[n] = i
    return chosen


@kernel
def update(
    cloud: Records, position: Floats, noise: Floats, blur: Blur, carried: bool, random: Random
) -> None:
    """Kalman-update each kernel of `cloud` (P,). Unless covariances are `carried`, draw from it.

    Particles on roads are left for their motion model to place.
    """
    x, y, nxx, nxy, nyy = position[0], position[1], noise[0, 0], noise[0, 1], noise[1, 1]
    for p in cloud:
        c, mean = p.covariance, p.mean
        u, v, xx, xy, yy = _residual(p, x, y, nxx, nxy, nyy, blur.lag)
        diffuse(p, 0, blur.power, blur.time)
        if p.road == OFF_ROAD:
            diffuse(p, 1, blur.power, blur.time)
        else:
            c[1, 1] += blur.across
        scale = 1.0
        if blur.dof > 0.0:  # An outlier counts as a measurement with more noise.
            sxx, sxy, syy = xx + c[0, 0], xy + c[0, 1], yy + c[1, 1]
            square = (syy * u * u - 2.0 * sxy * u * v + sxx * v * v) / (sxx * syy - sxy * sxy)
            scale = (blur.dof + square) / (blur.dof + 2.0)
        # A shear makes the two errors independent, so that they apply one after the other.
        slope = xy / xx
        mean[1] -= slope * mean[0]
        shear(p, 1, 1.0, 0, -slope)
        second = mean[1] + v - slope * u
        observe(p, 0, u, scale * xx)
        observe(p, 1, second - mean[1], scale * (yy - slope * xy))
        mean[1] += slope * mean[0]
        shear(p, 1, 1.0, 0, slope)
        if not carried:
            for k in range(4):
                if c[k, k] > 0.0:
                    draw(p, k, random.standard_normal())
            c[:] = 0.0
        if p.road == OFF_ROAD:
            for k in range(4):
                p.world[k] = mean[k]
