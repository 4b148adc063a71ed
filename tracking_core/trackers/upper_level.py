"""The upper level of the two-level tracker: which cluster is whose, and which tracks exist."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, kernel
from tracking_core.association.marginals import marginals
from tracking_core.datatypes import PointKind
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.correction import Form, Pairs
from tracking_core.trackers.hidden import HiddenTracks
from tracking_core.trackers.lower_level import Look
from tracking_core.trackers.measurement import candidates
from tracking_core.trackers.table import TrackTable

MISS_MEMORY = 0.07
"""Seconds for which whatever made a sensor miss a target lasts. Misses within it count as one."""
CAMERA_MISS_MEMORY = 0.3
"""Likewise for a camera, whose misses come from pose and contrast, which change slowly."""
OBVIOUS = 30.0
"""A hidden track takes a cluster at once if it is this many times likelier than a new target.
Otherwise a new track starts, and inherits the id if its velocity then fits too."""
FADED = 0.2
"""Misses lower a hidden track's existence no further: dark clothes give no returns for seconds."""
PROBES = 1.5 * np.array([[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])
"""Where the View is asked about a track, in standard deviations."""


@dataclass(frozen=True)
class Association:
    """The outcome for N tracks, M clusters and E candidate pairs."""

    pairs: Pairs
    shares: Floats
    """(E,): probability that the track exists and caused the cluster."""
    existence: Floats
    seen: Bools
    taken: Floats
    """(M,): probability that some track caused the cluster."""
    newborn: Floats
    """(M,): probability that a new target did."""
    forebears: Floats
    """(M, 5): the unseen track that would best explain it, as in TrackTable."""


def detection_chances(
    table: TrackTable, hidden: HiddenTracks, look: Look, interval: float
) -> tuple[Floats, Floats]:
    """Chance that this Observation detects each track, (N,), and each particle, (H, PARTICLES)."""
    tracks, particles = chances_at(table, hidden.particles, look, interval)
    rows = hidden.rows(table)
    particles[table.existence[rows] < FADED] = 0.0
    tracks[rows] = (particles * hidden.weights).sum(axis=1)
    return tracks, particles


def probed(table: TrackTable) -> Floats:
    """The PROBES of each track, (N, 5, 2)."""
    sigmas = np.sqrt(table.covariances.diagonal(0, 1, 2)[:, :2])
    return np.asarray(table.means[:, None, :2] + PROBES * sigmas[:, None, :])


def chances_at(
    table: TrackTable, clouds: Floats, look: Look, interval: float
) -> tuple[Floats, Floats]:
    """Chance of detection of each track by its moments, (N,), and of particles `clouds` (H, P, 4).

    The particles are of tracks that were missed before.
    """
    if not len(table):
        return np.empty(0), np.empty(clouds.shape[:2])
    probes = probed(table).reshape(-1, 2)
    places = np.concatenate([probes, clouds[:, :, :2].reshape(-1, 2)])
    radius = look.sizes.radius
    if look.form == Form.CONTOUR:
        radius = float((table.means[:, KINEMATIC] * table.existence).sum() / table.existence.sum())
    chances = np.minimum(look.observation.view.detection_probability(places, radius), 0.999)
    memory = CAMERA_MISS_MEMORY if look.observation.cues else MISS_MEMORY
    repeat = 1.0 if look.observation.kind == PointKind.DETECTION else min(interval / memory, 1.0)
    tracks = chances[: len(probes)].reshape(-1, len(PROBES)).sum(axis=1) / len(PROBES)
    tracks = np.where(table.missed, 1.0 - (1.0 - tracks) ** repeat, tracks)
    particles = chances[len(probes) :]
    shown = particles.nonzero()[0]
    particles[shown] = 1.0 - (1.0 - particles[shown]) ** repeat
    return tracks, particles.reshape(clouds.shape[:2])


def associate(
    table: TrackTable,
    hidden: HiddenTracks,
    look: Look,
    detection: Floats,
    fresh: Floats,
    false: Floats,
) -> Association:
    """Weigh all pairings. `fresh` and `false` (M,) are densities of new targets and of clutter."""
    pairs, densities = candidates(table, hidden, look.expected, look.measured)
    lost = np.zeros(len(table), bool)
    lost[hidden.rows(table)] = True
    return weigh(table, look, pairs, densities, lost, detection, fresh, false)


def nothing_seen(table: TrackTable, detection: Floats) -> Association:
    """What `weigh` gives for no clusters, at a fraction of its cost."""
    existence = table.existence * (1.0 - detection) / (1.0 - table.existence * detection)
    none, indices, seen = np.empty(0), np.empty(0, np.int64), np.zeros(len(table), bool)
    pairs = Pairs(indices, indices, np.empty((0, 2)), np.empty((0, 2, 2)))
    return Association(pairs, none, existence + 1e-12, seen, none, none, np.empty((0, 5)))


def weigh(
    table: TrackTable,
    look: Look,
    pairs: Pairs,
    densities: Floats,
    lost: Bools,
    detection: Floats,
    fresh: Floats,
    false: Floats,
    solver: Callable[[Ints, Ints, Floats], Floats] = marginals,
    velocities: Floats | None = None,
) -> Association:
    """Weigh E `pairs` by their `densities`. A `lost` track takes only what is obviously its own.

    `velocities` (E, 3) is the velocity that each pair implies and its variance, where the track's
    moments would not tell. The chance of detection at a cluster's own place is the same for old and
    new targets, so it enters only through the misses.
    """
    quality = look.measured.quality
    if (cues := look.observation.cues) and len(cues.ids):
        ids = table.ids[pairs.tracks]
        rows = np.minimum(np.searchsorted(cues.ids, ids), len(cues.ids) - 1)
        densities *= np.where(cues.ids[rows] == ids, cues.affinity[rows, pairs.clusters], 1.0)
    undetected = 1.0 - table.existence * detection
    odds = (table.existence / undetected)[pairs.tracks] * densities
    worth = quality / (fresh * quality + false)
    plausibility = odds / fresh[pairs.clusters]
    ratios = odds * worth[pairs.clusters]
    ratios[lost[pairs.tracks] & ((plausibility < OBVIOUS) | (ratios < 2.0))] = 0.0
    shares = solver(pairs.tracks, pairs.clusters, ratios)

    found = np.bincount(pairs.tracks, shares, len(table))
    taken = np.bincount(pairs.clusters, shares, len(quality)).astype(float)
    existence = found + (1.0 - found) * table.existence * (1.0 - detection) / undetected
    seen = found > 0.5

    unseen = ((table.ids > 0) & ~seen)[pairs.tracks]
    known = np.empty((0, 3)) if velocities is None else velocities
    tracks = table.serials, table.means, table.covariances
    forebears = _forebears(*tracks, pairs, plausibility * unseen, len(quality), known)
    newborn = np.where(taken < 0.5, (1.0 - taken) * fresh * worth, 0.0)
    existence = np.minimum(np.maximum(existence, 1e-12), 1.0 - 1e-9)
    return Association(pairs, shares, existence, seen, taken, newborn, forebears)


@kernel
def _forebears(
    serials: Ints,
    means: Floats,
    covariances: Floats,
    pairs: Pairs,
    plausibility: Floats,
    count: int,
    known: Floats,
) -> Floats:
    """Unless it is `known`, the velocity is the track's, given the pair's position."""
    forebears = np.zeros((count, 5))
    for e in range(len(plausibility)):
        n, best = pairs.tracks[e], forebears[pairs.clusters[e]]
        if not plausibility[e] > max(0.01, best[1]):
            continue
        best[0], best[1], best[4] = serials[n], plausibility[e], 0.0
        if len(known):
            best[2], best[3], best[4] = known[e, 0], known[e, 1], known[e, 2]
            continue
        p, r = covariances[n], pairs.noise[e]
        xx, xy, yy = p[0, 0] + r[0, 0], p[0, 1] + r[0, 1], p[1, 1] + r[1, 1]
        dx, dy = pairs.positions[e, 0] - means[n, 0], pairs.positions[e, 1] - means[n, 1]
        for i in range(2, KINEMATIC):
            gx = (yy * p[0, i] - xy * p[1, i]) / (xx * yy - xy * xy)
            gy = (xx * p[1, i] - xy * p[0, i]) / (xx * yy - xy * xy)
            best[i] = means[n, i] + gx * dx + gy * dy
            best[4] += 0.5 * (p[i, i] - gx * p[0, i] - gy * p[1, i])
    return forebears
