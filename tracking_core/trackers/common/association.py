"""Data association with probabilities of existence: which cluster is whose, and which tracks exist.

As in JIPDA (Mušicki and Evans, 2004). Track n has the existence r and the probability of detection
P_D. Cluster m has the likelihood g under it, is like a target with probability q, and lies where
new targets have the intensity b and clutter has c. The odds that n caused m, against n being missed
and m being new or false, are

    r g q / ((1 - r P_D) (b q + c)).

A solver turns these into association probabilities p, over all one-to-one pairings. With their sum
s over the track's clusters, its existence becomes s + (1 - s) r (1 - P_D) / (1 - r P_D).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tracking_core.association.marginals import marginals
from tracking_core.common.arrays import Bools, Floats, Ints, kernel
from tracking_core.datatypes import PointKind
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.table import TrackTable

OBVIOUS = 30.0
"""A hidden track takes a cluster at once if it is this many times likelier than a new target.
Otherwise a new track starts, and inherits the id if its velocity then fits too."""
GONE = 1.0
"""Seconds unseen in which one target can have made way for another."""

Solver = Callable[[Ints, Ints, Floats], Floats]
"""From the tracks, the clusters and the odds of E pairs to their association probabilities."""


@dataclass(frozen=True)
class Association:
    """The outcome for N tracks, M clusters and E candidate pairs."""

    pairs: Pairs
    probabilities: Floats
    """(E,): probability that the track exists and caused the cluster."""
    existence: Floats
    seen: Bools
    taken: Floats
    """(M,): probability that some track caused the cluster."""
    newborn: Floats
    """(M,): probability that a new target did."""
    predecessors: Floats
    """(M, 5): the unseen track that would best explain it, as in TrackTable."""
    detection: Floats
    """(N,): the probability of detection that each track had."""

    def owners(self, ids: Ints) -> Ints:
        """Which of the tracks' `ids` (N,) probably caused each cluster, (M,); 0 if none."""
        return _owners(
            self.pairs.tracks, self.pairs.clusters, self.probabilities, ids, len(self.taken)
        )

    def given_existence(self, hidden: Ints) -> Floats:
        """The `probabilities` if each track exists.

        The tracks in the rows `hidden` are either found or not: a mixture would smear their clouds.
        """
        return _given(self.pairs.tracks, self.probabilities, self.existence, self.seen, hidden)


@kernel
def _owners(tracks: Ints, clusters: Ints, probabilities: Floats, ids: Ints, count: int) -> Ints:
    owners = np.zeros(count, np.int64)
    for e in range(len(probabilities)):
        if probabilities[e] > 0.5:
            owners[clusters[e]] = ids[tracks[e]]
    return owners


@kernel
def _given(tracks: Ints, joint: Floats, existence: Floats, seen: Bools, hidden: Ints) -> Floats:
    probabilities, found = np.empty(len(joint)), np.zeros(len(seen))
    for e in range(len(joint)):
        probabilities[e] = joint[e] / existence[tracks[e]]
        found[tracks[e]] += probabilities[e]
    scale = np.full(len(seen), 1.0)
    for n in hidden:
        scale[n] = seen[n] / max(found[n], 0.5)
    for e in range(len(joint)):
        probabilities[e] *= scale[tracks[e]]
    return probabilities


def affinities(table: TrackTable, scan: ClusteredMeasurements, pairs: Pairs) -> Floats:
    """How many times likelier (E,) each pair's appearance is for its track than for any target."""
    cues = scan.observation.cues
    if not cues or not len(cues.ids):
        return np.ones(len(pairs.tracks))
    ids = table.ids[pairs.tracks]
    rows = np.minimum(np.searchsorted(cues.ids, ids), len(cues.ids) - 1)
    return np.where(cues.ids[rows] == ids, cues.affinity[rows, pairs.clusters], 1.0)


def nothing_seen(table: TrackTable, detection: Floats) -> Association:
    """What `associate` gives for no clusters, at a fraction of its cost."""
    existence = table.existence * (1.0 - detection) / (1.0 - table.existence * detection)
    none, indices, seen = np.empty(0), np.empty(0, np.int64), np.zeros(len(table), bool)
    pairs = Pairs(indices, indices, np.empty((0, 2)), np.empty((0, 2, 2)))
    return Association(
        pairs, none, existence + 1e-12, seen, none, none, np.empty((0, 5)), detection
    )


def far_fetched(
    table: TrackTable, scan: ClusteredMeasurements, pairs: Pairs, likelihoods: Floats, birth: Floats
) -> Bools:
    """Which pairs (E,) would give a track that a scanner has long lost a cluster not obviously its.

    Such a cluster starts a new track, which inherits the id if its velocity then fits too.
    """
    lost = (table.last_seen < scan.observation.stamp - GONE) & (table.ids > 0)
    unclear = table.existence[pairs.tracks] * likelihoods < OBVIOUS * birth[pairs.clusters]
    return np.asarray(lost[pairs.tracks] & unclear & (scan.observation.kind == PointKind.CONTOUR))


def decided(
    table: TrackTable,
    scan: ClusteredMeasurements,
    pairs: Pairs,
    likelihoods: Floats,
    birth: Floats,
    clutter: Floats,
    probabilities: Floats,
    existence: Floats,
    detection: Floats,
) -> Association:
    """The Association, for a filter that has found the `probabilities` and `existence` itself."""
    none, solver = np.zeros(len(table)), lambda *_: probabilities
    found = associate(table, scan, pairs, likelihoods, none, birth, clutter, solver=solver)
    return replace(found, existence=np.clip(existence, 1e-12, 1.0 - 1e-9), detection=detection)


def associate(
    table: TrackTable,
    scan: ClusteredMeasurements,
    pairs: Pairs,
    likelihoods: Floats,
    detection: Floats,
    birth: Floats,
    clutter: Floats,
    hidden: Ints | None = None,
    solver: Solver = marginals,
    velocities: Floats | None = None,
) -> Association:
    """Weigh E `pairs`, given g as `likelihoods`, P_D as `detection`, and b and c.

    The tracks in the rows `hidden` take only what is obviously their own. `velocities` (E, 3) is
    the velocity that each pair implies and its variance, where the track's moments would not tell.
    P_D at a cluster's own place is the same for old and new targets, so it enters only by misses.
    """
    lost = np.zeros(len(table), bool)
    if hidden is not None:
        lost[hidden] = True
    quality = scan.measured.quality
    if scan.observation.cues:
        likelihoods *= affinities(table, scan, pairs)
    ratios, plausibility, births = _ratios(
        pairs, likelihoods, table.existence, detection, lost, quality, birth, clutter
    )
    probabilities = solver(pairs.tracks, pairs.clusters, ratios)
    existence, seen, taken = _outcome(
        pairs, probabilities, table.ids, table.existence, detection, plausibility, births
    )
    known = np.empty((0, 3)) if velocities is None else velocities
    tracks = table.serials, table.means, table.covariances
    predecessors = _predecessors(*tracks, pairs, plausibility, len(quality), known)
    return Association(
        pairs, probabilities, existence, seen, taken, births, predecessors, detection
    )


@kernel
def _ratios(
    pairs: Pairs,
    likelihoods: Floats,
    existence: Floats,
    detection: Floats,
    lost: Bools,
    quality: Floats,
    birth: Floats,
    clutter: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Each pair's odds against a miss and against a new target, and each cluster's novelty."""
    ratios, plausibility = np.empty(len(likelihoods)), np.empty(len(likelihoods))
    worth, births = np.empty(len(quality)), np.empty(len(quality))
    for m in range(len(quality)):
        worth[m] = quality[m] / (birth[m] * quality[m] + clutter[m])
        births[m] = birth[m] * worth[m]
    for e in range(len(likelihoods)):
        n, m = pairs.tracks[e], pairs.clusters[e]
        odds = existence[n] / (1.0 - existence[n] * detection[n]) * likelihoods[e]
        ratios[e], plausibility[e] = odds * worth[m], odds / birth[m]
        if lost[n] and (plausibility[e] < OBVIOUS or ratios[e] < 2.0):
            ratios[e] = 0.0
    return ratios, plausibility, births


@kernel
def _outcome(
    pairs: Pairs,
    probabilities: Floats,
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
    for e in range(len(probabilities)):
        existence[pairs.tracks[e]] += probabilities[e]
        taken[pairs.clusters[e]] += probabilities[e]
    for n in range(len(ids)):
        found, undetected = existence[n], 1.0 - before[n] * detection[n]
        chance = found + (1.0 - found) * before[n] * (1.0 - detection[n]) / undetected
        existence[n], seen[n] = min(max(chance, 1e-12), 1.0 - 1e-9), found > 0.5
    for e in range(len(probabilities)):
        if seen[pairs.tracks[e]] or ids[pairs.tracks[e]] == 0:
            plausibility[e] = 0.0
    for m in range(len(births)):
        births[m] = (1.0 - taken[m]) * births[m] if taken[m] < 0.5 else 0.0
    return existence, seen, taken


@kernel
def _predecessors(
    serials: Ints,
    means: Floats,
    covariances: Floats,
    pairs: Pairs,
    plausibility: Floats,
    count: int,
    known: Floats,
) -> Floats:
    """Unless it is `known`, the velocity is the track's, given the pair's position."""
    predecessors = np.zeros((count, 5))
    for e in range(len(plausibility)):
        n, best = pairs.tracks[e], predecessors[pairs.clusters[e]]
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
    return predecessors
