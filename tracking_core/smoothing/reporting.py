"""Which smoothed states are reported, and what becomes of a target that is hidden at the end."""

import numpy as np

from tracking_core.common.arrays import Ints, indices
from tracking_core.datatypes import Tracks
from tracking_core.extent.choice import shapes_of
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.refit import States
from tracking_core.smoothing.run_statistics import RunStatistics
from tracking_core.trackers.common.cardinality import count_distribution
from tracking_core.trackers.common.sensor_statistics import ACTIVE
from tracking_core.trackers.settings import TrackerSettings

PLACED = 0.7
"""Least probability that a hidden track which is reported lies within tracker.max_error."""


class Reporter:
    """Takes the States of each frame in turn."""

    def __init__(
        self,
        run: RunMeasurements,
        stats: RunStatistics | None,
        owners: Ints,
        outline: OutlineModel,
        extent: ExtentSettings,
        tracker: TrackerSettings,
    ) -> None:
        self._run, self._outline = run, None if extent.model == "point" else outline
        self._widest = tracker.max_error**2 / -np.log1p(-PLACED) if run.has_scanner else np.inf
        self._last_seen = np.full(int(owners.max(initial=0)) + 1, -np.inf)
        self._latest: dict[str, float] = {}
        self._ends: dict[int, list[tuple[int, int, float]]] = {}
        """By frame, the tracks that coast on from it: the id, the causal id, and the existence."""
        self._tails: dict[int, tuple[States, float]] = {}
        causal = paths_of(run.owners)
        for number, path in paths_of(owners).items() if stats else ():
            last = next(iter(path[run.owners[path] > 0][-1:]), None)
            if stats and last is not None and causal[run.owners[last]][-1] == last:
                gone, hidden = (float(each[0]) for each in stats.end_probabilities(run, path[-1:]))
                if hidden > gone:
                    tail = number, int(run.owners[last]), hidden / (hidden + gone)
                    self._ends.setdefault(int(run.scans[path[-1]]), []).append(tail)

    def tracks(self, k: int, states: States) -> Tracks:
        """Between its detections a target certainly exists. After them it is the causal guess."""
        frame, stamp = self._run.frames[k], float(self._run.stamps[k])
        self._last_seen[states.ids[states.seen]] = self._latest[frame.source] = stamp
        variances = states.covariances[:, 0, 0] + states.covariances[:, 1, 1]
        parts = [states.take(indices(states.seen | (variances < self._widest)))]
        existence = [1.0] * len(parts[0].ids)
        for row, number in enumerate(frame.tracks.ids.tolist() if self._tails else ()):
            if number in self._tails:
                last, probability = self._tails[number]
                last.means[0, :KINEMATIC] = frame.tracks.states[row]
                last.covariances[0, :KINEMATIC, :KINEMATIC] = frame.tracks.covariances[row]
                parts.append(last)
                existence.append(probability)
        for number, causal, probability in self._ends.pop(k, ()):
            self._tails[causal] = states.take(indices(states.ids == number)), probability
        states = States(*map(np.concatenate, zip(*parts, strict=True)))
        order = states.ids.argsort()
        ids, _, means, covariances = states.take(order)

        radii, sigmas, headings = shapes_of(self._outline, means, covariances)
        since = min(other for other in self._latest.values() if other > stamp - ACTIVE)
        last_seen, probabilities = self._last_seen[ids], np.array(existence)[order]
        return Tracks(
            stamp,
            ids,
            probabilities,
            means[:, :KINEMATIC].copy(),
            covariances[:, :KINEMATIC, :KINEMATIC].copy(),
            radii,
            sigmas,
            last_seen >= since,
            last_seen,
            count_distribution(probabilities),
            headings=headings,
        )
