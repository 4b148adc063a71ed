"""Scores a survey against truth, by triangulating marks on the ground from noisy sightings.

It shares nothing with the planner but the map: the marks lie at random, they are sighted from the
simulator's true pose past the true buildings, and the rays start from the pose that was reported.
"""

import numpy as np

from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.world import World
from tracking_core.simulation.scene import Scene

WIDTH, HEIGHT = 2.4, 1.5
"""Size of a mark, m. With the scene's detector it sets the range at which sightings thin out."""
PIXEL_NOISE = 1.0
REFINEMENTS = 3


def scatter_marks(
    world: World, area: Area | None, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Marks (count, 3) in the open: anywhere in `area`, or without one over the roads' width."""
    marks = np.empty((0, 3))
    while len(marks) < count:
        if area is not None:
            places = rng.uniform(area.corners.min(axis=0), area.corners.max(axis=0), (count, 2))
            places = places[area.contains(places)]
        else:
            roads = world.roads
            on = rng.choice(len(roads), count, p=roads.lengths / roads.lengths.sum())
            across = rng.uniform(-0.5, 0.5, count) * roads.widths[on]
            places = roads.locate(on, rng.random(count) * roads.lengths[on], across)[0]
        places = np.insert(places, 2, 0.0, axis=1)
        if world.buildings is not None:
            places = places[world.buildings.clear(places + np.array([0.0, 0.0, 1e4]), places)]
        marks = np.concatenate([marks, places])
    return marks[:count]


class Triangulation:
    """Collects sightings of `marks` (M, 3), and places each from its own."""

    def __init__(
        self, marks: np.ndarray, world: World, scene: Scene, rng: np.random.Generator
    ) -> None:
        self.marks, self._buildings, self._scene, self._rng = marks, world.buildings, scene, rng
        self._sightings = [np.empty((0, 7))]

    def sight(self, true: np.ndarray, reported: np.ndarray, matrix: np.ndarray) -> None:
        """Take one image. `true` and `reported` (4, 4) are its optical frame, and `matrix` is K."""
        camera, detector, rng = self._scene.camera, self._scene.detector, self._rng
        offsets = self.marks - true[:3, 3]
        local = offsets @ true[:3, :3] @ matrix.T
        pixels = local[:, :2] / np.maximum(local[:, 2:], 1e-9)
        inside = (pixels > -0.5) & (pixels < np.array([camera.width, camera.height]) - 0.5)
        rows = np.flatnonzero(inside.all(axis=1) & (local[:, 2] > 0.0))
        distances = np.linalg.norm(offsets[rows], axis=1)
        down = -offsets[rows, 2] / distances
        outline = WIDTH * (WIDTH * down + HEIGHT * np.sqrt(1.0 - down**2))
        sizes = np.sqrt(outline) * matrix[0, 0] / distances / detector.full_size
        chances = detector.probability * np.interp(sizes, (1.0 / 3.0, 1.0), (0.0, 1.0))
        rows = rows[rng.random(len(rows)) < chances]
        if self._buildings is not None:
            rows = rows[self._buildings.clear(true[:3, 3], self.marks[rows])]
        found = np.insert(rng.normal(pixels[rows], PIXEL_NOISE), 2, 1.0, axis=1)
        rays = found @ (reported[:3, :3] @ np.linalg.inv(matrix)).T
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        self._sightings.append(
            np.column_stack([rows, np.tile(reported[:3, 3], (len(rows), 1)), rays])
        )

    def sighted(self) -> float:
        """Share of the marks that have been sighted at all."""
        return len(np.unique(np.concatenate(self._sightings)[:, 0])) / len(self.marks)

    def errors(self, flat: bool = False) -> np.ndarray:
        """Distance (M,) of each mark from its estimate; infinite if it has none.

        The estimate has the least squared angles to its rays, by Gauss-Newton steps from where they
        meet the ground. That start is no prior: the height is free unless the ground is `flat`. A
        mark that was seen from only one place then has no estimate.
        """
        self._sightings = [sightings := np.concatenate(self._sightings)]
        rows, origins, rays = sightings[:, 0].astype(int), sightings[:, 1:4], sightings[:, 4:]
        count, free = len(self.marks), 2 if flat else 3

        def sums(values: np.ndarray) -> np.ndarray:
            return np.bincount(rows, values, count)

        views = sums(np.ones(len(rows)))
        hits = origins - rays * origins[:, 2:] / np.minimum(rays[:, 2:], -1e-3)
        places = np.column_stack([sums(axis) for axis in hits.T]) / np.maximum(views, 1.0)[:, None]
        fixed = views > 0
        for _ in range(REFINEMENTS):
            offsets = places[rows] - origins
            inverse = 1.0 / np.sqrt(np.einsum("ni,ni->n", offsets, offsets))
            lines = offsets * inverse[:, None]
            misses = rays - lines * np.einsum("ni,ni->n", lines, rays)[:, None]
            normal = np.empty((count, free, free))
            for i, j in zip(*np.triu_indices(free), strict=True):
                terms = ((i == j) - lines[:, i] * lines[:, j]) * inverse**2
                normal[:, i, j] = normal[:, j, i] = sums(terms)
            pulls = np.column_stack([sums(misses[:, i] * inverse) for i in range(free)])
            fixed &= np.linalg.det(normal) > 1e-7 * (np.einsum("nii->n", normal) / free) ** free
            places[fixed, :free] += np.linalg.solve(normal[fixed], pulls[fixed, :, None])[..., 0]
        return np.where(fixed, np.linalg.norm(places - self.marks, axis=1), np.inf)
