"""Which ground `search_track` searches, and the intensity of undetected targets on it."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import GroundMap, View
from tracking_core.motion.settings import MotionSettings
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.grid import SearchGrid
from tracking_core.planning.search.space import (
    SearchSpace,
    along_roads,
    over_area,
    reach_radius,
    within_reach,
)
from tracking_core.planning.settings import SearchSettings
from tracking_core.planning.strategy import Mission, Situation

WALKING = 0.6
"""Metres. Targets of a greater radius keep off footpaths."""


class UndetectedIntensity:
    """The targets that have no track: on the roads, in the area, or else within the camera's reach.

    Call `update` before anything but `observe`.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._settings = mission, mission.settings(SearchSettings)
        self._speed = mission.settings(MotionSettings).speed
        ground = self._ground()
        self.bounded = ground is not None
        """Whether the mission says what ground to search."""
        self._grid = None if ground is None else SearchGrid(ground, self._settings)
        self._anchor: tuple[Floats, float] = np.zeros(2), 0.0
        """If it does not: the middle and the radius of the ground in the grid."""
        self._view: tuple[float, View] | None = None
        self._newest = -1
        self.news = False
        """Whether the last `update` met a new track."""

    @property
    def map(self) -> GroundMap:
        """The expected number at each place."""
        assert self._grid is not None
        return self._grid.map

    def observe(self, stamp: float, view: View) -> None:
        """Clear what an image showed."""
        self._view = stamp, view
        if self._grid is not None:
            self._grid.observe(stamp, view)

    def update(self, situation: Situation, rig: Rig) -> View:
        """Move on to the situation, and give the latest view. `rig` has its widest lens."""
        grid, timeout = self._grid_for(situation, rig), self._mission.planner.timeout
        if self._view is not None and abs(situation.stamp - self._view[0]) <= 2.0 * timeout:
            view = self._view[1]
        else:  # While no real view comes, the commanded one has to stand in for it.
            view = situation.rig.view()
            grid.observe(situation.stamp, view)
        grid.predict(situation.stamp)
        # Ids only rise, so a track that was withheld for a while is no find.
        new = [t.position for t in situation.targets if (t.id or 0) > self._newest]
        self._newest = int(situation.tracks.ids.max(initial=self._newest))
        self.news = bool(new)
        if new:  # Tracks that other sensors start say nothing of how well this search pays.
            grid.found(int(np.count_nonzero(view.detection_probability(np.array(new)) > 0.0)))
        return view

    def lost(self, points: Floats, weights: Floats) -> None:
        """A target has no track any more. It is at `points` (K, 2), with `weights` (K,)."""
        assert self._grid is not None
        self._grid.lost(points, weights)

    def _ground(self) -> SearchSpace | None:
        """The roads in the area, or else all the ground within the mission's bounds."""
        mission, cells = self._mission, self._settings.cells
        roads, ground = mission.world.roads, None
        if roads is not None:
            used = ~roads.tunnel | ~roads.footpath
            if mission.target_radius > WALKING:
                used = ~roads.footpath
            if used.any():
                ground = along_roads(roads.subset(used), mission.area, cells, self._speed)
        if ground is None and (area := mission.bounds) is not None:
            ground = over_area(area, mission.world.buildings, cells, self._speed)
        return ground

    def _grid_for(self, situation: Situation, rig: Rig) -> SearchGrid:
        """If the grid covers the camera's reach, it is laid anew when that has moved."""
        if not self.bounded:
            (middle, before), radius = self._anchor, reach_radius(rig)
            if np.hypot(*(rig.position[:2] - middle)) + abs(radius - before) > 0.5 * before:
                turns = situation.vehicle is not None
                ground = within_reach(rig, turns, self._settings.cells, self._speed)
                self._grid = SearchGrid(ground, self._settings)
                self._anchor = rig.position[:2].copy(), radius
        assert self._grid is not None
        return self._grid
