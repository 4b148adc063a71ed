"""Kernels of the lens models, which change points (N, 2) in place.

`lens` is the array that `pack` makes. A point on z = 1 passes through an affine map, the model's
distortion, and the focal lengths and principal point, in that order.
"""

import math

import numpy as np

from tracking_core.common.arrays import Floats, kernel

PINHOLE, BROWN, EQUIDISTANT, FOV, TSAI = range(5)
KIND, FOLD, FOCAL, CENTRE, AFFINE, TERMS = 0, 1, 2, 4, 6, 11
"""Places in `lens`. FOLD is the squared radius on z = 1 up to which the model is one to one."""
NEWTON_STEPS = 40
NEWTON_TOLERANCE = 1e-9
SERIES_BELOW = 1e-8
"""Squared radius under which a fisheye's gain, 0 / 0 on the axis, comes from its series."""


def pack(kind: int, *values: float) -> Floats:
    """`lens` from the focal lengths, the principal point, five affine and eight model terms."""
    lens = np.array([kind, np.inf, *values], float)
    if lens.size != TERMS + 8:
        raise ValueError("A lens has eight distortion terms.")
    if kind != PINHOLE:
        lens[FOLD] = _fold(lens)
    return lens


@kernel
def _bend(lens: Floats, angle: float) -> tuple[float, float]:
    """The equidistant model's radius at `angle` off the axis, and its derivative."""
    k1, k2, k3, k4 = lens[TERMS], lens[TERMS + 1], lens[TERMS + 2], lens[TERMS + 3]
    s = angle * angle
    radius = angle * (1.0 + s * (k1 + s * (k2 + s * (k3 + s * k4))))
    return radius, 1.0 + s * (3.0 * k1 + s * (5.0 * k2 + s * (7.0 * k3 + s * 9.0 * k4)))


@kernel
def _radial(lens: Floats, square: float) -> tuple[float, float]:
    """Radial gain at a squared radius, and its derivative by that square."""
    kind, k1 = lens[KIND], lens[TERMS]
    if kind == BROWN:
        k2, k3 = lens[TERMS + 1], lens[TERMS + 4]
        k4, k5, k6 = lens[TERMS + 5], lens[TERMS + 6], lens[TERMS + 7]
        below = 1.0 + square * (k4 + square * (k5 + square * k6))
        gain = (1.0 + square * (k1 + square * (k2 + square * k3))) / below
        above_slope = k1 + square * (2.0 * k2 + 3.0 * k3 * square)
        below_slope = k4 + square * (2.0 * k5 + 3.0 * k6 * square)
        return gain, (above_slope - gain * below_slope) / below
    if kind == TSAI:
        # The root of gain + q gain^3 = 1, which Newton's steps near from one side.
        q = k1 * square
        gain = q ** (-1.0 / 3.0) if q > 1.0 else 1.0
        for _ in range(NEWTON_STEPS):
            steepness = 1.0 + 3.0 * q * gain * gain
            step = (gain + q * gain * gain * gain - 1.0) / steepness
            gain -= step
            if abs(step) < 1e-14 and gain > 0.0:
                return gain, -k1 * gain * gain * gain / steepness
        return math.nan, math.nan
    radius = math.sqrt(square)
    if kind == FOV:
        t = 2.0 * math.tan(0.5 * k1)
        axial, curve = t / k1, -t * t / 3.0
        bent, slope = math.atan(t * radius) / k1, axial / (1.0 + t * t * square)
    else:
        axial, curve = 1.0, k1 - 1.0 / 3.0
        bent, slope = _bend(lens, math.atan(radius))
        slope /= 1.0 + square
    if square < SERIES_BELOW:
        return axial * (1.0 + curve * square), axial * curve
    return bent / radius, (slope - bent / radius) / (2.0 * square)


@kernel
def _fold(lens: Floats) -> float:
    """Squared radius past which the model would bring outside points into the image."""
    last = 0.0
    for step in range(1, 356 if lens[KIND] == BROWN else 361):
        tangent = math.tan(step * math.pi / 720.0)
        gain, slope = _radial(lens, tangent * tangent)
        if not (gain > 0.0 and gain + 2.0 * tangent * tangent * slope > 0.0) and step < 360:
            break
        last = tangent * tangent
    return last


@kernel
def _distort(lens: Floats, x: float, y: float) -> tuple[float, float, float, float, float]:
    """The distorted point, and its symmetric Jacobian's entries xx, xy and yy."""
    if lens[KIND] == PINHOLE:
        return x, y, 1.0, 0.0, 1.0
    p1, p2 = (lens[TERMS + 2], lens[TERMS + 3]) if lens[KIND] == BROWN else (0.0, 0.0)
    square = x * x + y * y
    gain, slope = _radial(lens, square)
    return (
        x * gain + 2.0 * p1 * x * y + p2 * (square + 2.0 * x * x),
        y * gain + 2.0 * p2 * x * y + p1 * (square + 2.0 * y * y),
        gain + 2.0 * x * x * slope + 2.0 * p1 * y + 6.0 * p2 * x,
        2.0 * (x * y * slope + p1 * x + p2 * y),
        gain + 2.0 * y * y * slope + 2.0 * p2 * x + 6.0 * p1 * y,
    )


@kernel
def _undistort(lens: Floats, u: float, v: float) -> tuple[float, float]:
    kind, k1 = lens[KIND], lens[TERMS]
    if kind == BROWN:
        x, y = u, v
        for _ in range(NEWTON_STEPS):
            at_u, at_v, xx, xy, yy = _distort(lens, x, y)
            du, dv, determinant = u - at_u, v - at_v, xx * yy - xy * xy
            x, y = x + (yy * du - xy * dv) / determinant, y + (xx * dv - xy * du) / determinant
            if abs(du) + abs(dv) <= NEWTON_TOLERANCE:
                return x, y
        return math.nan, math.nan
    radius, gain = math.sqrt(u * u + v * v), math.nan
    if kind == PINHOLE or radius == 0.0:
        gain = 1.0
    elif kind == TSAI:
        if 3.0 * k1 * radius * radius > -1.0:
            gain = 1.0 + k1 * radius * radius
    elif kind == FOV:
        if radius * k1 < 0.5 * math.pi:
            gain = math.tan(radius * k1) / (2.0 * math.tan(0.5 * k1) * radius)
    else:
        low, high = 0.0, math.atan(math.sqrt(lens[FOLD]))
        angle = radius
        for _ in range(NEWTON_STEPS if radius < _bend(lens, high)[0] else 0):
            if not low <= angle <= high:  # Newton's step left the bracket.
                angle = 0.5 * (low + high)
            bent, slope = _bend(lens, angle)
            low, high = (angle, high) if bent < radius else (low, angle)
            angle += (radius - bent) / slope
            if abs(radius - bent) <= NEWTON_TOLERANCE:
                gain = math.tan(angle) / radius
                break
    return u * gain, v * gain


@kernel
def _shear(lens: Floats, x: float, y: float) -> tuple[float, float]:
    return (
        lens[AFFINE] * x + lens[AFFINE + 1] * y + lens[AFFINE + 2],
        lens[AFFINE + 3] * y + lens[AFFINE + 4],
    )


@kernel
def to_pixels(lens: Floats, points: Floats) -> None:
    """From z = 1 to pixels."""
    for n in range(len(points)):
        x, y = _shear(lens, points[n, 0], points[n, 1])
        u, v = _distort(lens, x, y)[:2] if x * x + y * y < lens[FOLD] else (math.nan, math.nan)
        points[n, 0] = u * lens[FOCAL] + lens[CENTRE]
        points[n, 1] = v * lens[FOCAL + 1] + lens[CENTRE + 1]


@kernel
def to_plane(lens: Floats, points: Floats) -> None:
    """From pixels to z = 1."""
    for n in range(len(points)):
        u = (points[n, 0] - lens[CENTRE]) / lens[FOCAL]
        x, y = _undistort(lens, u, (points[n, 1] - lens[CENTRE + 1]) / lens[FOCAL + 1])
        y = (y - lens[AFFINE + 4]) / lens[AFFINE + 3] if x * x + y * y < lens[FOLD] else math.nan
        points[n, 0] = (x - lens[AFFINE + 1] * y - lens[AFFINE + 2]) / lens[AFFINE]
        points[n, 1] = y
