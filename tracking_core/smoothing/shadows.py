"""Where a target went while a scanner did not see it: by some way that stayed hidden."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, interp1d

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.gaussians import carried, drawn, merged
from tracking_core.smoothing.amendments import Course
from tracking_core.smoothing.evidence import Evidence, paths_of
from tracking_core.smoothing.habits import Habits
from tracking_core.smoothing.passage import LEVELS, Sides, drift, passages
from tracking_core.smoothing.smoothers.chain import Chain, Measured, smoothed

SHORTEST = 1.0
"""Seconds. In a shorter gap, there is hardly a choice of ways."""
STEP, MOST_STEPS = 0.2, 25
"""Seconds between the frames in which a way is checked, and their number."""
WAYS = 120
"""That are drawn for each level of motion noise."""
TRUST = 0.95
"""How far one miss rules out a place in view."""


def hidden_courses(evidence: Evidence, habits: Habits, owners: Ints) -> dict[int, list[Course]]:
    """By id, the track's course through each of its long gaps."""
    sides, random, courses = Sides.blank(evidence, habits), np.random.default_rng(0), {}
    for number, path in paths_of(owners).items():
        long = (np.diff(evidence.times[path]) > SHORTEST) & (np.diff(evidence.scans[path]) > 4)
        if long.any():
            sides.follow(evidence, path)
            courses[number] = [
                _course(evidence, sides, path[k : k + 2], random) for k in indices(long)
            ]
    return courses


def _course(evidence: Evidence, sides: Sides, ends: Ints, random: np.random.Generator) -> Course:
    (first, last), (start, end) = evidence.scans[ends], evidence.times[ends]
    wanted = np.linspace(start, end, min(int((end - start) / STEP), MOST_STEPS) + 1)
    between = np.unique(evidence.stamps.searchsorted(wanted[1:-1]))
    between = between[evidence.stamps[between] < end]
    stamps = np.concatenate([[start], evidence.stamps[between], [end]])
    levels = passages(sides, ends[:1], ends[1:])[0]
    likely = indices(levels > levels.max() - 8.0)
    ways = np.concatenate([_ways(sides, ends, stamps, LEVELS[k], random) for k in likely], axis=1)
    logs = levels[likely].repeat(WAYS)
    for scan, places in zip(between, ways[1:-1, :, :2], strict=True):
        view = evidence.frames[scan].observation.view
        logs += np.log1p(-TRUST * view.detection_probability(places, evidence.radius))
    weights = np.broadcast_to(np.exp(logs - logs.max()), ways.shape[:2])
    means, covariances = merged(weights, ways, np.zeros((4, 4)))
    # Few ways may be left, and their spread would then claim too much.
    covariances += merged(np.ones_like(weights), ways, np.zeros((4, 4)))[1] / weights[0].sum()
    inner = evidence.stamps[first + 1 : last]
    path = CubicHermiteSpline(stamps, means[:, :2], means[:, 2:])
    states = np.hstack([path(inner), path(inner, 1)])
    return Course(int(first) + 1, states, interp1d(stamps, covariances, axis=0)(inner))


def _ways(
    sides: Sides, ends: Ints, stamps: Floats, level: float, random: np.random.Generator
) -> Floats:
    """States (K, WAYS, 4) at the `stamps`, drawn given those at both `ends`."""
    (a, b), count = ends, len(stamps)
    dynamics = np.zeros((count, 2, 4, 4))
    for dt, own in zip(np.diff(stamps, prepend=stamps[0]), dynamics, strict=True):
        drift(dt, level * sides.power, sides.speed, sides.scales[a], own)
    chain = Chain(sides.means[0, a], sides.covariances[0, a], dynamics[:, 0], dynamics[:, 1])
    arrival = (
        np.tile(sides.means[1, b], (count, 1)),
        np.tile(sides.covariances[1, b], (count, 1, 1)),
    )
    means, covariances, crosses, _ = smoothed(
        chain, Measured(np.arange(count) == count - 1, *arrival)
    )
    gains = crosses @ np.linalg.inv(covariances[1:])
    covariances[:-1] -= carried(covariances[1:], gains)
    offsets = np.array([drawn(covariance, WAYS // 2, random) for covariance in covariances])
    for k in range(count - 2, -1, -1):
        offsets[k] += offsets[k + 1] @ gains[k].T
    return np.asarray(means[:, None] + np.concatenate([offsets, -offsets], axis=1))
