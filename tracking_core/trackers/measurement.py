"""What a cluster says before any outline is fitted: a position, and how like a target it is."""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Floats, Ints, kernel
from tracking_core.clustering.priors import Appearance
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary
from tracking_core.clustering.variational import squared_distance
from tracking_core.datatypes import Observation, PointKind
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.correction import Form, Pairs
from tracking_core.trackers.hidden import HiddenTracks, cloud_density
from tracking_core.trackers.table import TrackTable

GATE = 4.5
"""Standard deviations within which a cluster is a candidate for a track."""
SURPRISE = 0.02
"""Share of clusters that lie about a radius from where they should, as when targets touch."""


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
    positions, quality = clusters.means, clusters.strength
    cut = points.cut[clusters.ends]
    variances = (0.25 * sizes.radius) ** 2 + clusters.spacing**2 / 12.0
    if observation.kind == PointKind.DETECTION:
        variances = points.noise**2
    elif observation.cues:  # The sensor's own figures come as shared noise.
        quality, variances = np.ones(len(quality)), 1e-4 * variances
    elif observation.kind == PointKind.CONTOUR:
        whole = np.minimum(clusters.spans / sizes.smallest, 1.0) ** 2
        quality = quality * np.where(cut.any(axis=1), np.maximum(whole, 0.3), whole)
    else:  # The mean of scattered points.
        spread = 0.5 * (clusters.scatter[:, 0, 0] + clusters.scatter[:, 1, 1]) + variances
        variances = spread / clusters.counts + (0.03 * sizes.radius) ** 2
    if sizes.leg:
        positions = clusters.leg_means
        lacking = np.clip(2.0 - clusters.leg_counts, 0.0, 1.0)
        # At the edge of a shadow the leg that shows is the one farthest out, scan after scan.
        swing = np.where(cut.any(axis=1), 0.8, 0.4) * lacking
        variances = (0.08**2 + swing**2) * sizes.radius**2 + clusters.spacing**2 / 12
    if form == Form.CONTOUR:
        variances = variances + 0.03 * clusters.spans**2
    noise = np.zeros((len(variances), 2, 2))
    noise[:, 0, 0] = noise[:, 1, 1] = variances
    sights = clusters.means - observation.view.origin[:2]
    sights /= np.maximum(np.hypot(sights[:, :1], sights[:, 1:]), 1e-12)
    hidden_side = cut[:, 1].astype(float) - cut[:, 0]
    return Measurements(positions, noise, sights, clusters.widths, hidden_side, quality)


def pair(tracks: Ints, clusters: Ints, looks: Appearance, measured: Measurements) -> Pairs:
    """Where each of `clusters` (E,) would put the centre of each of `tracks` (E,)."""
    positions, noise = _centres(
        tracks,
        clusters,
        looks,
        measured.positions,
        measured.noise,
        measured.sights,
        measured.widths,
        measured.hidden_side,
    )
    return Pairs(tracks, clusters, positions, noise)


def candidates(
    table: TrackTable, hidden: HiddenTracks, looks: Appearance, measured: Measurements
) -> tuple[Pairs, Floats]:
    """The pairs worth weighing, and the density (E,) of each one's position under its track."""
    worst = float((measured.noise[:, 0, 0] + measured.noise[:, 1, 1]).max(initial=0.0))
    reach = GATE * np.sqrt(table.position_variances() + worst) + 2.0 * table.means[:, KINEMATIC]
    pairs = pair(*within(measured.positions, table.means[:, :2], reach), looks, measured)
    clouds = np.full(len(table), -1)
    clouds[hidden.rows(table)] = np.arange(len(hidden))
    densities = _densities(
        table.means, table.covariances, pairs, clouds, hidden.particles, hidden.weights
    )
    return pairs, densities


@kernel
def _centres(
    tracks: Ints,
    clusters: Ints,
    looks: Appearance,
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
        lacking = 0.5 * max(looks.widths[n] - widths[m], 0.0)
        doubt = (0.4 if hidden_side[m] else 0.7) * lacking
        for i in range(2):
            positions[e, i] = means[m, i] - looks.offsets[n, i]
            positions[e, i] += hidden_side[m] * lacking * across[i]
            for j in range(2):
                noise[e, i, j] = errors[m, i, j] + doubt**2 * across[i] * across[j]
            noise[e, i, i] += (0.3 * lacking) ** 2
    return positions, noise


@kernel
def _gaussian(dx: float, dy: float, xx: float, xy: float, yy: float) -> float:
    square = squared_distance(dx, dy, xx, xy, yy)
    return float(np.exp(-0.5 * square) / (2.0 * np.pi * np.sqrt(xx * yy - xy * xy)))


@kernel
def _densities(
    means: Floats,
    covariances: Floats,
    pairs: Pairs,
    clouds: Ints,
    particles: Floats,
    weights: Floats,
) -> Floats:
    densities = np.empty(len(pairs.tracks))
    for e in range(len(densities)):
        n, x, y = pairs.tracks[e], pairs.positions[e, 0], pairs.positions[e, 1]
        dx, dy, p, r = x - means[n, 0], y - means[n, 1], covariances[n], pairs.noise[e]
        xx, xy, yy = p[0, 0] + r[0, 0], p[0, 1] + r[0, 1], p[1, 1] + r[1, 1]
        if clouds[n] < 0:
            usual = _gaussian(dx, dy, xx, xy, yy)
        else:
            usual = cloud_density(particles[clouds[n]], weights[clouds[n]], p, x, y, r)
        slack = means[n, KINEMATIC] ** 2
        odd = _gaussian(dx, dy, 2.0 * xx + slack, 2.0 * xy, 2.0 * yy + slack)
        densities[e] = (1.0 - SURPRISE) * usual + SURPRISE * odd
    return densities
