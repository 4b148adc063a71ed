"""Several Gaussians for one track: the components of a mixture, or the leaves of a tree."""

from dataclasses import replace

import numpy as np

from tracking_core.clustering.priors import ExpectedPoints
from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation
from tracking_core.geometry.gaussians import pooled
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.filter import Past
from tracking_core.trackers.common.kalman import NO_ROWS, KalmanFilters, kalman_filters
from tracking_core.trackers.common.state import TrackerParts, TrackerState


class Branches:
    """Rows of a `table` of their own, which bear the serials of the tracks that own them.

    The motion model's filters go with the branches. A track shows the moments of its branches,
    each with its share of `weights` (B,).
    """

    def __init__(self, state: TrackerState, parts: TrackerParts) -> None:
        self._tracks, self._clusterer = state.table, parts.clusterer
        self.table = state.table.rows(NO_ROWS)
        self.weights: Floats = np.empty(0)
        self._own = kalman_filters(self.table, state, parts)
        self._shown = KalmanFilters(state.table, state, parts)
        self.stateful = self._own.stateful
        """Whether a track's only branch knows more than the track's row."""

    def owners(self) -> Ints:
        """The row (B,) of each one's track."""
        return self._tracks.serials.searchsorted(self.table.serials)

    def predict(self, dt: float, elapsed: float, held: Ints = NO_ROWS) -> None:
        """Predict the branches, and the tracks but for those `held` by particles."""
        self._shown.predict(dt, elapsed)
        self._own.predict(dt, elapsed)
        if self.stateful and elapsed:
            self.summarise(held)

    def follow(self, observation: Observation) -> None:
        """Keep both in the pixels of a camera that has moved."""
        self._own.follow(observation)
        self._shown.follow(observation)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """Move the tracks with these `ids` (K,), and their branches, by `shifts` (K, 2)."""
        self._own.shift(ids, shifts)
        self._shown.shift(ids, shifts)

    def add(self, rows: Ints) -> None:
        """Append a branch of weight 1 for each of these tracks."""
        self.table.extend(self._tracks.rows(rows))
        self.weights = np.concatenate([self.weights, np.ones(len(rows))])

    def take(self, rows: Ints) -> None:
        """Keep these branches, in this order."""
        self._own.take(rows)
        self.weights = self.weights[rows]

    def keep(self, kept: Bools) -> None:
        """Drop all other branches, and tell the rest what has become of their tracks."""
        self._own.keep(kept)
        self.weights = self.weights[kept]
        table, tracks, owners = self.table, self._tracks, self.owners()
        table.ids, table.scales = tracks.ids[owners], tracks.scales[owners]
        table.last_seen = tracks.last_seen[owners]

    def expecting(self, scan: ClusteredMeasurements) -> ClusteredMeasurements:
        """`scan`, with what is expected of each branch in place of each track."""
        return replace(scan, expected=self._clusterer.expected_in(scan, self.table.means))

    def grow(
        self, scan: ClusteredMeasurements, missed: Ints, pairs: Pairs, weights: Floats
    ) -> None:
        """Replace them by the `missed` ones as they are, then by an update for each of `pairs`.

        `scan` is that of `expecting`, and `weights` are those of the new branches.
        """
        parents = np.concatenate([missed, pairs.tracks])
        self._own.take(parents)
        self.weights, self._own.trusted = weights, weights > 0.5
        scan = replace(scan, expected=ExpectedPoints(*(each[parents] for each in scan.expected)))
        rows = np.arange(len(parents))
        pairs = pairs._replace(tracks=rows[len(missed) :])
        self._own.update(scan, pairs, np.ones(len(pairs.tracks)), rows >= len(missed))
        self._own.settle()

    def summarise(self, held: Ints = NO_ROWS) -> None:
        """Give the tracks the moments of their branches, but for those `held` by particles."""
        owners, table, tracks = self.owners(), self.table, self._tracks
        if len(own := indices((self.weights > 0.0) & ~np.isin(owners, held))):
            moments = table.means[own], table.covariances[own]
            rows, _, means, covariances = pooled(owners[own], self.weights[own], *moments)
            tracks.means[rows], tracks.covariances[rows] = means, covariances

    def modes(self) -> tuple[tuple[str, ...], Floats | None]:
        """As in KalmanFilters, for each track."""
        names, own = self._own.modes()
        if own is None:
            return names, None
        modes = np.zeros((len(self._tracks), len(names)))
        np.add.at(modes, self.owners(), self.weights[:, None] * own)
        return names, modes

    def past(self, ago: float) -> Past | None:
        """As in MultiTargetFilter, for the tracks that one branch dominates."""
        return self._own.past(ago, self.weights > 0.5)
