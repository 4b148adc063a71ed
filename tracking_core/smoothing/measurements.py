"""All clusters of a run as positions, and which of them the causal tracker gave to which track."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracking_core.association.assignment import best_pairs
from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.datatypes import Frame, PointKind
from tracking_core.geometry.neighbours import within
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.smoothing.stored_clusters import StoredClusters
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import FITTED
from tracking_core.trackers.common.measurement import pair
from tracking_core.trackers.settings import TrackerSettings


@dataclass(frozen=True)
class RunMeasurements:
    """M clusters in K frames, both in the order of time."""

    frames: Sequence[Frame]
    stamps: Floats
    """(K,)."""
    starts: Ints
    """(K + 1,): the first cluster of each frame."""
    positions: Floats
    """(M, 2): where each puts the centre of its target."""
    noise: Floats
    """(M, 2, 2)."""
    quality: Floats
    """(M,): from 0 to 1, how likely a target is to look like this."""
    spans: Floats
    """(M,): length."""
    scales: Floats
    """(M, 2): units of position per metre of motion."""
    owners: Ints
    """(M,): id of the causal track that took each, or 0."""
    radius: float
    """Of a typical target."""
    fitted: bool
    """Whether some centres are much better known from their outlines than from `positions`."""

    @cached_property
    def has_camera(self) -> bool:
        """Whether a camera took part."""
        return any(frame.boxes is not None for frame in self.frames)

    @cached_property
    def has_scanner(self) -> bool:
        """Whether a scanner did."""
        return any(frame.observation.kind == PointKind.CONTOUR for frame in self.frames)

    @cached_property
    def scans(self) -> Ints:
        """(M,): the frame of each cluster."""
        return np.repeat(np.arange(len(self.stamps)), np.diff(self.starts))

    @cached_property
    def times(self) -> Floats:
        """(M,): its stamp."""
        return self.stamps[self.scans]

    @cached_property
    def _sensors(self) -> list[Floats]:
        """The stamps of each sensor that saw anything."""
        sources = np.unique([frame.source for frame in self.frames], return_inverse=True)[1]
        return [self.stamps[sources == k] for k in np.unique(sources[self.scans])]

    @cached_property
    def frame_count(self) -> int:
        """The number of their frames."""
        return sum(map(len, self._sensors))

    @cached_property
    def period(self) -> float:
        """Seconds between the frames of the slowest of them."""
        steps = map(np.diff, self._sensors)
        return max((float(np.median(own[own > 0])) for own in steps if own.any()), default=1.0)

    @cached_property
    def area(self) -> float:
        """Of the ground on which targets were seen."""
        places = self.positions[self.owners > 0]
        sides = np.diff(np.quantile(places, (0.005, 0.995), axis=0), axis=0)
        return float(np.maximum(sides, 20.0 * self.radius).prod())

    def detection_probabilities(self, scans: Ints, places: Floats) -> Floats:
        """The probability (R,) of detecting a target at `places` (R, 2), in the frames `scans`."""
        probabilities, order = np.empty(len(scans)), scans.argsort(kind="stable")
        for rows in np.split(order, indices(np.diff(scans[order]) > 0) + 1) if len(scans) else ():
            view = self.frames[scans[rows[0]]].observation.view
            probabilities[rows] = view.detection_probability(places[rows], self.radius)
        return probabilities


def paths_of(owners: Ints) -> dict[int, Ints]:
    """The clusters of each track, in the order of time."""
    owned = indices(owners > 0)
    owned = owned[owners[owned].argsort(kind="stable")]
    ids, firsts = np.unique(owners[owned], return_index=True)
    return dict(zip(ids.tolist(), np.split(owned, firsts[1:]), strict=False))


def gather(frames: Sequence[Frame], stored: StoredClusters) -> RunMeasurements:
    """`frames` must be in the order of their Observations' stamps."""
    parts, radii, fitted = [], [], False
    for frame in frames:
        scan = stored.restore(frame)
        parts.append(_columns(frame, scan, stored))
        radii.append(scan.sizes.radius)
        fitted |= scan.form in FITTED
    stamps = np.array([frame.observation.stamp for frame in frames])
    starts = np.cumsum([0, *(len(part[0]) for part in parts)])
    positions, noise, quality, spans, scales, owners = map(np.concatenate, zip(*parts, strict=True))
    radius = float(np.median(radii))
    return RunMeasurements(
        frames, stamps, starts, positions, noise, quality, spans, scales, owners, radius, fitted
    )


def _columns(
    frame: Frame, scan: ClusteredMeasurements, stored: StoredClusters
) -> tuple[Floats, Floats, Floats, Floats, Floats, Ints]:
    measured, tracks, cues = scan.measured, frame.tracks, scan.observation.cues
    positions, noise, count = measured.positions, measured.noise, len(measured.positions)
    seen = indices(tracks.last_seen >= scan.observation.stamp)
    places = tracks.states[seen, :2]
    places = places + (scan.observation.stamp - tracks.stamp) * tracks.states[seen, 2:]
    sizes = np.full(len(seen), scan.sizes.radius)
    if tracks.radii.size:
        sizes = tracks.radii[seen].mean(axis=1)
    worst = (noise[:, 0, 0] + noise[:, 1, 1]).max(initial=0.0)
    reach = 2.0 * sizes + TrackerSettings().gate * np.sqrt(worst)
    rows, found = within(positions, places, reach)
    misfits = np.hypot(*(positions[found] - places[rows]).T) / reach[rows]
    weights = scan.clusters.counts[found]
    # A stray point may lie nearer to a track's centre than the body's near side does.
    chosen = best_pairs(rows, found, (1.0 - misfits) * (1.0 - 0.3 / (1.0 + weights)))
    rows, found = rows[chosen], found[chosen]
    owners = np.zeros(count, np.int64)
    owners[found] = tracks.ids[seen[rows]]

    if scan.form in FITTED:
        discs = np.zeros((count, KINEMATIC + stored.outline.size))
        discs[:, :2] = positions + scan.sizes.radius * measured.sights
        discs[:, KINEMATIC] = np.minimum(0.5 * scan.clusters.spans, scan.sizes.radius)
        discs[found, :2], discs[found, KINEMATIC] = places[rows], sizes[rows]
        each = np.arange(count)
        positions, noise = pair(each, each, stored.clusterer.expected_in(scan, discs), measured)[2:]
    quality, scales = measured.quality, np.full((count, 2), scan.observation.scale)
    if cues:
        quality, scales = cues.odds / (1.0 + cues.odds), scales * cues.scales
    elif frame.observation.kind != PointKind.DETECTION:
        quality = quality * (1.0 - np.exp(-0.4 * scan.clusters.counts))
    return positions, noise, quality, scan.clusters.spans, scales, owners
