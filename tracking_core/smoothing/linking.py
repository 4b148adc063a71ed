"""Joins broken tracks and undoes swaps.

Each detection is linked to the next of its track, or to a death. A link's log weight L is that of
its length in time plus that of the transition between the states filtered from both sides. Where a
target was hidden or near another, the links a-b and c-d become a-d and c-b if

    L(a, d) + L(c, b) - L(a, b) - L(c, d) > margin
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices, kernel
from tracking_core.geometry.neighbours import alike
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.run_statistics import RunStatistics, gap_bins
from tracking_core.smoothing.transitions import TwoWayStates, transition_logs

NONE = -1
ROUNDS = 8
NEIGHBOURHOOD = 4.0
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

    def __init__(self, run: RunMeasurements, stats: RunStatistics, cutting: bool = True) -> None:
        self._run, self._stats, self._longest = run, stats, stats.longest
        self._cutting = cutting
        self._states = TwoWayStates.blank(run, stats)
        self._settling = max(SETTLING, 3.0 * run.period)
        coloured = any(cues.coloured for f in run.frames if (cues := f.observation.cues))
        self._margin = SWAP_MARGIN + COLOUR_MARGIN * coloured
        self.joins = self.swaps = self.cuts = 0

    def relinked(self, owners: Ints) -> Ints:
        """New `owners` (M,). A track keeps the id that it began with, unless that is taken."""
        crowded, paths = self._crowded(owners), paths_of(owners)
        changed = list(paths.values())
        for _ in range(ROUNDS):
            for path in changed:
                self._states.follow(self._run, path)
            successors = np.full(len(owners) + 1, NONE)
            for path in paths.values():
                successors[path[:-1]] = path[1:]
            moves = self._moves(owners, paths, successors, crowded)
            if not len(moves):
                break
            for a, b, c, d in moves.tolist():
                successors[a], successors[c] = d, b
            touched = moves[moves != NONE]
            owners = _named(owners, successors[:-1])
            paths = paths_of(owners)
            changed = [paths[number] for number in np.unique(owners[touched]).tolist()]
        return owners

    def track_score(self, path: Ints) -> float:
        """The log odds that the clusters of a track are a target's, and not clutter."""
        run, fit = self._run, self._states.follow(self._run, path)
        ends = self._logs(np.array([NONE, path[-1]]), np.array([path[0], NONE])).sum()
        gaps = self._stats.gaps[gap_bins(run, np.diff(run.times[path]))]
        likelihoods = np.maximum(run.quality[path], 1e-3) / self._stats.clutter[path]
        return float(fit + ends + np.log(gaps).sum() + np.log(likelihoods).sum())

    def _crowded(self, owners: Ints) -> Bools:
        run, owned = self._run, indices(owners > 0)
        scans, places = run.scans[owned], run.positions[owned]
        sigmas = np.sqrt(run.noise[owned].trace(axis1=1, axis2=2))
        radii = NEIGHBOURHOOD * np.maximum(np.maximum(0.5 * run.spans[owned], run.radius), sigmas)
        crowded = np.zeros(len(owners), bool)
        crowded[owned] = np.bincount(alike(scans, places, scans, places, radii)[0]) > 1
        return crowded

    def _moves(
        self, owners: Ints, paths: dict[int, Ints], successors: Ints, crowded: Bools
    ) -> Ints:
        """Rows of a, b, c, d: the links a to b and c to d become a to d and c to b."""
        run, times, longest = self._run, self._run.times, self._longest
        early = indices(owners > 0)
        late = successors[early]
        loose = (late == NONE) | (times[late] - times[early] > 1.5 * run.period)
        loose |= crowded[early] | crowded[late]
        firsts = np.array([path[0] for path in paths.values()])
        early = np.append(early[loose], np.full(len(firsts), NONE))
        late = np.append(late[loose], firsts)
        opens = np.where(early == NONE, times[late] - longest, times[early])
        order: Ints = opens.argsort(kind="stable")
        early, late, opens = early[order], late[order], opens[order]
        closes = np.where(late == NONE, opens + longest, times[late])
        slack = NEIGHBOURHOOD * (run.radius + np.sqrt(run.noise.trace(axis1=1, axis2=2)))
        speeds = FASTEST * self._stats.speed * run.scales.max(axis=1)
        places = run.positions, times, slack, speeds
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
        times, free = self._run.times, np.zeros(len(moves), bool)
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
        run, stats, states = self._run, self._stats, self._states
        times, logs = run.times, np.zeros(len(earlier))
        linked = indices((earlier != NONE) & (later != NONE))
        a, b = earlier[linked], later[linked]
        logs[linked] = np.logaddexp.reduce(transition_logs(states, a, b), axis=1)
        logs[linked] += np.log(stats.gaps[gap_bins(run, times[b] - times[a])])

        dying = indices((earlier != NONE) & (later == NONE))
        a, each = np.unique(earlier[dying], return_inverse=True)
        logs[dying] = np.log(np.add(*stats.end_probabilities(run, a)))[each]

        born = indices((earlier == NONE) & (later != NONE))
        b, each = np.unique(later[born], return_inverse=True)
        births = stats.birth_intensities(run, b)
        variances = (
            states.covariances[1, b][:, (2, 3), (2, 3)] + (stats.speed * states.scales[b]) ** 2
        )
        speeds = (states.means[1, b, 2:] ** 2 / variances + np.log(2.0 * np.pi * variances)).sum(
            axis=1
        )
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
