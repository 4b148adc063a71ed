"""The track score, which must confirm a track beside its existence.

Existence takes clutter to be new in each frame, so it would trust clutter that persists. The score
counts a track's detections, each by its association probability p and by how like a target it is:

    score' = k score + sum over clusters of p increment,

where k is 1 in a frame that adds something, and else FORGETTING. The part of the score that rests
on points which may be scenery is suspect, and counts only once the track has travelled.
"""

import numpy as np

from tracking_core.clustering.support import confirms, sustains, travel_needed
from tracking_core.common.arrays import Bools, Floats, Ints, kernel, lean_kernel
from tracking_core.datatypes import PointKind
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form
from tracking_core.trackers.common.table import TrackTable

CLEAR = 0.9
"""Score of a detection that counts as clear."""
SURE_ODDS = 4.0
"""Odds at which a camera's detection counts as half of one."""
PROVEN_ODDS = 1500.0
"""Odds at which one detection is enough. No detector's score reaches them."""
FORGETTING = 0.8
"""So that flicker does not add up."""
SUSPECT_SCORE, SUSPECT_TRAVEL = 4.0, 4.0
"""The score, and the travel in radii, that confirm a track whose score is all suspect."""


def score_increments(scan: ClusteredMeasurements) -> Floats:
    """What each cluster adds, (M, 2), to a track's score and to its suspect part."""
    clusters = scan.clusters
    if not len(clusters.counts):
        return np.empty((0, 2))
    if cues := scan.observation.cues:
        even = 1.0 if scan.observation.kind == PointKind.DETECTION else SURE_ODDS
        worth = 1.1 * cues.odds / (cues.odds + even) + (cues.odds > PROVEN_ODDS)
        return np.outer(worth, [1.0, 0.0])
    if scan.observation.kind == PointKind.DETECTION:
        return scan.measured.quality[:, None] * (1.1, 0.0)
    # False blobs outlast false returns.
    share = 1.0 if scan.observation.kind == PointKind.CONTOUR else 0.5
    columns = clusters.counts, clusters.strength, clusters.spans
    return _score_increments(scan.measured.quality, *columns, share, float(scan.sizes.limb))


@kernel
def _score_increments(
    quality: Floats, counts: Floats, strength: Floats, spans: Floats, share: float, limb: float
) -> Floats:
    increments = np.zeros((len(counts), 2))
    for m in range(len(counts)):
        if confirms(strength[m]):
            like = share * quality[m] * (1.0 - np.exp(-0.4 * counts[m])) / strength[m]
            if limb:  # A lone limb may belong to someone else.
                like *= min(max(spans[m] / limb, 0.3), 1.0)
            increments[m, 0], increments[m, 1] = like, like * travel_needed(strength[m])
    return increments


def record(
    table: TrackTable,
    scan: ClusteredMeasurements,
    association: Association,
    increments: Floats,
    velocities: Floats,
) -> None:
    """Note which tracks were detected, and how well. `velocities` (N, 2) are as predicted."""
    pairs, probabilities = association.pairs, association.probabilities
    strength = scan.clusters.strength
    stamp, columns = float(scan.observation.stamp), (table.last_seen, table.last_velocities)
    _note_seen(association.seen, association.detection, velocities, stamp, table.missed, *columns)
    evidence = pairs.tracks, pairs.clusters, probabilities, association.taken, strength, increments
    table.scores = _accumulated(table.scores, *evidence, stamp, table.last_clear)
    if cues := scan.observation.cues:
        clear = (probabilities > 0.5) & sustains(strength[pairs.clusters])
        tracks = pairs.tracks[clear]
        table.scales[tracks] += 0.3 * (cues.scales[pairs.clusters[clear]] - table.scales[tracks])


@lean_kernel
def _note_seen(
    seen: Bools,
    detection: Floats,
    velocities: Floats,
    stamp: float,
    missed: Bools,
    last_seen: Floats,
    last_velocities: Floats,
) -> None:
    for n in range(len(seen)):
        missed[n] = not seen[n] and (missed[n] or detection[n] > 0.3)
        if seen[n]:
            last_seen[n] = max(last_seen[n], stamp)
            last_velocities[n, 0], last_velocities[n, 1] = velocities[n, 0], velocities[n, 1]


@kernel
def _accumulated(
    before: Floats,
    tracks: Ints,
    clusters: Ints,
    probabilities: Floats,
    taken: Floats,
    strength: Floats,
    increments: Floats,
    stamp: float,
    last_clear: Floats,
) -> Floats:
    """The new scores. `last_clear` is brought up to date in place."""
    scores, clear = np.zeros((len(before), 2)), np.zeros(len(before))
    for e in range(len(probabilities)):
        n, m = tracks[e], clusters[e]
        # Summed, since targets side by side are clearly seen even if it is unclear which is which.
        if sustains(strength[m]) and taken[m] > 0.5:
            clear[n] += probabilities[e]
        for i in range(2):
            scores[n, i] += probabilities[e] * increments[m, i]
    for n in range(len(before)):
        kept = 1.0 if scores[n, 0] > 0.05 else FORGETTING
        last_clear[n] = stamp if clear[n] > 0.5 else last_clear[n]
        for i in range(2):
            scores[n, i] += kept * before[n, i]
    return scores


def is_proven(
    table: TrackTable, row: int, scan: ClusteredMeasurements, detections_needed: int
) -> bool:
    """Whether a track was seen clearly enough, or else has travelled and left its birthplace empty.

    The newly seen end of a wall travels too, but leaves wall behind it.
    """
    needed, (score, suspect) = CLEAR * detections_needed, table.scores[row].tolist()
    if score - 1.5 * suspect > needed:
        return True
    suspicion = suspect / max(score, 1e-9)
    if score < needed + suspicion * max(SUSPECT_SCORE - needed, 0.0):
        return False
    start, position = table.birthplaces[row], table.means[row, :2]
    radius = table.means[row, KINEMATIC] if scan.form != Form.LEGS else scan.sizes.radius
    travel = np.hypot(*(position - start)) / radius
    if travel < suspicion * SUSPECT_TRAVEL:
        return False
    trail = np.vstack([scan.observation.scenery, scan.points.positions]) - start
    if travel > 3.0 and (np.hypot(trail[:, 0], trail[:, 1]) < 1.2 * radius).any():
        table.birthplaces[row] = position
        return False
    return True
