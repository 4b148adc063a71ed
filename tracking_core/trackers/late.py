"""Out-of-sequence measurements for any tracker, by reprocessing.

The last `lag` seconds of observations are kept, with a few copies of the tracker as it was among
them. A late one is put in its place, and those after it are taken in again from the copy before
it. So the tracks are those of the same observations in order, whatever the tracker's models.
"""

from bisect import bisect_right
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Clusters, Observation, Particles, Tracks, point_owners
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.trackers.tracker import Tracker

MAX_LOG = 10_000
"""Observations that are kept, should a clock stand still."""
ROW_FIELDS = (
    "ids", "existence", "states", "covariances", "radii", "radii_sigma", "seen", "last_seen",
    "headings", "modes",
)  # fmt: skip


@dataclass
class _Entry:
    """One observation, and what came of it."""

    stamp: float
    observation: Observation | None = None
    source: str = ""
    owners: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """(K,): the id that was published for each point's track, or 0."""
    shifts: list[tuple[Ints, Floats]] = field(default_factory=list)
    """Those that followed it, by published id."""
    checkpoint: "_Checkpoint | None" = None
    """The tracker just after it, before those shifts."""


@dataclass(frozen=True)
class _Checkpoint:
    tracker: Tracker
    named: int
    """How many of its ids had been published."""


class ReprocessingTracker(Tracker):
    """Wraps `tracker`, which must be deep-copyable. Its copies share the `constants`.

    Reprocessing may confirm tracks in another order, so a track keeps its published id by the
    points that it explains.
    """

    def __init__(self, tracker: Tracker, lag: float, constants: list[object]) -> None:
        self._tracker, self._lag, self._constants = tracker, lag, constants
        self._ids: Ints = np.zeros(1, np.int64)
        """The published id for each of the tracker's own; 0 if it has none yet."""
        self._last_id = 0
        self._max_error: float | None = None
        self.reset()

    def reset(self) -> None:
        self._tracker.reset()
        self._log = [_Entry(-np.inf)]
        """In order of stamp. The first entry has a checkpoint, and is never repeated."""
        self._log[0].checkpoint = self._checkpoint()
        self._checked = self._smoothed = -np.inf

    @property
    def stamp(self) -> float:
        return self._tracker.stamp

    @property
    def is_full(self) -> bool:
        return self._tracker.is_full

    @property
    def field(self) -> FlowField | None:
        return self._tracker.field

    def retune(self, max_error: float) -> None:
        self._max_error = max_error
        self._tracker.retune(max_error)

    def predict(self, stamp: float) -> Tracks:
        return self._published(self._tracker.predict(stamp))

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        entry = _Entry(observation.stamp, observation, source)
        place = bisect_right(self._log, entry.stamp, 1, key=lambda each: each.stamp)
        if late := place < len(self._log):
            clusters, tracks = self._insert(entry, place)
        else:
            clusters, tracks = self._tracker.update(observation, source)
            self._log.append(entry)
        clusters = replace(clusters, owners=self._named(clusters.owners))
        tracks, entry.owners = self._published(tracks), point_owners(clusters)
        if not late and (self.stamp >= self._checked + 0.5 * self._lag or self._is_long()):
            self._checked, self._log[-1].checkpoint = self.stamp, self._checkpoint()
            self._forget()
        return clusters, tracks

    def smoothed(self, final: bool = False) -> tuple[Tracks, ...]:
        due = [each for each in self._tracker.smoothed(final) if each.stamp > self._smoothed]
        self._smoothed = due[-1].stamp if due else self._smoothed
        return tuple(map(self._published, due))

    def shift(self, ids: Ints, shifts: Floats) -> None:
        if len(ids):
            self._log[-1].shifts.append((ids, shifts))
            self._shift(ids, shifts)

    def _insert(self, late: _Entry, place: int) -> tuple[Clusters, Tracks]:
        """Reprocess from the last checkpoint before `place`, where `late` goes."""
        log, before, ids = self._log, self._tracker, self._ids
        first = next(k for k in reversed(range(place)) if log[k].checkpoint)
        checkpoint = log[first].checkpoint
        assert checkpoint is not None
        self._tracker, self._ids = self._copy(checkpoint.tracker), ids[: checkpoint.named].copy()
        if self._max_error is not None:
            self._tracker.retune(self._max_error)
        for shift in log[first].shifts:
            self._shift(*shift)
        for entry in log[first + 1 : place]:
            self._repeat(entry)
        try:
            clusters = self._take(late)[0]
        except Exception:
            self._tracker, self._ids = before, ids
            raise
        self._tracker.smoothed()  # These were handed out before.
        late.checkpoint = self._checkpoint()
        for entry in log[place:]:
            entry.checkpoint, tracks = None, self._repeat(entry)
        log.insert(place, late)
        return clusters, tracks

    def _take(self, entry: _Entry) -> tuple[Clusters, Tracks]:
        assert entry.observation is not None
        clusters, tracks = self._tracker.update(entry.observation, entry.source)
        self._make_room(clusters.owners)
        return clusters, tracks

    def _repeat(self, entry: _Entry) -> Tracks:
        """Take `entry` in again. A new track gets the id that most of its points had before."""
        clusters, tracks = self._take(entry)
        if not self._ids[clusters.owners[clusters.owners > 0]].all():
            votes = Counter(
                zip(point_owners(clusters).tolist(), entry.owners.tolist(), strict=True)
            )
            for (own, published), _ in votes.most_common():
                if own and published and not self._ids[own] and published not in self._ids:
                    self._ids[own] = published
        for shift in entry.shifts:
            self._shift(*shift)
        return tracks

    def _shift(self, ids: Ints, shifts: Floats) -> None:
        own, which = np.nonzero(self._ids[:, None] == ids)
        self._tracker.shift(own, shifts[which])

    def _checkpoint(self) -> _Checkpoint:
        return _Checkpoint(self._copy(self._tracker), len(self._ids))

    def _copy(self, tracker: Tracker) -> Tracker:
        views = [entry.observation.view for entry in self._log if entry.observation]
        shared = [*self._constants, *views]
        return deepcopy(tracker, {id(each): each for each in shared})

    def _is_long(self) -> bool:
        return len(self._log) > MAX_LOG

    def _forget(self) -> None:
        """Drop the log up to the last checkpoint that no reading can come before."""
        for k in reversed(range(len(self._log))):
            entry = self._log[k]
            if entry.checkpoint and (entry.stamp <= self.stamp - self._lag or self._is_long()):
                del self._log[:k]
                return

    def _make_room(self, own: Ints) -> None:
        if (lacking := own.max(initial=0) + 1 - len(self._ids)) > 0:
            self._ids = np.append(self._ids, np.zeros(lacking, np.int64))

    def _named(self, own: Ints) -> Ints:
        """The published ids for the tracker's `own`, of which 0 stays 0."""
        self._make_room(own)
        if len(new := np.unique(own[(own > 0) & (self._ids[own] == 0)])):
            self._ids[new] = self._last_id + 1 + np.arange(len(new))
            self._last_id += len(new)
        return self._ids[own]

    def _published(self, tracks: Tracks) -> Tracks:
        tracks = replace(tracks, ids=self._named(tracks.ids))
        if (np.diff(tracks.ids) > 0).all():
            return tracks
        order, own = tracks.ids.argsort(), vars(tracks)
        rows = {name: own[name][order] for name in ROW_FIELDS if own[name] is not None}
        if tracks.particles is not None:
            rows["particles"] = Particles(*(v[order] for v in vars(tracks.particles).values()))
        return replace(tracks, **rows)
