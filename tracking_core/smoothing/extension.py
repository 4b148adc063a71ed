"""Gives tracks the clusters that came before they were confirmed, or after they were lost.

A greedy Kalman filter runs on from each loose end, and is cut where its track score peaks. A
cluster adds ln(quality N(z; H m, S) / clutter) less a penalty, and a missed frame -MISS_COST.
"""

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices, kernel
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.run_statistics import RunStatistics
from tracking_core.smoothing.smoothers.chain import sandwich, solve
from tracking_core.smoothing.transitions import BACKWARDS, TwoWayStates, reverting_transition

MAX_GAP = 1.0
"""Seconds, or four frames, without a cluster after which a search ends."""
MISS_COST = 0.5
"""Log odds that a miss costs. Little, since this is where targets are hard to see."""
SCANNER_PENALTY, CAMERA_PENALTY = 2.0, 6.0
"""Log odds that each cluster must make up for. A scanner's false ones persist, and a camera's are
often parts of a target."""


def extended(run: RunMeasurements, stats: RunStatistics, owners: Ints) -> Ints:
    """`owners` (M,), with spare clusters added at both ends of each track and of its gaps."""
    states, scans, owners = TwoWayStates.blank(run, stats), run.scans, owners.copy()
    paths = list(paths_of(owners).values())
    for path in paths:
        states.follow(run, path)
    odds = np.log(np.maximum(run.quality, 1e-6) / stats.clutter)
    odds -= max(CAMERA_PENALTY * run.has_camera, SCANNER_PENALTY * run.has_scanner)
    spare = indices(owners == 0)
    starts = scans[spare].searchsorted(np.arange(len(run.stamps) + 1))
    max_gap = max(MAX_GAP, 4.5 * run.period)
    clusters = spare, starts, run.stamps, run.positions, run.noise, odds
    for side, beyond in ((1, -1), (0, len(run.stamps))):
        paths = [path[:: 1 - 2 * side] for path in paths_of(owners).values()]
        ends = np.concatenate(paths)
        limits = np.concatenate([np.append(scans[path[1:]], beyond) for path in paths])
        loose = (np.abs(limits - scans[ends]) > 1) & (states.covariances[side, ends, 0, 0] > 0.0)
        ends, limits = ends[loose], limits[loose]
        _search(states, side, ends, scans[ends], limits, *clusters, run.period, max_gap, owners)
    return owners


@kernel
def _search(
    states: TwoWayStates,
    side: int,
    ends: Ints,
    scans: Ints,
    limits: Ints,
    spare: Ints,
    starts: Ints,
    stamps: Floats,
    places: Floats,
    noise: Floats,
    odds: Floats,
    period: float,
    max_gap: float,
    owners: Ints,
) -> None:
    """From each of the `ends`, follow the likeliest spare clusters as far as that pays."""
    dynamics, half, total = np.zeros((2, 4, 4)), np.empty((4, 4)), np.empty((2, 2))
    mean, covariance, solved = np.empty(4), np.empty((4, 4)), np.empty((2, 5))
    best, taken = np.empty((2, 5)), np.empty(len(stamps), np.int64)
    for e in range(len(ends)):
        end, step = ends[e], 1 - 2 * side
        for i in range(4):
            mean[i] = states.means[side, end, i] * BACKWARDS[i] ** side
            for j in range(4):
                flip = (BACKWARDS[i] * BACKWARDS[j]) ** side
                covariance[i, j] = states.covariances[side, end, i, j] * flip
        score = peak = 0.0
        count = kept = 0
        latest = states.times[end]
        for k in range(scans[e] + step, limits[e], step):
            dt = abs(stamps[k] - stamps[k - step])
            if abs(stamps[k] - latest) > max_gap:
                break
            reverting_transition(dt, states.density, states.speed, states.scales[end], dynamics)
            sandwich(dynamics[0], covariance, dynamics[1], half, covariance)
            for i in range(2):
                mean[i] += dynamics[0, i, i + 2] * mean[i + 2]
                mean[i + 2] *= dynamics[0, i + 2, i + 2]
            gain, chosen = -MISS_COST * min(dt / period, 1.0), -1
            for m in spare[starts[k] : starts[k + 1]]:
                dx, dy = places[m, 0] - mean[0], places[m, 1] - mean[1]
                variance = covariance[0, 0] + covariance[1, 1] + noise[m, 0, 0] + noise[m, 1, 1]
                if owners[m] or dx * dx + dy * dy > 16.0 * variance:
                    continue
                solved[0, 4], solved[1, 4] = dx, dy
                for i in range(2):
                    for j in range(4):
                        solved[i, j] = covariance[i, j]
                    for j in range(2):
                        total[i, j] = covariance[i, j] + noise[m, i, j]
                log = odds[m] - 0.5 * solve(total, solved) - np.log(2.0 * np.pi)
                log -= 0.5 * (dx * solved[0, 4] + dy * solved[1, 4])
                if log > gain:
                    gain, chosen, best, solved = log, m, solved, best
            score += gain
            if chosen < 0:
                continue
            for i in range(4):
                mean[i] += covariance[i, 0] * best[0, 4] + covariance[i, 1] * best[1, 4]
                x, y = covariance[i, 0], covariance[i, 1]
                for j in range(4):
                    covariance[i, j] -= x * best[0, j] + y * best[1, j]
            taken[count], count, latest = chosen, count + 1, stamps[k]
            if score > peak:
                peak, kept = score, count
        for m in taken[:kept]:
            owners[m] = owners[end]
