"""Settings of the map of roads and buildings."""

import re

from pydantic import field_validator

from tracking_core.common.declare import Group, setting


class MapSettings(Group):
    """The `map` group."""

    file: str = setting(
        "", "Roads and buildings: a .osm, .osm.pbf or .geojson file, or `town` or `town:SEED`."
    )
    origin: tuple[float, ...] = setting(
        (), "[latitude, longitude] of the fixed frame's origin. Empty: the map's middle.", "degrees"
    )
    size: float = setting(
        0.0, "Side of the square round the origin that is kept of a file. 0: all.", "m", 0.0, 1e5
    )
    footpaths: bool = setting(True, "Whether footpaths count as roads. Turn it off for vehicles.")
    building_height: float = setting(
        8.0, "Height of a building for which the map gives none.", "m", 0.1, 1000.0
    )

    @field_validator("origin", mode="before")
    @classmethod
    def _check_origin(cls, given: object) -> list[float]:
        try:
            angles = [float(word) for word in re.findall(r"[^\s,;()\[\]']+", str(given))]
        except ValueError:
            angles = [float("nan")]
        if angles and not (len(angles) == 2 and abs(angles[0]) <= 90 and abs(angles[1]) <= 180):
            raise ValueError("Write latitude, then longitude, in degrees, as in [60.53, 26.95].")
        return angles
