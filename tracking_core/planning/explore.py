"""The `explore` mode: see every point of the ground from enough sides to fix it in space."""

from tracking_core.datatypes import GroundMap, View
from tracking_core.planning.explore_settings import ExploreSettings
from tracking_core.planning.information_map import InformationMap, ground_points
from tracking_core.planning.strategy import Intent, Mission, Situation


class Explore:
    """Keeps the information map."""

    def __init__(self, mission: Mission) -> None:
        self._sigma = mission.camera.pointing_sigma
        self._map = InformationMap(ground_points(mission), mission.settings(ExploreSettings))

    def observe(self, stamp: float, view: View) -> None:
        """Book one image."""
        self._map.book(view, self._sigma)

    def plan(self, situation: Situation) -> Intent:
        """Hold, and show the map."""
        ground_map = GroundMap("information", self._map.points, self._map.errors())
        return Intent("explore", "Mapping what is in view.", ground_map=ground_map)
