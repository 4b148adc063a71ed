"""Multiple hypothesis tracking with track scores, after C. Veibäck (Linköping, 2018), section 6.

A track is a tree, and each leaf is one history of it with a Kalman filter and an ellipse. A score
is the log likelihood ratio of a true target against a false one (equations 6.5 to 6.12).
"""

import math

import numpy as np
from scipy.special import expit, logit

from tracking_core.association.hypotheses import Hypotheses
from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.geometry.neighbours import components
from tracking_core.trackers.common.association import Association, affinities
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Pairs
from tracking_core.trackers.common.evidence import chances_there, far_fetched, settled
from tracking_core.trackers.common.measurement import candidates
from tracking_core.trackers.common.shadows import GaussianCoasting, sheltered_chances
from tracking_core.trackers.common.track_manager import CONFIRM, LEAST_BIRTH
from tracking_core.trackers.gaussian.branches import rows_of
from tracking_core.trackers.gaussian.variants import Branching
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


class MhtTracker(Branching[MhtSettings], GaussianCoasting):
    """The table shows each track as its leaf in the best hypothesis, or else its likeliest."""

    def reset(self) -> None:
        """Forget all tracks. Ids are not reused."""
        super().reset()
        self._leaves: Leaves = np.zeros(0, leaf_type(self._own.depth))
        self._hypotheses = Hypotheses(self._own.hypotheses, WINDOW)
        self._numbered = 0
        """Clusters so far."""

    def _associate(
        self, look: ClusteredMeasurements, interval: float, fresh: Floats, false: Floats
    ) -> tuple[Association, Floats, Floats]:
        branches, hypotheses, before = self._branches, self._hypotheses, len(self._leaves)
        own, owners = branches.seen_in(look), branches.owners(self._table)
        branches.table.existence = self._table.existence[owners]
        detection = sheltered_chances(branches.table, look, interval)
        pairs, children = self._children(own, detection, fresh, false)
        weights, births = log_weights(children), before + len(pairs.tracks)
        hypotheses.expand(pairs.tracks, pairs.clusters, *np.split(weights, [before, births]))
        parents = np.concatenate([np.arange(before), pairs.tracks])
        oldest = np.append(children["history"][:births, 0], np.full(len(fresh), -1))
        trees = np.append(owners[parents], np.zeros(len(fresh), np.int64))
        hypotheses.commit(oldest * max(len(self._table), 1) + trees)
        chances, best = hypotheses.probabilities(weights)

        kept = indices(chances[:births] > 0.0)
        hit = kept[kept >= before] - before
        branches.grow(own, kept[kept < before], pairs.where(hit))
        missed = branches.table.missed | (detection[parents[kept]] > 0.3)
        branches.table.missed = missed & (kept < before)
        tracks = self._summary(pairs, children[kept], kept - before, chances[kept], best[kept])
        taken = np.bincount(pairs.clusters, chances[before:births], len(fresh)).astype(float)
        newborn = children["existence"][births:] * best[births:]
        rivals = children["existence"][births:] * (chances * (1.0 - best))[births:]
        self._pending = children, kept, newborn, rivals
        found = Association(*tracks, taken, newborn, self._forebears(look, tracks[3], fresh, false))
        shown = np.zeros(len(self._table))
        shown[trees[kept[self._chosen]]] = detection[parents[kept[self._chosen]]]
        return found, shown, np.empty((0, 0))

    def _children(
        self, look: ClusteredMeasurements, detection: Floats, fresh: Floats, false: Floats
    ) -> tuple[Pairs, Leaves]:
        """Every leaf missed, then updated for each pair, then a new one for each cluster."""
        table, leaves, quality = self._branches.table, self._leaves, look.measured.quality
        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        ratios = densities * affinities(table, look, pairs)
        ratios *= (chances_there(look) * quality / false)[pairs.clusters]
        ratios[far_fetched(table, look, pairs, densities, fresh)] = 0.0
        possible = indices((ratios > 1e-30) & ~leaves["ended"][pairs.tracks])
        pairs, misses = pairs.where(possible), np.where(leaves["ended"], 0.0, np.log1p(-detection))
        gains = np.concatenate([misses, np.log(ratios[possible])])
        parents = np.concatenate([np.arange(len(leaves)), pairs.tracks])

        grown, born = leaves[parents], np.zeros(len(fresh), leaves.dtype)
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
        born["score"] = born["first"] = born["peak"] = np.log(fresh * quality / false + 1e-30)
        born["single"], born["existence"] = True, expit(born["score"])
        return pairs, np.concatenate([grown, born])

    def _summary(
        self, pairs: Pairs, leaves: Leaves, hits: Ints, chances: Floats, best: Floats
    ) -> tuple[Pairs, Floats, Floats, Bools]:
        """The pairs, shares, existence and `seen` of the tracks. `hits` is each leaf's pair."""
        table, owners = self._table, self._branches.owners(self._table)
        proven, failed = judge(leaves, table.ids[owners] > 0, self._own)
        self._ended = failed | leaves["ended"]
        order = np.lexsort((-chances, -best, owners))
        rows, firsts = np.unique(owners[order], return_index=True)
        self._chosen = chosen = order[firsts]
        likely = np.where(self._ended, 0.0, leaves["existence"])
        existence, seen = np.full(len(table), 1e-12), np.zeros(len(table), bool)
        average = np.bincount(owners, chances * likely, len(table))[rows]
        existence[rows] += np.maximum(best[chosen] * likely[chosen], average)
        doubted = rows[(table.ids[rows] == 0) & ~(proven[chosen] & (best[chosen] > 0.0))]
        existence[doubted] = np.minimum(existence[doubted], CONFIRM)
        found = hits[chosen] >= 0
        seen[rows[found]] = True
        shares = np.where(best[chosen] > 0.0, 1.0, 0.5)[found]
        pairs = pairs.where(hits[chosen[found]])._replace(tracks=rows[found])
        return pairs, shares, np.minimum(existence, 1.0 - 1e-9), seen

    def _forebears(
        self, look: ClusteredMeasurements, seen: Bools, fresh: Floats, false: Floats
    ) -> Floats:
        """As in Association."""
        table = self._table
        pairs, densities = candidates(table, self._hidden, look.expected, look.measured)
        lost = indices(far_fetched(table, look, pairs, densities, fresh) & ~seen[pairs.tracks])
        weighed = pairs.where(lost), densities[lost], np.zeros(len(lost)), table.existence
        return settled(table, look, *weighed, fresh, false).forebears

    def _fit(self, look: ClusteredMeasurements, pairs: Pairs, shares: Floats) -> None:
        table, leaves, chosen = self._table, self._branches.table, self._chosen
        rows = self._branches.owners(table)[chosen]
        table.means[rows], table.covariances[rows] = (
            leaves.means[chosen],
            leaves.covariances[chosen],
        )
        self._existence = table.existence.copy()

    def _prune(self, look: ClusteredMeasurements, alive: Bools) -> None:
        """Give the new tracks their leaves, and take the ended ones out of the hypotheses."""
        table, branches, known = self._table, self._branches, len(self._existence)
        children, kept, newborn, rivals = self._pending
        started = indices(newborn > LEAST_BIRTH)[: len(table) - known]
        # These start only now, since their clusters belong to the tracks of the best hypothesis.
        also = self._life.start(table, look, rivals, self._proof(look), np.zeros((len(rivals), 5)))
        branches.table.extend(rows_of(table, np.arange(known, len(table))))
        codes = np.concatenate([kept, len(children) - len(newborn) + np.append(started, also)])
        leaves, owners = children[codes], branches.owners(table)
        leaves["ended"][: len(kept)] = self._ended
        leaves["existence"] /= np.append(self._existence, table.existence[known:])[owners]

        alive = np.append(alive, np.ones(len(also), bool))
        super()._prune(look, alive)
        branches.table.keep(alive[owners])
        self._leaves = leaves = leaves[alive[owners]]
        names = np.full(len(children), -1)
        names[codes[alive[owners]]] = np.arange(len(leaves))
        self._hypotheses.regroup(names, self._entangled(), log_weights(leaves))

    def _entangled(self) -> Ints:
        """A label (L,) that leaves share if their tracks still vie for some cluster."""
        owners, history = self._branches.owners(self._table), self._leaves["history"][:, 1:]
        leaves, frames = np.nonzero(history >= 0)
        clusters = len(self._table) + np.unique(history[leaves, frames], return_inverse=True)[1]
        return components(len(self._table) + len(clusters), owners[leaves], clusters)[owners]
