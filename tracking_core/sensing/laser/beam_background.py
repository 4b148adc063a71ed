"""The background of a fixed scanner: the few surfaces that each beam keeps meeting.

A surface's evidence e is the time for which the beam has returned from it, faded over MEMORY. With
f the evidence of all that lies beyond it, it is static if e > STATIC_SHARE (e + f), or if it
flickers. A return at no static surface of its beam or of either neighbour has the weight

    w = (1 - exp(-f / FREE_TIME)) P(occlusion | z, z*),

for the least f of the three beams, by the beam model with z* the next static surface.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel, lean_kernel
from tracking_core.datatypes import DOUBTFUL
from tracking_core.sensing.laser.beam_model import GATE, BeamModel, foreground_weight
from tracking_core.sensing.laser.sweep import Sweep
from tracking_core.sensing.laser.update_mask import MOVED, MOVED_WEIGHT, TRACKED

SURFACES = 4
MEMORY = 20.0
"""Seconds over which evidence fades."""
STATIC_SHARE = 0.15
STATIC_TIME = 0.6
"""Seconds for which a newly seen surface counts as unexplored: it may be someone walking away."""
FOREGROUND_RATE = 0.2
"""A foreground return counts this much as scenery."""
SILENCE_WORTH = 0.3
"""No return counts this much as free space: dark and distant surfaces give none either."""
FREE_TIME = 0.06
"""Evidence that makes free space believable."""
FLICKERS = 2.5
"""A surface that has come back this often is static, however seldom it shows."""
FLICKER_MEMORY = 120.0
SWAY = 0.1
"""Under a track a comeback counts this much, since someone who stands also sways."""


class Surfaces(NamedTuple):
    """SURFACES slots for each of A directions round the full circle."""

    ranges: Floats
    """(A, SURFACES)."""
    variances: Floats
    evidence: Floats
    flickers: Floats
    absent: Bools
    """(A, SURFACES): whether the beam has passed through since it last returned from there."""
    silence: Floats
    """(A,): evidence of no return."""


class BeamBackground:
    """Surfaces by direction in the scan plane, at the resolution of the first sweep."""

    def __init__(self, first: float, step: float) -> None:
        self.first, self.step, count = first, step, max(round(2.0 * np.pi / step), 3)
        ranges, variances, evidence, flickers = np.zeros((4, count, SURFACES))
        absent, silence = np.zeros((count, SURFACES), bool), np.zeros(count)
        self.surfaces = Surfaces(ranges, variances, evidence, flickers, absent, silence)

    def directions(self, sweep: Sweep) -> Ints:
        """The direction, (B,), nearest each beam."""
        beams = sweep.first - self.first, sweep.step, len(sweep.ranges)
        return _nearest(*beams, self.step, len(self.surfaces.silence))

    def weigh(self, sweep: Sweep, cover: Ints, model: BeamModel) -> tuple[Floats, Bools, Floats]:
        """Foreground weights, which returns are unexplored, and ranges with dropouts made unknown.

        All are (B,).
        """
        weights, ranges = np.zeros(len(cover)), sweep.ranges.copy()
        unexplored = np.zeros(len(cover), bool)
        _weigh(self.surfaces, self.directions(sweep), ranges, cover, model, weights, unexplored)
        return weights, unexplored, ranges

    def learn(
        self, sweep: Sweep, cover: Ints, weights: Floats, unexplored: Bools, sigma: float, dt: float
    ) -> None:
        """Take in a sweep, with what `weigh` made of it."""
        beams = self.directions(sweep), sweep.ranges, cover
        _learn(self.surfaces, *beams, weights, unexplored, sigma, dt)

    def outline(self) -> Floats:
        """Range, (A,), of the best attested surface in each direction, or infinity."""
        return _outline(self.surfaces)


@lru_cache(maxsize=16)
def _nearest(first: float, step: float, count: int, spacing: float, directions: int) -> Ints:
    angles = first + step * np.arange(count)
    places = np.rint((angles + 0.5 * spacing) % (2.0 * np.pi) / spacing - 0.5)
    return np.asarray(places.astype(np.int64) % directions)


@kernel
def _outline(surfaces: Surfaces) -> Floats:
    ranges = np.full(len(surfaces.silence), np.inf)
    for a in range(len(ranges)):
        best = SILENCE_WORTH * surfaces.silence[a]
        for s in range(SURFACES):
            if surfaces.evidence[a, s] > best:
                best, ranges[a] = surfaces.evidence[a, s], surfaces.ranges[a, s]
    return ranges


@lean_kernel
def _gate(surfaces: Surfaces, a: int, s: int, sigma: float) -> float:
    return float(GATE * np.sqrt(max(surfaces.variances[a, s], sigma * sigma)))


@lean_kernel
def _passed(surfaces: Surfaces, a: int, reading: float, sigma: float) -> float:
    """Evidence that direction `a` is free at `reading`."""
    free = SILENCE_WORTH * surfaces.silence[a]
    for s in range(SURFACES):
        surface = surfaces.ranges[a, s]
        if surface > reading and surface > reading + _gate(surfaces, a, s, sigma):
            free += surfaces.evidence[a, s]
    return float(free)


@lean_kernel
def _is_static(surfaces: Surfaces, a: int, s: int, sigma: float) -> bool:
    evidence = surfaces.evidence[a, s]
    free = _passed(surfaces, a, surfaces.ranges[a, s], sigma)
    return bool(surfaces.flickers[a, s] > FLICKERS or evidence > STATIC_SHARE * (evidence + free))


@lean_kernel
def _is_usual(surfaces: Surfaces, a: int, reading: float, sigma: float) -> bool:
    """A short cut for most returns: they meet a surface that is static, whatever lies behind it."""
    evidence, free = 0.0, SILENCE_WORTH * surfaces.silence[a]
    for s in range(SURFACES):
        near = abs(surfaces.ranges[a, s] - reading) < GATE * sigma
        evidence = max(evidence, surfaces.evidence[a, s] if near else 0.0)
        free += surfaces.evidence[a, s]
    return bool((evidence >= STATIC_TIME) & (evidence > STATIC_SHARE * free))


@lean_kernel
def _weigh(
    surfaces: Surfaces,
    directions: Ints,
    ranges: Floats,
    cover: Ints,
    model: BeamModel,
    weights: Floats,
    unexplored: Bools,
) -> None:
    """Fill `weights` and `unexplored`, from 0, and make the dropouts among `ranges` unknown."""
    sigma, circle = model.sigma, len(surfaces.silence)
    for b in range(len(ranges)):
        reading = ranges[b]
        if reading == np.inf:
            a, returns = directions[b], 0.0
            for s in range(SURFACES):
                if surfaces.evidence[a, s] > 0.0 and _is_static(surfaces, a, s, sigma):
                    returns += surfaces.evidence[a, s]
            if returns > 3.0 * surfaces.silence[a]:
                ranges[b] = np.nan
        if not 0.0 < reading < np.inf or _is_usual(surfaces, directions[b], reading, sigma):
            continue
        free, expected, spread, static, new = np.inf, model.range_max, sigma, False, False
        for side in (0, -1, 1):
            a = (directions[b] + side) % circle
            known = surfaces.silence[a] > 0.0
            for s in range(SURFACES):
                if surfaces.evidence[a, s] > 0.0:
                    known = True
                    surface, gate = surfaces.ranges[a, s], _gate(surfaces, a, s, sigma)
                    near = abs(surface - reading) <= gate
                    behind = side == 0 and reading < surface < expected
                    if (near or behind) and _is_static(surfaces, a, s, sigma):
                        young = (
                            surfaces.evidence[a, s] < STATIC_TIME and not surfaces.flickers[a, s]
                        )
                        static, new = static or (near and not young), new or near
                        if behind and not near:
                            expected, spread = surface, gate / GATE
            if static:
                break
            if known:
                free = min(free, _passed(surfaces, a, reading, sigma))
        if not static:
            new = new or _passed(surfaces, directions[b], reading, sigma) == 0.0
            belief = 1.0 - np.exp(-free / FREE_TIME) if free < np.inf and not new else 0.0
            if cover[b] == MOVED:
                belief = max(belief, MOVED_WEIGHT)
            own = BeamModel(spread, model.occlusion, model.random, model.range_max)
            weights[b] = belief * foreground_weight(reading, expected, own)
            if new and cover[b] != MOVED:
                weights[b], unexplored[b] = DOUBTFUL, True


@lean_kernel
def _learn(
    surfaces: Surfaces,
    directions: Ints,
    readings: Floats,
    cover: Ints,
    weights: Floats,
    unexplored: Bools,
    sigma: float,
    dt: float,
) -> None:
    fading, calming = np.exp(-dt / MEMORY), np.exp(-dt / FLICKER_MEMORY)
    for b in range(len(readings)):
        a, reading = directions[b], readings[b]
        if reading == 0.0 or (cover[b] == MOVED and weights[b] > 0.1):
            continue
        silent = not reading < np.inf
        match, weakest, nearest = -1, 0, np.inf
        for s in range(SURFACES):
            apart = surfaces.ranges[a, s] - reading
            gate = _gate(surfaces, a, s, sigma)
            if surfaces.evidence[a, s] > 0.0 and abs(apart) <= min(gate, nearest):
                match, nearest = s, abs(apart)
            elif silent or apart < -gate:
                surfaces.absent[a, s] = True
            if weights[b] < 0.5 or apart < 0.0:  # What a passer-by hides is not forgotten.
                surfaces.evidence[a, s] *= fading
                surfaces.flickers[a, s] *= calming
            if surfaces.evidence[a, s] < surfaces.evidence[a, weakest]:
                weakest = s
        if weights[b] < 0.5:
            surfaces.silence[a] = fading * surfaces.silence[a] + (dt if silent else 0.0)
        if silent:
            continue
        gain = dt if unexplored[b] else dt * (1.0 - (1.0 - FOREGROUND_RATE) * weights[b])
        if cover[b] >= TRACKED and weights[b] > 0.1 and not unexplored[b]:
            gain = 1e-9  # The surface is noted, but gains no evidence.
        if match < 0:
            match = weakest
            surfaces.ranges[a, match], surfaces.variances[a, match] = reading, sigma * sigma
            surfaces.evidence[a, match] = surfaces.flickers[a, match] = 0.0
        elif surfaces.absent[a, match]:
            count = surfaces.flickers[a, match] + (SWAY if cover[b] >= TRACKED else 1.0)
            surfaces.flickers[a, match] = min(count, 2.0 * FLICKERS)
        surfaces.absent[a, match] = False
        surfaces.evidence[a, match] += gain
        rate = gain / surfaces.evidence[a, match]
        error = reading - surfaces.ranges[a, match]
        surfaces.ranges[a, match] += rate * error
        change = min(rate, 0.05) * (error * error - surfaces.variances[a, match])
        surfaces.variances[a, match] = min(surfaces.variances[a, match] + change, 16.0 * sigma**2)
