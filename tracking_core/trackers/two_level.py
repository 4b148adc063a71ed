"""The two-level tracker: tracks seed the clusters, and the clusters' points update the tracks.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), chapter 5,
with a probability of existence for each track as in JIPDA (Mušicki and Evans, 2004).
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Floats, Ints
from tracking_core.association.marginals import marginals
from tracking_core.clustering import priors
from tracking_core.clustering.partition import partition
from tracking_core.clustering.parts import contour_parts, interior_parts
from tracking_core.clustering.priors import Appearance
from tracking_core.clustering.sizes import Sizes
from tracking_core.clustering.summary import Points, Summary, summarise
from tracking_core.datatypes import Clusters, Observation, PointKind, Tracks
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.rows import KINEMATIC
from tracking_core.motion.constant_velocity import transition
from tracking_core.trackers.correction import Form, Pairs, correct
from tracking_core.trackers.count import count_distribution
from tracking_core.trackers.hidden import PARTICLES, HiddenTracks
from tracking_core.trackers.measurement import Measurements, candidates, measure, pair
from tracking_core.trackers.settings import ExtentSettings, MotionSettings, TrackerSettings
from tracking_core.trackers.sources import Source, cluster_densities
from tracking_core.trackers.table import TrackTable, advance

LEAST_WEIGHT = 0.05
LEAST_SHARE = 0.02
LEAST_BIRTH = 0.003
CONFIRM, REPORT, DELETE = 0.9, 0.5, 1e-3
EVIDENCE = 2.0
MISS_MEMORY = 0.1
CLOUD_AFTER = 0.12
SIGMA_POINTS = 1.5 * np.array([[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])


@dataclass(frozen=True)
class Look:
    observation: Observation
    form: Form
    sizes: Sizes
    origin: Floats
    points: Points
    appearance: Appearance
    clusters: Summary
    measured: Measurements
    labels: Ints


class TwoLevelTracker:
    """Tracks any number of extended targets from the Observations of any number of sensors."""

    def __init__(
        self, settings: TrackerSettings, extent: ExtentSettings, motion: MotionSettings
    ) -> None:
        self._settings, self._extent, self._motion = settings, extent, motion
        self._outline = OutlineModel(extent.harmonics if extent.model == "gp" else 0, extent.memory)
        self._next_id = 1
        self.reset()

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        self._table = TrackTable.empty(KINEMATIC + self._outline.size)
        self._hidden = HiddenTracks()
        self._sources: dict[str, Source] = {}
        self._next_serial = 0
        self._scale = 1.0
        self._at: float | None = None
        self.stamp = -np.inf

    def predict(self, stamp: float) -> Tracks:
        self._advance(stamp)
        return self._report(stamp, np.ones(1))

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        sensor = self._sources.setdefault(source, Source())
        self._scale = observation.scale
        self._advance(observation.stamp)
        table = self._table
        look = self._cluster(observation, sensor)
        detection, cloud_detection = self._detection(look, observation.stamp - sensor.stamp)
        sensor.stamp = observation.stamp

        quality = look.measured.quality
        if observation.kind == PointKind.DETECTION:
            fresh, false = sensor.detection_densities(look.measured.positions, look.sizes.radius)
        else:
            fresh, false = cluster_densities(look.clusters, look.sizes.radius)
        pairs, densities = candidates(table, self._hidden, look.appearance, look.measured)
        undetected = 1.0 - table.existence * detection
        odds = (table.existence / undetected)[pairs.tracks] * densities
        unexplained = fresh * quality + false
        shares = marginals(
            pairs.tracks, pairs.clusters, odds * (quality / unexplained)[pairs.clusters]
        )

        found = np.bincount(pairs.tracks, shares, len(table))
        taken = np.bincount(pairs.clusters, shares, len(quality))
        existence = found + (1.0 - found) * table.existence * (1.0 - detection) / undetected
        table.existence = np.clip(existence, 1e-12, 1.0 - 1e-9)
        seen = found > 0.5
        table.last_seen[seen] = np.maximum(table.last_seen[seen], observation.stamp)
        table.missed = ~seen & (table.missed | (detection > 0.3))
        proof = self._proof(look)
        table.evidence += np.bincount(pairs.tracks, shares * proof[pairs.clusters], len(table))

        usable = table.ids[pairs.tracks] == 0
        usable |= (
            seen[pairs.tracks]
            | ~table.missed[pairs.tracks]
            | (table.last_seen[pairs.tracks] > observation.stamp - CLOUD_AFTER)
        )
        if len(self._hidden):
            rows = self._hidden.rows(table)
            usable &= seen[pairs.tracks] | ~np.isin(pairs.tracks, rows)
            self._hidden.keep(~seen[rows])
            self._hidden.unseen(table, cloud_detection[~seen[rows]])
        within_track = shares / table.existence[pairs.tracks]
        used = np.flatnonzero(usable & (within_track > LEAST_SHARE))
        correct(
            table.means, table.covariances, pairs.where(used), within_track[used], look.points,
            look.clusters, int(look.form), look.origin,
        )  # fmt: skip

        if observation.kind == PointKind.DETECTION:
            sensor.count_unexplained(float((1.0 - taken).sum()))
        elif observation.kind == PointKind.CONTOUR:
            sensor.judge_height(look.points, look.clusters, taken > 0.5, look.sizes.radius)
            coasting = (table.ids > 0) & (table.last_seen < observation.stamp - CLOUD_AFTER)
            coasting[self._hidden.rows(table)] = False
            if coasting.any():
                self._hidden.add(table, np.flatnonzero(coasting))

        newborn = (1.0 - taken) * fresh * quality / unexplained
        lost = (table.ids > 0)[pairs.tracks] & ~seen[pairs.tracks] & (odds > fresh[pairs.clusters])
        self._start(look, newborn, proof, pairs.where(np.flatnonzero(lost)), odds[lost])
        self._confirm_and_delete(observation.stamp)

        self.stamp = max(self.stamp, observation.stamp)
        self._advance(self.stamp)
        clusters = Clusters(look.labels, look.clusters.means, look.clusters.scatter)
        return clusters, self._report(self.stamp, count_distribution(table.existence))

    def _advance(self, stamp: float) -> None:
        """Bring the states to `stamp`. Going back, for a late reading, adds no noise."""
        start, self._at = self._at, stamp
        if start is None or stamp == start:
            return
        table = self._table
        if stamp > self.stamp > start:
            self._at = start
            self._advance(self.stamp)
            start, self._at = self.stamp, stamp
        dt = stamp - start
        new = dt if stamp > self.stamp else 0.0
        self.stamp = max(self.stamp, stamp)
        noise = self._motion.noise * self._scale if new else 0.0
        kept, added = self._outline.transition(new)
        advance(table.means, table.covariances, *transition(dt, noise), kept, added)
        self._hidden.advance(table, dt, noise)
        table.existence *= np.exp(-new / (10.0 * self._settings.max_coast))

    def _proof(self, look: Look) -> Floats:
        if look.observation.kind == PointKind.DETECTION:
            return 1.1 * look.measured.quality
        return look.measured.quality * (1.0 - np.exp(-0.4 * look.clusters.mass))

    def _cluster(self, observation: Observation, sensor: Source) -> Look:
        table, kind = self._table, observation.kind
        origin = np.array(observation.view.origin[:2], float)
        kept = np.flatnonzero(observation.weights >= LEAST_WEIGHT)
        xy, noise, spacing = (
            observation.points[kept],
            observation.noise[kept],
            observation.spacing[kept],
        )
        cut = np.zeros(len(kept), bool) if observation.cut is None else observation.cut[kept]
        legs = kind == PointKind.CONTOUR and self._extent.legs and sensor.sees_legs
        sizes = Sizes.of(self._extent.radius * observation.scale, self._extent.size_range, legs)
        form, appearance = Form.CENTRE, Appearance.round(len(table), 0.75 * sizes.radius)
        if self._extent.model == "gp" and kind != PointKind.DETECTION:
            form = (
                Form.LEGS if legs else Form.CONTOUR if kind == PointKind.CONTOUR else Form.INTERIOR
            )
            appearance = self._appearance(table.means, form, origin, sizes)
        if kind == PointKind.DETECTION:
            own = np.arange(len(kept))
            points = Points(xy, observation.weights[kept], noise, spacing, cut, own)
            clusters = summarise(points, own, len(own), origin, 0.0)
        else:
            contour = kind == PointKind.CONTOUR
            parts = contour_parts(xy, noise, spacing) if contour else interior_parts(xy, spacing)
            points = Points(xy, observation.weights[kept], noise, spacing, cut, parts)
            size = appearance.scatter[:, 0, 0] + appearance.scatter[:, 1, 1]
            sure = (table.position_variances() < 4.0 * size) & (table.existence > 0.3)
            rows = np.flatnonzero(sure & self._settings.feedback)
            seeds = priors.seeds(
                table.means[rows, :2] + appearance.offsets[rows], appearance.scatter[rows],
                table.covariances[rows], table.existence[rows],
            )  # fmt: skip
            claims = np.where((table.ids[rows] > 0) & ~table.missed[rows], 2.0, 1.0)
            limits = sizes if contour else sizes._replace(largest=np.inf)
            own, clusters = partition(points, seeds, claims, limits, origin, 1 if contour else 2)
        labels = np.full(len(observation.points), -1)
        labels[kept] = own
        measured = measure(observation, points, clusters, form, sizes)
        if observation.shared_noise is not None:
            measured.noise[:] += observation.shared_noise[
                kept[clusters.members[clusters.starts[:-1]]]
            ]
        return Look(
            observation, form, sizes, origin, points, appearance, clusters, measured, labels
        )

    def _appearance(self, means: Floats, form: Form, origin: Floats, sizes: Sizes) -> Appearance:
        if form in (Form.CENTRE, Form.LEGS):
            return Appearance.round(len(means), 0.6 * sizes.radius)
        coefficients = means[:, KINEMATIC:]
        radii = np.maximum(coefficients @ self._outline.basis.T, 0.1 * coefficients[:, :1])
        if form == Form.INTERIOR:
            return priors.filled(radii)
        return priors.near_side(means, radii, origin)

    def _detection(self, look: Look, interval: float) -> tuple[Floats, Floats]:
        table, hidden = self._table, self._hidden
        sigmas = np.sqrt(table.covariances[:, (0, 1), (0, 1)])
        around = table.means[:, None, :2] + SIGMA_POINTS * sigmas[:, None, :]
        places = np.concatenate([around.reshape(-1, 2), hidden.particles[:, :, :2].reshape(-1, 2)])
        radius = look.sizes.radius
        if look.form == Form.CONTOUR and len(table):
            radius = float(table.means[:, KINEMATIC].mean())
        chances = np.minimum(look.observation.view.detection_probability(places, radius), 0.999)
        repeat = (
            1.0
            if look.observation.kind == PointKind.DETECTION
            else min(max(interval, 0.0) / MISS_MEMORY, 1.0)
        )
        split = len(table) * len(SIGMA_POINTS)
        detection = chances[:split].reshape(-1, len(SIGMA_POINTS)).mean(axis=1)
        detection = np.where(table.missed, 1.0 - (1.0 - detection) ** repeat, detection)
        clouds = 1.0 - (1.0 - chances[split:].reshape(-1, PARTICLES)) ** repeat
        detection[hidden.rows(table)] = (clouds * hidden.weights).sum(axis=1)
        return detection, clouds

    def _start(
        self, look: Look, existence: Floats, proof: Floats, lost: Pairs, odds: Floats
    ) -> None:
        table = self._table
        chosen = np.flatnonzero(existence > LEAST_BIRTH)[: self._settings.max_tracks - len(table)]
        count = len(chosen)
        if not count:
            return
        radii = np.full(count, look.sizes.radius)
        doubt = np.log(self._extent.size_range) / 3.0
        if look.form in (Form.CONTOUR, Form.INTERIOR):
            cut = look.points.cut[look.clusters.ends[chosen]].any(axis=1)
            error = np.where(cut, 1.0, 0.25) if look.form == Form.CONTOUR else 0.1
            gain = doubt**2 / (doubt**2 + error**2)
            radii *= (
                np.maximum(0.5 * look.clusters.spans[chosen], 0.5 * look.sizes.smallest) / radii
            ) ** gain
        size = table.means.shape[1]
        means, covariances = np.zeros((count, size)), np.zeros((count, size, size))
        means[:, :2], means[:, KINEMATIC] = look.measured.positions[chosen], radii
        appearance = self._appearance(means, look.form, look.origin, look.sizes)
        pairs = pair(np.arange(count), chosen, appearance, look.measured)
        means[:, :2] = pairs.positions
        variances = np.empty((count, size))
        variances[:, :2] = 1e3 * np.trace(pairs.noise, axis1=1, axis2=2)[:, None]
        variances[:, 2:KINEMATIC] = 0.5 * (self._motion.speed * self._scale) ** 2
        variances[:, KINEMATIC:] = radii[:, None] ** 2 * self._outline.variances
        variances[:, KINEMATIC] = (min(doubt, 0.5) * radii) ** 2
        covariances[:, np.arange(size), np.arange(size)] = variances
        correct(
            means,
            covariances,
            pairs,
            np.ones(count),
            look.points,
            look.clusters,
            int(look.form),
            look.origin,
        )
        serials = self._next_serial + np.arange(count)
        self._next_serial += count
        born = TrackTable.born(
            serials, means, covariances, existence[chosen], look.observation.stamp
        )
        born.evidence = proof[chosen]
        forebears = np.full(len(existence), -1)
        order = np.argsort(odds)
        forebears[lost.clusters[order]] = table.serials[lost.tracks[order]]
        born.heir_of = forebears[chosen]
        table.extend(born)

    def _confirm_and_delete(self, stamp: float) -> None:
        table = self._table
        unseen = stamp - table.last_seen
        alive = (table.existence > DELETE) & (unseen <= self._settings.max_coast)
        ready = (table.ids == 0) & (table.existence > CONFIRM) & (table.evidence > EVIDENCE)
        for row in np.flatnonzero(ready):
            forebear = int(np.searchsorted(table.serials, table.heir_of[row]))
            if (
                table.serials[forebear] == table.heir_of[row]
                and alive[forebear]
                and table.last_seen[forebear] < table.last_seen[row]
                and table.missed[forebear]
            ):
                table.ids[row], alive[forebear] = table.ids[forebear], False
            else:
                table.ids[row] = self._next_id
                self._next_id += 1
        self._hidden.keep(alive[self._hidden.rows(table)])
        table.keep(alive)

    def _report(self, stamp: float, counts: Floats) -> Tracks:
        table = self._table
        shown = (table.ids > 0) & (table.existence > REPORT)
        if len(self._hidden):
            rows = self._hidden.rows(table)
            limit = (self._settings.max_sigma * self._scale) ** 2
            shown[rows] &= table.position_variances()[rows] < limit
        rows = np.flatnonzero(shown)
        rows = rows[np.argsort(table.ids[rows])]
        means, covariances = table.means[rows], table.covariances[rows]
        if self._extent.model == "gp":
            radii, sigma = self._outline.radii(
                means[:, KINEMATIC:], covariances[:, KINEMATIC:, KINEMATIC:]
            )
        else:
            radii = sigma = np.empty((len(rows), 0))
        last_seen = table.last_seen[rows]
        latest = max((s.stamp for s in self._sources.values()), default=stamp)
        oldest = min(
            (s.stamp for s in self._sources.values() if s.stamp > latest - 0.5), default=stamp
        )
        return Tracks(
            stamp, table.ids[rows], table.existence[rows], means[:, :KINEMATIC],
            covariances[:, :KINEMATIC, :KINEMATIC], radii, sigma, last_seen >= oldest, last_seen, counts,
        )  # fmt: skip
