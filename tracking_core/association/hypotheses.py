"""The global hypotheses of a hypothesis-oriented MHT (Reid, IEEE TAC 24(6), 1979).

A hypothesis H is a set of leaves, each one association history of one track. With L_l the track
score of leaf l, a log-likelihood ratio that the arguments call its weight,

    P(H) ∝ exp(sum over l in H of L_l),    P(l) = sum of P(H) over all H that hold l.

Tracks that have no recent cluster in common keep their hypotheses in separate groups.
"""

from collections import defaultdict
from itertools import compress

import numpy as np

from tracking_core.association.ranked import ranked
from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.neighbours import components

WORK = 2000
"""Most hypotheses times gated pairs of one group, so that a crowd costs bounded time."""

Hypothesis = tuple[int, ...]
Group = list[Hypothesis]


class Hypotheses:
    """Up to `count` in each group, none more than `window` below the best in log weight."""

    def __init__(self, count: int, window: float) -> None:
        self._count, self._window = count, float(window)
        self.groups: list[Group] = []
        """The best of each comes first."""

    def expand(
        self, leaves: Ints, clusters: Ints, missed: Floats, paired: Floats, alone: Floats
    ) -> None:
        """Replace the hypotheses by their best children, given E pairs (`leaves`, `clusters`).

        The new leaves are numbered through three arrays of their log weights: the L old ones
        `missed`, those that are `paired` (E,), and new tracks for M clusters that are left `alone`.
        """
        group_of, size = np.full(len(missed), -1), len(self.groups)
        for number, group in enumerate(self.groups):
            group_of[[leaf for hypothesis in group for leaf in hypothesis]] = number
        log_ratios = paired - missed[leaves] - alone[clusters]
        useful = indices((log_ratios > -self._window) & (group_of[leaves] >= 0))
        labels = components(size + len(alone), group_of[leaves[useful]], size + clusters[useful])
        pairs_of: defaultdict[int, list[int]] = defaultdict(list)
        for e, leaf in zip(useful.tolist(), leaves[useful].tolist(), strict=True):
            pairs_of[leaf].append(e)
        joined: defaultdict[int, tuple[list[Group], list[int]]] = defaultdict(lambda: ([], []))
        for label, group in zip(labels[:size].tolist(), self.groups, strict=True):
            joined[label][0].append(group)
        first_birth = len(missed) + len(paired)
        for m, label in enumerate(labels[size:].tolist()):
            joined[label][1].append(first_birth + m)

        weights = missed.tolist()
        replaced = list(zip(leaves.tolist(), (first_birth + clusters).tolist(), strict=True))
        self.groups = []
        for groups, births in joined.values():
            if not (groups and births):
                self.groups.append(self._best(groups[0], weights) if groups else [tuple(births)])
                continue
            parents = self._product(groups, weights)
            candidates = [[e for leaf in parent for e in pairs_of[leaf]] for parent in parents]
            count, children = self._affordable(max(map(len, candidates))), []
            for parent, own in zip(parents[:count], candidates, strict=False):
                at, before = np.array(own, np.int64), sum(weights[leaf] for leaf in parent)
                totals, chosen = ranked(
                    leaves[at], clusters[at], log_ratios[at], count, self._window
                )
                for total, row in zip(totals.tolist(), chosen.tolist(), strict=True):
                    children.append((before + total, parent, list(compress(own, row))))
            children.sort(key=lambda child: -child[0])
            self.groups.append([])
            for total, parent, pairs in children[:count]:
                if total >= children[0][0] - self._window:
                    gone = {leaf for e in pairs for leaf in replaced[e]}
                    rest = (leaf for leaf in (*parent, *births) if leaf not in gone)
                    self.groups[-1].append((*(len(missed) + e for e in pairs), *rest))

    def commit(self, decisions: Ints) -> None:
        """N-scan pruning: keep the hypotheses whose leaves made the best one's old `decisions`.

        `decisions` (L,) is negative for a leaf that took no cluster then.
        """
        made = decisions.tolist()
        for number, group in enumerate(self.groups):
            if len(group) > 1:
                pasts = [{made[leaf] for leaf in each if made[leaf] >= 0} for each in group]
                self.groups[number] = list(compress(group, (past == pasts[0] for past in pasts)))

    def probabilities(self, weights: Floats) -> tuple[Floats, Floats]:
        """The probability (L,) of each leaf, and 1 for those of the best hypotheses, else 0."""
        logs, marginal, best = weights.tolist(), [0.0] * len(weights), np.zeros(len(weights))
        for group in self.groups:
            posterior = [1.0]
            if len(group) > 1:
                totals = np.array([sum(logs[leaf] for leaf in each) for each in group])
                odds = np.exp(totals - totals.max())
                posterior = (odds / odds.sum()).tolist()
            for probability, hypothesis in zip(posterior, group, strict=True):
                for leaf in hypothesis:
                    marginal[leaf] += probability
        best[[leaf for group in self.groups for leaf in group[0]]] = 1.0
        return np.array(marginal), best

    def regroup(self, names: Ints, labels: Ints, weights: Floats) -> None:
        """Rename the leaves by `names`, dropping those at -1, and part the groups by `labels`.

        `labels` and `weights` are by the new names. Leaves that exclude each other share a label.
        """
        renamed, label_of, logs = names.tolist(), labels.tolist(), weights.tolist()
        groups, self.groups = self.groups, []
        for group in groups:
            parted: defaultdict[int, list[list[int]]] = defaultdict(list)
            for number, hypothesis in enumerate(group):
                for leaf in (renamed[old] for old in hypothesis if renamed[old] >= 0):
                    parts = parted[label_of[leaf]]
                    parts += ([] for _ in range(len(group) - len(parts)))
                    parts[number].append(leaf)
            for parts in parted.values():
                distinct = dict.fromkeys(tuple(sorted(part)) for part in parts)
                self.groups.append(self._best(list(distinct), logs))

    def _affordable(self, size: int) -> int:
        return max(min(self._count, WORK // max(size, 1)), 1)

    def _product(self, groups: list[Group], weights: list[float]) -> Group:
        """The best hypotheses that take one from each of `groups`."""
        joint, count = groups[0], self._affordable(4 * len(groups))
        for group in groups[1:]:
            joint = self._best([a + b for a in joint[:count] for b in group[:count]], weights)
        return joint

    def _best(self, group: Group, weights: list[float]) -> Group:
        if len(group) < 2:
            return group
        scored = sorted((-sum(weights[leaf] for leaf in each), each) for each in group)
        return [each for cost, each in scored[: self._count] if cost <= scored[0][0] + self._window]
