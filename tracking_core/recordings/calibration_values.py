"""From a fitted beam model to settings that are safe to track with."""

from typing import NamedTuple

from tracking_core.sensing.laser.beam_learning import BeamFit
from tracking_core.sensing.laser.settings import LaserSettings
from tracking_core.settings import declarations

LEAST_SIGMA = 0.015
"""Metres. The fit sees plain surfaces only; with less, quivering clutter starts tracks."""
LEAST_ODDS = 20.0
"""Of an occlusion to a spurious return. An empty room's fit would call every person spurious."""


class CalibratedValue(NamedTuple):
    """A setting's value, and why it is not the fitted one; empty if it is."""

    value: float
    reason: str


def tracking_values(fit: BeamFit) -> dict[str, CalibratedValue]:
    """Values for the `laser` group, by name, to three digits."""
    random = _bounded("random", fit.random, 0.0, "")
    odds = LEAST_ODDS * random.value
    return {
        "sigma": _bounded("sigma", fit.sigma, LEAST_SIGMA, "clutter scatters more than walls"),
        "occlusion": _bounded(
            "occlusion", fit.occlusion, odds / (1.0 + odds), "else people would count as spurious"
        ),
        "random": random,
    }


def _bounded(name: str, fitted: float, least: float, why: str) -> CalibratedValue:
    declared = next(each for each in declarations(LaserSettings) if each.name == name)
    wanted = float(f"{max(fitted, least):.3g}")
    value = min(max(wanted, declared.low or 0.0), declared.high or wanted)
    if value != wanted:
        return CalibratedValue(value, "the limit of the setting")
    return CalibratedValue(value, f"raised: {why}" if value != float(f"{fitted:.3g}") else "")
