"""The `search_track` mode: find new targets, keep the known ones, and find lost ones again.

These are the three modes of the search-and-track planner in P. Skoglar's thesis (Linköping, 2012).
Commands name them `search`, `track` and `reacquire`.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.datatypes import GroundMap, View
from tracking_core.planning.clouds import Cloud, Clouds
from tracking_core.planning.leads import Leads
from tracking_core.planning.looks import Look, Looks
from tracking_core.planning.rig import Rig
from tracking_core.planning.schedule import priorities, soft_count
from tracking_core.planning.search_grid import SearchGrid
from tracking_core.planning.search_ground import (
    Ground,
    along_roads,
    over_area,
    reach_radius,
    within_reach,
)
from tracking_core.planning.settings import SearchSettings
from tracking_core.planning.strategy import Intent, Mission, Situation
from tracking_core.planning.sweep import Sweep
from tracking_core.planning.vantage import Vantage
from tracking_core.sensing.camera_view import FULL_WIDTH
from tracking_core.trackers.settings import MotionSettings

IN_VIEW = 0.6
"""A track is followed, not searched for, if a view has this share of its cloud."""
GLANCE = 0.5
"""Least seconds on a view once the camera is there, unless that is over half a dwell."""
REPLANS = 10
"""Flights that are planned in the time of one horizon."""
WALKING = 0.6
"""Metres. Targets of a greater radius keep off footpaths."""
LAPS = 2.0
"""Of the sweep, while there is no track and no area. The first may only learn the background."""


@dataclass
class Job:
    """The view that the camera is committed to."""

    mode: str
    reason: str
    began: float
    arrives: float
    until: float
    zoom: float
    aim: Floats
    """(2,): at `began`, or relative to the mean of the `followed` tracks."""
    velocity: Floats
    target: int | None
    followed: tuple[int, ...]
    chances: dict[int, float]
    pinned: int | None


class SearchTrack:
    """Takes the view with the most reward per second, stays on it, and chooses again."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(SearchSettings)
        self._glance = min(mission.planner.dwell / 2.0, GLANCE)
        self._speed = mission.settings(MotionSettings).speed
        self._clouds = Clouds(self._settings, mission.planner.tolerance, self._speed)
        self._leads = Leads(mission, self._settings.memory)
        self._vantage = Vantage(mission, self._settings.hysteresis)
        ground = self._ground()
        self._bounded = ground is not None
        self._grid = None if ground is None else SearchGrid(ground, self._settings)
        self._anchor = np.zeros(2), 0.0
        """Without roads or an area: the middle and the radius of the ground in the grid."""
        self._sweep: Sweep | None = None
        self._job: Job | None = None
        self._latest: list[Cloud] = []
        self._known: set[int] = set()
        self._view: tuple[float, View] | None = None
        self._next_flight = -np.inf

    def observe(self, stamp: float, view: View) -> None:
        """Clear what the image showed from the search map."""
        self._view = stamp, view
        if self._grid is not None:
            self._grid.observe(stamp, view)

    def plan(self, situation: Situation) -> Intent:
        """Go on with the present view or choose the next, and fly to where more can be seen."""
        stamp, rig = situation.stamp, situation.rig.zoomed(1.0 / situation.zoom)
        grid, view = self._grid_for(situation, rig), self._latest_view(situation)
        grid.predict(stamp)
        self._count_finds(situation, grid, view)
        grid.lost(*self._leads.update(situation))
        if self._job is None or self._finished(self._job, situation):
            self._job = self._next_job(situation, rig, grid, view)
        velocity, path = self._fly(situation, rig, grid.map)
        job = self._job
        if job is None:
            self._sweep = self._sweep or Sweep(self._mission.planner, rig, stamp)
            angles, reason = self._sweep.angles(rig, stamp), "Sweeping for a first target."
            return Intent("search", reason, None, angles, 1.0, None, velocity, path, None, grid.map)
        if self._sweep is not None and self._sweep.laps < LAPS:
            self._sweep = None
        aim = np.append(self._aim(job, situation), self._mission.target_height / 2.0)
        return Intent(
            job.mode, job.reason, aim, None, job.zoom, None, velocity, path, job.target, grid.map
        )

    def _ground(self) -> Ground | None:
        """The roads in the area, or else all the ground within the mission's bounds."""
        mission, cells = self._mission, self._settings.cells
        roads, area, ground = mission.world.roads, mission.area, None
        if roads is not None:
            used = ~roads.tunnel | ~roads.footpath
            if mission.target_radius > WALKING:
                used = ~roads.footpath
            if used.any():
                ground = along_roads(roads.subset(used), area, cells, self._speed)
        area = mission.bounds
        if ground is None and area is not None:
            ground = over_area(area, mission.world.buildings, cells, self._speed)
        return ground

    def _grid_for(self, situation: Situation, rig: Rig) -> SearchGrid:
        """The search map. If it covers the camera's reach, it is laid anew when that has moved."""
        if not self._bounded:
            (middle, before), radius = self._anchor, reach_radius(rig)
            if np.hypot(*(rig.position[:2] - middle)) + abs(radius - before) > 0.5 * before:
                turns = situation.vehicle is not None
                ground = within_reach(rig, turns, self._settings.cells, self._speed)
                self._grid = SearchGrid(ground, self._settings)
                self._anchor = rig.position[:2].copy(), radius
        assert self._grid is not None
        return self._grid

    def _latest_view(self, situation: Situation) -> View:
        """The last real view. While none comes, the commanded one has to stand in for it."""
        timeout = self._mission.planner.timeout
        if self._view is not None and abs(situation.stamp - self._view[0]) <= 2.0 * timeout:
            return self._view[1]
        view = situation.rig.view()
        if self._grid is not None:
            self._grid.observe(situation.stamp, view)
        return view

    def _count_finds(self, situation: Situation, grid: SearchGrid, view: View) -> None:
        """Tracks that other sensors start say nothing of how well this camera's search pays."""
        new = [target.position for target in situation.targets if target.id not in self._known]
        self._known = set(situation.tracks.ids.tolist())
        if new and self._job is not None:
            grid.found(int(np.count_nonzero(view.detection_probability(np.array(new)) > 0.0)))

    def _finished(self, job: Job, situation: Situation) -> bool:
        stamp, tracks = situation.stamp, situation.tracks
        if job.pinned != situation.pinned:
            return True
        if job.target is not None:
            if all(target.id != job.target for target in situation.targets):
                return True
            found = (tracks.last_seen[tracks.ids == job.target] > job.began).any()
            if job.mode == "reacquire" and found:
                return True
        return stamp + 1e-6 >= job.until

    def _next_job(self, situation: Situation, rig: Rig, grid: SearchGrid, view: View) -> Job | None:
        """None leaves the camera to the sweep."""
        settings, planner, last = self._settings, self._mission.planner, self._job
        if last is not None:
            self._clouds.missed(last.began, last.chances, view, situation.tracks)
        self._latest = clouds = self._clouds.update(situation, self._glance)
        for points, weights in self._clouds.lost():
            grid.lost(points, weights)
        if not (clouds or self._bounded or (self._sweep and self._sweep.laps >= LAPS)):
            return None
        pinned = [cloud for cloud in clouds if cloud.target.id == situation.pinned]
        self._latest = clouds = pinned or clouds
        if not pinned:
            clouds = clouds + self._leads.clouds(self._glance)
        times, unfound = (planner.dwell, self._glance), None if pinned else grid.map
        velocity = None if situation.vehicle is None else situation.vehicle.velocity
        looks = Looks(rig, situation.zoom, times, clouds, unfound, settings.share_views, velocity)
        present = None if last is None else self._aim(last, situation)
        look = looks.best(situation.budget, present, settings.hysteresis)
        if look is not None:
            return self._job_for(situation, rig, look, clouds, grid.map)
        return self._waiting(situation, rig, looks, self._latest, grid.map)

    def _job_for(
        self, situation: Situation, rig: Rig, look: Look, clouds: list[Cloud], unfound: GroundMap
    ) -> Job:
        stamp = situation.stamp
        chances = {
            int(cloud.target.id or 0): float(chance / cloud.weights.sum())
            for cloud, chance in zip(clouds, look.chances[1:], strict=True)
            if chance > 0.0 and cloud.target.id is not None
        }
        arrives = stamp + look.travel
        job = Job(
            "search",
            f"Searching: {look.chances[0]:.2f} of {unfound.values.sum():.1f} unfound targets "
            "are expected in this view.",
            stamp,
            arrives,
            max(stamp + self._mission.planner.dwell, arrives + self._glance),
            look.zoom,
            look.aim - self._glance * look.velocity,
            look.velocity,
            None,
            (),
            chances,
            situation.pinned,
        )
        if look.gains.argmax() > 0:
            self._serve(job, situation, rig, look, clouds)
        return job

    def _serve(
        self, job: Job, situation: Situation, rig: Rig, look: Look, clouds: list[Cloud]
    ) -> None:
        """Make `job` one that follows tracks, or looks for one, whichever its view is good for."""
        cloud = clouds[int(look.gains.argmax()) - 1]
        if cloud.target.id is None:
            job.reason = f"Checking a possible target, {cloud.weights.sum():.0%} likely."
            return
        clouds = [other for other in clouds if other.target.id is not None]
        job.target = name = cloud.target.id
        pinned = ", which is pinned" if name == situation.pinned else ""
        if job.chances[name] < IN_VIEW and cloud.unseen > self._mission.planner.timeout:
            job.mode = "reacquire"
            job.reason = (
                f"Looking for track {name}{pinned}, unseen for {cloud.unseen:.0f} s: "
                f"this view has a {job.chances[name]:.0%} chance."
            )
            return
        others = [other for other, chance in job.chances.items() if chance >= IN_VIEW]
        job.mode, job.followed = "track", tuple(dict.fromkeys([name, *others]))
        members = [c.target for c in clouds if c.target.id in job.followed]
        middle = np.mean([m.position + self._glance * m.velocity for m in members], axis=0)
        alone = len(members) == 1 and cloud.unseen <= self._mission.planner.timeout
        job.aim = np.zeros(2) if alone else look.aim - middle
        distance = float(np.linalg.norm(np.append(look.aim, 0.0) - rig.position))
        detailed = self._settings.detail / FULL_WIDTH * distance / rig.reach
        job.zoom = max(look.zoom, min(detailed, look.narrowest))
        held = soft_count(np.array([c.covariance for c in clouds]), self._mission.planner.tolerance)
        company = ", ".join(map(str, job.followed[1:]))
        job.reason = (
            f"Following track {name}{pinned}, known to {np.sqrt(np.trace(cloud.covariance)):.1f} m"
            f"{company and ', with ' + company + ' in view'}. Held: {held:.1f} of {len(clouds)}."
        )

    def _waiting(
        self, situation: Situation, rig: Rig, looks: Looks, clouds: list[Cloud], unfound: GroundMap
    ) -> Job | None:
        """Nothing can be seen from here: face what the vehicle is flying to, or the pinned track."""
        planner, speed = self._mission.planner, self._mission.vehicle.speed
        pinned = bool(clouds) and clouds[0].target.id == situation.pinned
        if not pinned and (situation.vehicle is None or not (clouds or self._bounded)):
            return None
        name, reason = None, "Flying to where unfound targets are likeliest."
        aim = unfound.points[unfound.values.argmax()]
        if clouds:
            places = np.array([cloud.target.position for cloud in clouds])
            covariances = np.array([cloud.target.covariance for cloud in clouds])
            best = int(priorities(planner, rig, speed, places, covariances).argmax())
            name, aim = clouds[best].target.id, places[best]
            reason = f"Facing track {name}, which is hidden or out of range."
        stamp, still, zoom = situation.stamp, np.zeros(2), float(looks.least_zoom(aim[None])[0])
        mode, followed = ("search", ()) if name is None else ("track", (name,))
        until, aim = stamp + self._glance, still if followed else aim
        return Job(
            mode,
            reason,
            stamp,
            stamp,
            until,
            zoom,
            aim,
            still,
            name,
            followed,
            {},
            situation.pinned,
        )

    def _aim(self, job: Job, situation: Situation) -> Floats:
        """The ground (2,) to look at, one planning period from now."""
        period = self._mission.period
        if not job.followed:
            return job.aim + (situation.stamp + period - job.began) * job.velocity
        members = [target for target in situation.targets if target.id in job.followed]
        if not members:
            return self._aimed
        ahead = sum(member.position + period * member.velocity for member in members) / len(members)
        self._aimed = np.asarray(ahead + job.aim)
        return self._aimed

    def _fly(
        self, situation: Situation, rig: Rig, unfound: GroundMap
    ) -> tuple[Floats | None, Floats]:
        vehicle, vantage = situation.vehicle, self._vantage
        if vehicle is None:
            return None, vantage.path
        if situation.stamp >= self._next_flight or (self._latest and not len(vantage.path)):
            self._next_flight = situation.stamp + self._mission.planner.horizon / REPLANS
            pinned = any(cloud.target.id == situation.pinned for cloud in self._latest)
            vantage.choose(
                situation, rig, self._latest, unfound if self._bounded and not pinned else None
            )
        return vantage.velocity(vehicle), vantage.path
