"""From the `map` settings to a World."""

from functools import lru_cache

from tracking_core.errors import InputError
from tracking_core.geometry.map_settings import MapSettings
from tracking_core.geometry.towns import generate_town
from tracking_core.geometry.world import World

_town = lru_cache(4)(generate_town)


def load_world(settings: MapSettings) -> World:
    """The map that the settings name. Raises InputError if it cannot be used."""
    if not settings.file:
        return World()
    name, colon, seed = settings.file.partition(":")
    if name == "town":
        if colon and not (seed.isdecimal() and len(seed) < 20):
            raise InputError("map.file: a town's seed is a whole number, as in town:7.")
        return _town(int(seed or 0))
    raise InputError("map.file: use town or town:SEED.")
