"""Several Gaussians for one track: the components of a mixture, or the leaves of a tree."""

from dataclasses import fields, replace

import numpy as np

from tracking_core.clustering.priors import ExpectedPoints
from tracking_core.common.arrays import Floats, Ints
from tracking_core.extent.ellipse import EllipseModel
from tracking_core.extent.outline import OutlineModel
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, Clusterer, fit_ellipses
from tracking_core.trackers.common.correction import Form, Pairs, correct
from tracking_core.trackers.common.prediction import predict
from tracking_core.trackers.common.table import TrackTable


def rows_of(table: TrackTable, rows: Ints) -> TrackTable:
    """A copy of these `rows`, which may repeat."""
    return TrackTable(*(getattr(table, column.name)[rows] for column in fields(table)))


class Branches:
    """Rows of a TrackTable of their own, which bear the serials of the tracks that own them."""

    def __init__(self, table: TrackTable, outline: OutlineModel, lower: Clusterer) -> None:
        self.table = rows_of(table, np.empty(0, np.int64))
        self._outline, self._lower = outline, lower
        self._at = self._latest = -np.inf

    def owners(self, tracks: TrackTable) -> Ints:
        """The row (B,) of each one's track."""
        return tracks.serials.searchsorted(self.table.serials)

    def follow(self, tracks: TrackTable, stamp: float, noise: float, warp: Floats | None) -> None:
        """Bring them to a frame. Time already covered, for a late reading, adds no `noise`."""
        table, owners, covered = self.table, self.owners(tracks), min(stamp, self._latest)
        table.ids, table.scales = tracks.ids[owners], tracks.scales[owners]
        table.last_seen = tracks.last_seen[owners]
        if len(table) and covered != self._at:
            predict(table, self._outline, covered - self._at, 0.0, 0.0)
        if len(table) and stamp > covered:
            predict(table, self._outline, stamp - covered, stamp - covered, noise)
        if warp is not None:
            table.warp(warp)
        self._at, self._latest = stamp, max(stamp, self._latest)

    def shift(self, tracks: TrackTable, ids: Ints, shifts: Floats) -> None:
        """Move those of the tracks with these `ids` (K,) by `shifts` (K, 2)."""
        rows, which = np.nonzero(tracks.ids[self.owners(tracks), None] == ids)
        self.table.means[rows, :2] += shifts[which]

    def seen_in(self, look: ClusteredMeasurements) -> ClusteredMeasurements:
        """`look`, with what is expected of each branch in place of each track."""
        expected = self._lower.appearance(self.table.means, look.form, look.fit.origin, look.sizes)
        return replace(look, expected=expected)

    def grow(self, look: ClusteredMeasurements, missed: Ints, pairs: Pairs) -> None:
        """Replace them by the `missed` ones as they are, then by an update for each of `pairs`.

        `look` is that of `seen_in`.
        """
        parents = np.concatenate([missed, pairs.tracks])
        self.table = table = rows_of(self.table, parents)
        pairs = pairs._replace(tracks=np.arange(len(missed), len(parents)))
        whole = np.ones(len(pairs.tracks))
        correct(table.means, table.covariances, pairs, whole, look.points, look.clusters, look.fit)
        if isinstance(self._outline, EllipseModel) and look.form != Form.CENTRE:
            expected = ExpectedPoints(*(column[parents] for column in look.expected))
            fit_ellipses(table, self._outline, replace(look, expected=expected), pairs)
