"""Roads and buildings from GeoJSON (RFC 7946), whose properties are read as OpenStreetMap tags."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry.maps import tags as map_tags
from tracking_core.geometry.maps.features import (
    BuildingFootprint,
    Features,
    Line,
    Tags,
    check_count,
)

DEGREES = re.compile(r"CRS:?84|\b4326$|\b4979$")
SAME_PLACE = 1e-8
"""Degrees, about a millimetre."""
OTHER_LINES = "lines are left out, since their `highway` property names no road"
OTHER_POLYGONS = "polygons are left out, since they have no `building` or `height` property"

Shape = tuple[list[Floats], Tags]


def read_geojson(text: str) -> Features:
    """Raises InputError, with a message that goes on from the file's name."""
    lines: list[Shape] = []
    polygons: list[Shape] = []
    points = 0
    for number, feature in enumerate(_features(text), 1):
        try:
            tags = _tags(feature.get("properties") or {})
            for kind, parts in _geometries(feature.get("geometry", feature)):
                arrays = [_points(part, 3 if kind == "Polygon" else 2) for part in parts]
                (polygons if kind == "Polygon" else lines).append((arrays, tags))
                points += sum(map(len, arrays))
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(
                f"feature {number} is not valid GeoJSON. A line needs two or more positions "
                "[longitude, latitude], and a polygon a list of rings of them."
            ) from None
        check_count(points)
    features = Features(drawn=True)
    features.walls = [Line(parts[0], [], tags) for parts, tags in lines if map_tags.is_wall(tags)]
    lines = [(parts, tags) for parts, tags in lines if not map_tags.is_wall(tags)]
    _add_roads(features, lines)
    tagged = any("building" in tags or "highway" in tags for _, tags in lines + polygons)
    for rings, tags in polygons:
        implied = "building" not in tags and (not tagged or map_tags.height(tags))
        if map_tags.is_wall(tags) and not map_tags.is_building(tags):  # It encloses a yard.
            features.walls += [Line(ring, [], tags) for ring in rings]
        elif implied or map_tags.is_building(tags):
            features.footprints.append(BuildingFootprint(rings, tags))
        else:
            features.flaws[OTHER_POLYGONS] += 1
    return features


def _features(text: str) -> list[Any]:
    try:
        root = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno} is not valid JSON ({error.msg}). Correct it, or export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError("its lists or numbers are far too long. Export it again.") from None
    features = root.get("features", [root]) if isinstance(root, dict) and "type" in root else root
    if not isinstance(features, list):
        raise InputError("it is JSON, but not GeoJSON. Export a FeatureCollection.")
    crs = root.get("crs") if isinstance(root, dict) else None
    if crs and not any(DEGREES.search(word) for word in re.findall(r"[\w:.]+", str(crs)[:500])):
        raise InputError("its `crs` is not longitude and latitude. Export it in EPSG:4326.")
    return features


def _tags(properties: dict[str, Any]) -> Tags:
    nested = properties.get("tags")
    values = properties | (nested if isinstance(nested, dict) else {})
    if isinstance(packed := values.pop("other_tags", None), str):  # As GDAL and QGIS export them.
        values |= dict(re.findall(r'"([^"]{1,99})"=>"([^"]{0,99})"', packed))
    return {
        key.strip().lower(): f"{value:g}" if isinstance(value, float) else str(value)
        for key, value in values.items()
        if isinstance(value, str | int | float) and value != ""
    }


def _geometries(geometry: dict[str, Any] | None) -> Iterator[tuple[str, list[Any]]]:
    """Each LineString as a list of one line, and each Polygon as its rings."""
    if geometry is None:
        return
    kind = geometry["type"]
    single = kind.removeprefix("Multi")
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _geometries(member)
    elif single in ("LineString", "Polygon"):
        for part in geometry["coordinates"] if kind != single else [geometry["coordinates"]]:
            if part != []:
                yield single, [part] if single == "LineString" else list(part)
    elif single != "Point":
        raise ValueError(kind)


def _points(positions: list[Any], least: int) -> Floats:
    if len(positions) < least or not all(isinstance(position, list) for position in positions):
        raise ValueError(least)
    return np.array([(float(x), float(y)) for x, y, *_ in positions])


def _add_roads(features: Features, lines: list[Shape]) -> None:
    """Lines meet at a shared vertex if they are on one level, or if one of them ends there."""
    if not any("highway" in tags or "building" in tags for _, tags in lines):
        lines = [(parts, {**tags, "highway": "road"}) for parts, tags in lines]
    roads = [(parts[0], tags) for parts, tags in lines if map_tags.is_road(tags)]
    features.flaws[OTHER_LINES] += len(lines) - len(roads)
    with np.errstate(over="ignore"):
        places = [list(map(tuple, np.rint(points / SAME_PLACE).tolist())) for points, _ in roads]
    ends = {line[k] for line in places for k in (0, -1)}
    for (points, tags), line in zip(roads, places, strict=True):
        level = map_tags.level(tags)
        features.lines.append(Line(points, [p if p in ends else (p, level) for p in line], tags))
