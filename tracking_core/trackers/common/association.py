"""The upper level of the two-level tracker: which cluster is whose, and which tracks exist."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking_core.association.marginals import marginals
from tracking_core.common.arrays import Bools, Floats, Ints, kernel, lean_kernel
from tracking_core.datatypes import PointKind
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form, Pairs
from tracking_core.trackers.common.hidden import HiddenTracks
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.table import TrackTable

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

    def owners(self, ids: Ints) -> Ints:
        """Which of the tracks' `ids` (N,) probably caused each cluster, (M,); 0 if none."""
        return _owners(self.pairs.tracks, self.pairs.clusters, self.shares, ids, len(self.taken))

    def given_existence(self, hidden: Ints) -> Floats:
        """The `shares` if each track exists.

        The tracks in the rows `hidden` are either found or not: a mixture would smear their clouds.
        """
        return _given(self.pairs.tracks, self.shares, self.existence, self.seen, hidden)


@kernel
def _owners(tracks: Ints, clusters: Ints, shares: Floats, ids: Ints, count: int) -> Ints:
    owners = np.zeros(count, np.int64)
    for e in range(len(shares)):
        if shares[e] > 0.5:
            owners[clusters[e]] = ids[tracks[e]]
    return owners


@kernel
def _given(tracks: Ints, joint: Floats, existence: Floats, seen: Bools, hidden: Ints) -> Floats:
    shares, found = np.empty(len(joint)), np.zeros(len(seen))
    for e in range(len(joint)):
        shares[e] = joint[e] / existence[tracks[e]]
        found[tracks[e]] += shares[e]
    scale = np.full(len(seen), 1.0)
    for n in hidden:
        scale[n] = seen[n] / max(found[n], 0.5)
    for e in range(len(joint)):
        shares[e] *= scale[tracks[e]]
    return shares


def detection_chances(
    table: TrackTable, hidden: HiddenTracks, look: ClusteredMeasurements, interval: float
) -> tuple[Floats, Floats]:
    """Chance that this Observation detects each track, (N,), and each particle, (H, PARTICLES)."""
    tracks, particles = chances_at(table, hidden.particles, look, interval)
    if len(hidden):
        _average(tracks, particles, hidden.weights, hidden.rows(table), table.existence)
    return tracks, particles


@lean_kernel
def _average(
    tracks: Floats, particles: Floats, weights: Floats, rows: Ints, existence: Floats
) -> None:
    """Give each hidden track the mean chance of its particles, which is none once it has faded."""
    for h in range(len(rows)):
        total, faded = 0.0, existence[rows[h]] < FADED
        for p in range(particles.shape[1]):
            particles[h, p] = 0.0 if faded else particles[h, p]
            total += particles[h, p] * weights[h, p]
        tracks[rows[h]] = total


def probed(table: TrackTable) -> Floats:
    """The PROBES of each track, (N, 5, 2)."""
    places = _places(table.means, table.covariances, np.empty((0, 0, KINEMATIC)))
    return places.reshape(len(table), len(PROBES), 2)


@kernel
def _places(means: Floats, covariances: Floats, clouds: Floats) -> Floats:
    """The PROBES of all tracks, and then the positions of all particles."""
    count, size, _ = clouds.shape
    probes = len(means) * len(PROBES)
    places = np.empty((probes + count * size, 2))
    for i in range(2):
        for n in range(len(means)):
            sigma = np.sqrt(covariances[n, i, i])
            for k in range(len(PROBES)):
                places[n * len(PROBES) + k, i] = means[n, i] + PROBES[k, i] * sigma
        for h in range(count):
            for p in range(size):
                places[probes + h * size + p, i] = clouds[h, p, i]
    return places


def chances_at(
    table: TrackTable, clouds: Floats, look: ClusteredMeasurements, interval: float
) -> tuple[Floats, Floats]:
    """Chance of detection of each track by its moments, (N,), and of particles `clouds` (H, P, 4).

    The particles are of tracks that were missed before.
    """
    if not len(table):
        return np.empty(0), np.empty(clouds.shape[:2])
    places = _places(table.means, table.covariances, np.ascontiguousarray(clouds, float))
    radius = look.sizes.radius
    if look.form == Form.CONTOUR:
        radius = float(table.existence.dot(table.means[:, KINEMATIC]) / table.existence.sum())
    chances = np.minimum(look.observation.view.detection_probability(places, radius), 0.999)
    memory = CAMERA_MISS_MEMORY if look.observation.cues else MISS_MEMORY
    repeat = 1.0 if look.observation.kind == PointKind.DETECTION else min(interval / memory, 1.0)
    tracks = _repeated(chances, table.missed, float(repeat))
    return tracks, chances[len(table) * len(PROBES) :].reshape(clouds.shape[:2])


@kernel
def _repeated(chances: Floats, missed: Bools, repeat: float) -> Floats:
    """Each track's mean over its probes. A miss after a miss counts only `repeat` times.

    The particles' `chances`, which follow those of the probes, are changed in place.
    """
    tracks = np.zeros(len(missed))
    for n in range(len(tracks)):
        for k in range(len(PROBES)):
            tracks[n] += chances[n * len(PROBES) + k]
        tracks[n] /= len(PROBES)
        if missed[n] and repeat != 1.0:
            tracks[n] = 1.0 - (1.0 - tracks[n]) ** repeat
    for k in range(len(tracks) * len(PROBES), len(chances)):
        if chances[k] != 0.0 and repeat != 1.0:
            chances[k] = 1.0 - (1.0 - chances[k]) ** repeat
    return tracks


def associate(
    table: TrackTable,
    hidden: HiddenTracks,
    look: ClusteredMeasurements,
    detection: Floats,
    fresh: Floats,
    false: Floats,
) -> Association:
    """Weigh all pairings. `fresh` and `false` (M,) are densities of new targets and of clutter."""
    pairs, densities = candidates(table, hidden, look.expected, look.measured)
    lost = np.zeros(len(table), bool)
    lost[hidden.rows(table)] = True
    return weigh(table, look, pairs, densities, lost, detection, fresh, false)


def affinities(table: TrackTable, look: ClusteredMeasurements, pairs: Pairs) -> Floats:
    """How many times likelier (E,) each pair's looks are for its track than for any target."""
    cues = look.observation.cues
    if not cues or not len(cues.ids):
        return np.ones(len(pairs.tracks))
    ids = table.ids[pairs.tracks]
    rows = np.minimum(np.searchsorted(cues.ids, ids), len(cues.ids) - 1)
    return np.where(cues.ids[rows] == ids, cues.affinity[rows, pairs.clusters], 1.0)


def nothing_seen(table: TrackTable, detection: Floats) -> Association:
    """What `weigh` gives for no clusters, at a fraction of its cost."""
    existence = table.existence * (1.0 - detection) / (1.0 - table.existence * detection)
    none, indices, seen = np.empty(0), np.empty(0, np.int64), np.zeros(len(table), bool)
    pairs = Pairs(indices, indices, np.empty((0, 2)), np.empty((0, 2, 2)))
    return Association(pairs, none, existence + 1e-12, seen, none, none, np.empty((0, 5)))


def weigh(
    table: TrackTable,
    look: ClusteredMeasurements,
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
    if look.observation.cues:
        densities *= affinities(table, look, pairs)
    ratios, plausibility, births = _ratios(
        pairs, densities, table.existence, detection, lost, quality, fresh, false
    )
    shares = solver(pairs.tracks, pairs.clusters, ratios)
    existence, seen, taken = _outcome(
        pairs, shares, table.ids, table.existence, detection, plausibility, births
    )
    known = np.empty((0, 3)) if velocities is None else velocities
    tracks = table.serials, table.means, table.covariances
    forebears = _forebears(*tracks, pairs, plausibility, len(quality), known)
    return Association(pairs, shares, existence, seen, taken, births, forebears)


@kernel
def _ratios(
    pairs: Pairs,
    densities: Floats,
    existence: Floats,
    detection: Floats,
    lost: Bools,
    quality: Floats,
    fresh: Floats,
    false: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Each pair's odds against a miss and against a new target, and each cluster's novelty."""
    ratios, plausibility = np.empty(len(densities)), np.empty(len(densities))
    worth, births = np.empty(len(quality)), np.empty(len(quality))
    for m in range(len(quality)):
        worth[m] = quality[m] / (fresh[m] * quality[m] + false[m])
        births[m] = fresh[m] * worth[m]
    for e in range(len(densities)):
        n, m = pairs.tracks[e], pairs.clusters[e]
        odds = existence[n] / (1.0 - existence[n] * detection[n]) * densities[e]
        ratios[e], plausibility[e] = odds * worth[m], odds / fresh[m]
        if lost[n] and (plausibility[e] < OBVIOUS or ratios[e] < 2.0):
            ratios[e] = 0.0
    return ratios, plausibility, births


@kernel
def _outcome(
    pairs: Pairs,
    shares: Floats,
    ids: Ints,
    before: Floats,
    detection: Floats,
    plausibility: Floats,
    births: Floats,
) -> tuple[Floats, Bools, Floats]:
    """`existence`, `seen` and `taken` as in Association.

    In place, `births` become its `newborn`, and only unseen, confirmed tracks stay plausible.
    """
    existence, taken = np.zeros(len(ids)), np.zeros(len(births))
    seen = np.empty(len(ids), np.bool_)
    for e in range(len(shares)):
        existence[pairs.tracks[e]] += shares[e]
        taken[pairs.clusters[e]] += shares[e]
    for n in range(len(ids)):
        found, undetected = existence[n], 1.0 - before[n] * detection[n]
        chance = found + (1.0 - found) * before[n] * (1.0 - detection[n]) / undetected
        existence[n], seen[n] = min(max(chance, 1e-12), 1.0 - 1e-9), found > 0.5
    for e in range(len(shares)):
        if seen[pairs.tracks[e]] or ids[pairs.tracks[e]] == 0:
            plausibility[e] = 0.0
    for m in range(len(births)):
        births[m] = (1.0 - taken[m]) * births[m] if taken[m] < 0.5 else 0.0
    return existence, seen, taken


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
