"""The density of one range reading when unmodelled objects may block the beam.

The rigorously Bayesian beam model (De Laet, Rigorously Bayesian Multitarget Tracking and
Localization, KU Leuven, 2010, equations 3.38 to 3.47). For a return at z on a beam that should end
at z*, with u = z* / z_max:

    p' = u p / (1 - (1 - u) p)
    P(z) = (1 - r) [(1 - p') N(z; z*, sigma^2) + p' P_occl(z)] + r / z_max
    P_occl(z) = (1 - p') / (z* (1 - p' (z* - z) / z*)^2), for z up to z*

Here p is `occlusion` and r is `random`. Readings with no return are not weighed.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import kernel

GATE = NormalDist().inv_cdf(1.0 - 0.5 / 2000)
"""Standard deviations from its surface that one return in 2,000 exceeds."""


class BeamModel(NamedTuple):
    """Parameters of the model."""

    sigma: float
    """Error of a range, in metres."""
    occlusion: float
    """Chance that an unmodelled object lies along a beam of full range."""
    random: float
    """Share of returns that are spurious."""
    range_max: float


@kernel
def hidden_chance(occlusion: float, expected: float, range_max: float) -> float:
    """Chance that something blocks a beam before the `expected` range."""
    share = expected / range_max
    return share * occlusion / (1.0 - (1.0 - share) * occlusion)


@kernel
def causes(reading: float, expected: float, model: BeamModel) -> tuple[float, float, float]:
    """Density of a return at `reading`, split into hit, occlusion and spurious return."""
    expected = min(max(expected, 1e-3), model.range_max)
    hidden = hidden_chance(model.occlusion, expected, model.range_max)
    error = (reading - expected) / model.sigma
    hit = (1.0 - hidden) * np.exp(-0.5 * error * error) / (np.sqrt(2.0 * np.pi) * model.sigma)
    blocked = 0.0
    if reading <= expected:
        short = 1.0 - hidden * (expected - reading) / expected
        blocked = hidden * (1.0 - hidden) / (expected * short * short)
    real = 1.0 - model.random
    return real * hit, real * blocked, model.random / model.range_max


@kernel
def foreground_weight(reading: float, expected: float, model: BeamModel) -> float:
    """Probability that a return at `reading` came from something before the `expected` range."""
    hit, blocked, spurious = causes(reading, expected, model)
    return blocked / (hit + blocked + spurious)
