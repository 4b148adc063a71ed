"""Multiple hypothesis tracking with track scores, after C. Veibäck (Linköping, 2018), section 6.

A track is a tree, and each leaf is one history of it with a Kalman filter and an outline. A score
is the log likelihood ratio of a true target against a false one (equations 6.5 to 6.12). It starts
at log(b / c), for the birth and clutter intensities b and c. Each frame adds log(1 - P_D) for a
miss, or log(P_D g / c) for a cluster of likelihood g.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from tracking_core.association.hypotheses import Hypotheses
from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.geometry.neighbours import components
from tracking_core.trackers.common.association import Association, affinities, decided, far_fetched
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.coasting import GaussianCoasting
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.detection import detectability
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.state import TrackerParts, TrackerState
from tracking_core.trackers.gaussian.branches import Branches
from tracking_core.trackers.gaussian.filter import GaussianFilter
from tracking_core.trackers.method_settings import MhtSettings

WINDOW = 7.0
"""Hypotheses whose log weight lies this far below the best one's, about 1 in 1,000, are dropped."""
Leaves = np.ndarray


def leaf_type(depth: int) -> np.dtype[np.void]:
    """What a leaf has beside its Gaussian."""
    return np.dtype(
        [
            ("score", float),
            ("first", float),  # The score at birth, and the highest so far.
            ("peak", float),
            ("single", bool),  # It rests on one detection.
            ("ended", bool),
            ("existence", float),  # Between frames, over that of its track.
            ("history", np.int64, (depth + 1,)),  # Its latest clusters, oldest first; -1: none.
        ]
    )


def log_weights(leaves: Leaves) -> Floats:
    """Equation 6.10. A single detection stands for both a new target and a false alarm."""
    return np.where(leaves["single"], np.logaddexp(leaves["score"], 0.0), leaves["score"])


def judge(leaves: Leaves, confirmed: Bools, own: MhtSettings) -> tuple[Bools, Bools]:
    """Wald's test, equations 6.11 and 6.12: which leaves have proved true, and which false."""
    gained, fallen = leaves["score"] - leaves["first"], leaves["score"] - leaves["peak"]
    upper = math.log((1.0 - own.false_deletion) / own.false_confirmation)
    lower = math.log(own.false_deletion / (1.0 - own.false_confirmation))
    return gained > upper, np.where(confirmed, fallen < math.log(own.false_loss), gained < lower)


class _Pending(NamedTuple):
    """What an update leaves for `prune`, once the track manager has had its say."""

    children: Leaves
    """Every leaf missed, then updated, then new, as `_children` gives them."""
    kept: Ints
    """The children of old leaves that some hypothesis holds."""
    ended: Bools
    """Which of those have proved false."""
    rivals: Floats
    """(M,): the existence of a new target at each cluster, in hypotheses other than the best."""
    existence: Floats
    """(N,): of the tracks."""


class MhtFilter(GaussianFilter[Branches, GaussianCoasting]):
    """The table shows each track as its leaf in the best hypothesis, or else its likeliest."""

    def __init__(self, state: TrackerState, parts: TrackerParts, settings: MhtSettings) -> None:
        self._table, self._manager, self._settings = state.table, parts.manager, settings
        self._gate, self._confirm = parts.settings.gate, parts.settings.confirm_existence
        super().__init__(Branches(state, parts), GaussianCoasting(state, parts))
        self._leaves: Leaves = np.zeros(0, leaf_type(settings.depth))
        self._hypotheses = Hypotheses(settings.hypotheses, WINDOW)
        self._numbered = 0
        """Clusters so far."""

    def update(self, scan: ClusteredMeasurements, birth: Floats, clutter: Floats) -> Association:
        table, branches, hypotheses = self._table, self.gaussians, self._hypotheses
        own, owners, before = branches.expecting(scan), branches.owners(), len(self._leaves)
        branches.table.existence = table.existence[owners]
        detection = self.coasting.detection_probabilities(branches.table, scan)
        pairs, children = self._children(own, detection, birth, clutter)
        weights, births = log_weights(children), before + len(pairs.tracks)
        hypotheses.expand(pairs.tracks, pairs.clusters, *np.split(weights, [before, births]))
        parents = np.concatenate([np.arange(before), pairs.tracks])
        oldest = np.append(children["history"][:births, 0], np.full(len(birth), -1))
        trees = np.append(owners[parents], np.zeros(len(birth), np.int64))
        hypotheses.commit(oldest * max(len(table), 1) + trees)
        chances, best = hypotheses.probabilities(weights)

        kept = indices(chances[:births] > 0.0)
        hit, detection = kept[kept >= before] - before, detection[parents[kept]]
        branches.grow(own, kept[kept < before], pairs.where(hit), 1.0 * best[kept])
        branches.table.missed = (branches.table.missed | (detection > 0.3)) & (kept < before)
        summary = self._summary(pairs, children[kept], kept - before, chances[kept], best[kept])
        taken = np.bincount(pairs.clusters, chances[before:births], len(birth)).astype(float)
        newborn = children["existence"][births:] * best[births:]
        rivals = children["existence"][births:] * (chances * (1.0 - best))[births:]
        predecessors = self._predecessors(scan, summary[3], birth, clutter)
        shown = np.bincount(trees[kept], branches.weights * detection, len(table)).astype(float)
        branches.summarise()
        table.existence = summary[2]
        self._pending = _Pending(children, kept, summary[4], rivals, table.existence.copy())
        return Association(*summary[:4], taken, newborn, predecessors, shown)

    def prune(self, scan: ClusteredMeasurements, born: Ints, alive: Bools) -> None:
        """Give the new tracks their leaves, and take the ended ones out of the hypotheses."""
        table, branches, manager = self._table, self.gaussians, self._manager
        children, kept, ended, rivals, existence = self._pending
        # These start only now, since their clusters belong to the tracks of the best hypothesis.
        none = np.zeros((len(rivals), 5))
        also = manager.start(table, scan, rivals, manager.increments(scan), none)
        branches.add(np.arange(len(existence), len(table)))
        codes = np.concatenate([kept, len(children) - len(rivals) + np.append(born, also)])
        leaves, owners = children[codes], branches.owners()
        leaves["ended"][: len(kept)] = ended
        leaves["existence"] /= np.append(existence, table.existence[len(existence) :])[owners]

        alive = np.append(alive, np.ones(len(also), bool))
        table.keep(alive)
        branches.keep(alive[owners])
        self._leaves = leaves = leaves[alive[owners]]
        names = np.full(len(children), -1)
        names[codes[alive[owners]]] = np.arange(len(leaves))
        self._hypotheses.regroup(names, self._entangled(), log_weights(leaves))

    def _children(
        self, scan: ClusteredMeasurements, detection: Floats, birth: Floats, clutter: Floats
    ) -> tuple[Pairs, Leaves]:
        """Every leaf missed, then updated for each pair, then a new one for each cluster."""
        table, leaves, quality = self.gaussians.table, self._leaves, scan.measured.quality
        pairs, likelihoods = candidates(table, scan, self._gate)
        ratios = likelihoods * affinities(table, scan, pairs)
        ratios *= (detectability(scan) * quality / clutter)[pairs.clusters]
        ratios[far_fetched(table, scan, pairs, likelihoods, birth)] = 0.0
        possible = indices((ratios > 1e-30) & ~leaves["ended"][pairs.tracks])
        pairs, misses = pairs.where(possible), np.where(leaves["ended"], 0.0, np.log1p(-detection))
        gains = np.concatenate([misses, np.log(ratios[possible])])
        parents = np.concatenate([np.arange(len(leaves)), pairs.tracks])

        grown, born = leaves[parents], np.zeros(len(birth), leaves.dtype)
        grown["score"] += gains
        grown["peak"] = np.maximum(grown["peak"], grown["score"])
        grown["single"][len(leaves) :] = False
        # Unlike the score, existence allows for targets that leave or die.
        existence = np.clip(grown["existence"] * table.existence[parents], 1e-12, 1.0 - 1e-9)
        grown["existence"] = expit(logit(existence) + gains)
        grown["history"][:, :-1] = grown["history"][:, 1:]
        grown["history"][: len(leaves), -1] = born["history"] = -1
        grown["history"][len(leaves) :, -1] = self._numbered + pairs.clusters
        born["history"][:, -1] = self._numbered + np.arange(len(born))
        self._numbered += len(born)
        born["score"] = born["first"] = born["peak"] = np.log(birth * quality / clutter + 1e-30)
        born["single"], born["existence"] = True, expit(born["score"])
        return pairs, np.concatenate([grown, born])

    def _summary(
        self, pairs: Pairs, leaves: Leaves, hits: Ints, chances: Floats, best: Floats
    ) -> tuple[Pairs, Floats, Floats, Bools, Bools]:
        """Choose the leaf that each track shows. `hits` is each leaf's pair.

        Returns the first four fields of the Association, and which leaves have ended.
        """
        table, owners = self._table, self.gaussians.owners()
        proven, failed = judge(leaves, table.ids[owners] > 0, self._settings)
        ended = failed | leaves["ended"]
        order = np.lexsort((-chances, -best, owners))
        rows, firsts = np.unique(owners[order], return_index=True)
        chosen = order[firsts]
        self.gaussians.weights = np.bincount(chosen, minlength=len(leaves)).astype(float)
        likely = np.where(ended, 0.0, leaves["existence"])
        existence, seen = np.full(len(table), 1e-12), np.zeros(len(table), bool)
        average = np.bincount(owners, chances * likely, len(table))[rows]
        existence[rows] += np.maximum(best[chosen] * likely[chosen], average)
        unproven = rows[(table.ids[rows] == 0) & ~(proven[chosen] & (best[chosen] > 0.0))]
        existence[unproven] = np.minimum(existence[unproven], self._confirm)
        found = hits[chosen] >= 0
        seen[rows[found]] = True
        probabilities = np.where(best[chosen] > 0.0, 1.0, 0.5)[found]
        pairs = pairs.where(hits[chosen[found]])._replace(tracks=rows[found])
        return pairs, probabilities, np.minimum(existence, 1.0 - 1e-9), seen, ended

    def _predecessors(
        self, scan: ClusteredMeasurements, seen: Bools, birth: Floats, clutter: Floats
    ) -> Floats:
        """As in Association."""
        table = self._table
        pairs, likelihoods = candidates(table, scan, self._gate)
        lost = indices(far_fetched(table, scan, pairs, likelihoods, birth) & ~seen[pairs.tracks])
        weighed, none = (pairs.where(lost), likelihoods[lost], birth, clutter), np.zeros(len(lost))
        return decided(table, scan, *weighed, none, table.existence, none).predecessors

    def _entangled(self) -> Ints:
        """A label (L,) that leaves share if their tracks still vie for some cluster."""
        owners, history = self.gaussians.owners(), self._leaves["history"][:, 1:]
        leaves, frames = np.nonzero(history >= 0)
        clusters = len(self._table) + np.unique(history[leaves, frames], return_inverse=True)[1]
        return components(len(self._table) + len(clusters), owners[leaves], clusters)[owners]
