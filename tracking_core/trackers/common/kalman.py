"""One Kalman filter for each row of a TrackTable, under any motion model and any outline model.

A row's state is x = (k, s): the kinematics k = (x, y, vx, vy) and the shape s. If the motion model
is linear in k alone, the two are filtered jointly. Any other model keeps a filter of its own for
each row, and is fed the position that the row's clusters give. Its moments (k, P') then replace
the row's (k, P), and the shape keeps its correlation with them:

    C' = P'^(1/2) P^(-1/2) C,    C = cov(k, s).
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import Observation
from tracking_core.errors import InputError
from tracking_core.geometry.gaussians import pooled, power, transposed
from tracking_core.motion.constant_velocity import KINEMATIC, coasted
from tracking_core.motion.model import ConstantVelocity, Fixes, LinearModel, Moments
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import FITTED, Pairs
from tracking_core.trackers.common.filter import Past
from tracking_core.trackers.common.prediction import predict
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.update import fitted_centres, update_states

LONGEST_STEP = 1e5
"""Seconds. Particles and motion models move no further in a longer step."""
NO_ROWS: Ints = np.empty(0, np.int64)


def kinematic_model(parts: TrackerParts) -> LinearModel:
    """The motion model if it is linear in x, y, vx and vy alone, and else constant velocity."""
    linear = parts.model.kinematic()
    return ConstantVelocity(parts.motion.noise) if linear is None else linear


class KalmanFilters:
    """Joint filters of the kinematics and the shape, under the `kinematic_model`.

    Rows that are `held` have their moments from particles.
    """

    stateful = False
    """Whether a filter knows more than its row of the table holds."""
    trusted: Bools | bool = True
    """The rows that may, if confirmed, teach the model what all its filters share."""

    def __init__(self, table: TrackTable, state: TrackerState, parts: TrackerParts) -> None:
        self.table, self._state, self._parts = table, state, parts
        self._linear = kinematic_model(parts)

    def predict(self, dt: float, elapsed: float, held: Ints = NO_ROWS) -> None:
        """As in MultiTargetFilter."""
        transition, noise = self._linear.transition(dt)
        noise = noise * (self._state.scale**2 if elapsed else 0.0)
        predict(self.table, self._parts.outline, transition, noise, elapsed)

    def follow(self, observation: Observation) -> None:
        """Keep the states in the pixels of a camera that has moved."""
        if observation.warp is not None:
            self.table.warp(observation.warp)

    def update(
        self, scan: ClusteredMeasurements, pairs: Pairs, probabilities: Floats, seen: Bools
    ) -> None:
        """Weigh each of `pairs` (E,) by its probability. The rows `seen` (N,) were detected."""
        update_states(
            self.table, self._parts.outline, scan, pairs, probabilities, seen, self._state.interval
        )

    def settle(self, held: Ints = NO_ROWS, restarted: Ints = NO_ROWS) -> None:
        """End an update. The filters of the rows `restarted` begin again from the table."""

    def take(self, rows: Ints) -> None:
        """Keep these `rows`, which may repeat, in this order. Rows that are new get filters."""
        self.table.take(rows)

    def keep(self, alive: Bools) -> None:
        """Drop all other rows. Rows that are new get filters."""
        self.table.keep(alive)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """As in MultiTargetFilter."""
        rows, which = np.nonzero(self.table.ids[:, None] == ids)
        self.table.means[rows, :2] += shifts[which]

    def modes(self) -> tuple[tuple[str, ...], Floats | None]:
        """The names of the model's K modes, and their probabilities (N, K), if it has any."""
        return (), None

    def past(self, ago: float, chosen: Bools | bool = True) -> Past | None:
        """As in MultiTargetFilter, of the `chosen` (N,) rows."""
        return None


class ModelFilters(KalmanFilters):
    """The motion model filters the kinematics. It is always at the latest stamp."""

    stateful = True

    def predict(self, dt: float, elapsed: float, held: Ints = NO_ROWS) -> None:
        super().predict(dt, elapsed)
        if elapsed and len(self.table):
            scales = self._state.scale * self.table.scales.mean(axis=1)
            self._parts.model.predict(min(elapsed, LONGEST_STEP), scales)
            self.settle(held)

    def follow(self, observation: Observation) -> None:
        if observation.warp is None:
            return
        if self._parts.model.knows_the_way:
            raise InputError(
                f"The camera moves, so motion.model={self._parts.motion.model} has no fixed "
                "ground. Give it CameraInfo and tf, or set motion.model to cv."
            )
        super().follow(observation)
        self._restart(np.arange(len(self.table)))

    def update(
        self, scan: ClusteredMeasurements, pairs: Pairs, probabilities: Floats, seen: Bools
    ) -> None:
        if len(used := indices(seen[pairs.tracks])):
            self._parts.model.update(self._fixes(scan, pairs.where(used), probabilities[used]))
        super().update(scan, pairs, probabilities, seen)

    def settle(self, held: Ints = NO_ROWS, restarted: Ints = NO_ROWS) -> None:
        table, free = self.table, np.ones(len(self.table), bool)
        if not len(table):
            return
        if len(restarted):
            self._restart(restarted)
        free[held] = False
        means, after = (each[free] for each in self._parts.model.moments())
        means, after = coasted(means, after, -self._state.delay)
        joint, moving, shape = table.covariances[free], slice(KINEMATIC), slice(KINEMATIC, None)
        if joint[:, moving, shape].any():
            cross = power(after, 0.5) @ power(joint[:, moving, moving], -0.5)
            cross = cross @ joint[:, moving, shape]
            joint[:, moving, shape], joint[:, shape, moving] = cross, transposed(cross)
        joint[:, moving, moving] = after
        table.means[free, moving], table.covariances[free] = means, joint

    def take(self, rows: Ints) -> None:
        self._start()
        self._parts.model.take(rows)
        super().take(rows)

    def keep(self, alive: Bools) -> None:
        self._start()
        self._parts.model.keep(alive)
        super().keep(alive)

    def shift(self, ids: Ints, shifts: Floats) -> None:
        """The next detections take care of small shifts."""
        large = np.hypot(shifts[:, 0], shifts[:, 1]) > 0.5 * self._parts.radius
        super().shift(ids[large], shifts[large])
        self._restart(indices(np.isin(self.table.ids, ids[large])))

    def modes(self) -> tuple[tuple[str, ...], Floats | None]:
        model = self._parts.model
        return model.mode_names, model.modes() if model.mode_names else None

    def past(self, ago: float, chosen: Bools | bool = True) -> Past | None:
        if (past := self._parts.model.past(ago)) is None:
            return None
        known, states, covariances = past
        return (self.table.ids * chosen)[known], states, covariances

    def _fixes(self, scan: ClusteredMeasurements, pairs: Pairs, probabilities: Floats) -> Fixes:
        """For each track of `pairs`, the moments of the positions that its clusters give."""
        table, state = self.table, self._state
        fitted = scan.fit.form in FITTED
        positions, noise = fitted_centres(table, pairs, scan) if fitted else pairs[2:]
        rows, totals, centres, noise = pooled(pairs.tracks, probabilities, positions, noise)
        centres += state.delay * table.means[rows, 2:KINEMATIC]
        noise /= totals[:, None, None]
        weighed = probabilities * self._cues(scan)[pairs.clusters]
        cues = np.bincount(pairs.tracks, weighed)[rows] / totals
        return Fixes(rows, centres, noise, cues, ((table.ids > 0) & self.trusted)[rows])

    def _cues(self, scan: ClusteredMeasurements) -> Floats:
        if self._parts.model.cue == "size":
            return scan.clusters.spans / self._state.scale
        if self._parts.model.cue == "score" and (cues := scan.observation.cues):
            return cues.odds / (1.0 + cues.odds)
        return np.full(len(scan.clusters.spans), np.nan)

    def _present(self, rows: Ints) -> Moments:
        return coasted(*self.table.kinematics(rows), self._state.delay)

    def _start(self) -> None:
        model = self._parts.model
        if len(self.table) > len(model):
            model.start(*self._present(np.arange(len(model), len(self.table))))

    def _restart(self, rows: Ints) -> None:
        self._parts.model.restart(rows, *self._present(rows))


def kalman_filters(table: TrackTable, state: TrackerState, parts: TrackerParts) -> KalmanFilters:
    """The filters that suit the motion model, of which there may be only one set."""
    kind = ModelFilters if parts.model.kinematic() is None else KalmanFilters
    return kind(table, state, parts)
