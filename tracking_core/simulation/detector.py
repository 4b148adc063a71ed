"""What a detector would find in the camera's image, without drawing that image.

    PD = probability ramp(visible fraction) ramp(sqrt(box area) / full_size)

The ramps rise from 0 to 1 over SHOWN, and from SMALLEST to 1. False alarms are Poisson. It shares
no model with the tracker's View: it sees the true boxes round solid targets.
"""

import itertools

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry import lazy_shapely as shapely
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.simulation.scene import Scene

PERSON = 0.35, 0.5, 1.72
"""Length, width and height, in metres."""
CORNERS = np.array(list(itertools.product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0))))
SHOWN = 0.25, 0.75
"""Fractions of a target in sight up to which it is never found, and from which it is as usual."""
SMALLEST = 1.0 / 3.0
"""Fraction of `full_size` below which nothing is found."""
THRESHOLD = 0.4
"""The least score that is reported."""
SCORES = 4.0, 1.5
"""Beta distribution of a target's score above the threshold. A false alarm's is its mirror."""
FALSE_SIZES = 0.5, 1.5
WALL = 0.05
NEAR = 0.05


class Detector:
    """Finds targets among the scene's walls and pillars and the map's `buildings`.

    False alarms look like things of about the size `typical`, lying anywhere in the image.
    """

    def __init__(
        self,
        scene: Scene,
        buildings: Buildings | None,
        typical: tuple[float, float, float],
        rng: np.random.Generator,
    ) -> None:
        self._scene, self._typical, self._rng = scene.detector, np.array(typical), rng
        self._far = np.array([scene.camera.width, scene.camera.height]) - 0.5
        self._occluders = [occluder for occluder in (buildings, _obstacles(scene)) if occluder]

    def detect(self, pose: Floats, matrix: Floats, bodies: Floats) -> tuple[Floats, Floats]:
        """Boxes (K, 4) and scores (K,), best first, from the optical frame's `pose` (4, 4).

        `matrix` is K. `bodies` (N, 6) holds x, y, heading, length, width and height.
        """
        scene, rng = self._scene, self._rng
        boxes, probabilities = self.probabilities(pose, matrix, bodies)
        boxes = boxes[rng.random(len(boxes)) < probabilities]
        scores = rng.beta(*SCORES, len(boxes))
        if count := rng.poisson(scene.false_alarms):
            clutter = self._boxes(pose, matrix, self._clutter(pose, matrix, count))[0]
            boxes = np.concatenate([boxes, clutter])
            scores = np.append(scores, 1.0 - rng.beta(*SCORES, len(clutter)))
        if not len(boxes):
            return boxes, scores
        sides = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
        boxes = boxes + np.hypot(scene.noise, scene.size_noise * sides) * rng.normal(
            size=sides.shape
        )
        boxes = np.clip(boxes, -0.5, np.tile(self._far, 2))
        order = np.argsort(-scores)
        order = order[(boxes[order, 2:] > boxes[order, :2]).all(axis=1)]
        # On a grid of 1/64 pixel, a box survives the message's centre and size without rounding.
        return np.round(64.0 * boxes[order]) / 64.0, THRESHOLD + (1.0 - THRESHOLD) * scores[order]

    def probabilities(self, pose: Floats, matrix: Floats, bodies: Floats) -> tuple[Floats, Floats]:
        """True boxes (M, 4) of the `bodies` that reach into the image, and their PD (M,)."""
        boxes, corners = self._boxes(pose, matrix, bodies)
        if not len(boxes):
            return boxes, np.empty(0)
        areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
        shown = (np.minimum(boxes[:, 2:], self._far) - np.maximum(boxes[:, :2], -0.5)).prod(axis=1)
        clear = np.ones(corners.shape[:2], bool)
        for occluder in self._occluders:
            clear &= occluder.clear(pose[:3, 3], corners)
        visibility = np.interp(shown / areas * clear.mean(axis=1), SHOWN, (0.0, 1.0))
        size = np.interp(np.sqrt(areas) / self._scene.full_size, (SMALLEST, 1.0), (0.0, 1.0))
        return boxes, self._scene.probability * visibility * size

    def _boxes(self, pose: Floats, matrix: Floats, bodies: Floats) -> tuple[Floats, Floats]:
        """Boxes (M, 4) and corners (M, 8, 3) of those that reach into the image."""
        corners = CORNERS * bodies[:, None, 3:]
        ground = (corners[..., 0] + 1j * corners[..., 1]) * np.exp(1j * bodies[:, 2:3])
        corners[..., 0], corners[..., 1] = ground.real + bodies[:, :1], ground.imag + bodies[:, 1:2]
        local = (corners - pose[:3, 3]) @ (pose[:3, :3] @ matrix.T)
        pixels = local[..., :2] / np.where(local[..., 2:] > NEAR, local[..., 2:], np.nan)
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        inside = ((high > -0.5) & (low < self._far)).all(axis=1)
        return np.concatenate([low, high], axis=1)[inside], corners[inside]

    def _clutter(self, pose: Floats, matrix: Floats, count: int) -> Floats:
        rng = self._rng
        pixels = np.column_stack([rng.uniform(-0.5, self._far, (count, 2)), np.ones(count)])
        rays = pixels @ (pose[:3, :3] @ np.linalg.inv(matrix)).T
        rays = rays[rays[:, 2] < -1e-3]
        places = pose[:2, 3] - rays[:, :2] * pose[2, 3] / rays[:, 2:]
        sizes = self._typical * rng.uniform(*FALSE_SIZES, (len(rays), 1))
        return np.column_stack([places, rng.uniform(0.0, np.pi, len(rays)), sizes])


def _obstacles(scene: Scene) -> Buildings | None:
    walls = [shapely.LineString([wall[:2], wall[2:]]) for wall in scene.walls]
    shapes = [wall.buffer(WALL / 2.0, cap_style="flat") for wall in walls]
    shapes += [shapely.Point(x, y).buffer(radius, quad_segs=4) for x, y, radius in scene.pillars]
    rings = [shapely.get_coordinates(shape) for shape in shapes if not shape.is_empty]
    return Buildings(rings, [scene.height] * len(rings)) if rings else None
