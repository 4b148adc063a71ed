"""Birth, confirmation and death of tracks."""

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import CERTAIN, DOUBTFUL, FAINT, SUSTAINING, PointKind
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.correction import Form, correct
from tracking_core.trackers.lower_level import Look, LowerLevel
from tracking_core.trackers.measurement import pair
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.table import TrackTable
from tracking_core.trackers.upper_level import FADED, Association

LEAST_BIRTH = 0.003
"""Least existence with which a cluster starts a tentative track."""
CONFIRM, DELETE = 0.9, 1e-3
EVIDENCE = 1.8
"""Detections that confirm a track. Existence alone would trust clutter that persists."""
SURE_ODDS = 4.0
"""Odds at which a camera's sighting counts as half a detection."""
PROVEN_ODDS = 1500.0
"""Odds at which one sighting is enough. No detector's score reaches them."""
FORGETTING = 0.8
"""Evidence that is kept at each frame without any, so that flicker does not add up."""
DOUBTFUL_EVIDENCE = 4.0
DOUBTFUL_TRAVEL = 4.0
"""Radii that a track of doubtful points must travel to be confirmed."""
INHERIT = 0.3
TURNED = 0.3
"""Share of the typical speed from which going one way and then the other is turning back."""
GONE = 1.0
"""Seconds unseen in which one target can have made way for another."""
SWALLOWED = 1.0
"""Seconds unseen for which a track is still sure enough of its place to be inside another."""
FADED_COAST = 0.5
"""Share of tracker.max_coast for which a track that has probably gone may still come back."""
TENTATIVE_COAST = 0.05
"""Share of tracker.max_coast that a tentative track outlives its sensor's next frames by."""


def proof(look: Look) -> Floats:
    """What each cluster adds, (M, 2), to a track's detections and to the doubt about them."""
    clusters = look.clusters
    if not len(clusters.counts):
        return np.empty((0, 2))
    if cues := look.observation.cues:
        even = 1.0 if look.observation.kind == PointKind.DETECTION else SURE_ODDS
        worth = 1.1 * cues.odds / (cues.odds + even) + (cues.odds > PROVEN_ODDS)
        return np.outer(worth, [1.0, 0.0])
    if look.observation.kind == PointKind.DETECTION:
        return np.outer(look.measured.quality, [1.1, 0.0])
    like = look.measured.quality * (1.0 - np.exp(-0.4 * clusters.counts)) / clusters.strength
    like *= clusters.strength > 0.5 * (SUSTAINING + DOUBTFUL)
    if look.observation.kind != PointKind.CONTOUR:  # False blobs outlast false returns.
        like *= 0.5
    if look.sizes.limb:  # A lone limb may belong to someone else.
        like *= np.minimum(np.maximum(clusters.spans / look.sizes.limb, 0.3), 1.0)
    doubt = np.minimum(np.maximum((CERTAIN - clusters.strength) / (CERTAIN - DOUBTFUL), 0.0), 1.0)
    return np.array([like, like * doubt]).T


def record(table: TrackTable, look: Look, association: Association, proofs: Floats) -> None:
    """Note which tracks were detected, and how well."""
    stamp, seen, shares = look.observation.stamp, association.seen, association.shares
    tracks, clusters = association.pairs.tracks, association.pairs.clusters
    if not len(tracks):
        table.evidence = FORGETTING * table.evidence
        return
    table.last_seen[seen] = np.maximum(table.last_seen[seen], stamp)
    table.last_velocities[seen] = table.means[seen, 2:KINEMATIC]
    clear = (shares > 0.5) & (look.clusters.strength[clusters] > 0.5 * (FAINT + SUSTAINING))
    table.last_clear[tracks[clear]] = stamp
    if cues := look.observation.cues:
        table.scales[tracks[clear]] += 0.3 * (
            cues.scales[clusters[clear]] - table.scales[tracks[clear]]
        )
    gains = np.zeros((len(table), 2))
    np.add.at(gains, tracks, shares[:, None] * proofs[clusters])
    table.evidence = np.where(gains[:, :1] > 0.05, 1.0, FORGETTING) * table.evidence + gains


class LifeCycle:
    """Starts and ends the tracks of a table, and hands out ids."""

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        outline: OutlineModel,
        lower: LowerLevel,
    ) -> None:
        self._settings, self._speed = settings, motion.speed
        self._size_doubt = float(np.log(extent.size_range) / 3.0)
        self._outline, self._lower = outline, lower
        self._next_serial, self._next_id = 0, 1

    def start(
        self, table: TrackTable, look: Look, existence: Floats, proofs: Floats, forebears: Floats
    ) -> Ints:
        """Start a track from each cluster that is likely enough, by `existence` (M,), to be new.

        `forebears` (M, 5) is as in TrackTable. Returns the clusters of the rows that were added.
        """
        room = self._settings.max_tracks - len(table)
        chosen = indices(existence > LEAST_BIRTH)[:room]
        if len(chosen):
            serials = self._next_serial + np.arange(len(chosen))
            self._next_serial += len(chosen)
            states = self._first_states(look, chosen)
            born = TrackTable.born(serials, *states, existence[chosen], look.observation.stamp)
            born.evidence, born.forebears = proofs[chosen], forebears[chosen]
            if cues := look.observation.cues:
                born.scales = cues.scales[chosen]
                born.covariances[:, (2, 3), (2, 3)] *= born.scales**2
            table.extend(born)
        return chosen

    def _first_states(self, look: Look, chosen: Ints) -> tuple[Floats, Floats]:
        """A vague prior for each of the `chosen` clusters, updated with its points."""
        count, size = len(chosen), KINEMATIC + self._outline.size
        radii = np.full(count, look.sizes.radius)
        if look.form not in (Form.CENTRE, Form.LEGS):
            # The typical radius and the cluster's own, weighed on a logarithmic scale.
            cut = look.points.cut[look.clusters.ends[chosen]].any(axis=1)
            error = np.where(cut, 0.5, 0.25) if look.form == Form.CONTOUR else 0.1
            seen = 0.5 * np.maximum(look.clusters.spans[chosen], look.sizes.smallest)
            radii *= (seen / radii) ** (self._size_doubt**2 / (self._size_doubt**2 + error**2))
        means, covariances = np.zeros((count, size)), np.zeros((count, size, size))
        variances = np.empty((count, size))
        shapes = self._outline.prior(radii, min(self._size_doubt, 0.5))
        means[:, KINEMATIC:], variances[:, KINEMATIC:] = shapes
        means[:, :2] = look.measured.positions[chosen]
        expected = self._lower.appearance(means, look.form, look.fit.origin, look.sizes)
        pairs = pair(np.arange(count), chosen, expected, look.measured)
        means[:, :2] = pairs.positions
        variances[:, :2] = 1e3 * (pairs.noise[:, :1, 0] + pairs.noise[:, 1:, 1])
        variances[:, 2:KINEMATIC] = 0.5 * (self._speed * look.observation.scale) ** 2
        covariances[:, np.arange(size), np.arange(size)] = variances
        correct(means, covariances, pairs, np.ones(count), look.points, look.clusters, look.fit)
        return means, covariances

    def review(self, table: TrackTable, look: Look, interval: float, unseen: Floats) -> Bools:
        """Confirm the tracks that have earned it, and say which tracks live on.

        `interval` is the time between the frames of this sensor, and `unseen` (N,) how long
        each track counts as unseen.
        """
        coast = self._settings.max_coast
        tentative = table.ids == 0
        patience = np.where(tentative, min(TENTATIVE_COAST * coast + 3.0 * interval, coast), coast)
        # Scenery that was doubtful at first must not linger, or a passer-by would take its shape.
        doubtful = tentative & (table.evidence[:, 1] > 0.9 * table.evidence[:, 0])
        patience[doubtful] = np.minimum(2.5 * interval, patience[doubtful])
        patience[table.existence < FADED] = np.minimum(
            FADED_COAST * coast, patience[table.existence < FADED]
        )
        crowded = _crowded(table, look)
        table.existence[crowded & ~tentative] *= 0.7
        alive = (table.existence > DELETE) & (unseen <= patience)
        likely = tentative & ~crowded & (table.existence > CONFIRM) & (unseen <= 0.0)
        for row in indices(likely).tolist():
            if _is_proven(table, row, look):
                forebear = self._forebear(table, row, look.observation.scale)
                if forebear is not None and alive[forebear]:
                    table.ids[row], alive[forebear] = table.ids[forebear], False
                    table.first_seen[row] = table.first_seen[forebear]
                else:
                    table.ids[row], table.first_seen[row] = self._next_id, table.last_seen[row]
                    self._next_id += 1
        return alive

    def _forebear(self, table: TrackTable, row: int, scale: float) -> int | None:
        """The row of the track, still lost, that the one in `row` probably continues."""
        serial, odds, vx, vy, variance = table.forebears[row].tolist()
        other = int(np.searchsorted(table.serials, serial))
        if table.serials[other] != serial or table.last_seen[other] >= table.first_seen[row]:
            return None
        velocity = table.means[row, 2:KINEMATIC]
        own = table.covariances[row, 2, 2] + table.covariances[row, 3, 3]
        old = _normal(velocity - (vx, vy), 2.0 * variance + own)
        new = _normal(velocity, 0.5 * (self._speed * scale) ** 2 + own)
        opposed = velocity @ table.last_velocities[other] < -((TURNED * self._speed * scale) ** 2)
        if opposed and table.last_seen[row] - table.last_seen[other] > GONE:
            # Where one target leaves, as by a door, the next one comes in the other way.
            odds *= table.existence[other] ** 4
        return other if odds * old > INHERIT * new else None


def _normal(error: Floats, variance: float) -> float:
    return float(np.exp(-0.5 * (error @ error) / variance) / variance)


def _crowded(table: TrackTable, look: Look) -> Bools:
    """Which tracks stand inside another, as an arm or a bag does."""
    crowded = np.zeros(len(table), bool)
    rows = indices(table.last_seen >= look.observation.stamp)
    if look.observation.kind == PointKind.CONTOUR and len(rows) > 1:
        positions, confirmed = table.means[rows, :2], table.ids[rows] > 0
        radii = np.full(len(rows), look.sizes.radius)
        if not look.sizes.limb:
            radii = np.minimum(1.2 * table.means[rows, KINEMATIC], radii)
        inner, outer = within(positions, positions, np.where(confirmed, 1.5, 2.2) * radii)
        older = table.first_seen[rows[outer]] < table.first_seen[rows[inner]]
        crowded[rows[inner[older & confirmed[outer]]]] = True
    if look.form == Form.CONTOUR and not look.sizes.limb:  # Two tracks of one body have merged.
        unseen, hosts = look.observation.stamp - table.last_seen, rows[table.ids[rows] > 0]
        lost, places = indices((unseen > 0.0) & (unseen < SWALLOWED)), table.means[:, :2]
        inside = within(places[lost], places[hosts], 1.2 * table.means[hosts, KINEMATIC])[1]
        crowded[lost[inside]] = True
    return crowded


def _is_proven(table: TrackTable, row: int, look: Look) -> bool:
    """Whether a track was seen clearly enough, or else has travelled and left its birthplace empty.

    The newly seen end of a wall travels too, but leaves wall behind it.
    """
    detections, doubts = table.evidence[row].tolist()
    if detections - 1.5 * doubts > EVIDENCE:
        return True
    doubt = doubts / max(detections, 1e-9)
    if detections < EVIDENCE + doubt * (DOUBTFUL_EVIDENCE - EVIDENCE):
        return False
    start, position = table.birthplaces[row], table.means[row, :2]
    radius = table.means[row, KINEMATIC] if look.form != Form.LEGS else look.sizes.radius
    travel = np.hypot(*(position - start)) / radius
    if travel < doubt * DOUBTFUL_TRAVEL:
        return False
    trail = np.vstack([look.observation.scenery, look.points.positions]) - start
    if travel > 3.0 and (np.hypot(trail[:, 0], trail[:, 1]) < 1.2 * radius).any():
        table.birthplaces[row] = position
        return False
    return True
