"""What OpenStreetMap's tags say about a road or a building, in metres and seconds."""

import re

from tracking_core.common.arrays import Floats
from tracking_core.geometry.maps.features import Tags
from tracking_core.geometry.maps.roads import Road

KMH, FOOT, INCH = 1.0 / 3.6, 0.3048, 0.0254
ROADS = {
    "motorway": (7.5, 110.0),
    "trunk": (8.0, 80.0),
    "primary": (8.0, 50.0),
    "secondary": (7.5, 50.0),
    "tertiary": (7.0, 50.0),
    "unclassified": (6.0, 40.0),
    "road": (6.0, 40.0),
    "busway": (6.0, 40.0),
    "residential": (6.0, 30.0),
    "living_street": (5.0, 15.0),
    "service": (4.0, 20.0),
    "track": (3.0, 20.0),
}
"""Width (m) and speed (km/h) by `highway`, where no tag gives them."""
LINK = 4.5, 50.0
FOOTPATHS = {"footway": 2.0, "path": 1.5, "cycleway": 2.5, "bridleway": 2.0, "steps": 2.0}
FOOTPATHS["pedestrian"] = 5.0
WALKING = 1.4
WALLS = {"wall": 2.0, "hedge": 1.5, "city_wall": 6.0}
NOISE_BARRIER = 3.0
"""Heights (m) by `barrier`, where no tag gives them."""
LANE, STOREY = 3.25, 3.0
LENGTHS = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "cm": 0.01, "ft": FOOT, "feet": FOOT}
SPEEDS = {"": KMH, "km/h": KMH, "kmh": KMH, "kph": KMH, "mph": 0.44704, "knot": 1.852 * KMH}
ZONES = {"walk": 7.0, "living_street": 15.0, "urban": 50.0, "rural": 80.0, "none": 130.0}
"""km/h for the words that stand for a limit. Countries differ; these are usual values."""
YES, NO = ("yes", "true", "1"), ("no", "false", "0")
LONGEST = 60
_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"


def is_road(tags: Tags) -> bool:
    """Whether they describe a road or footpath that exists, and not a square."""
    kind = _word(tags, "highway").removesuffix("_link")
    return (kind in ROADS or kind in FOOTPATHS) and _word(tags, "area") not in YES


def is_footpath(tags: Tags) -> bool:
    """Whether cars may not use it."""
    return _word(tags, "highway") in FOOTPATHS


def is_building(tags: Tags) -> bool:
    """Whether they describe a building above the ground."""
    return _set(tags, "building") and _word(tags, "location") != "underground"


def is_wall(tags: Tags) -> bool:
    """Whether they describe a free-standing line that blocks the view."""
    return _word(tags, "barrier") in WALLS


def wall_height(tags: Tags) -> float:
    """Of what `is_wall`."""
    screen = _word(tags, "wall") == "noise_barrier"
    return height(tags) or (NOISE_BARRIER if screen else WALLS[_word(tags, "barrier")])


def level(tags: Tags) -> str:
    """Roads on different levels cross without meeting."""
    return _word(tags, "layer").lstrip("+") or str(_set(tags, "bridge") - _set(tags, "tunnel"))


def is_reversed(tags: Tags) -> bool:
    """Whether it is one-way against the order of its points."""
    return _word(tags, "oneway") in ("-1", "reverse")


def road(points: Floats, tags: Tags) -> Road:
    """The road along `points` (V, 2), which the caller has turned round if it `is_reversed`."""
    kind, width = _word(tags, "highway"), _within(length(_word(tags, "width")), 0.3, 100.0)
    tunnel = _set(tags, "tunnel") or _set(tags, "covered")
    if kind in FOOTPATHS:  # A cycleway's direction does not bind those on foot.
        return Road(points, width or FOOTPATHS[kind], WALKING, footpath=True, tunnel=tunnel)
    usual_width, usual_speed = LINK if kind.endswith("_link") else ROADS[kind]
    lanes = _within(_quantity(_word(tags, "lanes"), {"": 1.0}), 1.0, 30.0)
    limit = _within(speed(_word(tags, "maxspeed")), 0.5, 100.0) or usual_speed * KMH
    sense = _word(tags, "oneway")
    implied = kind == "motorway" or _word(tags, "junction") in ("roundabout", "circular")
    one_way = sense in YES or is_reversed(tags) or (implied and not sense)
    return Road(points, width or lanes * LANE or usual_width, limit, one_way, tunnel=tunnel)


def height(tags: Tags) -> float:
    """A building's height from `height` or its levels, or 0 if they do not say."""
    walls, roof = (
        _within(_quantity(_word(tags, key), {"": 1.0}), 0.1, 200.0)
        for key in ("building:levels", "roof:levels")
    )
    given = length(_word(tags, "height") or _word(tags, "building:height"))
    return _within(given, 0.1, 1000.0) or (STOREY * (walls + roof) if walls else 0.0)


def length(text: str) -> float:
    """Metres in '12', '12.5 m', '40 ft' or 12'6", or 0 if it cannot be read."""
    if feet := re.fullmatch(rf"{_NUMBER} ?['\u2032\u2019](?: ?{_NUMBER} ?[\"\u2033\u201d])?", text):
        return _number(feet[1]) * FOOT + _number(feet[2] or "0") * INCH
    return _quantity(text, LENGTHS)


def speed(text: str) -> float:
    """m/s in '50', '50 km/h', '30 mph', 'fi:urban' or 'de:zone30', or 0 if it cannot be read."""
    text = re.sub(r"^[a-z-]+:(zone:?)?", "", text)
    return ZONES[text] * KMH if text in ZONES else _quantity(text, SPEEDS)


def _quantity(text: str, units: dict[str, float]) -> float:
    """The greatest of values parted by semicolons."""
    parts = (re.fullmatch(rf"{_NUMBER}\s*([a-z/]*?)s?", part.strip()) for part in text.split(";"))
    return max((_number(p[1]) * units.get(p[2], 0.0) for p in parts if p), default=0.0)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _within(value: float, low: float, high: float) -> float:
    return value if low <= value <= high else 0.0


def _word(tags: Tags, key: str) -> str:
    return tags.get(key, "")[:LONGEST].strip().lower()


def _set(tags: Tags, key: str) -> bool:
    return _word(tags, key) not in ("", *NO)
