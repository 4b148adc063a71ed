"""A planned camera against a sweeping one, in `courtyard`: how long does anyone go unseen?

A person counts as seen while a track within the scenario's cut-off has a detection, from the
scanner or the camera, one track to one person. Each run goes through the whole loop.
"""

import argparse
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from search import matches, with_error

from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.monte_carlo import map_seeds
from tracking_core.simulation.scenario import load_scenario

CAMERAS = {"Planned": "search_track", "Sweeping": "lawnmower"}
SETTLED = 5.0
"""Seconds from which a run is scored. Before, the sensors learn their backgrounds."""


def run(seed: int, overrides: Mapping[str, Any], name: str = "courtyard") -> list[float]:
    """Mean and longest wait of the worst person, the mean of the worst track, and GOSPA."""
    scenario = load_scenario(name, overrides)
    pipeline = Pipeline(scenario.settings)
    seen, people, worst, truth, rows = None, [], [], [], []
    for step in run_loop(scenario, seed, pipeline):
        if step.truth is None:
            continue
        (ids, places), tracks = step.truth, pipeline.tracks
        seen = np.zeros(len(ids)) if seen is None else seen
        found, finders = matches(places, tracks.states[:, :2], scenario.cutoff)
        seen[found] = np.maximum(seen[found], tracks.last_seen[finders])
        if step.stamp >= SETTLED:
            people.append(step.stamp - seen.min())
            worst.append(step.stamp - tracks.last_seen.min(initial=step.stamp))
            truth += [(step.stamp, *row) for row in np.column_stack([ids, places])]
            rows += [(step.stamp, *row) for row in np.column_stack([tracks.ids, tracks.states])]
    gospa = score(np.array(truth), np.reshape(rows, (-1, 6))[:, :4], scenario.cutoff).gospa
    return [np.mean(people), max(people), np.mean(worst), gospa]


def both(seed: int, overrides: Mapping[str, Any]) -> list[list[float]]:
    """`run` with each camera."""
    return [run(seed, {**overrides, "planner.mode": mode}) for mode in CAMERAS.values()]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="first seed; tune from 100 on")
    parser.add_argument("--jobs", type=int, default=0, help="processes; 0 is one for each core")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    job = partial(both, overrides=parse_overrides(arguments.set))
    results = np.array(map_seeds(job, seeds, arguments.jobs))
    print(
        f"| Camera, {len(seeds)} seeds | Worst person unseen for, mean (s) | Longest (s) "
        "| Worst track unseen for, mean (s) | GOSPA (m) |\n" + "|---" * 5 + "|"
    )
    for name, runs in zip(CAMERAS, results.transpose(1, 2, 0), strict=True):
        print(f"| {name} | {' | '.join(with_error(values, 3) for values in runs)} |")
    wins = (results[:, 0] < results[:, 1]).sum(axis=0)
    print(f"| Seeds on which planned is lower | {' | '.join(map(str, wins))} |")


if __name__ == "__main__":
    main()
