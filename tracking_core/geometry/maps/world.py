"""What is known of the ground before any sensor looks: its roads and buildings."""

from dataclasses import dataclass

from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork


@dataclass(frozen=True)
class World:
    """A map in the fixed frame: x east and y north, in metres. `World()` is empty."""

    roads: RoadNetwork | None = None
    buildings: Buildings | None = None
    origin: tuple[float, float] | None = None
    """Latitude and longitude of (0, 0), in degrees on WGS 84, if the map is of a real place."""
    notices: tuple[str, ...] = ()
    """What the user should know of how the map was read."""
    credit: str = ""
    """What its licence asks to be shown with it."""

    def warm_up(self) -> None:
        """Compile or load the kernels that this map needs."""
        if self.roads is not None:
            self.roads.locate(*self.roads.nearest([[0.0, 0.0]]))
        if self.buildings is not None:
            self.buildings.clear([0.0, 0.0, 1.0], [0.0, 0.0, 0.0])
