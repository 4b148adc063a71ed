"""The measures that follow identities: CLEAR MOT and IDF1.

Both take, time by time, the ids of the true targets (N,) and of the tracks (M,), as small whole
numbers in ascending order, with the distances between them (N, M).
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix, hstack, identity
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from tracking_core.common.arrays import Floats, Ints


class ClearMot:
    """Running counts after Bernardin and Stiefelhagen (2008).

    A target keeps its latest track while that is within the cut-off. The others are paired, as
    many as possible, at the least total distance. A new partner is a switch, however long the
    target went without one.
    """

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self.matched = self.missed = self.false = self.switches = 0
        self.total_error = 0.0
        self._partners: dict[int, int] = {}

    def add(self, targets: Ints, tracks: Ints, distances: Floats) -> list[tuple[int, int]]:
        """Count one time, and return the row and column of each matched pair."""
        target_ids, track_ids = targets.tolist(), tracks.tolist()
        allowed = distances <= self.cutoff
        free = {track: column for column, track in enumerate(track_ids)}
        pairs = []
        for row, target in enumerate(target_ids):
            column = free.get(self._partners.get(target, -1))
            if column is not None and allowed[row, column]:
                pairs.append((row, column))
                del free[track_ids[column]]
        for row, column in pairs:
            allowed[row, :] = allowed[:, column] = False
        if allowed.any():
            # Dearer than all allowed pairs together, so that the number of pairs comes first.
            barred = self.cutoff * (min(allowed.shape) + 1)
            rows, columns = linear_sum_assignment(np.where(allowed, distances, barred))
            for row, column in zip(rows, columns, strict=True):
                if allowed[row, column]:
                    target, track = target_ids[row], track_ids[column]
                    self.switches += self._partners.get(target, track) != track
                    self._partners[target] = track
                    pairs.append((row, column))
        self.matched += len(pairs)
        self.missed += len(targets) - len(pairs)
        self.false += len(tracks) - len(pairs)
        self.total_error += float(sum(distances[pair] for pair in pairs))
        return pairs


class IdentityOverlap:
    """How long each target and each track were together, for IDF1 (Ristani and others, 2016)."""

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self._rows = 0
        self._pairs = [np.empty((2, 0), np.int64)]

    def add(self, targets: Ints, tracks: Ints, distances: Floats) -> None:
        """Count one time."""
        rows, columns = np.nonzero(distances <= self.cutoff)
        self._pairs.append(np.array([targets[rows], tracks[columns]]))
        self._rows += len(targets) + len(tracks)

    def f1(self) -> float:
        """The share of all rows that the best one-to-one pairing of ids explains."""
        targets, tracks = np.concatenate(self._pairs, axis=1)
        if not len(targets):
            return 0.0
        weights = coo_matrix((np.ones(len(targets)), (targets, tracks))).tocsr()
        count = weights.shape[0]
        # The solver pairs every target, so each gets a spare column, and every edge one extra.
        weights.data += 1
        graph = hstack([weights, identity(count)], format="csr")
        rows, columns = min_weight_full_bipartite_matching(graph, maximize=True)
        return float(2 * (graph[rows, columns].sum() - count) / self._rows)
