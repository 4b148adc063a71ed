"""Centres of the Euclidean clusters of what stands before a scanner's or a lidar's background."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from benchmarks.scoreboard.peers.sweeps import Sweep, read_sweeps
from benchmarks.scoreboard.tables import Floats

WINDOWS = {"median": np.inf, "local median": 3.0}
"""Seconds before and after a sweep from which its background is taken."""
REFERENCES = 24
"""Sweeps that stand for a window."""
MARGIN = 0.2
"""Metres by which a point stands before the background."""
GROUND_CELL, GROUND_CLEARANCE = 1.0, 0.3
LEG, STRIDE = 0.2, 0.6
"""Metres: the greatest width of a leg, and the greatest distance of two."""


@dataclass(frozen=True)
class Tuning:
    """In metres."""

    gap: float
    """Points nearer than this share a cluster."""
    least_points: int
    greatest_width: float
    depth: float
    """How far a target's centre lies behind the mean of its points."""
    legs: bool = False


TUNINGS = {
    ("scan", "people"): Tuning(0.2, 3, 1.2, 0.1, legs=True),
    ("scan", "vehicles"): Tuning(0.3, 3, 6.0, 0.1),
    ("cloud", "people"): Tuning(0.25, 5, 3.0, 0.15),
    ("cloud", "vehicles"): Tuning(0.8, 10, 8.0, 0.3),
}


def centres(
    bag: Path, background: str = "median", preset: str = "people", mounts: Sequence[str] = ()
) -> list[tuple[float, Floats]]:
    """Each sweep's stamp and the centres (M, 2) of its clusters, in order of time."""
    frames, window = [], WINDOWS[background]
    for sweeps in read_sweeps(bag, mounts):
        tuning = TUNINGS["scan" if sweeps[0].planar else "cloud", preset]
        stamps = np.array([sweep.stamp for sweep in sweeps])
        for sweep in sweeps:
            points = sweep.points if sweep.planar else _above_ground(sweep.points)
            near = np.flatnonzero(np.abs(stamps - sweep.stamp) <= window)
            chosen = near[np.linspace(0, len(near) - 1, REFERENCES).astype(int)]
            points = _foreground(points, [sweeps[index] for index in chosen])
            frames.append((sweep.stamp, _centres(points[:, :2], sweep.pose[:2, 3], tuning)))
    return sorted(frames, key=lambda frame: frame[0])


def _foreground(points: Floats, references: Sequence[Sweep]) -> Floats:
    """The points that the references more often see past than hit.

    For a fixed sensor that is a median background, and it also holds for one that moves.
    """
    beyond = np.array([reference.beyond(points) for reference in references])
    return np.asarray(
        points[(beyond > MARGIN).sum(axis=0) > (np.abs(beyond) <= MARGIN).sum(axis=0)]
    )


def _above_ground(points: Floats) -> Floats:
    """The ground is the lowest point in a point's own cell and those around it."""
    cells = tuple(((points[:, :2] - points[:, :2].min(axis=0)) / GROUND_CELL).astype(int).T)
    lowest = np.full([indices.max() + 1 for indices in cells], np.inf)
    np.minimum.at(lowest, cells, points[:, 2])
    return np.asarray(points[points[:, 2] > minimum_filter(lowest, 3)[cells] + GROUND_CLEARANCE])


def _centres(points: Floats, sensor: Floats, tuning: Tuning) -> Floats:
    first, second = KDTree(points).query_pairs(tuning.gap, output_type="ndarray").T
    links = coo_array((np.ones(len(first)), (first, second)), (len(points),) * 2)
    labels = connected_components(links, directed=False)[1]
    large = np.flatnonzero(np.bincount(labels) >= tuning.least_points)
    clusters = [points[labels == label] for label in large]
    widths = np.array([np.hypot(*np.ptp(cluster, axis=0)) for cluster in clusters])
    means = np.array([cluster.mean(axis=0) for cluster in clusters]).reshape(-1, 2)
    thin = tuning.legs & (widths <= LEG)
    means = np.vstack([means[~thin & (widths <= tuning.greatest_width)], _paired(means[thin])])
    rays = means - sensor
    return np.asarray(means + tuning.depth * rays / np.linalg.norm(rays, axis=1, keepdims=True))


def _paired(legs: Floats) -> Floats:
    """The midpoints of pairs of `legs` (N, 2), nearest first, and the legs that are left."""
    pairs = KDTree(legs).query_pairs(STRIDE, output_type="ndarray")
    free, midpoints = np.ones(len(legs), bool), []
    for pair in sorted(pairs, key=lambda pair: np.linalg.norm(legs[pair[0]] - legs[pair[1]])):
        if free[pair].all():
            free[pair] = False
            midpoints.append(legs[pair].mean(axis=0))
    return np.vstack([legs[free], *midpoints])
