"""Where a target went while a scanner did not see it: along some path that stayed hidden.

Paths are sampled between the states at both ends of the gap, and weighted by their misses,
prod_k (1 - MISS_CONFIDENCE PD_k(x_k)). The estimate is their weighted mean and covariance.
"""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, interp1d

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.gaussians import carried, drawn, merged
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.overrides import Segment
from tracking_core.smoothing.run_statistics import RunStatistics
from tracking_core.smoothing.smoothers.chain import Chain, Measured, smoothed
from tracking_core.smoothing.transitions import (
    LEVELS,
    TwoWayStates,
    reverting_transition,
    transition_logs,
)

SHORTEST = 1.0
"""Seconds. In a shorter gap, there is hardly a choice of paths."""
STEP, MOST_STEPS = 0.2, 25
"""Seconds between the frames in which a path is checked, and their number."""
SAMPLES = 120
"""Paths that are drawn for each level of process noise."""
MISS_CONFIDENCE = 0.95
"""How far one miss rules out a place in view."""


def occluded_segments(
    run: RunMeasurements, stats: RunStatistics, owners: Ints
) -> dict[int, list[Segment]]:
    """By id, the track's segment through each of its long gaps."""
    states, random, segments = TwoWayStates.blank(run, stats), np.random.default_rng(0), {}
    for number, path in paths_of(owners).items():
        long = (np.diff(run.times[path]) > SHORTEST) & (np.diff(run.scans[path]) > 4)
        if long.any():
            states.follow(run, path)
            segments[number] = [
                _segment(run, states, path[k : k + 2], random) for k in indices(long)
            ]
    return segments


def _segment(
    run: RunMeasurements, states: TwoWayStates, ends: Ints, random: np.random.Generator
) -> Segment:
    (first, last), (start, end) = run.scans[ends], run.times[ends]
    wanted = np.linspace(start, end, min(int((end - start) / STEP), MOST_STEPS) + 1)
    between = np.unique(run.stamps.searchsorted(wanted[1:-1]))
    between = between[run.stamps[between] < end]
    stamps = np.concatenate([[start], run.stamps[between], [end]])
    levels = transition_logs(states, ends[:1], ends[1:])[0]
    likely = indices(levels > levels.max() - 8.0)
    samples = np.concatenate(
        [_sample_paths(states, ends, stamps, LEVELS[k], random) for k in likely], axis=1
    )
    logs = levels[likely].repeat(SAMPLES)
    for scan, places in zip(between, samples[1:-1, :, :2], strict=True):
        view = run.frames[scan].observation.view
        logs += np.log1p(-MISS_CONFIDENCE * view.detection_probability(places, run.radius))
    weights = np.broadcast_to(np.exp(logs - logs.max()), samples.shape[:2])
    means, covariances = merged(weights, samples, np.zeros((4, 4)))
    # Few paths may be left, and their spread would then claim too much.
    covariances += merged(np.ones_like(weights), samples, np.zeros((4, 4)))[1] / weights[0].sum()
    inner = run.stamps[first + 1 : last]
    path = CubicHermiteSpline(stamps, means[:, :2], means[:, 2:])
    smooth = np.hstack([path(inner), path(inner, 1)])
    return Segment(int(first) + 1, smooth, interp1d(stamps, covariances, axis=0)(inner))


def _sample_paths(
    states: TwoWayStates, ends: Ints, stamps: Floats, level: float, random: np.random.Generator
) -> Floats:
    """States (K, WAYS, 4) at the `stamps`, drawn given those at both `ends`."""
    (a, b), count = ends, len(stamps)
    dynamics = np.zeros((count, 2, 4, 4))
    for dt, own in zip(np.diff(stamps, prepend=stamps[0]), dynamics, strict=True):
        reverting_transition(dt, level * states.density, states.speed, states.scales[a], own)
    chain = Chain(states.means[0, a], states.covariances[0, a], dynamics[:, 0], dynamics[:, 1])
    arrival = (
        np.tile(states.means[1, b], (count, 1)),
        np.tile(states.covariances[1, b], (count, 1, 1)),
    )
    means, covariances, crosses, _ = smoothed(
        chain, Measured(np.arange(count) == count - 1, *arrival)
    )
    gains = crosses @ np.linalg.inv(covariances[1:])
    covariances[:-1] -= carried(covariances[1:], gains)
    offsets = np.array([drawn(covariance, SAMPLES // 2, random) for covariance in covariances])
    for k in range(count - 2, -1, -1):
        offsets[k] += offsets[k + 1] @ gains[k].T
    return np.asarray(means[:, None] + np.concatenate([offsets, -offsets], axis=1))
