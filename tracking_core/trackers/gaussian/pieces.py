"""Blobs as a few small ellipses each: the data reduction of C. Veibäck (Linköping, 2018)."""

from typing import NamedTuple

import numpy as np

from tracking_core.clustering.summary import summarise
from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.datatypes import PointKind
from tracking_core.trackers.common.clusterer import ClusteredMeasurements

ROUNDS = 5
LEAST_POINTS = 3


class Pieces(NamedTuple):
    """K pieces of M clusters."""

    starts: Ints
    """(M + 1,): those of cluster m are the rows from `starts[m]` up to `starts[m + 1]`."""
    offsets: Floats
    """(K, 2): each one's mean, from that of its cluster."""
    scatter: Floats
    """(K, 2, 2)."""
    worth: Floats
    """(K,): its confidence times its area, over that of a typical target (equation 6.24). Of an
    edge, the length counts."""


def cut(scan: ClusteredMeasurements, usual: int) -> Pieces:
    """Cut each cluster by k-means, one of the typical length into `usual` pieces."""
    clusters, count = scan.clusters, len(scan.clusters.counts)
    if scan.observation.kind == PointKind.DETECTION or not count:
        none = np.zeros((count, 2, 2))
        return Pieces(np.arange(count + 1), none[:, 0], none, np.ones(count))
    radius, room = scan.sizes.radius, np.diff(clusters.starts) // LEAST_POINTS
    wanted = np.ceil(usual * np.minimum(0.5 * clusters.spans / radius, 4.0)).astype(np.int64)
    firsts = np.append(0, np.maximum(np.minimum(wanted, room), 1).cumsum())
    found = _k_means(scan.points.positions, clusters.starts, clusters.members, firsts)
    names, labels = np.unique(found, return_inverse=True)
    pieces = summarise(scan.points, labels, len(names), scan.fit.origin, 0.0)
    starts = names.searchsorted(firsts)
    offsets = pieces.means - clusters.means.repeat(np.diff(starts), axis=0)
    # Each point stands for a cell, so that a thin piece still has an area.
    scatter = pieces.scatter + (pieces.spacing**2 / 12.0)[:, None, None] * np.eye(2)
    sizes = 4.0 * np.sqrt(np.abs(np.linalg.det(scatter))) / radius**2
    if scan.observation.kind != PointKind.INTERIOR:
        sizes = 0.5 * pieces.spans / radius
    return Pieces(starts, offsets, scatter, pieces.strength * sizes)


@kernel
def _k_means(points: Floats, starts: Ints, members: Ints, firsts: Ints) -> Ints:
    """Labels (K,), those of cluster m from `firsts[m]`. Each seed is the farthest point left."""
    labels, squares = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for m in range(len(starts) - 1):
        own, count = members[starts[m] : starts[m + 1]], firsts[m + 1] - firsts[m]
        sums, seed = np.zeros((count, 3)), own[0]
        for step in range(ROUNDS * count):
            piece = step % count
            if step < count:
                x, y = points[seed, 0], points[seed, 1]
            else:
                if piece == 0:
                    sums[:] = 0.0
                    for k in own:
                        held, squares[k] = labels[k] - firsts[m], np.inf
                        sums[held, 0] += points[k, 0]
                        sums[held, 1] += points[k, 1]
                        sums[held, 2] += 1.0
                x, y = sums[piece, 0] / sums[piece, 2], sums[piece, 1] / sums[piece, 2]
            farthest = -1.0
            for k in own:
                square = (points[k, 0] - x) ** 2 + (points[k, 1] - y) ** 2
                if square < squares[k]:
                    labels[k], squares[k] = firsts[m] + piece, square
                if squares[k] > farthest:
                    farthest, seed = squares[k], k
    return labels
