"""Camera images: upright solids painted over the ground from far to near, then sensor noise."""

from dataclasses import dataclass

import cv2
import numpy as np

from tracking_core.common.arrays import Floats, Pixels, kernel
from tracking_core.simulation.ground import TexturedGround
from tracking_core.simulation.raycast import circles, legs, torsos
from tracking_core.simulation.scene import Scene

HIP, SHOULDER, CROWN = 0.85, 1.48, 1.72
"""Heights of a person, in metres."""
HEAD_RADIUS = 0.1
SHIRTS = ((40, 40, 200), (200, 80, 30), (30, 200, 235), (170, 50, 160), (235, 235, 235))
TROUSERS, HAIR, STONE = (70, 45, 35), (35, 45, 65), (150, 165, 180)
SIDES = 12
WALL_PIECE = 1.0
"""Walls are cut into pieces this long, so that sorting by distance gives the right overlaps."""
MAX_WALL_PIECES = 200
NEAR = 0.05
"""A solid that comes closer than this to the lens's plane is not drawn."""
SUBPIXELS = 4


@dataclass(frozen=True)
class Solids:
    """Convex solids, each the hull of its `corners` (N, 2 SIDES, 3), with BGR `colours` (N, 3)."""

    corners: Floats
    colours: Floats

    def __add__(self, other: "Solids") -> "Solids":
        return Solids(
            np.concatenate([self.corners, other.corners]),
            np.concatenate([self.colours, other.colours]),
        )


def _prisms(outlines: Floats, bottom: float, top: float, colours: object) -> Solids:
    heights = np.broadcast_to(np.repeat([bottom, top], SIDES), (len(outlines), 2 * SIDES))
    corners = np.dstack([np.tile(outlines, (1, 2, 1)), heights])
    return Solids(corners, np.broadcast_to(np.asarray(colours, float), (len(outlines), 3)))


def _outlines(ellipses: Floats) -> Floats:
    x, y, a, b, heading = ellipses.T[:, :, None]
    turn = np.linspace(0.0, 2.0 * np.pi, SIDES, endpoint=False)
    points = x + 1j * y + (a * np.cos(turn) + 1j * b * np.sin(turn)) * np.exp(1j * heading)
    return np.dstack([points.real, points.imag])


def people(positions: Floats, headings: Floats, swings: Floats) -> Solids:
    """Legs, torsos and heads of the people at `positions` (N, 2)."""
    heads = circles(np.column_stack([positions, np.full(len(positions), HEAD_RADIUS)]))
    shirts = np.array(SHIRTS)[np.arange(len(positions)) % len(SHIRTS)]
    return (
        _prisms(_outlines(legs(positions, headings, swings / 2.0)), 0.0, HIP, TROUSERS)
        + _prisms(_outlines(torsos(positions, headings)), HIP, SHOULDER, shirts)
        + _prisms(_outlines(heads), SHOULDER, CROWN, HAIR)
    )


def structures(scene: Scene) -> Solids:
    """The pillars and walls of a scene."""
    solids = _prisms(_outlines(circles(np.reshape(scene.pillars, (-1, 3)))), 0, scene.height, STONE)
    for x1, y1, x2, y2 in scene.walls:
        length = float(np.hypot(x2 - x1, y2 - y1))
        count = min(int(np.ceil(length / WALL_PIECE)), MAX_WALL_PIECES)
        # Pieces overlap, or the ground would shine through their soft edges.
        along = np.clip(np.arange(count)[:, None] + np.linspace(-0.2, 1.2, SIDES), 0, count) / count
        outlines = np.dstack([x1 + along * (x2 - x1), y1 + along * (y2 - y1)])
        shade = 0.85 + 0.1 * abs(x2 - x1) / length
        solids += _prisms(outlines, 0.0, scene.height, shade * np.array(STONE))
    return solids


class Renderer:
    """Draws what the scene's camera sees. Pixel centres have whole coordinates, as in OpenCV."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._camera, self._rng = scene.camera, rng
        self._ground, self._structures = TexturedGround(rng), structures(scene)
        # A random window into one stock of noise costs far less than new noise for each image.
        size = 3 * scene.camera.width * scene.camera.height
        self._noise = rng.standard_normal(2 * size, np.float32) * np.float32(scene.camera.noise)

    def render(self, pose: Floats, zoom: float, moving: Solids) -> Pixels:
        """BGR image (H, W, 3) from the optical frame's `pose` (4, 4)."""
        matrix, size = self._camera.intrinsics(zoom), (self._camera.width, self._camera.height)
        image = self._ground.render(matrix, pose, *size)
        solids = self._structures + moving
        offsets = solids.corners - pose[:3, 3]
        projected = offsets @ (pose[:3, :3] @ matrix.T)
        pixels = projected[..., :2] / np.maximum(projected[..., 2:], NEAR)
        shown = (projected[..., 2] > NEAR).all(axis=1)
        shown &= ((pixels.max(axis=1) > -1.0) & (pixels.min(axis=1) < size)).all(axis=1)
        # Upright solids overlap by their distance over the ground, and stacked ones by height.
        centres = offsets.mean(axis=1)
        distance = np.hypot(centres[:, 0], centres[:, 1]) + 0.4 * np.abs(centres[:, 2])
        for index in np.flatnonzero(shown)[np.argsort(-distance[shown], kind="stable")]:
            _paint(image, pixels[index], solids.colours[index])
        start = self._rng.integers(image.size)
        noise = self._noise[start : start + image.size].reshape(image.shape)
        return np.asarray(cv2.add(image, noise, dtype=cv2.CV_8U), np.uint8)


def _paint(image: Floats, corners: Floats, colour: Floats) -> None:
    """Fill the hull of `corners` (V, 2), blending each pixel by the fraction that is covered."""
    low = np.maximum(np.floor(corners.min(axis=0) + 0.5), 0).astype(int)
    high = np.minimum(np.ceil(corners.max(axis=0) + 0.5), image.shape[1::-1]).astype(int)
    width, height = (int(side) for side in high - low)
    if width <= 0 or height <= 0:
        return
    fine = np.clip((corners - low + 0.5) * SUBPIXELS - 0.5, -1e6, 1e6)
    mask = np.zeros((height * SUBPIXELS, width * SUBPIXELS), np.uint8)
    cv2.fillConvexPoly(mask, cv2.convexHull(np.rint(fine).astype(np.int32)), (1,))
    _blend(image, mask, int(low[0]), int(low[1]), np.array(colour))


@kernel
def _blend(image: Floats, mask: Pixels, left: int, top: int, colour: Floats) -> None:
    """Mix `colour` into the pixels from (left, top) on, as far as the finer `mask` covers each."""
    for v in range(mask.shape[0] // SUBPIXELS):
        for u in range(mask.shape[1] // SUBPIXELS):
            covered = 0
            for row in range(SUBPIXELS):
                for column in range(SUBPIXELS):
                    covered += int(mask[v * SUBPIXELS + row, u * SUBPIXELS + column])
            if covered:
                for channel in range(3):
                    change = colour[channel] - image[top + v, left + u, channel]
                    image[top + v, left + u, channel] += change * covered / SUBPIXELS**2
