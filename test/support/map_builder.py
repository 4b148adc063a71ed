"""Small maps in each format, from shapes given in metres about ORIGIN."""

import json
from xml.sax.saxutils import quoteattr

import numpy as np

from tracking_core.geometry.maps.loading import load_world
from tracking_core.geometry.maps.settings import MapSettings

ORIGIN = 45.0, 10.0
METRES_PER_DEGREE = 78846.84, 111131.78
"""Of longitude and of latitude at 45°, on WGS 84."""


def degrees(points):
    return np.round(np.array(points, float) / METRES_PER_DEGREE + ORIGIN[::-1], 7).tolist()


def square(x, y, side):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


def osm(ways, relations=(), missing=()):
    """`ways` are (points, tags), and `relations` ([(way's index, role)], tags).

    Equal points are one node, unless they have different third numbers.
    """
    ids, rows = {}, ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for point in (point for points, _ in ways for point in points):
        ids.setdefault(point, len(ids) + 1)
    for point, number in ids.items():
        if point not in missing:
            lon, lat = degrees(point[:2])
            rows.append(f'<node id="{number}" lat="{lat}" lon="{lon}"/>')
    for number, (points, tags) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        rows.append(f'<way id="{number}">{refs}{_tags(tags)}</way>')
    for number, (members, tags) in enumerate(relations, 1):
        refs = "".join(f'<member type="way" ref="{k + 1}" role="{role}"/>' for k, role in members)
        rows.append(f'<relation id="{number}">{refs}{_tags(tags)}</relation>')
    return "\n".join([*rows, "</osm>\n"])


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items())


def geojson(ways):
    """What is closed, and no road, becomes a polygon."""
    features = []
    for points, tags in ways:
        line = degrees([point[:2] for point in points])
        geometry = {"type": "LineString", "coordinates": line}
        if points[0] == points[-1] and "highway" not in tags:
            geometry = {"type": "Polygon", "coordinates": [line]}
        features.append({"type": "Feature", "properties": tags, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


def read(path, content, **settings):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_world(MapSettings(**{"file": str(path), "origin": ORIGIN, **settings}))
