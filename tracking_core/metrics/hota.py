"""Higher order tracking accuracy (Luiten and others, IJCV 2021).

A target and a track that are matched at one time, with a similarity S of at least alpha, are a true
positive c. Other targets are false negatives, and other tracks false positives. Then

    DetA(alpha) = TP / (TP + FN + FP)
    AssA(alpha) = mean over c of TPA(c) / (TPA(c) + FNA(c) + FPA(c))
    HOTA(alpha) = sqrt(DetA(alpha) AssA(alpha))
    LocA(alpha) = mean over c of S(c)

where TPA(c) counts the true positives with both ids of c, FNA(c) the other rows of its target and
FPA(c) the other rows of its track. Each figure is the mean over alpha = 0.05, 0.10, ..., 0.95.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.common.arrays import Floats, Ints

ALPHAS = np.arange(1, 20) / 20
ROUNDING = 1e-12
"""A similarity that equals a threshold on paper reaches it."""


def similarity(distances: Floats, cutoff: float, by_overlap: bool) -> Floats:
    """S of each distance d: the IoU, if d is 1 - IoU, and else max(0, 1 - d / (2 cutoff)).

    So a point at the cut-off counts as much as a box with an IoU of 0.5.
    """
    return np.maximum(1 - distances / (1.0 if by_overlap else 2 * cutoff), 0.0)


@dataclass(frozen=True)
class HotaSums:
    """Sums over the true positives at each of ALPHAS, (19,). Adding two pools their sequences."""

    true_positives: Floats
    association: Floats
    similarity: Floats
    rows: int
    """Of targets and tracks together: 2 TP + FN + FP."""

    def __add__(self, other: "HotaSums") -> "HotaSums":
        return HotaSums(
            self.true_positives + other.true_positives,
            self.association + other.association,
            self.similarity + other.similarity,
            self.rows + other.rows,
        )

    def figures(self) -> dict[str, float]:
        """`hota`, `deta`, `assa` and `loca`.

        At an alpha with no true positive, LocA is 1, as in the benchmarks' published figures.
        """
        found = np.maximum(self.true_positives, 1)
        deta = self.true_positives / np.maximum(self.rows - self.true_positives, 1)
        assa = self.association / found
        loca = np.where(self.true_positives > 0, self.similarity / found, 1.0)
        curves = {"hota": np.sqrt(deta * assa), "deta": deta, "assa": assa, "loca": loca}
        return {name: float(curve.mean()) for name, curve in curves.items()}


@dataclass(frozen=True)
class _Candidates:
    """The K pairs of one time whose similarity is above 0, each array (K,)."""

    rows: Ints
    columns: Ints
    similarities: Floats


class Hota:
    """Collects a sequence time by time, and matches it once it is whole.

    The matching at each time maximises the sum of S(i, j) A(i, j). The alignment A is the Jaccard
    index of target i and track j over the whole sequence, in which each time counts by the pair's
    share of the similarity that the two have with anyone. One matching serves all alphas, as in
    the authors' evaluation of the public benchmarks.
    """

    def __init__(self) -> None:
        self._times: list[_Candidates] = []
        self._targets: list[Ints] = [np.empty(0, np.int64)]
        self._tracks: list[Ints] = [np.empty(0, np.int64)]
        self._pairs, self._shares = [np.empty((2, 0), np.int64)], [np.empty(0)]

    def add(self, targets: Ints, tracks: Ints, similarities: Floats) -> None:
        """One time: small whole ids (N,) and (M,), and their similarities (N, M) from 0 to 1."""
        self._targets.append(targets)
        self._tracks.append(tracks)
        rows, columns = np.nonzero(similarities > 0)
        if len(rows):
            own = similarities[rows, columns]
            anyone = similarities.sum(axis=1)[rows] + similarities.sum(axis=0)[columns] - own
            self._times.append(_Candidates(rows, columns, own))
            self._pairs.append(np.array([targets[rows], tracks[columns]]))
            self._shares.append(own / anyone)

    def sums(self) -> HotaSums:
        """Match the sequence so far."""
        target_rows, track_rows = (
            np.bincount(np.concatenate(ids)) for ids in (self._targets, self._tracks)
        )
        targets, tracks = np.concatenate(self._pairs, axis=1)
        # Only the pairs that ever meet are numbered, since a long run has many thousand ids.
        _, first, pair = np.unique(
            targets * len(track_rows) + tracks, return_index=True, return_inverse=True
        )
        pair_rows = target_rows[targets[first]] + track_rows[tracks[first]]
        together = np.bincount(pair, np.concatenate(self._shares), len(first))
        matched, similarities = self._match(pair, together / (pair_rows - together))
        sums = np.zeros((3, len(ALPHAS)))
        for index, alpha in enumerate(ALPHAS):
            kept = similarities >= alpha - ROUNDING
            tpa = np.bincount(matched[kept], minlength=len(first))
            sums[:, index] = (
                kept.sum(),
                (tpa**2 / (pair_rows - tpa)).sum(),
                similarities[kept].sum(),
            )
        return HotaSums(sums[0], sums[1], sums[2], int(target_rows.sum() + track_rows.sum()))

    def _match(self, pair: Ints, alignment: Floats) -> tuple[Ints, Floats]:
        """The number and the similarity of each matched pair, given each candidate's number."""
        matched, similarities, start = [np.empty(0, np.int64)], [np.empty(0)], 0
        for time in self._times:
            pairs = pair[start : start + len(time.rows)]
            start += len(pairs)
            gains = np.zeros((time.rows.max() + 1, time.columns.max() + 1))
            gains[time.rows, time.columns] = alignment[pairs] * time.similarities
            rows, columns = linear_sum_assignment(gains, maximize=True)
            partners = np.full(len(gains), -1)
            partners[rows] = columns
            chosen = partners[time.rows] == time.columns
            matched.append(pairs[chosen])
            similarities.append(time.similarities[chosen])
        return np.concatenate(matched), np.concatenate(similarities)
