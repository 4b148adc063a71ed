"""Readings of a fixed scanner, paired with the range that each beam keeps returning."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import InputError
from tracking_core.inputs import Scan
from tracking_core.sensing.laser.sweep import Sweep, standard_sweep

LEAST_SCANS, LEAST_BEAMS = 30, 10
MAX_PAIRS = 300_000
USUAL_SHARE = 0.3
"""A beam's usual surface gives at least this share of its readings."""
LEAST_RETURNS = 0.8
"""Beams that return less often are at the limit of the scanner, where ranges are erratic."""
LEAST_NOISE, MAX_NOISE = 0.004, 0.1
"""Metres. The least allows for ranges in whole centimetres; more than the most is motion."""
GRAZING = 5.0
"""Depth over width of the step between neighbouring returns, beyond which it is an edge."""
DISPLACED = 0.2
"""People only shorten beams, so a scan with this share of longer ones was taken elsewhere."""
MAX_DISPLACED = 0.05
"""Share of such scans that is left out rather than refused."""


@dataclass(frozen=True)
class BeamSamples:
    """`readings` and `expected`, (J,), in metres, from `beams` beams of `scans` scans."""

    readings: Floats
    expected: Floats
    range_max: float
    scans: int
    beams: int


def beam_samples(scans: Sequence[Scan]) -> BeamSamples:
    """The returns of the beams that face one plain surface. Raises InputError for a moving scanner.

    Edges and flickering beams are left out: their scatter is the scene's, not the scanner's.
    """
    table, model = _by_bearing(_sweeps(scans))
    noise = _noise(table)
    usual = _usual_ranges(table, noise)
    tolerance = _tolerance(usual, noise)
    beyond = table > usual + tolerance
    judged = np.count_nonzero(np.isfinite(table) & np.isfinite(usual), axis=1)
    displaced = beyond.sum(axis=1) > DISPLACED * judged
    if displaced.mean() > MAX_DISPLACED:
        raise InputError(
            f"The scanner moves: {displaced.mean():.0%} of its scans see past the surfaces that "
            "the others meet. Record it standing still, in a room whose furniture stays put."
        )
    table, beyond = table[~displaced], beyond[~displaced]
    plain = np.isfinite(table).mean(axis=0) >= LEAST_RETURNS
    plain &= (np.abs(table - usual) <= tolerance).mean(axis=0) >= USUAL_SHARE
    plain &= ~_at_edge(usual, tolerance, model.step)
    plain &= ~_has_far_surface(np.where(beyond, table, np.nan), noise)
    if plain.sum() < LEAST_BEAMS:
        raise InputError(
            f"Only {plain.sum()} beams keep meeting a plain surface. Record the scanner standing "
            "still, with walls within its range."
        )
    table = table[:: -(-len(table) * int(plain.sum()) // MAX_PAIRS), plain]
    returned = np.isfinite(table)
    expected = np.broadcast_to(usual[plain], table.shape)[returned]
    return BeamSamples(table[returned], expected, model.range_max, *table.shape)


def _sweeps(scans: Sequence[Scan]) -> list[Sweep]:
    sweeps, advice = [], f"Record at least {LEAST_SCANS}."
    for scan in scans:
        try:
            if len(scan.ranges):
                sweeps.append(standard_sweep(scan, np.eye(4), False, np.zeros(3)))
        except InputError as error:
            advice = str(error)
    if len(sweeps) < LEAST_SCANS:
        raise InputError(f"There are only {len(sweeps)} usable scans. {advice}")
    return sweeps


def _by_bearing(sweeps: list[Sweep]) -> tuple[Floats, Sweep]:
    """Returns (S, B), else NaN, along the bearings of the commonest kind of sweep; and that."""
    counts = Counter(len(sweep.ranges) for sweep in sweeps)
    model = max(sweeps, key=lambda sweep: counts[len(sweep.ranges)])
    bearings = model.first + model.step * np.arange(len(model.ranges))
    table = np.full((len(sweeps), len(bearings)), np.nan)
    for row, sweep in zip(table, sweeps, strict=True):
        turned = (bearings - sweep.first + 0.5 * sweep.step) % (2.0 * np.pi)
        beams = (turned / sweep.step).astype(np.int64)
        inside = beams < len(sweep.ranges)
        row[inside] = sweep.ranges[beams[inside]]
    table[~((table > 0.0) & (table < model.range_max))] = np.nan
    return table, model


def _noise(table: Floats) -> float:
    """A rough sigma, from the change between scans, which needs no expected ranges."""
    changes = np.abs(np.diff(table, axis=0))
    changes = changes[np.isfinite(changes)]
    typical = float(np.median(changes)) if len(changes) else 0.0
    return min(max(1.4826 * typical / np.sqrt(2.0), LEAST_NOISE), MAX_NOISE)


def _tolerance(ranges: Floats, noise: float) -> Floats:
    return 4.0 * noise + 0.005 * ranges


def _densest(table: Floats, count: int) -> tuple[Floats, Floats]:
    """Middle and width, (B,), of each column's narrowest span of `count` returns; else NaN, inf."""
    ordered = np.sort(table, axis=0)
    widths = ordered[count - 1 :] - ordered[: len(table) - count + 1]
    widths[np.isnan(widths)] = np.inf
    start, columns = widths.argmin(axis=0), np.arange(table.shape[1])
    width = widths[start, columns]
    return np.where(np.isfinite(width), ordered[start + count // 2, columns], np.nan), width


def _usual_ranges(table: Floats, noise: float) -> Floats:
    """Mean, (B,), of the returns around each beam's mode; NaN if it seldom returns."""
    usual, _ = _densest(table, int(USUAL_SHARE * len(table)))
    for _round in range(2):
        near = np.abs(table - usual) <= _tolerance(usual, noise)
        with np.errstate(invalid="ignore"):
            usual = np.where(near, table, 0.0).sum(axis=0) / near.sum(axis=0)
    return usual


def _at_edge(usual: Floats, tolerance: Floats, step: float) -> Bools:
    padded = np.pad(usual, 1, constant_values=np.nan)
    jumps = np.maximum(np.abs(padded[:-2] - usual), np.abs(padded[2:] - usual))
    return np.asarray(~(jumps <= tolerance + GRAZING * step * usual))


def _has_far_surface(beyond: Floats, noise: float) -> Bools:
    """Whether returns past the usual one cluster, as behind someone who stood for long."""
    middle, width = _densest(beyond, max(len(beyond) // 50, 4))
    return np.asarray(width <= _tolerance(middle, noise))
