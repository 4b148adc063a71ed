"""Where each known target may be, as a cloud of weighted samples, and when to stop looking for it.

A view that misses a track scales each sample by 1 - MISS_CONFIDENCE PD, the negative information
of P. Skoglar's thesis (Linköping, 2012). With m the probability that all views since its last
detection would have missed it, and a = OUTSIDE, the target is still in its cloud with probability

    (1 - a) m / ((1 - a) m + a)
"""

from dataclasses import dataclass, field

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.resampling import resample
from tracking_core.datatypes import Tracks, View
from tracking_core.motion.settings import MotionSettings
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.safety.screening import plausible, usable_particles
from tracking_core.planning.search.schedule import rewards
from tracking_core.planning.settings import SearchSettings
from tracking_core.planning.strategy import Mission, Situation, Target

SAMPLES = 40
MAX_CLOUDS = 24
"""With more tracks, a plan considers the nearest."""
MISS_CONFIDENCE = 0.9
"""Fraction of a view's detection probability that is believed when nothing shows up."""
OUTSIDE = 0.05
"""Probability that a target is nowhere in its cloud to begin with."""
MIN_CONTAINMENT = 0.2
"""A track is given up once its target is less likely than this to be in its cloud."""
ESTABLISHED = 1.0
"""Seconds of detections after which a track that ends is taken to leave a target behind."""


def _unit_normal(count: int) -> Floats:
    """Evenly spread points (count, 2) with mean 0 and covariance I."""
    radii = np.sqrt(-2.0 * np.log((np.arange(count // 2) + 0.5) / (count // 2)))
    angles = np.pi * (3.0 - np.sqrt(5.0)) / 2.0 * np.arange(count // 2)
    half = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([half, -half])
    return np.asarray(points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T)


UNIT_NORMAL = _unit_normal(SAMPLES)


@dataclass(frozen=True)
class TargetSamples:
    """One track, a short while from now."""

    target: Target
    points: Floats
    """(K, 2)."""
    velocities: Floats
    """(K, 2)."""
    weights: Floats
    """(K,): they sum to the probability that a target is there at all."""
    covariance: Floats
    """(2, 2)."""
    reward: float
    """What seeing it would add to the soft count of tracked targets."""
    unseen: float
    """Seconds since its last detection."""


@dataclass
class _History:
    first_seen: float
    last_seen: float
    missed: float = 1.0
    """Probability that all views since then would have missed a target in the cloud."""
    left: Floats = field(default_factory=lambda: np.ones(SAMPLES))
    """The same for each sample of a covariance. A particle filter keeps that account itself."""
    cloud: TargetSamples | None = None
    given_up: bool = False

    @property
    def containment(self) -> float:
        there = (1.0 - OUTSIDE) * self.missed
        return there / (there + OUTSIDE) / (1.0 - OUTSIDE)


class TrackSampler:
    """Samples the tracks, and remembers the views that did not find them."""

    def __init__(self, mission: Mission) -> None:
        self._settings = mission.settings(SearchSettings)
        self._tolerance = mission.planner.tolerance
        self._drift = min(self._tolerance / mission.settings(MotionSettings).speed, 5.0)
        self._pointing = mission.camera.pointing_sigma
        self._histories: dict[int, _History] = {}
        self._lost: list[tuple[Floats, Floats]] = []

    def missed(
        self, since: float, probabilities: dict[int, float], view: View, tracks: Tracks
    ) -> None:
        """End a view that began at `since`, with `probabilities` by track id, on `view`."""
        found = set(tracks.ids[tracks.last_seen > since].tolist())
        for name, probability in probabilities.items():
            history = self._histories.get(name)
            if history is None or history.cloud is None or name in found:
                continue
            history.missed *= 1.0 - MISS_CONFIDENCE * probability
            shown = np.nan_to_num(view.detection_probability(history.cloud.points))
            # Targets wander into what was cleared, so it is not cleared for good.
            history.left = history.left**0.8 * (1.0 - MISS_CONFIDENCE * shown)

    def update(self, situation: Situation, lead_time: float) -> list[TargetSamples]:
        """The tracks that are worth looking for, `lead_time` seconds from now."""
        tracks, targets = situation.tracks, situation.targets
        rows = {name: row for row, name in enumerate(tracks.ids.tolist())}
        for name in [name for name in self._histories if name not in rows]:
            self._hand_over(self._histories.pop(name))
        if len(targets) > MAX_CLOUDS:
            far = np.linalg.norm(situation.people - situation.rig.position[:2], axis=1)
            far[[target.id == situation.pinned for target in targets]] = -1.0
            targets = [targets[k] for k in np.argsort(far, kind="stable")[:MAX_CLOUDS]]
        clouds = []
        for target in targets:
            assert target.id is not None
            row = rows[target.id]
            seen = float(tracks.last_seen[row])
            seen = min(seen, situation.stamp) if np.isfinite(seen) else situation.stamp
            history = self._histories.setdefault(target.id, _History(seen, seen))
            if seen > history.last_seen:
                history = self._histories[target.id] = _History(history.first_seen, seen)
            pinned = target.id == situation.pinned
            if history.given_up and not pinned:
                continue
            history.cloud = self._sample(situation, target, row, history, lead_time)
            lost = (
                history.containment < MIN_CONTAINMENT
                or history.cloud.unseen > self._settings.give_up
            )
            if lost and not pinned:
                self._hand_over(history)
            else:
                clouds.append(history.cloud)
        return clouds

    def lost(self) -> list[tuple[Floats, Floats]]:
        """Points and weights of the tracks that ended or were given up since last asked."""
        lost, self._lost = self._lost, []
        return lost

    def _hand_over(self, history: _History) -> None:
        if history.cloud is not None and not history.given_up:
            real = min((history.last_seen - history.first_seen) / ESTABLISHED, 1.0)
            self._lost.append((history.cloud.points, real * history.cloud.weights))
        history.given_up = True

    def _sample(
        self, situation: Situation, target: Target, row: int, history: _History, lead_time: float
    ) -> TargetSamples:
        tracks = situation.tracks
        ahead = situation.stamp + lead_time - tracks.stamp
        particles = usable_particles(tracks, row)
        weights: Floats = np.ones(SAMPLES)
        if particles is not None:
            drawn = particles[0][resample(particles[1], SAMPLES)]
            points, velocities = drawn[:, :2] + ahead * drawn[:, 2:], drawn[:, 2:]
            offsets = points - points.mean(axis=0)
            covariance = offsets.T @ offsets / SAMPLES
            speed_variance = float(velocities.var(axis=0).sum())
        else:
            step, full = np.hstack([np.eye(2), ahead * np.eye(2)]), tracks.covariances[row]
            grown = step @ full @ step.T if plausible(full) else target.covariance
            variances, axes = np.linalg.eigh(grown)
            root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
            points = target.position + lead_time * target.velocity + UNIT_NORMAL @ root
            velocities, covariance = np.tile(target.velocity, (SAMPLES, 1)), root @ root
            weights = history.left + 1e-9
            speed_variance = abs(float(np.trace(full[2:, 2:]))) if plausible(full) else 0.0
        existence = float(np.clip(np.nan_to_num(tracks.existence[row]), 0.01, 1.0))
        weights = weights * (existence * max(history.containment, MIN_CONTAINMENT) / weights.sum())
        # A new track is well placed, but is soon lost unless its velocity is learned too.
        soon = covariance + 0.5 * speed_variance * self._drift**2 * np.eye(2)
        reward = float(rewards(soon[None], self._attainable(situation.rig, target))[0])
        unseen = situation.stamp - history.last_seen
        return TargetSamples(target, points, velocities, weights, covariance, reward, unseen)

    def _attainable(self, rig: Rig, target: Target) -> float:
        """The tolerance, or the error of one detection from here if that is greater.

        Otherwise a far track would never be good enough, and would keep the camera to itself.
        """
        height = max(float(rig.position[2]), rig.target_radius)
        square = float(np.square(target.position - rig.position[:2]).sum()) + height**2
        return max(self._tolerance, self._pointing * square / height)
