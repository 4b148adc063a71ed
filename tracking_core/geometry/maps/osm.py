"""Roads and buildings from OpenStreetMap's XML and PBF files."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from xml.parsers import expat

import numpy as np

from tracking_core.errors import InputError
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.maps.features import BuildingFootprint, Features, Line, check_count
from tracking_core.geometry.maps.tags import is_building, is_road, is_wall

MAX_MEMBERS = 1000
"""Of one building."""
CREDIT = "Map data © OpenStreetMap contributors, ODbL"
CLIPPED_ROADS = "roads are cut where the file lacks their nodes"
CLIPPED_BUILDINGS = "buildings lack part of their outline"
LOST_BUILDINGS = "buildings with no usable outline are left out"


@dataclass
class _Element:
    """A way, with the ids of its nodes, or a relation, with those of its outer and inner ways."""

    refs: list[int] = field(default_factory=list)
    inners: list[int] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)


@dataclass
class _Extract:
    nodes: dict[int, tuple[float, float]] = field(default_factory=dict)
    ways: dict[int, _Element] = field(default_factory=dict)
    relations: dict[int, _Element] = field(default_factory=dict)


def read_xml(text: str) -> Features:
    """Raises InputError, with a message that goes on from the file's name."""
    parser, extract, current, rooted = expat.ParserCreate(), _Extract(), _Element(), False

    def start(name: str, values: dict[str, str]) -> None:
        nonlocal current, rooted
        if not rooted and name != "osm":
            raise InputError(f"it holds <{name[:40]}>, not <osm>. Give an OpenStreetMap export.")
        rooted = True
        if name == "tag":
            current.tags[values["k"]] = values["v"]
        elif name == "nd" and "ref" in values:
            current.refs.append(int(values["ref"]))
            if "lat" in values:  # Overpass's `out geom`.
                extract.nodes[current.refs[-1]] = float(values["lon"]), float(values["lat"])
        elif name == "member" and values.get("type") == "way":
            members = current.inners if values.get("role") == "inner" else current.refs
            members.append(int(values["ref"]))
        elif name in ("node", "way", "relation", "changeset"):
            current = _Element()
            if values.get("action") == "delete" or values.get("visible") == "false":
                return
            if name == "node":
                extract.nodes[int(values["id"])] = float(values["lon"]), float(values["lat"])
            elif name != "changeset":
                table = extract.ways if name == "way" else extract.relations
                # Overpass's `out skel` repeats an element without its tags.
                current.tags = table.get(int(values["id"]), current).tags
                table[int(values["id"])] = current

    def refuse(*_: object) -> None:
        raise InputError("it declares XML entities, which no map needs. Export it again.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        fault = f"is not valid XML ({expat.ErrorString(error.code)})"
    except KeyError as error:
        fault = f"lacks the attribute {error}"
    except ValueError:
        fault = "has an id or a coordinate that is not a plain number"
    else:
        return _features(extract)
    line = parser.CurrentLineNumber + skipped
    raise InputError(f"line {line} {fault}. Correct it, or export the map again.")


def read_pbf(data: bytes) -> Features:
    """Raises InputError, with a message that goes on from the file's name."""
    try:
        import osmium  # Only this format needs it.
    except ImportError:
        raise InputError("PBF files need a library. Run `pip install osmium`.") from None
    extract, points = _Extract(), 0
    try:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf")):
            if isinstance(item, osmium.osm.OSMObject) and item.deleted:
                points += 1
            elif isinstance(item, osmium.osm.Node):
                extract.nodes[item.id] = item.lon, item.lat
                points += 1
            elif isinstance(item, osmium.osm.Way):
                refs = [node.ref for node in item.nodes]
                extract.ways[item.id] = _Element(refs, tags=dict(item.tags))
                points += 1 + len(refs)
            elif isinstance(item, osmium.osm.Relation):
                ways = [(m.ref, m.role == "inner") for m in item.members if m.type == "w"]
                outers, inners = ([ref for ref, inner in ways if inner == k] for k in (False, True))
                extract.relations[item.id] = _Element(outers, inners, dict(item.tags))
                points += 1 + len(ways)
            check_count(points // 2)  # Most points come twice: as a node, and in a way.
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"it is damaged ({str(error)[:80]}). Download it again.") from None
    return _features(extract)


def _features(extract: _Extract) -> Features:
    features, nodes, ways = Features(credit=CREDIT), extract.nodes, extract.ways
    buildings = [
        relation
        for _, relation in sorted(extract.relations.items())
        if relation.tags.get("type") == "multipolygon" and is_building(relation.tags)
    ]
    members = [ways[w] for each in buildings for w in each.refs + each.inners if w in ways]
    check_count(sum(len(way.refs) for way in (*ways.values(), *members)))
    outers = {way for relation in buildings for way in relation.refs}
    for number, way in sorted(ways.items()):
        if is_road(way.tags):
            features.flaws[CLIPPED_ROADS] += not all(ref in nodes for ref in way.refs)
            features.lines += _pieces(way, extract)
        elif is_building(way.tags) and number not in outers:
            buildings.append(_Element([number], tags=way.tags))
        elif is_wall(way.tags):
            features.walls += _pieces(way, extract)
    for building in buildings:
        _add_building(features, building, extract)
    return features


def _pieces(way: _Element, extract: _Extract) -> Iterator[Line]:
    """Its runs of known nodes. To bridge a gap would invent a road."""
    for known, group in groupby(way.refs, extract.nodes.__contains__):
        if known and len(refs := list(group)) > 1:
            yield Line(np.array([extract.nodes[ref] for ref in refs]), list(refs), way.tags)


def _add_building(features: Features, building: _Element, extract: _Extract) -> None:
    nodes, ways = extract.nodes, extract.ways
    if len(building.refs) + len(building.inners) > MAX_MEMBERS:
        features.flaws[LOST_BUILDINGS] += 1
        return
    whole, rings = all(way in ways for way in building.refs), []
    for members in (building.refs, building.inners):
        loops = _loops([ways[way].refs for way in dict.fromkeys(members) if way in ways])
        known = [[nodes[ref] for ref in loop if ref in nodes] for loop in loops]
        whole &= sum(map(len, known)) == sum(map(len, loops))
        rings.append([np.array(ring) for ring in known if len(set(ring)) > 2])
    features.flaws[CLIPPED_BUILDINGS if rings[0] else LOST_BUILDINGS] += not (whole and rings[0])
    # An island in a courtyard may have one of its own, so each goes to the least outline round it.
    outlines = (
        sorted(rings[0], key=lambda ring: float(np.ptp(ring[:, 0]))) if rings[1] else rings[0]
    )
    footprints = [BuildingFootprint([outline], building.tags) for outline in outlines]
    # Coordinates that are not finite are refused later, with the place named.
    shapes = [shapely.Polygon(np.nan_to_num(ring)) for ring in outlines] if rings[1] else []
    for hole in rings[1]:
        if (around := shapely.contains_xy(shapes, *hole[:2].mean(axis=0))).any():
            footprints[around.argmax()].rings.append(hole)
    features.footprints += footprints


def _loops(ways: list[list[int]]) -> list[list[int]]:
    """The closed rings that ways make, end to end and in either sense. The rest is dropped."""
    left = {number: way for number, way in enumerate(ways) if len(way) > 1}
    at = defaultdict(list)
    for number, way in left.items():
        at[way[0]].append(number)
        at[way[-1]].append(number)
    loops = []
    while left:
        loop = list(left.pop(next(iter(left))))
        while loop[0] != loop[-1] and at[loop[-1]]:
            if way := left.pop(at[loop[-1]].pop(), []):
                loop += way[1:] if way[0] == loop[-1] else way[-2::-1]
        if loop[0] == loop[-1]:
            loops.append(loop[:-1])
    return loops
