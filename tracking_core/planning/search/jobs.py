"""What the camera is committed to for a dwell: where it aims meanwhile, at what zoom, and why."""

from dataclasses import dataclass, field, replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import GroundMap
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.schedule import priorities, soft_count
from tracking_core.planning.search.track_samples import TargetSamples
from tracking_core.planning.search.view_selection import CandidateView, least_zoom
from tracking_core.planning.settings import SearchSettings
from tracking_core.planning.strategy import Mission, Situation
from tracking_core.sensing.camera.view import FULL_WIDTH

IN_VIEW = 0.6
"""A track is followed, not searched for, if a view has this fraction of its cloud."""
GLANCE = 0.5
"""Least seconds on a view once the camera is there, unless that is over half a dwell."""


@dataclass(frozen=True)
class Job:
    """One view, from `began` to `until`."""

    mode: str
    reason: str
    began: float
    until: float
    zoom: float
    pinned: int | None
    """The operator's pin when it began."""
    aim: Floats
    """(2,): the ground to look at when it began."""
    velocity: Floats = field(default_factory=lambda: np.zeros(2))
    """(2,): of that ground."""
    target: int | None = None
    followed: dict[int, Floats] = field(default_factory=dict)
    """By id, the tracks that the aim moves with instead, and its offset (2,) from each."""
    probabilities: dict[int, float] = field(default_factory=dict)
    """By id, of detecting a track's target if it is in its cloud."""

    def ground(self, situation: Situation, ahead: float) -> Floats:
        """The ground (2,) to look at, `ahead` seconds from now."""
        aims = [
            target.position + ahead * target.velocity + self.followed[target.id]
            for target in situation.targets
            if target.id in self.followed
        ]
        if aims:
            return np.asarray(sum(aims) / len(aims))
        return self.aim + (situation.stamp + ahead - self.began) * self.velocity

    def finished(self, situation: Situation, news: bool) -> bool:
        """Whether it is done or out of date. `news` of a new track ends a search."""
        tracks = situation.tracks
        if self.pinned != situation.pinned or (news and self.mode == "search"):
            return True
        if self.target is not None:
            if all(target.id != self.target for target in situation.targets):
                return True
            found = (tracks.last_seen[tracks.ids == self.target] > self.began).any()
            if self.mode == "reacquire" and found:
                return True
        return situation.stamp + 1e-6 >= self.until


class Jobs:
    """Makes Jobs. Each `rig` has its widest lens."""

    def __init__(self, mission: Mission) -> None:
        self._planner, self._speed = mission.planner, mission.vehicle.speed
        self._detail = mission.settings(SearchSettings).detail
        self.glance = min(mission.planner.dwell / 2.0, GLANCE)
        """Least seconds on a view once the camera is there."""

    def taking(
        self,
        situation: Situation,
        rig: Rig,
        view: CandidateView,
        clouds: list[TargetSamples],
        undetected: GroundMap,
    ) -> Job:
        """Search, reacquire or track, whichever `view` of these `clouds` earns the most for."""
        stamp = situation.stamp
        job = Job(
            "search",
            f"Searching: {view.probabilities[0]:.2f} of {undetected.values.sum():.1f} undetected "
            "targets are expected in this view.",
            stamp,
            stamp + max(self._planner.dwell, view.travel + self.glance),
            view.zoom,
            situation.pinned,
            view.aim - self.glance * view.velocity,
            view.velocity,
            probabilities={
                cloud.target.id: float(probability / cloud.weights.sum())
                for cloud, probability in zip(clouds, view.probabilities[1:], strict=True)
                if probability > 0.0 and cloud.target.id is not None
            },
        )
        if view.gains.argmax() == 0:
            return job
        cloud = clouds[int(view.gains.argmax()) - 1]
        if (name := cloud.target.id) is None:
            reason = f"Checking a tentative track, {cloud.weights.sum():.0%} likely."
            return replace(job, reason=reason)
        if job.probabilities[name] < IN_VIEW and cloud.unseen > self._planner.timeout:
            reason = (
                f"Looking for {_named(name, situation)} unseen for {cloud.unseen:.0f} s: "
                f"this view has a {job.probabilities[name]:.0%} chance."
            )
            return replace(job, mode="reacquire", reason=reason, target=name)
        tracked = {other.target.id: other for other in clouds if other.target.id is not None}
        return self._following(job, situation, rig, view, name, tracked)

    def waiting(
        self, situation: Situation, rig: Rig, clouds: list[TargetSamples], undetected: GroundMap
    ) -> Job:
        """Nothing can be seen from here: face the next best target, or else the likeliest place."""
        stamp, aim = situation.stamp, undetected.points[undetected.values.argmax()]
        mode, name, reason = "search", None, "Flying to where undetected targets are likeliest."
        if clouds:
            places = np.array([cloud.target.position for cloud in clouds])
            covariances = np.array([cloud.target.covariance for cloud in clouds])
            best = int(priorities(self._planner, rig, self._speed, places, covariances).argmax())
            mode, name, aim = "track", clouds[best].target.id, places[best]
            reason = f"Facing track {name}, which is hidden or out of range."
        zoom = float(least_zoom(rig, aim[None])[0])
        job = Job(mode, reason, stamp, stamp + self.glance, zoom, situation.pinned, aim)
        return job if name is None else replace(job, target=name, followed={name: np.zeros(2)})

    def _following(
        self,
        job: Job,
        situation: Situation,
        rig: Rig,
        view: CandidateView,
        name: int,
        tracked: dict[int, TargetSamples],
    ) -> Job:
        """`job` as one that moves with track `name`, and with the others that are in its view."""
        cloud = tracked[name]
        others = [other for other, p in job.probabilities.items() if p >= IN_VIEW and other != name]
        targets = {member: tracked[member].target for member in (name, *others)}
        offsets = {n: view.aim - t.position - self.glance * t.velocity for n, t in targets.items()}
        if not others and cloud.unseen <= self._planner.timeout:
            offsets[name] = np.zeros(2)
        distance = float(np.linalg.norm(np.append(view.aim, 0.0) - rig.position))
        detailed = self._detail / FULL_WIDTH * distance / rig.reach
        held = soft_count(
            np.array([c.covariance for c in tracked.values()]), self._planner.tolerance
        )
        company = f", with {', '.join(map(str, others))} in view" if others else ""
        error = np.sqrt(np.trace(cloud.covariance))
        reason = (
            f"Following {_named(name, situation)} known to {error:.1f} m{company}. "
            f"Held: {held:.1f} of {len(tracked)}."
        )
        zoom = max(view.zoom, min(detailed, view.narrowest))
        return replace(job, mode="track", reason=reason, zoom=zoom, target=name, followed=offsets)


def _named(name: int, situation: Situation) -> str:
    return f"track {name}, which is pinned," if name == situation.pinned else f"track {name},"
