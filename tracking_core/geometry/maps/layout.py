"""From a map file's features to a World: placed about an origin, and cut to size."""

from collections.abc import Hashable, Iterator

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.areas import segments
from tracking_core.geometry.maps import tags as map_tags
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.features import CUT_IT, Features, Line
from tracking_core.geometry.maps.junctions import join
from tracking_core.geometry.maps.projection import east_north_up, middle
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.geometry.maps.world import World

REACH = 100e3
"""Metres from the origin. There the plane shortens radial distances by 1 part in 8,000."""
OCCLUDER_MARGIN = 100.0
"""Buildings this far outside the kept square still hide its streets."""
LID, LID_LENGTH = 0.01, 4.0
"""Height and length of the slabs that hide the ground over a tunnel. So low, they hide no more."""
MAX_LIDS = 20_000


def lay_out(features: Features, settings: MapSettings, name: str) -> World:
    """Raises InputError, with a message that goes on from the file's `name`."""
    shapes = [line.points for line in features.lines]
    shapes += [ring for footprint in features.footprints for ring in footprint.rings]
    shapes += [wall.points for wall in features.walls]
    if not shapes:
        raise InputError(
            f"it holds no roads and no buildings{_flaws(features, ': ')}. Export an area that has "
            "some, or leave map.file empty."
        )
    points = np.concatenate(shapes)
    origin = _origin(points, settings)
    places = east_north_up(points, origin)
    _check_reach(places, points, settings)
    places[np.linalg.norm(places, axis=1) > 10.0 * REACH] = np.nan  # The far side folds back.
    placed = iter(np.split(places[:, :2], np.cumsum([len(shape) for shape in shapes])[:-1]))
    half = settings.size / 2.0 or np.inf
    lines = [Line(next(placed), line.nodes, line.tags) for line in features.lines]
    lines = join(lines) if features.drawn else lines
    roads = _roads(
        [a for a in lines if settings.footpaths or not map_tags.is_footpath(a.tags)], half
    )
    outlines, courtyards, heights = [], [], []
    for footprint in features.footprints:
        rings = [next(placed) for _ in footprint.rings]
        if all(np.isfinite(ring).all() for ring in rings) and _reaches(
            rings[0], half + OCCLUDER_MARGIN
        ):
            outlines.append(rings[0])
            courtyards.append(rings[1:])
            heights.append(map_tags.height(footprint.tags))
    occluders = [
        (np.concatenate([line, line[:0:-1]]), map_tags.wall_height(wall.tags))  # There and back.
        for wall, line in zip(features.walls, placed, strict=True)
        if np.isfinite(line).all() and _reaches(line, half + OCCLUDER_MARGIN)
    ]
    if roads is None and not outlines and not occluders:
        raise InputError(
            "nothing is left of it. Raise map.size, move map.origin, or set map.footpaths to true."
        )
    notices = _notices(name, roads, heights, origin, settings)
    if flaws := _flaws(features, f"In {name}, "):
        notices.append(f"{flaws}.")
    if roads is not None and roads.tunnel.any():
        occluders += [(lid, LID) for lid in _lids(roads)]
    buildings = Buildings(
        outlines + [outline for outline, _ in occluders],
        [height or settings.building_height for height in heights] + [top for _, top in occluders],
        courtyards + [[]] * len(occluders),
    )
    return World(roads, buildings or None, origin, tuple(notices), features.credit)


def _flaws(features: Features, opening: str) -> str:
    flaws = [f"{count} {flaw}" for flaw, count in features.flaws.items() if count]
    return opening + "; ".join(flaws) if flaws else ""


def _reaches(points: Floats, half: float) -> bool:
    """Whether the box round `points` meets the square that reaches `half` from the origin."""
    return bool((points.min(axis=0) < half).all() and (points.max(axis=0) > -half).all())


def _origin(points: Floats, settings: MapSettings) -> tuple[float, float]:
    wrong = ~(np.abs(points) <= (180.0, 90.0)).all(axis=1)
    if wrong.any():
        x, y = points[wrong.argmax()]
        raise InputError(
            f"it has the longitude {x:.9g} and latitude {y:.9g}. Export it in degrees on WGS 84 "
            "(EPSG:4326), with longitude first in GeoJSON."
        )
    return (settings.origin[0], settings.origin[1]) if settings.origin else middle(points)


def _check_reach(places: Floats, points: Floats, settings: MapSettings) -> None:
    distances = np.linalg.norm(places, axis=1)
    if settings.origin and distances.min() > REACH:
        raise InputError(
            f"it lies {distances.min() / 1e3:.0f} km from map.origin. Give the latitude first; "
            f"the map's middle is {list(middle(points))}."
        )
    if distances.max() > REACH and not (settings.size and distances.min() < REACH):
        raise InputError(
            f"it reaches {distances.max() / 1e3:.0f} km from its origin, too far for a flat frame. "
            f"Its coordinates must be degrees. Set map.origin and map.size, or: {CUT_IT}"
        )


def _roads(lines: list[Line], half: float) -> RoadNetwork | None:
    roads, nodes = [], []
    for line in lines:
        sense = -1 if map_tags.is_reversed(line.tags) else 1
        for points, names in _inside(line.points[::sense], line.nodes[::sense], half):
            if np.abs(points - points[0]).max() > 0.0 or len(set(names)) > 1:
                roads.append(map_tags.road(points, line.tags))
                nodes.append(names)
    return RoadNetwork.of(roads, nodes) if roads else None


def _inside(
    points: Floats, names: list[Hashable], half: float
) -> Iterator[tuple[Floats, list[Hashable]]]:
    """The pieces of a line within `half` of the origin along both axes. Cut ends join nothing."""
    inside = np.abs(points).max(axis=1) <= half
    if inside.all():
        yield points, names
        return
    known = np.flatnonzero(np.isfinite(np.diff(points[:, 0])))
    clipped = np.full(len(points) - 1, None)
    clipped[known] = segments(points[known], points[known + 1])
    clipped = shapely.intersection(clipped, shapely.box(-half, -half, half, half))
    kept = np.flatnonzero((inside[:-1] & inside[1:]) | (shapely.length(clipped) > 0.0))
    breaks = (np.diff(kept) > 1) | ~inside[kept[1:]]
    for run in np.split(kept, np.flatnonzero(breaks) + 1) if len(kept) else ():
        first, last = run[0], run[-1]
        piece, labels = points[first : last + 2].copy(), names[first : last + 2]
        if not inside[first]:
            piece[0], labels[0] = clipped[first].coords[0], object()
        if not inside[last + 1]:
            piece[-1], labels[-1] = clipped[last].coords[-1], object()
        yield piece, labels


def _lids(roads: RoadNetwork) -> list[Floats]:
    """Outlines that cover the tunnels, except where a road runs in the open above them."""
    tunnels = roads.subset(roads.tunnel)
    length = max(LID_LENGTH, tunnels.lengths.sum() / MAX_LIDS)
    which, along, middles = tunnels.sample(length)
    halves = (tunnels.lengths / np.bincount(which))[which, None] / 2.0
    sides = tunnels.widths[which, None] / 2.0 * [-1, -1, 1, 1]
    lids = tunnels.locate(which[:, None], along[:, None] + halves * [-1, 1, 1, -1], sides)[0]
    if not roads.tunnel.all():
        surface = roads.subset(~roads.tunnel)
        nearest, _, across = surface.nearest(middles)
        lids = lids[np.abs(across) > (surface.widths[nearest] + length) / 2.0]
    return list(lids)


def _notices(
    name: str,
    roads: RoadNetwork | None,
    heights: list[float],
    origin: tuple[float, float],
    settings: MapSettings,
) -> list[str]:
    length = 0.0 if roads is None else roads.lengths.sum() / 1e3
    source = "map.origin" if settings.origin else "the map's middle; map.origin sets another"
    contents = f"{length:.1f} km of roads and {len(heights)} buildings"
    if settings.size:
        contents += f" in and round the {settings.size:g} m square about the origin (map.size)"
    if guessed := heights.count(0.0):
        contents += f". {guessed} give no height and get {settings.building_height:g} m"
    return [
        f"The map {name} has {contents}.",
        f"x runs east and y north from latitude {origin[0]}, longitude {origin[1]} ({source}).",
    ]
