"""Tracks drawn as a visualization_msgs/MarkerArray, for RViz and Foxglove."""

import colorsys
from itertools import product

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame, Tracks
from tracking_core.messages.clouds import FAR
from tracking_core.messages.encode import Fields, header, time
from tracking_core.messages.frame_messages import footprint
from tracking_core.messages.particles import thinned

LINE_STRIP, LINE_LIST, POINTS, TEXT = 4, 5, 8, 9
DELETE_ALL = 3
LEVEL = {"w": 1.0}
WHITE = {"r": 1.0, "g": 1.0, "b": 1.0, "a": 1.0}
VIEW_COLOUR = {"r": 0.6, "g": 0.7, "b": 0.8, "a": 0.5}
GOLDEN_RATIO = 0.618034
"""Steps of this size round the hue circle keep nearby ids far apart in colour."""
COASTING_ALPHA = 0.4
DRAWN_PARTICLES = 32
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 16, endpoint=False)
ELLIPSE = 2.448 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""The circle that holds 95% of a standard normal in the plane."""
CUBE_EDGES = np.array(
    [np.roll((end, a, b), axis) for axis, a, b, end in product(range(3), (0, 1), (0, 1), (0, 1))]
)
"""(24, 3): both ends of each edge of the unit cube."""


def markers(frame: Frame, lifetime: float = 0.0) -> Fields:
    """Outlines, 95% position ellipses, one second of travel, particles, labels and the footprint.

    They are drawn for `lifetime` seconds; with 0, until they are replaced.
    """
    tracks, head = frame.tracks, header(frame.tracks.stamp, frame.fixed_frame)
    size = frame.observation.scale * 0.2
    if len(tracks) and tracks.radii.size:
        size = max(size, float(tracks.radii.mean()))
    drawn: list[Fields] = []
    if len(boundary := footprint(view := frame.observation.view)):
        ring = on_ground(view.origin[:2] + np.vstack([boundary, boundary[:1]]))
        drawn.append(lines("view", LINE_STRIP, ring, 0.1 * size) | {"color": VIEW_COLOUR})
    if len(tracks):
        colours, centres = _colours(tracks), tracks.states[:, None, :2]
        travel = np.concatenate([centres, centres + tracks.states[:, None, 2:]], axis=1)
        for name, ends, width in (
            ("outline", _edges(tracks.outlines()), 0.15),
            ("uncertainty", _edges(centres + _ellipses(tracks)), 0.05),
            ("velocity", travel, 0.1),
        ):
            if ends.size:
                sides = lines(name, LINE_LIST, on_ground(ends), width * size)
                drawn.append(sides | {"colors": np.repeat(colours, ends.shape[1], axis=0)})
        if tracks.particles is not None:
            places = thinned(tracks.particles, DRAWN_PARTICLES).states[..., :2]
            dots = lines("particles", POINTS, on_ground(places), size)
            shades = np.repeat(colours, places.shape[1], axis=0)
            drawn.append(dots | {"scale": {"x": size, "y": size}, "colors": shades})
        if tracks.heights is not None and tracks.oriented_boxes is not None:
            drawn.append(_wire_boxes(tracks, colours, 0.1 * size))
        drawn += _texts("id", list(map(str, tracks.ids.tolist())), tracks, size, 2.0)
        drawn += _texts("class", tracks.labels(), tracks, size, 4.0)
    common = {"header": head, "lifetime": time(lifetime)}
    return {"markers": [marker | common for marker in [{"action": DELETE_ALL}, *drawn]]}


def colour_of(number: int) -> tuple[float, float, float]:
    """Red, green and blue, from 0 to 1, of the track with this id."""
    return colorsys.hsv_to_rgb(number * GOLDEN_RATIO % 1.0, 0.7, 1.0)


def lines(name: str, kind: int, points: Floats, width: float) -> Fields:
    """A white marker of lines through `points` (N, 3), without its header."""
    shape: Fields = {"type": kind, "points": points, "pose": {"orientation": LEVEL}}
    if len(points) and FAR < abs(points[0, 0]) + abs(points[0, 1]) < np.inf:
        # Viewers draw the points in float32, so the large part goes into the pose.
        x, y = points[0, :2].round().tolist()
        pose = {"position": {"x": x, "y": y}, "orientation": LEVEL}
        shape = {"type": kind, "points": points - (x, y, 0.0), "pose": pose}
    return {"ns": name, "scale": {"x": width}, "color": WHITE, **shape}


def _texts(name: str, texts: list[str], tracks: Tracks, size: float, lift: float) -> list[Fields]:
    """Each text that is not empty, `lift` times `size` above its track."""
    rows = zip(texts, tracks.ids.tolist(), tracks.states[:, :2].tolist(), strict=True)
    return [
        {
            "ns": name,
            "id": number % 2**31,
            "type": TEXT,
            "pose": {"position": {"x": x, "y": y, "z": lift * size}, "orientation": LEVEL},
            "scale": {"z": 1.5 * size},
            "color": WHITE,
            "text": text,
        }
        for text, number, (x, y) in rows
        if text
    ]


def _wire_boxes(tracks: Tracks, colours: Floats, line_width: float) -> Fields:
    """The twelve edges of each box whose sides and yaw are all known."""
    assert tracks.oriented_boxes is not None
    floors = np.zeros(len(tracks)) if tracks.ground_z is None else np.nan_to_num(tracks.ground_z)
    table = np.column_stack([tracks.oriented_boxes, floors, np.asarray(tracks.heights)])
    known = np.isfinite(table).all(axis=1)
    x, y, length, width, yaw, floor, height = table[known].T[:, :, None]
    along, across, up = CUBE_EDGES.T
    flat = x + 1j * y + np.exp(1j * yaw) * ((along - 0.5) * length + 1j * (across - 0.5) * width)
    ends = np.stack([flat.real, flat.imag, floor + up * height], axis=-1).reshape(-1, 3)
    shades = colours[known].repeat(len(CUBE_EDGES), axis=0)
    return lines("box", LINE_LIST, ends, line_width) | {"colors": shades}


def _colours(tracks: Tracks) -> Floats:
    """(N, 4) RGBA."""
    rgb = [colour_of(number) for number in tracks.ids.tolist()]
    return np.column_stack([rgb, np.where(tracks.seen, 1.0, COASTING_ALPHA)])


def _ellipses(tracks: Tracks) -> Floats:
    """(N, V, 2) offsets from each position."""
    variances, axes = np.linalg.eigh(tracks.covariances[:, :2, :2])
    stretched = ELLIPSE * np.sqrt(np.maximum(variances, 0.0))[:, None, :]
    return np.asarray(stretched @ axes.transpose(0, 2, 1))


def _edges(polygons: Floats) -> Floats:
    """Both ends of each side, (N, 2 V, 2), of polygons (N, V, 2)."""
    corners = polygons.shape[1]
    return polygons[:, (np.arange(2 * corners) + 1) // 2 % max(corners, 1)]


def on_ground(points: Floats) -> Floats:
    """Pairs of x and y, in an array of any shape, as rows (N, 3) with z = 0."""
    flat = points.reshape(-1, 2)
    return np.column_stack([flat, np.zeros(len(flat))])
