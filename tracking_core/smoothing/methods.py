"""The mixture smoothers and the batch associations, applied to the tracks of a run.

They keep each track's lifetime, from its first detection to its last, and choose anew what it saw.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.gaussians import power
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.overrides import Segment
from tracking_core.smoothing.run_statistics import RunStatistics, chain_along
from tracking_core.smoothing.smoothers.chain import Chain, filtered
from tracking_core.smoothing.smoothers.forward_backward import forward_backward
from tracking_core.smoothing.smoothers.mixtures import (
    MISS,
    GatedMeasurements,
    MixtureReduction,
    SmoothedMixture,
)
from tracking_core.smoothing.smoothers.reassociation import (
    Batch,
    Candidates,
    em_associations,
    em_states,
)
from tracking_core.smoothing.smoothers.two_filter import two_filter

DECISIVE = np.log(100.0)
"""A scan whose association wins by more log odds than this needs no mixture."""
MARGIN = 3
"""Scans on either side of an ambiguous one that are smoothed with it."""
MIN_DETECTION, MAX_DETECTION = 0.01, 0.99


def lifetime(run: RunMeasurements, stats: RunStatistics, path: Ints) -> tuple[Ints, Chain, Ints]:
    """A track's K frames, its dynamics in them, and the cluster that it took in each, or -1."""
    own = run.scans[path]
    scans, taken = np.arange(own[0], own[-1] + 1), np.full(own[-1] + 1 - own[0], -1)
    taken[own - own[0]] = path
    stamps, scales = run.stamps[scans], run.scales[path[np.maximum(own.searchsorted(scans) - 1, 0)]]
    chain = chain_along(run, path, stamps, stats.noise * scales, stats.speed)
    return scans, stats.motion.chain(chain, stamps, scales) if stats.motion else chain, taken


def reassociated(
    run: RunMeasurements, stats: RunStatistics, method: str
) -> tuple[Ints, dict[int, Segment]]:
    """New owners (M,), and by id the segments that do not simply follow from them."""
    paths = paths_of(run.owners)
    scans, chains, takings = zip(
        *(lifetime(run, stats, path) for path in paths.values()), strict=True
    )
    taken, clutter = np.concatenate(takings), stats.clutter / np.maximum(run.quality, 1e-3)
    found = run.scans, run.positions, run.noise, clutter
    batch = Batch(list(chains), np.concatenate(scans), np.empty(len(taken)), *found)
    means, covariances, _ = batch.smoothed(batch.measured(taken))
    # Frozen at the start, so that all rounds climb one and the same objective.
    detection = run.detection_probabilities(batch.scans, means[:, :2])
    batch.detection[:] = np.clip(detection, np.where(taken >= 0, 0.5, MIN_DETECTION), MAX_DETECTION)
    if method == "em_assign":
        taken = em_associations(batch, taken)
    elif method == "em_lbp":
        means, covariances, taken = em_states(batch, means)
    else:
        means, covariances, taken = _mixed(batch, taken, means, covariances, method)
    owners, ids = np.zeros_like(run.owners), np.repeat(list(paths), np.diff(batch.starts))
    owners[taken[taken >= 0]] = ids[taken >= 0]
    rows = zip(paths, batch.starts.tolist(), batch.starts[1:], strict=False)
    segments = {
        number: Segment.of(int(batch.scans[first]), means[first:last], covariances[first:last])
        for number, first, last in rows
    }
    return owners, {} if method == "em_assign" else segments


def _mixed(
    batch: Batch, taken: Ints, means: Floats, covariances: Floats, method: str
) -> tuple[Floats, Floats, Ints]:
    """Each target alone, among what the others have left, lest two lock onto the same."""
    near, free = batch.candidates(means, covariances), np.ones(len(batch.values), bool)
    free[taken[taken >= 0]] = False
    own = taken[near.rows] == near.found
    held = np.zeros(len(taken))
    held[near.rows[own]] = near.logs[own]
    rivals = free[near.found] & (near.logs > np.maximum(held[near.rows], 0.0) - DECISIVE)
    ambiguous = (taken >= 0) & (held < DECISIVE)
    ambiguous[near.rows[rivals]] = True
    near = Candidates(*(column[own | rivals] for column in near))

    chosen, results, size = taken.copy(), [], means.shape[1]
    still = np.eye(size)[None], np.zeros((1, size, size))
    for chain, start, end in zip(batch.chains, batch.starts, batch.starts[1:], strict=False):
        if not ambiguous[start:end].any():
            continue
        # Coordinates are centred, for precision, if the model moves alike in every place.
        positional = (np.arange(size) < 2) * np.allclose(
            chain.transitions[..., :2], np.eye(size, 2)
        )
        past = filtered(chain, batch.measured(taken[start:end]))
        for first, last in _intervals(indices(ambiguous[start:end]), end - start):
            rows, centre = start + np.arange(first, last), means[start + first] * positional
            prior = (past.means[first - 1], past.covariances[first - 1]) if first else chain[:2]
            steps = (np.vstack([a[first:last], b]) for a, b in zip(chain[2:], still, strict=True))
            bounds = near.rows.searchsorted(np.append(rows, rows[-1] + 1))
            options = [near.found[a:b] for a, b in pairwise(bounds)]
            scans = [_scan(batch, *each, centre) for each in zip(rows, options, strict=True)]
            future = _future(
                (past.means[last - 1] - centre, past.covariances[last - 1]),
                (means[rows[-1]] - centre, covariances[rows[-1]]),
            )
            interval = _smooth(Chain(prior[0] - centre, prior[1], *steps), [*scans, future], method)
            for row, found, (mixture, choices) in zip(rows, options, interval, strict=False):
                choice = np.bincount(choices - MISS, mixture.weights()).argmax() + MISS
                chosen[row] = -1 if choice == MISS else found[choice]
                mean, covariance = mixture.moments()
                results.append((row, mean + centre, covariance))
    # Where two took one free cluster, the first keeps it.
    firsts = np.unique(chosen, return_index=True)[1]
    chosen[np.setdiff1d(np.arange(len(chosen)), firsts)] = -1
    means, covariances, _ = batch.smoothed(batch.measured(chosen))
    for row, mean, covariance in results:
        means[row], covariances[row] = mean, covariance
    return means, covariances, chosen


def _intervals(ambiguous: Ints, count: int) -> Iterator[tuple[int, int]]:
    for rows in np.split(ambiguous, indices(np.diff(ambiguous) > 2 * MARGIN + 1) + 1):
        yield max(int(rows[0]) - MARGIN, 0), min(int(rows[-1]) + MARGIN + 1, count)


def _scan(batch: Batch, row: int, found: Ints, centre: Floats) -> GatedMeasurements:
    detection = float(batch.detection[row])
    odds = detection / batch.clutter[found]
    return GatedMeasurements(
        batch.values[found] - centre[:2], batch.noise[found], odds, 1.0 - detection
    )


def _future(past: tuple[Floats, Floats], whole: tuple[Floats, Floats]) -> GatedMeasurements:
    """What the scans after an interval say, as one certain measurement of its last state."""
    root = power(past[1], 0.5)
    inward = np.linalg.inv(root)
    known = np.linalg.inv(inward @ whole[1] @ inward)
    values, axes = np.linalg.eigh(known)
    noise = (axes / np.maximum(values - 1.0, 1e-6)) @ axes.T
    shift = root @ noise @ known @ inward @ (whole[0] - past[0])
    return GatedMeasurements(
        (past[0] + shift)[None], (root @ noise @ root)[None], np.ones(1), 1e-100
    )


def _smooth(chain: Chain, scans: list[GatedMeasurements], method: str) -> list[SmoothedMixture]:
    if method == "fbs":
        return forward_backward(chain, scans, MixtureReduction())
    return two_filter(chain, scans, MixtureReduction())[0]
