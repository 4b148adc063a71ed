"""Cluster priors from the predicted tracks: the downward half of the two-level tracker.

Each track gives one component, with the mean and the covariance C of the points that its outline
should return (De Laet, 2010, equations 5.17 to 5.19). With P the covariance of its position, that
mean is worth beta = tr C / tr P points, within bounds; this rule is not the thesis's.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.clustering.variational import VariationalMixture
from tracking_core.common.arrays import Floats, kernel
from tracking_core.extent.outline import DIRECTIONS
from tracking_core.geometry.gaussians import merged

SIZE_TRUST = 12.0
"""Points that a predicted shape is worth."""
SPARE = 0.1
"""Concentration of a component that no track vouches for."""


class ExpectedPoints(NamedTuple):
    """The points that N tracks are expected to give."""

    offsets: Floats
    """(N, 2): their mean, from the track's centre."""
    scatter: Floats
    """(N, 2, 2): their covariance."""
    widths: Floats
    """(N,): the outline's width across the line of sight."""

    @classmethod
    def round(cls, count: int, sigma: float) -> "ExpectedPoints":
        """Points scattered evenly about each centre."""
        scatter = np.zeros((count, 2, 2))
        scatter[:, 0, 0] = scatter[:, 1, 1] = sigma * sigma
        return cls(np.zeros((count, 2)), scatter, np.zeros(count))


@kernel
def near_side(centres: Floats, radii: Floats, origin: Floats) -> ExpectedPoints:
    """Returns of a scanner at `origin` from outlines with `radii` (N, VERTICES).

    Each edge that faces the scanner counts by the angle that it fills.
    """
    count, vertices = radii.shape
    offsets, scatter, widths = np.zeros((count, 2)), np.zeros((count, 2, 2)), np.zeros(count)
    for n in range(count):
        sx, sy = centres[n, 0] - origin[0], centres[n, 1] - origin[1]
        total = x1 = y1 = xx = xy = yy = 0.0
        for v in range(vertices):
            w = (v + 1) % vertices
            ax, ay = radii[n, v] * DIRECTIONS[v, 0], radii[n, v] * DIRECTIONS[v, 1]
            bx, by = radii[n, w] * DIRECTIONS[w, 0], radii[n, w] * DIRECTIONS[w, 1]
            x, y = 0.5 * (ax + bx), 0.5 * (ay + by)
            angle = ((sy + y) * (bx - ax) - (sx + x) * (by - ay)) / ((sx + x) ** 2 + (sy + y) ** 2)
            if angle > 0.0:
                total += angle
                x1, y1 = x1 + angle * x, y1 + angle * y
                xx, xy, yy = xx + angle * x * x, xy + angle * x * y, yy + angle * y * y
        if total > 0.0:  # Else the scanner is inside the outline.
            x1, y1 = x1 / total, y1 / total
            offsets[n, 0], offsets[n, 1] = x1, y1
            scatter[n, 0, 0], scatter[n, 1, 1] = xx / total - x1 * x1, yy / total - y1 * y1
            scatter[n, 0, 1] = scatter[n, 1, 0] = xy / total - x1 * y1
            widths[n] = total * np.hypot(sx, sy)
    return ExpectedPoints(offsets, scatter, widths)


def filled(radii: Floats) -> ExpectedPoints:
    """Points spread evenly over outlines with `radii` (N, VERTICES), taken to be centred."""
    moments = np.einsum("nv,vi,vj->nij", radii**4, DIRECTIONS, DIRECTIONS)
    scatter = moments / (2.0 * (radii**2).sum(axis=1))[:, None, None]
    return ExpectedPoints(np.zeros((len(radii), 2)), scatter, np.zeros(len(radii)))


def ringed(radii: Floats) -> ExpectedPoints:
    """Points spread evenly along outlines with `radii` (N, VERTICES)."""
    corners = radii[:, :, None] * DIRECTIONS
    lengths = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1), axis=2)
    offsets, scatter = merged(lengths, corners, np.zeros((2, 2)))
    return ExpectedPoints(offsets, scatter, np.zeros(len(radii)))


@kernel
def seeds(means: Floats, scatter: Floats, errors: Floats, existence: Floats) -> VariationalMixture:
    """One component for each track: its points' mean and scatter, and that mean's `errors`, P.

    The scatter is padded, since a shape that is slightly wrong must not split a target.
    """
    count = len(means)
    covariances, trust, concentration = scatter.copy(), np.empty(count), np.empty(count)
    for n in range(count):
        size = scatter[n, 0, 0] + scatter[n, 1, 1]
        error = errors[n, 0, 0] + errors[n, 1, 1]
        covariances[n, 0, 0] += 0.15 * size + 0.05 * error
        covariances[n, 1, 1] += 0.15 * size + 0.05 * error
        trust[n] = min(max(size / error, 0.2), SIZE_TRUST)
        concentration[n] = SPARE + 2.0 * existence[n]
    return VariationalMixture(concentration, means, trust, covariances, np.full(count, SIZE_TRUST))


def spares(means: Floats, covariances: Floats) -> VariationalMixture:
    """Components for points that no track explains."""
    ones = np.ones(len(means))
    return VariationalMixture(SPARE * ones, means, ones, covariances, SIZE_TRUST * ones)
