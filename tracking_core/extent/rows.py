"""Extended Kalman updates of a joint state (x, y, vx, vy, outline coefficients), row by row.

For the Jacobian h (`row`), the `innovation` v and the measurement's `variance` R,

    S = h P h' + R,    x += P h' v / S,    P -= P h' h P / S.

A point z on an outline r about the position p has v = |z - p| - r(direction of z - p), as in
Wahlström and Özkan (IEEE TSP 63(16), 2015), reduced to the one radial component.
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel, lean_kernel
from tracking_core.extent.outline import ANGLES, DIRECTIONS
from tracking_core.motion.constant_velocity import KINEMATIC


@kernel
def update_row(
    mean: Floats, covariance: Floats, row: Floats, innovation: float, variance: float, clip: float
) -> None:
    """Kalman update, in place, with one scalar measurement whose Jacobian is `row`.

    An `innovation` beyond `clip` standard deviations gets the larger variance that puts it there.
    """
    absorb_row(mean, covariance, row, innovation, variance, clip, np.empty(len(mean)))


@lean_kernel
def absorb_row(
    mean: Floats,
    covariance: Floats,
    row: Floats,
    innovation: float,
    variance: float,
    clip: float,
    cross: Floats,
) -> None:
    """`update_row` for inner loops: `cross`, as long as the state, is scratch space."""
    for i in range(len(mean)):
        total = 0.0
        for j in range(len(mean)):
            total += covariance[i, j] * row[j]
        cross[i] = total
        variance += row[i] * total
    _apply(mean, covariance, cross, innovation, max(variance, (innovation / clip) ** 2))


@lean_kernel
def absorb_position(
    mean: Floats,
    covariance: Floats,
    x: float,
    y: float,
    xx: float,
    xy: float,
    yy: float,
    cross: Floats,
) -> None:
    """Likewise with the position (x, y), whose covariance is [[xx, xy], [xy, yy]]."""
    for i in range(len(mean)):
        cross[i] = covariance[i, 0]
    _apply(mean, covariance, cross, x - mean[0], xx + cross[0])
    slope = xy / xx  # Takes from y the error that it shares with x.
    for i in range(len(mean)):
        cross[i] = covariance[i, 1] - slope * covariance[i, 0]
    innovation = y - mean[1] - slope * (x - mean[0])
    _apply(mean, covariance, cross, innovation, yy - slope * xy - slope * cross[0] + cross[1])


@lean_kernel
def _apply(
    mean: Floats, covariance: Floats, cross: Floats, innovation: float, variance: float
) -> None:
    """`cross` is the cross-covariance P h', and `variance` is S."""
    inverse = 1.0 / variance
    for i in range(len(mean)):
        own = cross[i]
        mean[i] += own * innovation * inverse
        for j in range(len(mean)):
            covariance[i, j] -= own * cross[j] * inverse


@lean_kernel
def _radius(state: Floats, cosine: float, sine: float, row: Floats) -> tuple[float, float]:
    """The radius in a direction and its derivative by angle. Fills the outline's part of `row`."""
    row[KINEMATIC] = 1.0
    radius, slope = state[KINEMATIC], 0.0
    c, s = 1.0, 0.0
    for order in range(1, (len(state) - KINEMATIC + 1) // 2):
        c, s = c * cosine - s * sine, s * cosine + c * sine
        i = KINEMATIC + 2 * order - 1
        row[i], row[i + 1] = c, s
        radius += state[i] * c + state[i + 1] * s
        slope += order * (state[i + 1] * c - state[i] * s)
    return radius, slope


@lean_kernel
def contour_row(state: Floats, x: float, y: float, reach: float, row: Floats) -> float:
    """How far the point (x, y) lies outside `reach` times the outline of `state`.

    Fills `row` with the derivative of minus that distance by the state.
    """
    dx, dy = x - state[0], y - state[1]
    distance = np.sqrt(dx * dx + dy * dy)
    cosine, sine = (dx / distance, dy / distance) if distance > 0.0 else (1.0, 0.0)
    radius, slope = _radius(state, cosine, sine, row)
    turning = reach * slope / max(distance, 0.3 * state[KINEMATIC])
    row[0], row[1] = cosine + turning * sine, sine - turning * cosine
    row[2] = row[3] = 0.0
    for i in range(KINEMATIC, len(state)):
        row[i] *= reach
    return distance - reach * radius


@lean_kernel
def tangent_row(
    state: Floats, x: float, y: float, nx: float, ny: float, row: Floats, angular: bool = False
) -> float:
    """How far the line through (x, y) with outward unit normal (nx, ny) clears the outline.

    Fills `row` as `contour_row` does. The edges of a silhouette are such lines, at distance zero.
    """
    best, support, projection = 0, -np.inf, 0.0
    for v in range(len(ANGLES)):
        along = DIRECTIONS[v, 0] * nx + DIRECTIONS[v, 1] * ny
        if along > 0.0:
            extent = along * _radius(state, DIRECTIONS[v, 0], DIRECTIONS[v, 1], row)[0]
            if extent > support:
                best, support, projection = v, extent, along
    _radius(state, DIRECTIONS[best, 0], DIRECTIONS[best, 1], row)
    if angular:
        # A corner's harmonics fall as 1 / n², so those left out add as the upper half does.
        for i in range(KINEMATIC + (len(state) - KINEMATIC) // 4 * 2 + 1, len(state)):
            support += projection * row[i] * state[i]
            row[i] *= 2.0
    row[0], row[1], row[2], row[3] = nx, ny, 0.0, 0.0
    for i in range(KINEMATIC, len(state)):
        row[i] *= projection
    return (x - state[0]) * nx + (y - state[1]) * ny - support


@lean_kernel
def shifted(innovation: float, row: Floats, about: Floats, mean: Floats) -> float:
    """An innovation found at the state `about`, carried to first order to the state `mean`."""
    for i in range(len(about)):
        innovation -= row[i] * (mean[i] - about[i])
    return innovation
