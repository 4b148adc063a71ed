"""The likelihood of a measured position under a cloud of particles, and the update by it.

Each particle counts as a small kernel, made of a share of the process noise since the last
detection, so that a sharp measurement of a wide cloud still finds particles to move:

    p(z) = sum_i w_i N(z; x_i, B + R),

for particles x_i of weight w_i, the kernel's covariance B and the measurement noise R. With degrees
of freedom, Student's t stands in for the Gaussian N.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.common.resampling import resample_kernel
from tracking_core.motion.roads.particle import (
    ARRIVING,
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
SWAY = 0.2
"""Noise across a road, in m/√s, over that of the speed."""
OUTLIERS = 0.005
"""Share of detections that no particle foresees: a sudden turn, or a way that the map lacks."""


class Blur(NamedTuple):
    """What lies between particles and a measurement."""

    power: float
    longest: float
    """A kernel is up to this many seconds of white-noise acceleration of this `power`."""
    lag: float
    """Seconds by which the measurement is older than the particles."""
    dof: float
    """Degrees of freedom of the measurement's Student-t noise; 0 for Gaussian noise."""
    slack: float
    jolt: float
    """By how much a surprise may shift the position, and the velocity."""
    carried: bool
    """Whether particles keep their covariances."""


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
def _density(u: float, v: float, xx: float, xy: float, yy: float, dof: float) -> float:
    determinant = xx * yy - xy * xy
    square = (yy * u * u - 2.0 * xy * u * v + xx * v * v) / determinant
    if not (0.0 <= square < FAR and determinant > 0.0):
        return 0.0
    if dof > 0.0:
        square = (dof + 2.0) * np.log(1.0 + square / dof)
    return float(np.exp(-0.5 * square) / (2.0 * np.pi * np.sqrt(determinant)))


@kernel
def _likelihoods(
    cloud: Records,
    mean: Floats,
    covariance: Floats,
    unseen: float,
    position: Floats,
    noise: Floats,
    blur: Blur,
    parts: Floats,
) -> float:
    """The cloud's density at `position`. `parts` (P + 1,) gets the particles' and surprise's."""
    along = blur.power * min(unseen, blur.longest) ** 3 / 3.0
    across = blur.power * min(unseen, blur.longest) * SWAY**2
    x, y, nxx, nxy, nyy = position[0], position[1], noise[0, 0], noise[0, 1], noise[1, 1]
    total = 1e-300 + OUTLIERS * _density(
        x - mean[0] + blur.lag * mean[2],
        y - mean[1] + blur.lag * mean[3],
        2.0 * (covariance[0, 0] + nxx) + blur.slack**2,
        2.0 * (covariance[0, 1] + nxy),
        2.0 * (covariance[1, 1] + nyy) + blur.slack**2,
        0.0,
    )
    parts[len(cloud)] = total
    for i in range(len(cloud)):
        p = cloud[i]
        u, v, xx, xy, yy = _residual(p, x, y, nxx, nxy, nyy, blur.lag)
        xx += p.covariance[0, 0] + along
        yy += p.covariance[1, 1] + (along if p.road == OFF_ROAD else across)
        density = _density(u, v, xx, xy + p.covariance[0, 1], yy, blur.dof)
        parts[i] = (1.0 - OUTLIERS) * p.weight * density
        total += parts[i]
    return total


@kernel
def densities(
    clouds: Records,
    means: Floats,
    covariances: Floats,
    unseen: Floats,
    owners: Ints,
    positions: Floats,
    noise: Floats,
    blur: Blur,
) -> tuple[Floats, Floats]:
    """Density (E,) of each of `positions` (E, 2), with `noise` (E, 2, 2), under its owner's cloud.

    Also the velocity that the cloud has there, and its variance per axis, (E, 3).
    """
    size = clouds.shape[1]
    result, velocities = np.empty(len(owners)), np.zeros((len(owners), 3))
    parts = np.empty(size + 1)
    for e in range(len(owners)):
        h = owners[e]
        result[e] = _likelihoods(
            clouds[h], means[h], covariances[h], unseen[h], positions[e], noise[e], blur, parts
        )
        vx = vy = square = 0.0
        for i in range(size):
            p = clouds[h, i]
            share = (parts[i] + parts[size] * p.weight) / result[e]
            vx, vy = vx + share * p.world[2], vy + share * p.world[3]
            square += share * (p.world[2] ** 2 + p.world[3] ** 2)
        velocities[e, 0], velocities[e, 1] = vx, vy
        velocities[e, 2] = 0.5 * (square - vx * vx - vy * vy) + blur.jolt**2
    return result, velocities


@kernel
def update(
    clouds: Records,
    means: Floats,
    covariances: Floats,
    unseen: Floats,
    owners: Ints,
    positions: Floats,
    noise: Floats,
    probabilities: Floats,
    blur: Blur,
    random: Random,
) -> None:
    """Resample each of `owners` (E,), whose equal entries adjoin, and update its kernels.

    Each measurement is its owner's with the chance `probabilities` (E,); what a cloud's lack of 1
    keeps its prediction. Particles on roads are left for their motion model to place.
    """
    size, first = clouds.shape[1], 0
    while first < len(owners):
        h, count = owners[first], 1
        while first + count < len(owners) and owners[first + count] == h:
            count += 1
        before, odds, rest = clouds[h].copy(), np.zeros((count + 1) * (size + 1)), 1.0
        for e in range(first, first + count):
            parts = odds[(e - first) * (size + 1) :]
            total = _likelihoods(
                before, means[h], covariances[h], unseen[h], positions[e], noise[e], blur, parts
            )
            for i in range(size + 1):
                parts[i] = probabilities[e] * (parts[i] / total)
            rest -= probabilities[e]
        for i in range(size):
            odds[count * (size + 1) + i] = max(rest, 0.0) * before[i].weight
        chosen = resample_kernel(odds, size, random.random())
        for i in range(size):
            e, parent = first + chosen[i] // (size + 1), chosen[i] % (size + 1)
            clouds[h, i] = before[min(parent, size - 1)]
            p, time = clouds[h, i], min(unseen[h], blur.longest)
            p.weight = 1.0 / size
            if e == first + count:
                continue
            p.veiled = 0.0
            if parent == size:
                _widen(p, means[h], covariances[h], blur)
            elif p.road == OFF_ROAD:
                diffuse(p, 0, blur.power, time)
                diffuse(p, 1, blur.power, time)
            else:
                diffuse(p, 0, blur.power, time)
                p.covariance[1, 1] += blur.power * time * SWAY**2
            x, y = positions[e, 0], positions[e, 1]
            _correct(p, x, y, noise[e, 0, 0], noise[e, 0, 1], noise[e, 1, 1], blur)
            for k in range(4):
                if not blur.carried and p.covariance[k, k] > 1e-18:
                    draw(p, k, random.standard_normal())
            if p.road == OFF_ROAD:
                for k in range(4):
                    p.world[k] = p.mean[k]
        first += count


@kernel
def _widen(p: Particle, mean: Floats, covariance: Floats, blur: Blur) -> None:
    """Make the particle a wide Gaussian about the whole cloud, for a surprise."""
    p.road, p.exit, p.cos, p.sin = OFF_ROAD, ARRIVING, 1.0, 0.0
    for i in range(4):
        p.mean[i] = p.world[i] = mean[i]
        for j in range(4):
            p.covariance[i, j] = 2.0 * covariance[i, j]
        p.covariance[i, i] += blur.slack**2 if i < 2 else blur.jolt**2


@kernel
def _correct(p: Particle, x: float, y: float, xx: float, xy: float, yy: float, blur: Blur) -> None:
    """Kalman update by a position (x, y) whose noise has the covariance xx, xy, yy."""
    c, mean, scale = p.covariance, p.mean, 1.0
    u, v, xx, xy, yy = _residual(p, x, y, xx, xy, yy, blur.lag)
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
