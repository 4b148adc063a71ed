"""What a cluster says before any outline is fitted: a position, and how like a target it is."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.clustering.priors import ExpectedPoints
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary
from tracking_core.clustering.variational import squared_distance
from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.datatypes import Observation, PointKind
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.correction import Form, Pairs
from tracking_core.trackers.common.hidden import HiddenTracks, cloud_density
from tracking_core.trackers.common.table import TrackTable

if TYPE_CHECKING:
    from tracking_core.trackers.common.clusterer import ClusteredMeasurements

NO_PARTICLES = HiddenTracks()
OUTLIERS = 0.02
"""Share of clusters that lie about a radius from where they should, as when targets touch."""
_CONTOUR, _DETECTION = int(PointKind.CONTOUR), int(PointKind.DETECTION)


@dataclass(frozen=True)
class Measurements:
    """M clusters as measurements."""

    positions: Floats
    """(M, 2): the centre, or for a contour the mean of its points."""
    noise: Floats
    """(M, 2, 2)."""
    sights: Floats
    """(M, 2): unit vectors from the sensor."""
    widths: Floats
    hidden_side: Floats
    """(M,): 1 or -1 if only the anticlockwise or the clockwise end is cut off, else 0."""
    quality: Floats
    """(M,): from 0 to 1, how likely a target is to look like this."""


def measure(
    observation: Observation, points: Points, clusters: Summary, form: Form, sizes: Sizes
) -> Measurements:
    """Measurements from clusters of `points`, which were drawn from `observation`."""
    kind, x, y = observation.kind, *observation.view.origin[:2]
    cued, fitted = observation.cues is not None, form == Form.CONTOUR
    noise, sights, hidden_side, quality = _measure(
        points, clusters, sizes, int(kind), cued, fitted, float(x), float(y)
    )
    positions = clusters.leg_means if sizes.leg else clusters.means
    return Measurements(positions, noise, sights, clusters.widths, hidden_side, quality)


@kernel
def _measure(
    points: Points,
    clusters: Summary,
    sizes: Sizes,
    kind: int,
    cued: bool,
    fitted: bool,
    x: float,
    y: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    count = len(clusters.counts)
    noise, sights = np.zeros((count, 2, 2)), np.empty((count, 2))
    hidden_side, quality = np.empty(count), clusters.strength.copy()
    for m in range(count):
        first, last = points.cut[clusters.ends[m, 0]], points.cut[clusters.ends[m, 1]]
        cut, grain = first | last, clusters.spacing[m] ** 2 / 12.0
        variance = (0.25 * sizes.radius) ** 2 + grain
        if kind == _DETECTION:
            variance = points.noise[clusters.ends[m, 0]] ** 2
        elif cued:  # The sensor's own figures come as shared noise.
            quality[m], variance = 1.0, 1e-4 * variance
        elif kind == _CONTOUR:
            whole = min(clusters.spans[m] / sizes.smallest, 1.0) ** 2
            quality[m] *= max(whole, 0.3) if cut else whole
        else:  # The mean of scattered points.
            spread = 0.5 * (clusters.scatter[m, 0, 0] + clusters.scatter[m, 1, 1]) + variance
            variance = spread / clusters.counts[m] + (0.03 * sizes.radius) ** 2
        if sizes.leg:
            lacking = min(max(2.0 - clusters.leg_counts[m], 0.0), 1.0)
            # At the edge of a shadow the leg that shows is the one farthest out, scan after scan.
            swing = (0.8 if cut else 0.4) * lacking
            variance = (0.08**2 + swing**2) * sizes.radius**2 + grain
        if fitted:
            variance += 0.03 * clusters.spans[m] ** 2
        noise[m, 0, 0] = noise[m, 1, 1] = variance
        dx, dy = clusters.means[m, 0] - x, clusters.means[m, 1] - y
        distance = max(np.sqrt(dx * dx + dy * dy), 1e-12)
        sights[m, 0], sights[m, 1] = dx / distance, dy / distance
        hidden_side[m] = int(last) - int(first)
    return noise, sights, hidden_side, quality


def pair(tracks: Ints, clusters: Ints, expected: ExpectedPoints, measured: Measurements) -> Pairs:
    """Where each of `clusters` (E,) would put the centre of each of `tracks` (E,)."""
    positions, noise = _centres(
        tracks,
        clusters,
        expected,
        measured.positions,
        measured.noise,
        measured.sights,
        measured.widths,
        measured.hidden_side,
    )
    return Pairs(tracks, clusters, positions, noise)


def candidates(
    table: TrackTable,
    scan: "ClusteredMeasurements",
    gate: float,
    hidden: HiddenTracks = NO_PARTICLES,
) -> tuple[Pairs, Floats]:
    """The pairs within the `gate`, and the likelihood (E,) of each one's position.

    That is N(z; H m, S) with the innovation covariance S = H P H' + R, or the kernel density of a
    `hidden` track's particles, mixed with a wider Gaussian for outliers.
    """
    measured = scan.measured
    gates = _gates(table.means, table.covariances, measured.noise, float(gate))
    pairs = pair(*within(measured.positions, *gates), scan.expected, measured)
    clouds = hidden.rows(table), hidden.particles, hidden.weights
    return pairs, _likelihoods(table.means, table.covariances, pairs, *clouds)


@kernel
def _gates(means: Floats, covariances: Floats, noise: Floats, gate: float) -> tuple[Floats, Floats]:
    """Centres (N, 2) and radii (N,) of the circles in which tracks look for clusters."""
    worst = 0.0
    for m in range(len(noise)):
        worst = max(worst, noise[m, 0, 0] + noise[m, 1, 1])
    centres, reach = np.empty((len(means), 2)), np.empty(len(means))
    for n in range(len(means)):
        centres[n, 0], centres[n, 1] = means[n, 0], means[n, 1]
        variance = covariances[n, 0, 0] + covariances[n, 1, 1] + worst
        reach[n] = gate * np.sqrt(variance) + 2.0 * means[n, KINEMATIC]
    return centres, reach


@kernel
def _centres(
    tracks: Ints,
    clusters: Ints,
    expected: ExpectedPoints,
    means: Floats,
    errors: Floats,
    sights: Floats,
    widths: Floats,
    hidden_side: Floats,
) -> tuple[Floats, Floats]:
    positions, noise = np.empty((len(tracks), 2)), np.empty((len(tracks), 2, 2))
    for e in range(len(tracks)):
        n, m = tracks[e], clusters[e]
        across = -sights[m, 1], sights[m, 0]
        lacking = 0.5 * max(expected.widths[n] - widths[m], 0.0)
        sigma = (0.4 if hidden_side[m] else 0.7) * lacking
        for i in range(2):
            positions[e, i] = means[m, i] - expected.offsets[n, i]
            positions[e, i] += hidden_side[m] * lacking * across[i]
            for j in range(2):
                noise[e, i, j] = errors[m, i, j] + sigma**2 * across[i] * across[j]
            noise[e, i, i] += (0.3 * lacking) ** 2
    return positions, noise


@kernel
def _gaussian(dx: float, dy: float, xx: float, xy: float, yy: float) -> float:
    square = squared_distance(dx, dy, xx, xy, yy)
    return float(np.exp(-0.5 * square) / (2.0 * np.pi * np.sqrt(xx * yy - xy * xy)))


@kernel
def _likelihoods(
    means: Floats,
    covariances: Floats,
    pairs: Pairs,
    rows: Ints,
    particles: Floats,
    weights: Floats,
) -> Floats:
    """`rows` (H,) are those of the tracks that have `particles`."""
    likelihoods, clouds = np.empty(len(pairs.tracks)), np.full(len(means), -1)
    for h in range(len(rows)):
        clouds[rows[h]] = h
    for e in range(len(likelihoods)):
        n, x, y = pairs.tracks[e], pairs.positions[e, 0], pairs.positions[e, 1]
        dx, dy, p, r = x - means[n, 0], y - means[n, 1], covariances, pairs.noise
        xx, xy, yy = p[n, 0, 0] + r[e, 0, 0], p[n, 0, 1] + r[e, 0, 1], p[n, 1, 1] + r[e, 1, 1]
        if clouds[n] < 0:
            usual = _gaussian(dx, dy, xx, xy, yy)
        else:
            usual = cloud_density(particles[clouds[n]], weights[clouds[n]], p[n], x, y, r[e])
        slack = means[n, KINEMATIC] ** 2
        odd = _gaussian(dx, dy, 2.0 * xx + slack, 2.0 * xy, 2.0 * yy + slack)
        likelihoods[e] = (1.0 - OUTLIERS) * usual + OUTLIERS * odd
    return likelihoods
