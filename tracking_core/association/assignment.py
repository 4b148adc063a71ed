"""Global nearest neighbour (GNN) association: the one assignment that maximises

    sum over its pairs (i, j) of s_ij,

where s_ij is the entry of `scores` for track i and cluster j. Only gated pairs are listed.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.common.arrays import Bools, Floats, Ints


def best_pairs(tracks: Ints, clusters: Ints, scores: Floats) -> Bools:
    """Which of E gated pairs (`tracks`, `clusters`) give the greatest sum of `scores` (E,).

    Each track and each cluster is in at most one. Leaving one unpaired scores 0.
    """
    chosen = scores > 0.0
    competing = np.bincount(tracks, chosen)[tracks] + np.bincount(clusters, chosen)[clusters]
    contested = np.flatnonzero(chosen & (competing > 2))
    if len(contested):
        rows = np.unique(tracks[contested], return_inverse=True)[1]
        columns = np.unique(clusters[contested], return_inverse=True)[1]
        gains = np.zeros((rows.max() + 1, columns.max() + 1))
        gains[rows, columns] = scores[contested]
        partners = np.full(len(gains), -1)
        paired, taken = linear_sum_assignment(gains, maximize=True)
        partners[paired] = taken
        chosen[contested] = partners[rows] == columns
    return chosen


def nearest_neighbours(tracks: Ints, clusters: Ints, ratios: Floats) -> Floats:
    """As `marginals`, by GNN: r / (1 + r) for the likelihood `ratios` r of its pairs, else 0."""
    if not len(ratios):
        return np.empty(0)
    scores = np.where(ratios > 1e-3, np.log1p(ratios), 0.0)
    return np.asarray(best_pairs(tracks, clusters, scores) * ratios / (1.0 + ratios))
