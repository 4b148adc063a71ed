"""The `search_track` mode: find new targets, keep the known ones, and find lost ones again.

These are the three modes of the search-and-track planner in P. Skoglar's thesis (Linköping, 2012).
Commands name them `search`, `track` and `reacquire`.
"""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import View
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.common.sweep import StepStareScan
from tracking_core.planning.search.flight import SearchFlightPlanner
from tracking_core.planning.search.jobs import Job, Jobs
from tracking_core.planning.search.tentative import TentativeTracks
from tracking_core.planning.search.track_samples import TargetSamples, TrackSampler
from tracking_core.planning.search.undetected import UndetectedIntensity
from tracking_core.planning.search.view_selection import ViewSelector
from tracking_core.planning.settings import SearchSettings
from tracking_core.planning.strategy import Intent, Mission, Situation

REPLANS = 10
"""Flights that are planned in the time of one horizon."""
LAPS = 2.0
"""Of the sweep, while there is no track and no area. The first may only learn the background."""


class SearchTrack:
    """Takes the view with the most reward per second, stays on it, and chooses again."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(SearchSettings)
        self._undetected, self._jobs = UndetectedIntensity(mission), Jobs(mission)
        self._sampler = TrackSampler(mission)
        self._tentative = TentativeTracks(mission, self._settings.memory)
        self._flight = SearchFlightPlanner(mission, self._settings.hysteresis)
        self._sweep: StepStareScan | None = None
        self._job: Job | None = None
        self._served: list[TargetSamples] = []
        """The tracks that were worth a view when the job began, or only the pinned one."""
        self._next_flight = -np.inf

    def observe(self, stamp: float, view: View) -> None:
        """Clear what the image showed from the search map."""
        self._undetected.observe(stamp, view)

    def plan(self, situation: Situation) -> Intent:
        """Go on with the present view or choose the next, and fly to where more can be seen."""
        mission, rig = self._mission, situation.rig.zoomed(1.0 / situation.zoom)
        view = self._undetected.update(situation, rig)
        if self._settings.targets > 0.0:
            self._undetected.lost(*self._tentative.update(situation, view))
        if self._job is None or self._job.finished(situation, self._undetected.news):
            self._review(situation, view)
            self._job = self._next_job(situation, rig)
        job, (velocity, path) = self._job, self._fly(situation, rig)
        flight = Intent("search", "", velocity=velocity, path=path, ground_map=self._undetected.map)
        if job is None:
            self._sweep = self._sweep or StepStareScan(mission.planner, rig, situation.stamp)
            angles = self._sweep.angles(rig, situation.stamp)
            return replace(flight, reason="Sweeping for a first target.", angles=angles, zoom=1.0)
        if not self._swept:
            self._sweep = None
        aim = np.append(job.ground(situation, mission.period), mission.target_height / 2.0)
        return replace(
            flight, mode=job.mode, reason=job.reason, aim=aim, zoom=job.zoom, target=job.target
        )

    @property
    def _swept(self) -> bool:
        return self._sweep is not None and self._sweep.laps >= LAPS

    def _pinned(self, situation: Situation) -> bool:
        return any(cloud.target.id == situation.pinned for cloud in self._served)

    def _review(self, situation: Situation, view: View) -> None:
        """Record the misses of the job that ends on `view`, and give lost tracks up."""
        if (last := self._job) is not None:
            self._sampler.missed(last.began, last.probabilities, view, situation.tracks)
        clouds = self._sampler.update(situation, self._jobs.glance)
        for points, weights in self._sampler.lost():
            self._undetected.lost(points, weights)
        self._served = [cloud for cloud in clouds if cloud.target.id == situation.pinned] or clouds

    def _next_job(self, situation: Situation, rig: Rig) -> Job | None:
        """None leaves the camera to the sweep."""
        settings, undetected, glance = self._settings, self._undetected, self._jobs.glance
        pinned, vehicle = self._pinned(situation), situation.vehicle
        if not (self._served or undetected.bounded or self._swept):
            return None
        clouds = self._served if pinned else self._served + self._tentative.clouds(glance)
        selector = ViewSelector(
            rig,
            situation.zoom,
            (self._mission.planner.dwell, glance),
            clouds,
            None if pinned else undetected.map,
            settings.share_views,
            None if vehicle is None else vehicle.velocity,
        )
        present = None if self._job is None else self._job.ground(situation, self._mission.period)
        if view := selector.best(situation.budget, present, settings.hysteresis):
            return self._jobs.taking(situation, rig, view, clouds, undetected.map)
        if pinned or (vehicle is not None and (self._served or undetected.bounded)):
            return self._jobs.waiting(situation, rig, self._served, undetected.map)
        return None

    def _fly(self, situation: Situation, rig: Rig) -> tuple[Floats | None, Floats]:
        vehicle, flight_planner, undetected = situation.vehicle, self._flight, self._undetected
        if vehicle is None:
            return None, flight_planner.path
        if situation.stamp >= self._next_flight or (self._served and not len(flight_planner.path)):
            self._next_flight = situation.stamp + flight_planner.horizon / REPLANS
            searching = undetected.bounded and not self._pinned(situation)
            flight_planner.choose(
                situation, rig, self._served, undetected.map if searching else None
            )
        return flight_planner.velocity(vehicle), flight_planner.path
