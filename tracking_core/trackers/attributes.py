"""Each track's class, appearance, height and box, learned from the detections that it took.

This works from `Clusters.owners` alone, so it serves any tracker and alters no association.

The labels of a track are taken as draws from a categorical distribution over the C classes named
so far, with a symmetric Dirichlet prior of total weight 1 (Perks, 1947). A label counts by its
score. With n_c the sum of the scores for class c, the posterior mean is

    p_c = (n_c + 1 / C) / (sum of all n_c + 1).

Unlike a product of likelihoods, this does not grow sure of a mistake that a detector repeats.
Features and sizes are plain means. The ground's height and the yaw change as the target moves, so
their means weigh a detection of age t by exp(-t / T).
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.limits import MAX_CLASSES
from tracking_core.datatypes import (
    Clusters,
    DetectionAttributes,
    Frame,
    Observation,
    Tracks,
    point_owners,
)
from tracking_core.extent.boxes import outline_boxes
from tracking_core.geometry.angles import wrap

MEMORY = 120.0
"""Seconds for which a track that is not reported is remembered: twice the longest tracker.lag."""
POSE_TIME = 0.2
"""T of the ground's height and of the box's axis, in seconds."""
FRONT_TIME = 2.0
"""T of which end of that axis is the front. Detectors often confuse the two."""


class _Means:
    """Running weighted means, a row for each track. A cell that has had no value is NaN."""

    def __init__(self, rows: int, width: int) -> None:
        self.values: Floats = np.full((rows, width), np.nan)
        self.weights: Floats = np.zeros((rows, width))

    def add(self, rows: Ints, values: Floats) -> None:
        """Add `values` (M, width), but for NaN, to these `rows` (M,), in which one may recur."""
        order = rows.argsort(kind="stable")
        rows, firsts = np.unique(rows[order], return_index=True)
        known = np.isfinite(values[order])
        counts = np.add.reduceat(known, firsts, dtype=float)
        sums = np.add.reduceat(np.where(known, values[order], 0.0), firsts)
        before, means = self.weights[rows], self.values[rows]
        sums += np.where(before > 0.0, before * means, 0.0)
        self.values[rows] = np.divide(sums, before + counts, out=means, where=counts > 0.0)
        self.weights[rows] = before + counts

    def keep(self, rows: Ints) -> None:
        """Go on with these rows."""
        self.values, self.weights = self.values[rows], self.weights[rows]


class AttributeEstimator:
    """Adds their attributes to a tracker's Tracks. `tell` hears of what cannot be used."""

    def __init__(self, tell: Callable[[str], None], memory: float = MEMORY) -> None:
        self._tell, self._memory = tell, memory
        self.reset()

    def reset(self) -> None:
        """Forget all tracks and classes."""
        self._ids: Ints = np.zeros(1, np.int64)
        """Rising. Row 0 is that of no track, and stays unknown."""
        self._reported: Floats = np.zeros(1)
        self._names: dict[str, int] = {}
        self._counts: Floats = np.zeros((1, 0))
        self._features, self._sizes = _Means(1, 0), _Means(1, 3)
        self._poses = _Means(1, 5)
        """The ground's z, then the cosine and sine of twice the yaw, and of the yaw."""
        self._posed_at = -math.inf
        self._history: deque[tuple[float, Ints, Floats]] = deque()

    def update(self, observation: Observation, clusters: Clusters, tracks: Tracks) -> Tracks:
        """The `tracks` that a tracker has made of `observation`, with their attributes."""
        self._learn(observation, clusters)
        if len(self._ids) == 1:
            return _outlined(tracks)
        rows = self._rows(tracks.ids)
        self._reported[rows], poses = tracks.stamp, self._poses.values[rows]
        self._history.append((tracks.stamp, tracks.ids, poses))
        while self._history[0][0] < tracks.stamp - self._memory:
            self._history.popleft()
        return self._described(tracks, poses)

    def smoothed(self, tracks: Tracks) -> Tracks:
        """The smoothed `tracks` of each past update in turn, with all that is now known."""
        poses, history = np.full((len(tracks), 5), np.nan), self._history
        while history and history[0][0] < tracks.stamp:
            history.popleft()
        if history and history[0][0] == tracks.stamp:
            _, ids, past = history.popleft()
            _, rows, theirs = np.intersect1d(tracks.ids, ids, return_indices=True)
            poses[rows] = past[theirs]
        return self._described(tracks, poses)

    def in_hindsight(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The `frames` of a whole run, in which each track has what all its detections show."""
        rest = iter(frames)
        for first in rest:
            if first.observation.attributes is None:
                yield replace(first, tracks=_outlined(first.tracks))
                continue
            held, poses = list(chain([first], rest)), []
            for frame in held:
                self._learn(frame.observation, frame.clusters)
                poses.append(self._poses.values[self._rows(frame.tracks.ids)])
            for frame, pose in zip(held, poses, strict=True):
                yield replace(frame, tracks=self._described(frame.tracks, pose))

    def _rows(self, ids: Ints) -> Ints:
        rows = self._ids.searchsorted(ids).clip(max=len(self._ids) - 1)
        return np.where(self._ids[rows] == ids, rows, 0)

    def _learn(self, observation: Observation, clusters: Clusters) -> None:
        found = observation.attributes
        if found is None or not clusters.owners.any():
            return
        owners = point_owners(clusters)
        if observation.cues:
            of_points, owners = owners, np.zeros(len(found.boxes), np.int64)
            owners[observation.cues.labels] = of_points
        found, owners = found.take(owners > 0), owners[owners > 0]
        if not len(owners):
            return
        if not (rows := self._rows(owners)).all():
            self._admit(owners, observation.stamp)
            rows = self._rows(owners)
        self._reported[rows] = observation.stamp
        if found.class_names:
            self._learn_classes(rows, found)
        if found.features.size:
            self._learn_features(rows, found.features)
        if np.isfinite(found.boxes).any():
            self._learn_boxes(rows, found.boxes, observation.stamp)

    def _admit(self, new: Ints, stamp: float) -> None:
        """Make rows for the ids `new`, and drop those of the tracks that are long gone."""
        recent = np.abs(stamp - self._reported) <= self._memory
        ids = np.union1d(self._ids[recent], np.append(new, 0))
        rows = self._rows(ids)
        self._ids, self._reported, self._counts = ids, self._reported[rows], self._counts[rows]
        for means in (self._features, self._sizes, self._poses):
            means.keep(rows)

    def _learn_classes(self, rows: Ints, found: DetectionAttributes) -> None:
        for name, scores in zip(found.class_names, found.class_scores.T, strict=True):
            if not scores.any():
                continue
            if name not in self._names:
                if len(self._names) >= MAX_CLASSES:
                    self._tell(
                        f"The detections name over {MAX_CLASSES} classes, so further ones are "
                        "ignored. Check that the labels are classes, and not ids."
                    )
                    continue
                self._names[name] = len(self._names)
                self._counts = np.pad(self._counts, ((0, 0), (0, 1)))
            np.add.at(self._counts[:, self._names[name]], rows, scores)

    def _learn_features(self, rows: Ints, features: Floats) -> None:
        if not self._features.values.size:
            self._features = _Means(len(self._ids), features.shape[1])
        if features.shape[1] == (width := self._features.values.shape[1]):
            self._features.add(rows, features)
        else:
            self._tell(
                f"Features that are not {width} numbers long, as the first were, are ignored. "
                "Make them with one model for all sensors."
            )

    def _learn_boxes(self, rows: Ints, boxes: Floats, stamp: float) -> None:
        age, self._posed_at = max(stamp - self._posed_at, 0.0), max(stamp, self._posed_at)
        self._poses.weights *= np.exp(-age / np.repeat([POSE_TIME, FRONT_TIME], [3, 2]))
        yaws = boxes[:, 4]
        turns = np.cos(2.0 * yaws), np.sin(2.0 * yaws), np.cos(yaws), np.sin(yaws)
        self._poses.add(rows, np.column_stack([boxes[:, 0], *turns]))
        self._sizes.add(rows, boxes[:, 1:4])

    def _described(self, tracks: Tracks, poses: Floats) -> Tracks:
        if len(self._ids) == 1:
            return _outlined(tracks)
        rows, boxes = self._rows(tracks.ids), outline_boxes(tracks)
        probabilities = ground_z = heights = None
        if self._names:
            counts = self._counts[rows]
            totals = counts.sum(axis=1, keepdims=True)
            posterior = (counts + 1.0 / len(self._names)) / (totals + 1.0)
            probabilities = np.where(totals > 0.0, posterior, np.nan)
        if self._posed_at > -math.inf:
            sizes = self._sizes.values[rows]
            ground_z, heights = poses[:, 0].copy(), sizes[:, 0]
            detected = np.column_stack([tracks.states[:, :2], sizes[:, 1:], _yaws(poses)])
            given = np.isfinite(detected[:, 2:]).any(axis=1)[:, None]
            boxes = np.where(given, detected, np.nan if boxes is None else boxes)
        return replace(
            tracks,
            class_names=tuple(self._names),
            class_probabilities=probabilities,
            features=self._features.values[rows] if self._features.values.size else None,
            ground_z=ground_z,
            heights=heights,
            oriented_boxes=boxes,
        )


def _outlined(tracks: Tracks) -> Tracks:
    boxes = outline_boxes(tracks)
    if boxes is None:
        return tracks
    boxed = object.__new__(Tracks)  # `replace` would cost as much again as the boxes.
    vars(boxed).update(vars(tracks), oriented_boxes=boxes)
    return boxed


def _yaws(poses: Floats) -> Floats:
    """The mean axis, which flips by half a turn leave alone, pointed as most of the yaws were."""
    axes = 0.5 * np.arctan2(poses[:, 2], poses[:, 1])
    backwards = np.cos(axes) * poses[:, 3] + np.sin(axes) * poses[:, 4] < 0.0
    return wrap(axes + np.pi * backwards)
