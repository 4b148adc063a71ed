"""A planned camera against a sweeping one, in `courtyard`: how long does anyone go unseen?

A person counts as seen while a track within the scenario's cut-off has a detection, from the
scanner or the camera, one track to one person. Each run goes through the whole loop.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.planning.search import matches
from benchmarks.seeded import over_seeds, parser_for, with_error
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario

CAMERAS = {"planned": "search_track", "sweeping": "lawnmower"}
SETTLED = 5.0
"""Seconds from which a run is scored. Before, the sensors learn their backgrounds."""


def run(seed: int, overrides: Mapping[str, Any], name: str) -> list[float]:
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


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__)
    parser.add_argument("--camera", action="append", choices=CAMERAS)
    parser.add_argument("--scenario", default="courtyard")
    arguments = parser.parse_args()
    print(
        f"| Camera, {arguments.seeds} seeds | Worst person unseen for, mean (s) | Longest (s) "
        "| Worst track unseen for, mean (s) | GOSPA (m) |\n" + "|---" * 5 + "|"
    )
    results = {}
    for camera in arguments.camera or CAMERAS:
        overrides = {**parse_overrides(arguments.set), "planner.mode": CAMERAS[camera]}
        job = partial(run, overrides=overrides, name=arguments.scenario)
        results[camera] = np.array(over_seeds(f"{arguments.scenario} {camera}", job, arguments))
        cells = [with_error(values, 3) for values in results[camera].T]
        print(f"| {camera} | {' | '.join(cells)} |", flush=True)
    if len(results) == len(CAMERAS):
        wins = (results["planned"] < results["sweeping"]).sum(axis=0)
        print(f"| Seeds on which planned is lower | {' | '.join(map(str, wins))} |")


if __name__ == "__main__":
    main()
