"""The update of each track from the points of the clusters that may be its own.

Each pairing gives an extended Kalman update: of the position by the cluster's centre, and of the
outline by each point's radius about it (Wahlström and Özkan, IEEE TSP 63(16), 2015). The updates
(m_j, P_j), with association probabilities b_j and the prediction as j = 0, are then merged:

    m = sum_j b_j m_j,    P = sum_j b_j (P_j + (m_j - m) (m_j - m)').
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tracking_core.clustering.summary import Points, Summary
from tracking_core.common.arrays import Floats, Ints, kernel, lean_kernel
from tracking_core.extent.rows import (
    absorb_position,
    absorb_row,
    contour_row,
    shifted,
    tangent_row,
)
from tracking_core.motion.constant_velocity import KINEMATIC

GRAIN = 0.25
"""Mean radii over which a contour's departure from its outline stays the same."""
PROUD = 0.025
"""Mean radii by which the corners of an angular body stand out from its outline."""
GRAZED = 3.0
"""How many times as uncertain its silhouette is, since beams that graze a side fall far apart."""
CLIP = 3.0
MAX_ROWS = 24
"""Points of one cluster that are used. More would repeat the same errors."""


class Form(IntEnum):
    """How a cluster's points bear on a track."""

    CENTRE = 0
    """Only through the position that they give."""
    CONTOUR = 1
    """They lie on the near side of the outline, and give position and outline together."""
    INTERIOR = 2
    """They fill the outline, about that position."""
    LEGS = 3
    """They swing about that position, roughly on the outline."""
    BOUNDARY = 4
    """They lie anywhere on the outline, and give position and outline together."""


FITTED = Form.CONTOUR, Form.BOUNDARY
"""The forms in which the centre comes of fitting the outline."""


class MeasurementModel(NamedTuple):
    """How the clusters of one Observation update the tracks."""

    form: int
    origin: Floats
    """(2,): the sensor."""
    terms: int
    """Fourier coefficients in a state."""
    roughness: float
    angular: bool


class Pairs(NamedTuple):
    """E candidate pairings, ordered by track."""

    tracks: Ints
    clusters: Ints
    positions: Floats
    """(E, 2): where the cluster puts the track's centre."""
    noise: Floats
    """(E, 2, 2)."""

    def where(self, chosen: Ints) -> "Pairs":
        """Some of the pairs."""
        rows = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Pairs._make([column.take(rows, 0) for column in self])


@kernel
def correct(
    means: Floats,
    covariances: Floats,
    pairs: Pairs,
    probabilities: Floats,
    points: Points,
    clusters: Summary,
    fit: MeasurementModel,
) -> None:
    """Replace each track by the moments of its updates and its prediction, in place.

    `probabilities` (E,) weighs each pair's update. What a track's lack of 1 weighs its prediction.
    """
    size, (form, origin, terms, _, _) = means.shape[1], fit
    end = KINEMATIC + terms
    step, second_moment = np.empty(size), np.empty((size, size))
    mean, covariance, about = np.empty(size), np.empty((size, size)), np.empty(end)
    row, gain = np.zeros(size), np.empty(size)
    e = 0
    while e < len(probabilities):
        n, left = pairs.tracks[e], 1.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                second_moment[i, j] = 0.0
        while e < len(probabilities) and pairs.tracks[e] == n:
            x, y, m = pairs.positions[e, 0], pairs.positions[e, 1], pairs.clusters[e]
            xx, xy, yy = pairs.noise[e, 0, 0], pairs.noise[e, 0, 1], pairs.noise[e, 1, 1]
            _recall(means, covariances, n, mean, covariance)
            absorb_position(mean, covariance, x, y, xx, xy, yy, gain)
            if form in (1, 4):
                for _ in range(2):  # The second pass is linearised about the first one's result.
                    for i in range(end):
                        about[i] = mean[i]
                    _recall(means, covariances, n, mean, covariance)
                    if form == 1:
                        _behind(about, clusters.means[m], origin)
                    _contour(mean, covariance, about, x, y, points, clusters, m, fit, row, gain)
            elif form > 1:
                _surround(mean, covariance, x, y, points, clusters, m, form == 2, end, row, gain)
            mean[KINEMATIC] = max(mean[KINEMATIC], 0.5 * means[n, KINEMATIC])
            share = probabilities[e]
            for i in range(size):
                mean[i] -= means[n, i]
            for i in range(size):
                step[i] += share * mean[i]
                for j in range(size):
                    second_moment[i, j] += share * (covariance[i, j] + mean[i] * mean[j])
            left -= share
            e += 1
        left = max(left, 0.0)
        for i in range(size):
            means[n, i] += step[i]
            for j in range(size):
                rest = left * covariances[n, i, j]
                covariances[n, i, j] = second_moment[i, j] + rest - step[i] * step[j]


@lean_kernel
def _recall(means: Floats, covariances: Floats, n: int, mean: Floats, covariance: Floats) -> None:
    for i in range(len(mean)):
        mean[i] = means[n, i]
        for j in range(len(mean)):
            covariance[i, j] = covariances[n, i, j]


@lean_kernel
def _behind(state: Floats, points_mean: Floats, origin: Floats) -> None:
    """Keep the centre behind the points. The far side of an outline would fit them as well."""
    dx, dy = points_mean[0] - origin[0], points_mean[1] - origin[1]
    square = dx * dx + dy * dy
    depth = (state[0] - points_mean[0]) * dx + (state[1] - points_mean[1]) * dy
    lacking = 0.3 * state[KINEMATIC] * np.sqrt(square) - depth
    if lacking > 0.0 and square > 0.0:
        state[0] += lacking * dx / square
        state[1] += lacking * dy / square


@lean_kernel
def _contour(
    mean: Floats,
    covariance: Floats,
    about: Floats,
    x: float,
    y: float,
    points: Points,
    clusters: Summary,
    m: int,
    fit: MeasurementModel,
    row: Floats,
    gain: Floats,
) -> None:
    """Fit the outline to the points, and its silhouette to the ends that nothing hides."""
    xy, radius, origin, whole = points.positions, about[KINEMATIC], fit.origin, fit.form == 4
    rough = radius * fit.roughness
    # A short arc says nothing about the centre along it, so the rough position bounds that.
    absorb_position(mean, covariance, x, y, radius**2, 0.0, radius**2, gain)

    own = clusters.members[clusters.starts[m] : clusters.starts[m + 1]]
    used = min(len(own), 2 * MAX_ROWS if whole else MAX_ROWS)
    repeats = max(used * GRAIN * radius / clusters.spans[m] / (np.pi if whole else 1.0), 1.0)
    for i in range(used):
        k = own[(2 * i + 1) * len(own) // (2 * used)]
        innovation = contour_row(about, xy[k, 0], xy[k, 1], 1.0, row)
        # Where the outline runs steeply outwards, a small step across it is a long one in radius.
        # A corner is there too, which no smooth outline fits.
        steepness = (row[0] ** 2 + row[1] ** 2) ** (int(whole) + 2 * int(fit.angular))
        variance = steepness * (points.noise[k] ** 2 + repeats * rough**2) / points.weights[k]
        innovation = shifted(innovation, row, about, mean)
        absorb_row(mean, covariance, row, innovation, variance, CLIP, gain)
    for side in range(0 if whole else 2):
        k = clusters.ends[m, side]
        dx, dy = xy[k, 0] - origin[0], xy[k, 1] - origin[1]
        distance = (2 * side - 1) * np.hypot(dx, dy)
        if not points.cut[k] and distance != 0.0:
            innovation = tangent_row(
                about, xy[k, 0], xy[k, 1], -dy / distance, dx / distance, row, fit.angular
            )
            innovation += 0.5 * points.spacing[k] - PROUD * radius * fit.angular
            variance = points.spacing[k] ** 2 / 12.0 + rough**2 * (GRAZED if fit.angular else 1.0)
            innovation = shifted(innovation, row, about, mean)
            absorb_row(mean, covariance, row, innovation, variance, CLIP, gain)


@lean_kernel
def _surround(
    mean: Floats,
    covariance: Floats,
    x: float,
    y: float,
    points: Points,
    clusters: Summary,
    m: int,
    interior: bool,
    end: int,
    row: Floats,
    gain: Floats,
) -> None:
    """Learn the outline from points about the centre (x, y), which is taken as known.

    A point drawn evenly from a star-shaped area lies at 2/3 of the radius, with variance 1/18.
    """
    own = clusters.members[clusters.starts[m] : clusters.starts[m + 1]]
    used = min(len(own), MAX_ROWS if interior else MAX_ROWS // 4)
    reach, share = (2.0 / 3.0, 1.0 / 18.0) if interior else (1.0, 1.0)
    for i in range(used):
        k = own[(2 * i + 1) * len(own) // (2 * used)]
        px, py = points.positions[k, 0] - x + mean[0], points.positions[k, 1] - y + mean[1]
        innovation = contour_row(mean[:end], px, py, reach, row)
        row[0] = row[1] = 0.0
        variance = share * mean[KINEMATIC] ** 2 + points.noise[k] ** 2
        absorb_row(mean, covariance, row, innovation, variance / points.weights[k], CLIP, gain)
