"""The two-level tracker with a motion model other than constant velocity.

The model filters each track's centre. Its moments replace the track's, whose outline keeps its
correlation with them, and it is told where each cluster would have put that centre.
"""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation, Tracks
from tracking_core.errors import InputError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.gaussians import power, transposed
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.gp.recursive import RecursiveGp
from tracking_core.motion.model import Fixes, MotionModel
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.common.association import Association, probed
from tracking_core.trackers.common.clusterer import ClusteredMeasurements, fitted_centres
from tracking_core.trackers.common.correction import FITTED
from tracking_core.trackers.common.shadows import blind
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import LEAST_SHARE, LONGEST_STEP, TwoLevelTracker

LOST = 1.0
"""Seconds in a scanner's shadow after which the particles know better than the model."""


class ModelledTracker(TwoLevelTracker):
    """`cue` is the value of jump.cue."""

    def __init__(
        self,
        settings: TrackerSettings,
        extent: ExtentSettings,
        motion: MotionSettings,
        model: MotionModel,
        cue: str = "none",
    ) -> None:
        self.model, self._cue = model, cue
        super().__init__(settings, extent, motion)
        if isinstance(model, RecursiveGp):
            self.lag = self.lag or 1.0

    def smoothed(self, final: bool = False) -> tuple[Tracks, ...]:
        """A recursive Gaussian process smooths by half its window, unless told otherwise."""
        if isinstance(self.model, RecursiveGp) and not self._settings.lag:
            self.lag = self.model.half_window() or self.lag
        return super().smoothed(final)

    def reset(self) -> None:
        """Forget all tracks, but not what they have taught."""
        super().reset()
        self.model.clear()
        self._refound: Ints = np.empty(0, np.int64)
        """Serials of the tracks whose filters must start again."""

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As for the two-level tracker. The next detections take care of small shifts."""
        large = np.hypot(shifts[:, 0], shifts[:, 1]) > 0.5 * self._radius
        super().shift(ids[large], shifts[large])
        self._restart(indices(np.isin(self._table.ids, ids[large])))

    def _advance(self, stamp: float) -> None:
        fresh, table = stamp - self.stamp, self._table
        super()._advance(stamp)
        if fresh > 0.0 and len(table):
            self.model.predict(min(fresh, LONGEST_STEP), self._scale * table.scales.mean(axis=1))
            self._impose()

    def _follow(self, observation: Observation) -> None:
        if observation.warp is not None and self.model.knows_the_way:
            raise InputError(
                f"The camera moves, so motion.model={self._motion.model} has no fixed ground. Give "
                "it CameraInfo and tf, or set motion.model to cv."
            )
        super()._follow(observation)
        if observation.warp is not None:
            self._restart(np.arange(len(self._table)))

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        """While part of a Gaussian is hidden, that is where the target is, however many misses."""
        association, *chances = super()._associate(look, interval, fresh, false)
        table, coasting = self._table, ~association.seen & (self._table.ids > 0)
        coasting[self._hidden.rows(table)] = False
        if len(rows := indices(coasting)):
            places = probed(table)[rows]
            hidden = blind(look.observation.view, places, look.sizes.radius).mean(axis=1)
            least = np.minimum(table.existence[rows], np.sqrt(hidden))
            association.existence[rows] = np.maximum(association.existence[rows], least)
        return association, chances[0], chances[1]

    def _correct(
        self,
        look: ClusteredMeasurements,
        association: Association,
        proofs: Floats,
        particle_detection: Floats,
    ) -> None:
        table, hidden = self._table, self._hidden.rows(self._table)
        long_lost = self._at - table.last_seen[hidden] > LOST
        self._refound = table.serials[hidden[long_lost & association.seen[hidden]]]
        if association.seen.any():
            self.model.update(self._fixes(look, association))
        super()._correct(look, association, proofs, particle_detection)

    def _fixes(self, look: ClusteredMeasurements, association: Association) -> Fixes:
        """For each track that was seen, the moments of the positions that its clusters give."""
        table, pairs, rows = self._table, association.pairs, indices(association.seen)
        shares = association.shares / association.existence[pairs.tracks]
        used = indices((shares > LEAST_SHARE) & association.seen[pairs.tracks])
        pairs, shares = pairs.where(used), shares[used]
        fitted = look.fit.form in FITTED
        positions, noise = fitted_centres(table, pairs, look) if fitted else pairs[2:]
        starts = pairs.tracks.searchsorted(rows)
        totals = np.add.reduceat(shares, starts)
        which = rows.searchsorted(pairs.tracks)
        shares = shares / totals[which]
        centres = np.add.reduceat(shares[:, None] * positions, starts)
        offsets = positions - centres[which]
        noise = shares[:, None, None] * (noise + offsets[:, :, None] * offsets[:, None])
        noise = np.add.reduceat(noise, starts) / totals[:, None, None]
        centres += (self.stamp - self._at) * table.means[rows, 2:KINEMATIC]
        cues = np.add.reduceat(shares * self._cues(look)[pairs.clusters], starts)
        return Fixes(rows, centres, noise, cues, table.ids[rows] > 0)

    def _cues(self, look: ClusteredMeasurements) -> Floats:
        if self._cue == "size":
            return look.clusters.spans / self._scale
        if self._cue == "score" and (cues := look.observation.cues):
            return cues.odds / (1.0 + cues.odds)
        return np.full(len(look.clusters.spans), np.nan)

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        if len(self._table) > len(self.model):
            self.model.start(*self._moments(np.arange(len(self.model), len(self._table))))
        self.model.keep(alive)
        super()._prune(look, alive)

    def _hide(self, look: ClusteredMeasurements) -> None:
        if not self.model.knows_the_way:
            super()._hide(look)

    def _settle(self) -> None:
        if len(self._refound):
            self._restart(indices(np.isin(self._table.serials, self._refound)))
        if len(self._table):
            self._impose()

    def _moments(self, rows: Ints) -> tuple[Floats, Floats]:
        table = self._table
        return table.means[rows, :KINEMATIC], table.covariances[rows, :KINEMATIC, :KINEMATIC]

    def _restart(self, rows: Ints) -> None:
        self.model.restart(rows, *self._moments(rows))

    def _impose(self) -> None:
        """Give the model's moments to the tracks that have no particles."""
        table, free = self._table, np.ones(len(self._table), bool)
        free[self._hidden.rows(table)] = False
        means, covariances = (each[free] for each in self.model.moments())
        spreads = table.covariances[free]
        if self._outline.terms and self._outlined:
            before = spreads[:, :KINEMATIC, :KINEMATIC]
            cross = (
                power(covariances, 0.5) @ power(before, -0.5) @ spreads[:, :KINEMATIC, KINEMATIC:]
            )
            spreads[:, :KINEMATIC, KINEMATIC:], spreads[:, KINEMATIC:, :KINEMATIC] = (
                cross,
                transposed(cross),
            )
        spreads[:, :KINEMATIC, :KINEMATIC] = covariances
        table.means[free, :KINEMATIC], table.covariances[free] = means, spreads

    def _report(self, counts: Floats) -> Tracks:
        tracks, model = super()._report(counts), self.model
        if not model.mode_names:
            return tracks
        return replace(tracks, mode_names=model.mode_names, modes=model.modes()[self._shown])

    def _in_hindsight(self, tracks: Tracks, means: Floats, covariances: Floats) -> Tracks:
        tracks = super()._in_hindsight(tracks, means, covariances)
        if (past := self.model.past(self.stamp - tracks.stamp)) is not None:
            known, states, spreads = past
            rows, which = np.nonzero(tracks.ids[:, None] == self._table.ids[known])
            tracks.states[rows], tracks.covariances[rows] = states[which], spreads[which]
        return tracks
