"""What a map file holds, whatever its format, before it is placed in a metric frame."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_MAP_POINTS
from tracking_core.errors import InputError

CUT_IT = "Cut out the part that you need, as with `osmium extract --bbox`."

Tags = Mapping[str, str]


@dataclass(frozen=True)
class Line:
    """`points` (V, 2) of longitude and latitude. Lines meet where they share `nodes`."""

    points: Floats
    nodes: list[Hashable]
    tags: Tags


@dataclass(frozen=True)
class BuildingFootprint:
    """A building's outline and then its courtyards, each (V, 2) of longitude and latitude."""

    rings: list[Floats]
    tags: Tags


@dataclass
class Features:
    """The contents of one file. `flaws` counts things by what is to be said of them."""

    lines: list[Line] = field(default_factory=list)
    footprints: list[BuildingFootprint] = field(default_factory=list)
    walls: list[Line] = field(default_factory=list)
    flaws: Counter[str] = field(default_factory=Counter)
    drawn: bool = False
    """Whether lines may meet without sharing a node, as in a format that has no topology."""
    credit: str = ""


def check_count(points: int) -> None:
    """Raises InputError if a map of so many points is too large to use."""
    if points > MAX_MAP_POINTS:
        raise InputError(f"it has more than {MAX_MAP_POINTS:,} points. {CUT_IT}")
