"""Track management: birth, confirmation, re-identification and deletion.

A cluster that no track explains starts a tentative track, whose existence is the probability
b q / (b q + c) that it is a new target (see `association`). That is confirmed once both its
existence and its track score suffice. It then takes over the id of a lost track if

    o N(v; v', P' + P) / N(v; 0, V + P) > INHERIT,

where o is the odds by position, (v, P) its velocity and the variance of that, (v', P') the lost
track's, and V the variance of any target's velocity.
"""

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel
from tracking_core.datatypes import PointKind
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.roads.modes import VERGE
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.common.association import GONE, Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, Clusterer
from tracking_core.trackers.common.correction import Form, correct
from tracking_core.trackers.common.detection import FADED
from tracking_core.trackers.common.measurement import pair
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_score import is_proven, record, score_increments
from tracking_core.trackers.settings import TrackerSettings

LEAST_BIRTH = 0.003
"""Least existence with which a cluster starts a tentative track."""
DELETE = 1e-3
"""Existence under which a track ends."""
INHERIT = 0.3
"""Odds, of a lost track against a new target, above which its id is passed on."""
TURNED = 0.3
"""Share of the typical speed from which going one way and then the other is turning back."""
SWALLOWED = 1.0
"""Seconds unseen for which a track is still sure enough of its place to be inside another."""
FADED_COAST = 0.5
"""Share of tracker.max_coast for which a track that has probably gone may still come back."""
TENTATIVE_COAST = 0.05
"""Share of tracker.max_coast that a tentative track outlives its sensor's next frames by."""
ROAD_SCORE = 2.0
"""How many times as much a detection on a road does to confirm a track."""


class TrackManager:
    """Starts and ends the tracks of a table, and hands out ids."""

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        outline: OutlineModel,
        clusterer: Clusterer,
        roads: RoadNetwork | None = None,
    ) -> None:
        self._settings, self._speed = settings, motion.speed
        self._size_sigma = float(np.log(extent.size_range) / 3.0)
        self._outline, self._clusterer, self._roads = outline, clusterer, roads
        self._next_serial, self._next_id = 0, 1

    def update(
        self,
        table: TrackTable,
        scan: ClusteredMeasurements,
        association: Association,
        velocities: Floats,
        interval: float,
    ) -> tuple[Ints, Bools]:
        """Score, start and confirm tracks. Returns the clusters that began one, and who lives on.

        `velocities` (N, 2) are as predicted, and `interval` is this sensor's period.
        """
        increments = self.increments(scan)
        record(table, scan, association, increments, velocities)
        born = self.start(table, scan, association.newborn, increments, association.predecessors)
        return born, self._review(table, scan, interval)

    def increments(self, scan: ClusteredMeasurements) -> Floats:
        """The `score_increments`, which are larger on a road."""
        increments, roads = score_increments(scan), self._roads
        if roads is not None and len(increments) and scan.observation.kind != PointKind.DETECTION:
            nearest, _, across = roads.nearest(scan.measured.positions)
            on_road = np.abs(across) < VERGE * roads.widths[nearest]
            usual = increments[on_road]
            increments[on_road] = np.maximum(usual, np.minimum(ROAD_SCORE * usual, 0.8))
        return increments

    def start(
        self,
        table: TrackTable,
        scan: ClusteredMeasurements,
        existence: Floats,
        increments: Floats,
        predecessors: Floats,
    ) -> Ints:
        """Start a track from each cluster that is likely enough, by `existence` (M,), to be new.

        `predecessors` (M, 5) is as in TrackTable. Returns the clusters of the rows that were added.
        """
        room = self._settings.max_tracks - len(table)
        chosen = indices(existence > LEAST_BIRTH)[:room]
        if len(chosen):
            serials = np.arange(self._next_serial, self._next_serial + len(chosen))
            self._next_serial += len(chosen)
            states = self._first_states(scan, chosen)
            born = TrackTable.born(serials, *states, existence[chosen], scan.observation.stamp)
            born.scores, born.predecessors = (
                increments.take(chosen, 0),
                predecessors.take(chosen, 0),
            )
            if cues := scan.observation.cues:
                born.scales = cues.scales[chosen]
                born.covariances[:, (2, 3), (2, 3)] *= born.scales**2
            table.extend(born)
        return chosen

    def _first_states(self, scan: ClusteredMeasurements, chosen: Ints) -> tuple[Floats, Floats]:
        """A vague prior for each of the `chosen` clusters, updated with its points."""
        count, size = len(chosen), KINEMATIC + self._outline.size
        radii = np.full(count, scan.sizes.radius)
        if scan.form not in (Form.CENTRE, Form.LEGS):
            # The typical radius and the cluster's own, weighed on a logarithmic scale.
            cut = scan.points.cut[scan.clusters.ends[chosen]].any(axis=1)
            error = np.where(cut, 0.5, 0.25) if scan.form == Form.CONTOUR else 0.1
            seen = 0.5 * np.maximum(scan.clusters.spans[chosen], scan.sizes.smallest)
            radii *= (seen / radii) ** (self._size_sigma**2 / (self._size_sigma**2 + error**2))
        means = np.zeros((count, size))
        means[:, KINEMATIC:], variances = self._outline.prior(radii, min(self._size_sigma, 0.5))
        means[:, :2] = scan.measured.positions.take(chosen, 0)
        expected = self._clusterer.expected_in(scan, means)
        pairs = pair(np.arange(count), chosen, expected, scan.measured)
        means[:, :2] = pairs.positions
        pace = 0.5 * (self._speed * scan.observation.scale) ** 2
        covariances = _vague(pairs.noise, pace, np.ascontiguousarray(variances))
        correct(means, covariances, pairs, np.ones(count), scan.points, scan.clusters, scan.fit)
        return means, covariances

    def _review(self, table: TrackTable, scan: ClusteredMeasurements, interval: float) -> Bools:
        """Confirm the tracks that have earned it, and say which tracks live on.

        Unwatched time counts so slowly that tracker.max_unwatched of it ends a track.
        """
        own, crowded = self._settings, _crowded(table, scan)
        columns = table.ids, table.existence, table.scores, table.last_seen, table.watched, crowded
        now = float(scan.observation.stamp), float(interval)
        limits = float(own.max_coast), float(own.max_unwatched), float(own.confirm_existence)
        alive, likely = _reviewed(*columns, *now, *limits)
        for row in likely.tolist():
            if is_proven(table, row, scan, self._settings.confirm_detections):
                predecessor = self._predecessor(table, row, scan.observation.scale)
                if predecessor is not None and alive[predecessor]:
                    table.ids[row], alive[predecessor] = table.ids[predecessor], False
                    table.first_seen[row] = table.first_seen[predecessor]
                else:
                    table.ids[row], table.first_seen[row] = self._next_id, table.last_seen[row]
                    self._next_id += 1
        return alive

    def _predecessor(self, table: TrackTable, row: int, scale: float) -> int | None:
        """The row of the track, still lost, that the one in `row` probably continues."""
        serial, odds, vx, vy, variance = table.predecessors[row].tolist()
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


@kernel
def _vague(noise: Floats, pace: float, shapes: Floats) -> Floats:
    """Diagonal covariances, from the variances of a first position, any velocity and the shapes."""
    size = KINEMATIC + shapes.shape[1]
    covariances = np.zeros((len(noise), size, size))
    for n in range(len(noise)):
        covariances[n, 0, 0] = covariances[n, 1, 1] = 1e3 * (noise[n, 0, 0] + noise[n, 1, 1])
        covariances[n, 2, 2] = covariances[n, 3, 3] = pace
        for i in range(KINEMATIC, size):
            covariances[n, i, i] = shapes[n, i - KINEMATIC]
    return covariances


@kernel
def _reviewed(
    ids: Ints,
    existence: Floats,
    scores: Floats,
    last_seen: Floats,
    watched: Floats,
    crowded: Bools,
    stamp: float,
    interval: float,
    coast: float,
    unwatched: float,
    confirm: float,
) -> tuple[Bools, Ints]:
    """Which tracks live on, and the rows that may be confirmed. Crowded tracks lose existence."""
    alive, likely, count = np.empty(len(ids), np.bool_), np.empty(len(ids), np.int64), 0
    for n in range(len(ids)):
        limit, since = coast, stamp - last_seen[n]
        unseen = max(min(watched[n], since), min(coast / unwatched, 1.0) * since)
        if ids[n] == 0:
            limit = min(TENTATIVE_COAST * coast + 3.0 * interval, coast)
            # Scenery that stood out at first must not linger, or a passer-by takes its shape.
            if scores[n, 1] > 0.9 * scores[n, 0]:
                limit = min(2.5 * interval, limit)
            if not crowded[n] and existence[n] > confirm and unseen <= 0.0:
                likely[count] = n
                count += 1
        if existence[n] < FADED:
            limit = min(FADED_COAST * coast, limit)
        if crowded[n] and ids[n] != 0:
            existence[n] *= 0.7
        alive[n] = existence[n] > DELETE and unseen <= limit
    return alive, likely[:count]


def _crowded(table: TrackTable, scan: ClusteredMeasurements) -> Bools:
    """Which tracks stand inside another, as an arm or a bag does."""
    if scan.observation.kind != PointKind.CONTOUR:
        return np.zeros(len(table), bool)
    places, sizes = np.ascontiguousarray(table.means[:, :2]), scan.sizes
    a, b = within(places, places, np.maximum(1.2 * table.means[:, KINEMATIC], 2.2 * sizes.radius))
    columns = table.means, table.ids, table.first_seen, table.last_seen
    return _inside(a, b, *columns, float(scan.observation.stamp), sizes, scan.form == Form.CONTOUR)


@kernel
def _inside(
    firsts: Ints,
    seconds: Ints,
    means: Floats,
    ids: Ints,
    first_seen: Floats,
    last_seen: Floats,
    stamp: float,
    sizes: Sizes,
    fitted: bool,
) -> Bools:
    """`_crowded`, given the pairs of tracks that are near each other."""
    crowded = np.zeros(len(ids), np.bool_)
    for e in range(len(firsts)):
        a, b = firsts[e], seconds[e]
        if last_seen[a] < stamp:
            continue
        square = (means[a, 0] - means[b, 0]) ** 2 + (means[a, 1] - means[b, 1]) ** 2
        body, unseen = 1.2 * means[a, KINEMATIC], stamp - last_seen[b]
        if unseen <= 0.0:
            radius = sizes.radius if sizes.limb else min(body, sizes.radius)
            reach = (1.5 if ids[a] > 0 else 2.2) * radius
            crowded[a] |= square <= reach**2 and ids[b] > 0 and first_seen[b] < first_seen[a]
        elif fitted and not sizes.limb and ids[a] > 0:  # Two tracks of one body have merged.
            crowded[b] |= square <= body**2 and unseen < SWALLOWED
    return crowded
