"""Tracks that go undetected: what misses say of them, when they leave, and where they are shown.

A miss multiplies the density of a state x by 1 - P_D(x), where P_D is the View's probability of
detection. ParticleCoasting applies that to particles. GaussianCoasting keeps the Gaussian, and
takes a track to be wherever a part of it is occluded.
"""

from functools import reduce
from operator import or_

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import PointKind, View
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.association import Association
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.detection import cloud_probabilities, probabilities_at, probed
from tracking_core.trackers.common.hidden import LEAVING, HiddenTracks
from tracking_core.trackers.common.reporting import Estimates, placed, relocate
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.common.table import TrackTable

HIDDEN_AFTER = 0.12
"""Seconds unseen after which a scanner's shadows shape a track."""
LOST = 1.0
"""Seconds unseen after which particles know better than a filter, and a track takes only a
cluster that is obviously its own."""
LEFT = 0.3
"""Existence that a track keeps at each image that it is unseen and outside of."""
BLIND = 0.005
"""Probability of detection under which a place counts as occluded."""


def occluded(view: View, places: Floats, radius: float) -> Bools:
    """Which of `places` (N, P, 2) hide a target of this `radius` from the `view`."""
    probabilities = view.detection_probability(places.reshape(-1, 2), radius)
    return probabilities.reshape(places.shape[:2]) < BLIND


def covered(fields: list[View], places: Floats) -> Bools:
    """Which of `places` (N, 2) lie in any of the `fields`."""
    return reduce(or_, (field.covers(places) for field in fields))


def staying(fields: list[View], places: Floats, interval: float) -> Floats:
    """Chance (N, P) that a target at each of `places` (N, P, 2) does not go for good in a frame."""
    inside = covered(fields, places.reshape(-1, 2))
    outside = np.exp(-min(interval / len(fields), LEAVING) / LEAVING)
    return np.where(inside, 1.0, outside).reshape(places.shape[:2])


def leave_images(state: TrackerState, fields: list[View]) -> None:
    """Where only fixed cameras watch, fade the unseen tracks that are outside all their images."""
    table = state.table
    if fields and not any(field.casts_shadows for field in fields):
        rows = indices(table.last_seen < state.time - 1.5 * state.interval)
        if len(rows):
            inside = covered(fields, table.means[rows, :2])
            table.existence[rows[~inside]] *= LEFT


def withhold(state: TrackerState, estimates: Estimates, rows: Ints, masses: Floats) -> None:
    """Show the hidden `rows` (H,) only if enough of their `masses` is within tracker.max_error."""
    places, walls = estimates.states[:, :2].take(rows, 0), state.sensors.scenery()
    estimates.shown[rows] &= placed(state.table, rows, places, masses, state.time, walls)


class ParticleCoasting:
    """A track that a scanner has lost sight of gets particles, unless its model knows the way."""

    def __init__(self, state: TrackerState, parts: TrackerParts) -> None:
        self._state, self._parts = state, parts
        self.hidden = HiddenTracks()

    def rows(self) -> Ints:
        """Those of the table that have particles."""
        return self.hidden.rows(self._state.table)

    def predict(self, dt: float, elapsed: float) -> None:
        """As in MultiTargetFilter."""
        motion, scale = self._parts.motion, self._state.scale
        noise = motion.noise * scale if elapsed else 0.0
        self.hidden.advance(self._state.table, dt, noise, motion.speed * scale)

    def let_leave(self) -> None:
        """Lower the existence of tracks that may have left the scene."""
        state, hidden, fields = self._state, self.hidden, self._state.sensors.fields()
        if fields and len(hidden):
            hidden.leave(state.table, staying(fields, hidden.particles[:, :, :2], state.interval))
        leave_images(state, fields)

    def detection_probabilities(self, scan: ClusteredMeasurements) -> tuple[Floats, Floats]:
        """P_D of each track, (N,), and of each particle, (H, P)."""
        return cloud_probabilities(self._state.table, self.hidden, scan, self._state.interval)

    def update(
        self, scan: ClusteredMeasurements, association: Association, particle_detection: Floats
    ) -> Ints:
        """Set the tracks' existence, and condition the particles of the unseen ones on the miss.

        The others lose their particles. Returns the rows of those that were lost for long.
        """
        state, table, rows, seen = self._state, self._state.table, self.rows(), association.seen
        if self._parts.model.knows_the_way and len(own := indices(~seen & (table.ids > 0))):
            # While part of a Gaussian is occluded, that is where the target is.
            part = occluded(scan.observation.view, probed(table)[own], scan.sizes.radius)
            least = np.minimum(table.existence[own], np.sqrt(part.mean(axis=1)))
            association.existence[own] = np.maximum(association.existence[own], least)
        table.existence = association.existence
        if not len(rows):
            return rows
        lost = ~seen[rows]
        self.hidden.keep(lost)
        self.hidden.unseen(table, particle_detection.compress(lost, 0))
        return rows[~lost & (state.time - table.last_seen[rows] > LOST)]

    def keep(self, alive: Bools) -> None:
        """Drop the particles of all other rows, before the table does."""
        self.hidden.keep(alive[self.rows()])

    def hide(self, scan: ClusteredMeasurements) -> None:
        """Give particles to the tracks that a scanner has lost sight of."""
        state, table = self._state, self._state.table
        if scan.observation.kind == PointKind.CONTOUR and not self._parts.model.knows_the_way:
            coasting = (table.ids > 0) & (table.last_seen < state.time - HIDDEN_AFTER)
            coasting[self.rows()] = False
            if len(rows := indices(coasting)):
                self.hidden.add(table, rows, self._parts.motion.noise * state.scale)

    def estimate(self) -> Estimates:
        """A track with particles is shown at their mode."""
        estimates = Estimates.of(self._state.table)
        if len(self.hidden):
            rows, states = self.rows(), estimates.states
            modes, masses = self.hidden.likeliest(states[:, :2].take(rows, 0), self._state.reach)
            relocate(states, estimates.covariances, rows, modes)
            withhold(self._state, estimates, rows, masses)
        return estimates


class GaussianCoasting:
    """A hidden track keeps its Gaussian, and is withheld by the same rules as one of particles."""

    def __init__(self, state: TrackerState, parts: TrackerParts) -> None:
        self._state, self._parts = state, parts

    def rows(self) -> Ints:
        """No track has particles."""
        return np.empty(0, np.int64)

    def predict(self, dt: float, elapsed: float) -> None:
        """There are no particles to move."""

    def let_leave(self) -> None:
        """Lower the existence of tracks that may have left the scene."""
        state, table, fields = self._state, self._state.table, self._state.sensors.fields()
        leave_images(state, fields)
        rows = indices(table.last_seen < state.time - HIDDEN_AFTER)
        if len(rows) and any(field.casts_shadows for field in fields):
            places, radius = probed(table)[rows], self._parts.radius * state.scale
            part = np.all([occluded(view, places, radius) for view in fields], axis=0).mean(axis=1)
            existence = table.existence[rows] * staying(fields, places, state.interval).mean(axis=1)
            # Misses do not count while part of it is occluded, so the size of that part must.
            table.existence[rows] = np.minimum(existence, np.where(part, np.sqrt(part), 1.0))

    def detection_probabilities(self, table: TrackTable, scan: ClusteredMeasurements) -> Floats:
        """P_D (N,) of each row: 0 for a coasting one while part of it is occluded."""
        interval, view = self._state.interval, scan.observation.view
        detection = probabilities_at(table, np.empty((0, 1, KINEMATIC)), scan, interval)[0]
        coasting = table.missed | (table.last_seen < self._state.time - interval - HIDDEN_AFTER)
        if len(rows := indices(coasting & (table.ids > 0))):
            part = occluded(view, probed(table)[rows], scan.sizes.radius)
            detection[rows[part.any(axis=1)]] = 0.0
        return detection

    def estimate(self) -> Estimates:
        """The mass within r of the mean of a round Gaussian is 1 - exp(-r^2 / tr P)."""
        state, table = self._state, self._state.table
        estimates = Estimates.of(table)
        if state.sensors.cast_shadows():
            rows = indices(estimates.shown & (table.last_seen < state.time - HIDDEN_AFTER))
            if len(rows):
                masses = -np.expm1(-(state.reach**2) / table.position_variances()[rows])
                withhold(state, estimates, rows, masses)
        return estimates
