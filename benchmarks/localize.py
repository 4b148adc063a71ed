"""Planned flight against flying straight on, in the `localize` scenario, through the whole loop.

The baseline is the same scenario and seed with a turn limit of zero, so only the flight differs.
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np

from tracking_core.datatypes import Command
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings, parse_overrides
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario

STRAIGHT = {"vehicle.max_turn_rate": 0.0}
SETTLING = 5.0
"""Seconds of acquisition that the figures over the whole flight leave out."""


@dataclass(frozen=True)
class Sample:
    """The track that the planner was serving, at one image."""

    stamp: float
    uncertainty: float
    """Square root of the trace of the position covariance, m."""
    error: float
    nees: float
    """Squared error in units of the covariance, whose mean is 2 if that is right."""
    seen: bool


@dataclass(frozen=True)
class Flight:
    """One run: its samples, and the one that counts as its end."""

    samples: list[Sample]
    end: Sample | None
    lost: bool
    """No track was served at the last image, or that track was unseen for the last second."""
    plan_ms: list[float]


class TimedPipeline(Pipeline):
    """Notes the processor time of each plan."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.plan_ms: list[float] = []

    def plan(self, stamp: float) -> Command | None:
        start = thread_time()
        command = super().plan(stamp)
        self.plan_ms.append(1e3 * (thread_time() - start))
        return command


def fly(seed: int, straight: bool, overrides: Mapping[str, Any] | None = None) -> Flight:
    """Run `localize` once. Truth scores the served track and plays no part in choosing it.

    Losing sight counts against the planner only. A straight flight ends at its last detection,
    before coasting inflates its covariance; a planned one ends at the last image, or has no end.
    """
    scenario = load_scenario("localize", {**(overrides or {}), **(STRAIGHT if straight else {})})
    samples: list[Sample] = []
    served, last_image = None, 0.0
    pipeline = TimedPipeline(scenario.settings)
    for step in run_loop(scenario, seed, pipeline):
        if step.command is not None:
            served = step.command.target
        for frame, _ in step.frames:
            tracks, last_image = frame.tracks, step.stamp
            assert step.truth is not None, "the simulator's readings never wait for a transform"
            for row in np.flatnonzero(tracks.ids == served):
                covariance = tracks.covariances[row, :2, :2]
                error = tracks.states[row, :2] - step.truth[1][0]
                nees = float(error @ np.linalg.solve(covariance, error))
                sizes = float(np.sqrt(np.trace(covariance))), float(np.linalg.norm(error))
                samples.append(Sample(step.stamp, *sizes, nees, bool(tracks.seen[row])))
    seen = [sample for sample in samples if sample.seen]
    tracked = bool(samples) and samples[-1].stamp == last_image
    lost = not (tracked and seen and last_image - seen[-1].stamp <= 1.0)
    if straight:
        return Flight(samples, seen[-1] if seen else None, lost, pipeline.plan_ms)
    return Flight(samples, samples[-1] if tracked else None, lost, pipeline.plan_ms)


def end_uncertainties(flights: list[Flight], missing: float) -> list[float]:
    """Each flight's final uncertainty, with `missing` for one that has no end."""
    return [flight.end.uncertainty if flight.end else missing for flight in flights]


def figures(flights: list[Flight], missing: float) -> dict[str, float]:
    """One column of the table."""
    ends = [flight.end for flight in flights if flight.end]
    settled = [[s for s in flight.samples if s.stamp >= SETTLING] for flight in flights]
    pooled = [sample for samples in settled for sample in samples]
    best = [min(s.uncertainty for s in samples) for samples in settled if samples]
    after = f"from {SETTLING:g} s on"
    return {
        "Final uncertainty, mean (m)": float(np.nanmean(end_uncertainties(flights, missing))),
        "Final true error, RMS (m)": _rms([end.error for end in ends]),
        "Final NEES, mean (ideal: 2)": float(np.mean([end.nees for end in ends])),
        "Uncertainty at the best moment, mean (m)": float(np.mean(best)),
        f"Uncertainty {after}, RMS (m)": _rms([sample.uncertainty for sample in pooled]),
        f"True error {after}, RMS (m)": _rms([sample.error for sample in pooled]),
        f"NEES {after}, mean (ideal: 2)": float(np.mean([sample.nees for sample in pooled])),
    }


def _rms(values: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    overrides = parse_overrides(arguments.set)
    planned, straight = (
        [fly(seed, baseline, overrides) for seed in range(arguments.seeds)]
        for baseline in (False, True)
    )
    ours, theirs = figures(planned, np.inf), figures(straight, np.nan)
    print(f"| `localize`, {arguments.seeds} seeds | Planned | Straight on | Ratio |")
    print("|---|---|---|---|")
    for name, value in ours.items():
        ratio = "" if "NEES" in name else f"{value / theirs[name]:.2f}"
        print(f"| {name} | {value:.3f} | {theirs[name]:.3f} | {ratio} |")
    lost = [sum(flight.lost for flight in flights) for flights in (planned, straight)]
    print(f"| Runs that end without sight of the target | {lost[0]} | {lost[1]} | |")
    ratios = np.divide(end_uncertainties(planned, np.inf), end_uncertainties(straight, np.nan))
    print(f"\nFinal ratio by seed: {np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}.")
    median, p99 = np.percentile([ms for flight in planned for ms in flight.plan_ms], [50, 99])
    print(f"Processor time per plan: median {median:.1f} ms, 99th percentile {p99:.1f} ms.")


if __name__ == "__main__":
    main()
