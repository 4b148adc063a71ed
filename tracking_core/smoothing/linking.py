"""Joins broken tracks and undoes swaps.

Each detection is linked to the next of its track, or to a death. Wherever a target was hidden or
had company, two links may exchange their far ends, if the data on both sides then fit better.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel
from tracking_core.geometry.neighbours import alike
from tracking_core.smoothing.evidence import Evidence, paths_of
from tracking_core.smoothing.habits import Habits, gap_bins
from tracking_core.smoothing.passage import Sides, passages

NONE = -1
ROUNDS = 8
COMPANY = 4.0
"""Radii, and standard deviations, within which two targets may have been confused."""
JOIN_MARGIN = 1.0
SWAP_MARGIN = 2.0
CUT_MARGIN = 1.0
"""Log odds by which a move must win. A cut needs a swap's too."""
COLOUR_MARGIN = 3.0
"""More for a swap in images, since the causal tracker also knew the targets' colours."""
SETTLING = 1.0
"""Seconds, or three frames, over which one move changes what another is judged by."""
FASTEST = 5.0
"""Multiple of the typical speed."""
MOST_PAIRS = 5_000_000


class Linker:
    """Relinks the tracks of one run, and counts its moves."""

    def __init__(self, evidence: Evidence, habits: Habits, cutting: bool = True) -> None:
        self._evidence, self._habits, self._longest = evidence, habits, habits.longest
        self._cutting = cutting
        self._sides = Sides.blank(evidence, habits)
        self._settling = max(SETTLING, 3.0 * evidence.period)
        coloured = any(cues.coloured for f in evidence.frames if (cues := f.observation.cues))
        self._margin = SWAP_MARGIN + COLOUR_MARGIN * coloured
        self.joins = self.swaps = self.cuts = 0

    def relinked(self, owners: Ints) -> Ints:
        """New `owners` (M,). A track keeps the id that it began with, unless that is taken."""
        company, paths = self._company(owners), paths_of(owners)
        changed = list(paths.values())
        for _ in range(ROUNDS):
            for path in changed:
                self._sides.follow(self._evidence, path)
            successors = np.full(len(owners) + 1, NONE)
            for path in paths.values():
                successors[path[:-1]] = path[1:]
            moves = self._moves(owners, paths, successors, company)
            if not len(moves):
                break
            for a, b, c, d in moves.tolist():
                successors[a], successors[c] = d, b
            touched = moves[moves != NONE]
            owners = _named(owners, successors[:-1])
            paths = paths_of(owners)
            changed = [paths[number] for number in np.unique(owners[touched]).tolist()]
        return owners

    def worth(self, path: Ints) -> float:
        """The log odds that the clusters of a track are a target's, and not clutter."""
        evidence, fit = self._evidence, self._sides.follow(self._evidence, path)
        ends = self._logs(np.array([NONE, path[-1]]), np.array([path[0], NONE])).sum()
        chances = self._habits.gaps[gap_bins(evidence, np.diff(evidence.times[path]))]
        looks = np.maximum(evidence.quality[path], 1e-3) / self._habits.clutter[path]
        return float(fit + ends + np.log(chances).sum() + np.log(looks).sum())

    def _company(self, owners: Ints) -> Bools:
        evidence, owned = self._evidence, indices(owners > 0)
        scans, places = evidence.scans[owned], evidence.positions[owned]
        sigmas = np.sqrt(evidence.noise[owned].trace(axis1=1, axis2=2))
        radii = COMPANY * np.maximum(
            np.maximum(0.5 * evidence.spans[owned], evidence.radius), sigmas
        )
        company = np.zeros(len(owners), bool)
        company[owned] = np.bincount(alike(scans, places, scans, places, radii)[0]) > 1
        return company

    def _moves(
        self, owners: Ints, paths: dict[int, Ints], successors: Ints, company: Bools
    ) -> Ints:
        """Rows of a, b, c, d: the links a to b and c to d become a to d and c to b."""
        evidence, times, longest = self._evidence, self._evidence.times, self._longest
        early = indices(owners > 0)
        late = successors[early]
        loose = (late == NONE) | (times[late] - times[early] > 1.5 * evidence.period)
        loose |= company[early] | company[late]
        firsts = np.array([path[0] for path in paths.values()])
        early = np.append(early[loose], np.full(len(firsts), NONE))
        late = np.append(late[loose], firsts)
        opens = np.where(early == NONE, times[late] - longest, times[early])
        order: Ints = opens.argsort(kind="stable")
        early, late, opens = early[order], late[order], opens[order]
        closes = np.where(late == NONE, opens + longest, times[late])
        slack = COMPANY * (evidence.radius + np.sqrt(evidence.noise.trace(axis1=1, axis2=2)))
        speeds = FASTEST * self._habits.speed * evidence.scales.max(axis=1)
        places = evidence.positions, times, slack, speeds
        first, second = _overlapping(early, late, opens, closes, *places, longest)

        whole = indices((early != NONE) & (late != NONE) & self._cutting)  # Each may also be cut.
        first, second = np.append(first, whole), np.append(second, np.full(len(whole), len(early)))
        early, late = np.append(early, NONE), np.append(late, NONE)

        a, b, c, d = moves = np.array([early[first], late[first], early[second], late[second]])
        joins = ((b == NONE) & (c == NONE)) | ((a == NONE) & (d == NONE))
        cuts = second == len(early) - 1
        kept, none = self._logs(early, late), np.full(len(early), NONE)
        # No move gains by undoing a link that had better be cut.
        best = np.maximum(kept, self._logs(early, none) + self._logs(none, late) - CUT_MARGIN)
        gains = self._logs(a, d) + self._logs(c, b) - np.where(joins, JOIN_MARGIN, self._margin)
        gains -= np.where(cuts, kept[first] + CUT_MARGIN, best[first] + best[second])
        order = indices(gains > 0.0)
        order = order[np.argsort(-gains[order], kind="stable")]
        chosen = order[self._independent(owners, moves.T[order])]
        self.joins += int(joins[chosen].sum())
        self.swaps += int((~joins & ~cuts)[chosen].sum())
        self.cuts += int(cuts[chosen].sum())
        return np.asarray(moves.T[chosen])

    def _independent(self, owners: Ints, moves: Ints) -> Bools:
        """Of `moves`, best first, those that no better one comes near on the same track."""
        times, free = self._evidence.times, np.zeros(len(moves), bool)
        taken: dict[int, list[float]] = {}
        for index, move in enumerate(moves.tolist()):
            ends = [(int(owners[end]), float(times[end])) for end in move if end != NONE]
            near = (abs(time - other) for own, time in ends for other in taken.get(own, ()))
            if min(near, default=np.inf) > self._settling:
                free[index] = True
                for own, time in ends:
                    taken.setdefault(own, []).append(time)
        return free

    def _logs(self, earlier: Ints, later: Ints) -> Floats:
        """The log weight of each link. One from NONE is a birth, and one to NONE a death."""
        evidence, habits, sides = self._evidence, self._habits, self._sides
        times, logs = evidence.times, np.zeros(len(earlier))
        linked = indices((earlier != NONE) & (later != NONE))
        a, b = earlier[linked], later[linked]
        logs[linked] = np.logaddexp.reduce(passages(sides, a, b), axis=1)
        logs[linked] += np.log(habits.gaps[gap_bins(evidence, times[b] - times[a])])

        dying = indices((earlier != NONE) & (later == NONE))
        a, each = np.unique(earlier[dying], return_inverse=True)
        logs[dying] = np.log(np.add(*habits.endings(evidence, a)))[each]

        born = indices((earlier == NONE) & (later != NONE))
        b, each = np.unique(later[born], return_inverse=True)
        births = habits.beginnings(evidence, b)
        spreads = sides.covariances[1, b][:, (2, 3), (2, 3)] + (habits.speed * sides.scales[b]) ** 2
        speeds = (sides.means[1, b, 2:] ** 2 / spreads + np.log(2.0 * np.pi * spreads)).sum(axis=1)
        logs[born] = (np.log(births) - 0.5 * speeds)[each]
        return logs


def _named(owners: Ints, successors: Ints) -> Ints:
    """The owners of the clusters that `successors` strings together."""
    starts = owners > 0
    starts[successors[successors != NONE]] = False
    renamed, used, spare = np.zeros_like(owners), set(), int(owners.max())
    following = successors.tolist()
    for cluster in indices(starts).tolist():
        number, path = int(owners[cluster]), []
        if number in used:
            number = spare = spare + 1
        used.add(number)
        while cluster != NONE:
            path.append(cluster)
            cluster = following[cluster]
        renamed[path] = number
    return renamed


@kernel
def _overlapping(
    early: Ints,
    late: Ints,
    opens: Floats,
    closes: Floats,
    places: Floats,
    times: Floats,
    slack: Floats,
    speeds: Floats,
    longest: float,
) -> tuple[Ints, Ints]:
    """Pairs of links, which come by rising `opens`, whose exchanged ends are within reach."""
    pairs, count = np.empty((2, MOST_PAIRS), np.int64), 0
    for i in range(len(early)):
        for j in range(i + 1, len(early)):
            if opens[j] >= closes[i] or count == MOST_PAIRS:
                break
            possible = (early[i] >= 0 or early[j] >= 0) and (late[i] >= 0 or late[j] >= 0)
            for a, b in ((early[i], late[j]), (early[j], late[i])):
                if possible and a >= 0 and b >= 0:
                    dt, dx = times[b] - times[a], places[b, 0] - places[a, 0]
                    reach, dy = slack[a] + speeds[a] * dt, places[b, 1] - places[a, 1]
                    possible = 0.0 < dt <= longest and dx * dx + dy * dy < reach * reach
            if possible:
                pairs[0, count], pairs[1, count] = i, j
                count += 1
    return pairs[0, :count].copy(), pairs[1, :count].copy()
