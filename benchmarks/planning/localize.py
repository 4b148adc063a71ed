"""Planned flight against flying straight on, in the `localize` scenario, through the whole loop.

The baseline is the same scenario and seed with a turn limit of zero, so only the flight differs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.seeded import TimedPipeline, map_seeds, parser_for, plan_times
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario

STRAIGHT = {"vehicle.max_turn_rate": 0.0}
POLICIES = {
    "estimate": {},
    "samples": {"localize.method": "samples"},
    "entropy": {"localize.method": "entropy"},
    "determinant": {"localize.criterion": "determinant"},
    "mutual_information": {"localize.criterion": "mutual_information"},
}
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


def row(name: str, flights: list[Flight], straight: list[Flight]) -> str:
    """One line of the table. `flights` may be the `straight` ones."""
    ends = [flight.end for flight in flights if flight.end]
    settled = [s for flight in flights for s in flight.samples if s.stamp >= SETTLING]
    ours = end_uncertainties(flights, np.nan if flights is straight else np.inf)
    theirs = end_uncertainties(straight, np.nan)
    ratios = np.divide(ours, theirs)
    cells = [
        name,
        f"{np.nanmean(ours):.3f}",
        f"{np.nanmean(ours) / np.nanmean(theirs):.3f} "
        f"({np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f})",
        f"{_rms([end.error for end in ends]):.3f}",
        f"{_rms([sample.error for sample in settled]):.3f}",
        f"{np.mean([sample.nees for sample in settled]):.2f}",
        f"{sum(flight.lost for flight in flights)}",
        plan_times(flight.plan_ms for flight in flights),
    ]
    return f"| {' | '.join(cells)} |"


def _rms(values: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__, log=False)
    parser.add_argument("--policy", action="append", choices=POLICIES)
    arguments = parser.parse_args()
    overrides = parse_overrides(arguments.set)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    print(
        f"| {len(seeds)} seeds | Final uncertainty (m) | Ratio (by seed) | Final error (m) "
        f"| Error from {SETTLING:g} s on (m) | NEES | Lost | Plan: median, 99% (ms) |\n"
        + "|---" * 8
        + "|"
    )
    straight = map_seeds(partial(fly, straight=True, overrides=overrides), seeds, arguments.jobs)
    print(row("Straight on", straight, straight), flush=True)
    for policy in arguments.policy or POLICIES:
        job = partial(fly, straight=False, overrides={**overrides, **POLICIES[policy]})
        print(row(f"`{policy}`", map_seeds(job, seeds, arguments.jobs), straight), flush=True)


if __name__ == "__main__":
    main()
