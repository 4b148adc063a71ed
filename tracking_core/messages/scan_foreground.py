"""A scanner's Observation and View as a keepsight/ScanForeground, and back."""

from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.limits import MAX_BEAMS
from tracking_core.datatypes import Observation, PointKind
from tracking_core.messages.packed import TINY, deflate, inflate, malformed, number, numbers
from tracking_core.sensing.laser.sweep import LEAST_UPRIGHT, MAX_RANGE, ClassifiedBeams, Sweep
from tracking_core.sensing.laser.view import ScanView

UNKNOWN, FREE, CLOSE, SCENERY, FOREGROUND, CUT = range(6)
UNITS_PER_SIGMA = 20
"""Rounding a range so adds 0.01% to its variance."""
COARSE = 10
"""Background is rounded to this many units. It only casts shadows, and its noise is most of the
message."""
LEAST_UNIT = 1e-5
"""Metres. With it MAX_RANGE still fits in 31 bits."""
PLAIN_SIGMA = 0.02
"""Metres, for a scan with no foreground to tell of its noise."""
WEIGHT_STEPS = 200
"""The thresholds on weights are whole steps, so that rounding keeps them."""


def scan_fields(seen: Observation, beams: ClassifiedBeams) -> dict[str, Any]:
    """The fields for what a LaserSensor gave."""
    sweep, hits = beams.sweep, beams.hits
    sigma = float(seen.noise[0]) if len(hits) else PLAIN_SIGMA
    unit = max(sigma / UNITS_PER_SIGMA, LEAST_UNIT)
    kinds = np.where(np.isnan(sweep.ranges), UNKNOWN, np.where(sweep.ranges > 0.0, FREE, CLOSE))
    kinds[beams.scenery] = SCENERY
    kinds[hits] = FOREGROUND if seen.cut is None else FOREGROUND + seen.cut
    returns = np.flatnonzero(kinds >= SCENERY)
    grain = np.where(kinds[returns] == SCENERY, COARSE, 1)
    units = np.maximum(np.rint(sweep.ranges[returns] / (unit * grain)), 1).astype(np.int64) * grain
    steps = np.zeros(len(kinds), np.int64)
    steps[returns] = np.diff(units, prepend=0)
    planes = ((steps << 1) ^ (steps >> 63)).astype("<u4").view(np.uint8).reshape(-1, 4).T
    shift = drift = np.zeros(2)
    if len(returns):
        ends = returns[[0, -1]]
        skew = sweep.points[ends] - sweep.origin[:2] - _offsets(sweep, ends)
        drift = (skew[1] - skew[0]) / max(ends[1] - ends[0], 1)
        shift = skew[0] - ends[0] * drift
    return {
        "axes": sweep.axes,
        "first": float(sweep.first),
        "step": float(sweep.step),
        "shift": shift,
        "drift": drift,
        "range_max": float(sweep.range_max),
        "sigma": sigma,
        "range_unit": unit,
        "count": len(kinds),
        "beams": deflate(np.vstack([kinds.astype(np.uint8), planes])),
        "start": int(hits[0]) if len(hits) else 0,
        "weights": np.rint(seen.weights * WEIGHT_STEPS),
    }


def scan_observation(message: Any, stamp: float, origin: Floats) -> Observation:
    """The Observation in a ScanForeground. Raises InputError if it is malformed."""
    count = int(number(message, "count", 0, MAX_BEAMS))
    axes = numbers(message, "axes", (2, 2), -1.001, 1.001)
    if axes[0, 0] * axes[1, 1] - axes[0, 1] * axes[1, 0] < LEAST_UPRIGHT:
        raise malformed("`axes` are not those of a level scanner")
    table = inflate(message, "beams", 5 * count).reshape(5, count)
    kinds, coded = table[0], table[1:].T.copy().view("<u4").ravel().astype(np.int64)
    lengths = np.cumsum((coded >> 1) ^ -(coded & 1)) * number(message, "range_unit", TINY, 1.0)
    returns = np.flatnonzero(kinds >= SCENERY)
    if (kinds > CUT).any() or not ((lengths > 0.0) & (lengths < 2 * MAX_RANGE))[returns].all():
        raise malformed("`beams` holds an unknown kind, or a range that no scanner gives")
    ranges = np.array([np.nan, np.inf, 0.0, 0.0, 0.0, 0.0])[kinds]
    ranges[returns] = lengths[returns]

    first, step = number(message, "first", -1e6, 1e6), number(message, "step", 5e-6, 2 * np.pi)
    top, points = number(message, "range_max", TINY, MAX_RANGE), np.full((count, 2), np.nan)
    sweep = Sweep(stamp, origin, axes, first, step, ranges, top, points)
    shift, drift = (numbers(message, name, (2,), -1e4, 1e4) for name in ("shift", "drift"))
    points[returns] = origin[:2] + _offsets(sweep, returns) + shift + returns[:, None] * drift

    hits, scenery = np.flatnonzero(kinds >= FOREGROUND), kinds == SCENERY
    hits = np.roll(hits, -int(np.searchsorted(hits, message.start)))
    sigma = number(message, "sigma", 1e-6, 1e3)
    return Observation(
        stamp,
        PointKind.CONTOUR,
        points[hits],
        numbers(message, "weights", (len(hits),), 0, WEIGHT_STEPS) / WEIGHT_STEPS,
        np.full(len(hits), sigma),
        step * ranges[hits],
        ScanView(ClassifiedBeams(sweep, scenery, hits)),
        scenery=points[scenery],
        cut=kinds[hits] == CUT,
    )


def _offsets(sweep: Sweep, beams: Ints) -> Floats:
    """Of the returns of these beams, (K, 2), had the scanner stood still."""
    angles, ranges = sweep.first + sweep.step * beams, sweep.ranges[beams]
    return np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles)]) @ sweep.axes.T
