"""`search_track` against the lawnmower and against staring, in the `search` scenario.

Each run goes through the whole loop, with the same tracker, and is scored against truth: a vehicle
is held while a track is within the scenario's cut-off of it, one track to one vehicle.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import thread_time
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.datatypes import Command
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings, parse_overrides
from tracking_core.simulation.loop import Step, run_loop
from tracking_core.simulation.monte_carlo import map_seeds
from tracking_core.simulation.scenario import load_scenario

POLICIES = {
    "search_track": {},
    "lawnmower": {"planner.mode": "lawnmower"},
    "stare": {},
    "one_per_view": {"search.share_views": False},
}
"""`stare` searches as `search_track` does, but pins the first track for as long as it lasts."""


@dataclass(frozen=True)
class Run:
    """One value for each image, and for each plan."""

    held: np.ndarray
    stray: np.ndarray
    """Tracks that hold no vehicle: false ones, and those that have lost theirs."""
    false: int
    """Tracks that never held a vehicle at one of their own detections."""
    plan_ms: np.ndarray
    cpu: float


class Operated(Pipeline):
    """Notes the processor time of each plan, and may pin the first track."""

    def __init__(self, settings: Settings, stare: bool = False) -> None:
        super().__init__(settings)
        self.plan_ms: list[float] = []
        self._stare, self._pinned = stare, None

    def plan(self, stamp: float, expired: Any = None) -> Command | None:
        if self._stare:
            fresh = stamp - self.tracks.last_seen < self.settings.search.give_up
            ids = self.tracks.ids[fresh].tolist()
            if self._pinned not in ids:
                self._pinned = min(ids, default=None)
                self.pin(self._pinned)
        start = thread_time()
        command = super().plan(stamp, expired)
        self.plan_ms.append(1e3 * (thread_time() - start))
        return command


def matches(truth: np.ndarray, tracks: np.ndarray, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of `truth` and of `tracks`, paired so that the most are within `cutoff`."""
    gaps = np.linalg.norm(truth[:, None] - tracks, axis=-1)
    rows, columns = linear_sum_assignment(np.where(gaps <= cutoff, gaps, 1e3 * cutoff))
    near = gaps[rows, columns] <= cutoff
    return rows[near], columns[near]


def run(
    seed: int, policy: str, overrides: Mapping[str, Any], steps: list[Step] | None = None
) -> Run:
    """Fly the scenario once. `steps`, if given, collects all that happened."""
    scenario = load_scenario("search", {**overrides, **POLICIES[policy]})
    pipeline = Operated(scenario.settings, policy == "stare")
    held, stray, ids, true, start = [], [], set(), set(), thread_time()
    for step in run_loop(scenario, seed, pipeline):
        if steps is not None:
            steps.append(step)
        if step.truth is not None:
            tracks = pipeline.tracks
            _, holding = matches(step.truth[1], tracks.states[:, :2], scenario.cutoff)
            held.append(len(holding))
            stray.append(len(tracks) - len(holding))
            ids.update(tracks.ids.tolist())
            true.update(tracks.ids[holding][tracks.seen[holding]].tolist())
    cpu = thread_time() - start
    return Run(np.array(held), np.array(stray), len(ids - true), np.array(pipeline.plan_ms), cpu)


def with_error(values: Sequence[float], digits: int = 2) -> str:
    """The mean, with its standard error."""
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def row(policy: str, runs: list[Run]) -> str:
    """One line of the table: means over the seeds, with their standard errors."""
    late = [run.held[len(run.held) // 2 :].mean() for run in runs]
    median, p99 = np.percentile(np.concatenate([run.plan_ms for run in runs]), [50, 99])
    cells = [
        f"`{policy}`",
        with_error([run.held.mean() for run in runs]),
        with_error(late),
        f"{min(late):.2f}",
        f"{np.mean([run.stray.mean() for run in runs]):.2f}",
        f"{np.mean([run.false for run in runs]):.1f}",
        f"{median:.1f}, {p99:.1f}",
        f"{np.mean([run.cpu for run in runs]):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="first seed; tune from 100 on")
    parser.add_argument("--jobs", type=int, default=0, help="processes; 0 is one for each core")
    parser.add_argument("--policy", action="append", choices=POLICIES)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    overrides = parse_overrides(arguments.set)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    print(
        f"| {len(seeds)} seeds | Vehicles held | In the second half | Its worst seed | Stray tracks "
        "| False tracks a run | Plan: median, 99% (ms) | CPU a run (s) |\n" + "|---" * 8 + "|"
    )
    for policy in arguments.policy or list(POLICIES)[:3]:
        job = partial(run, policy=policy, overrides=overrides)
        print(row(policy, map_seeds(job, seeds, arguments.jobs)), flush=True)


if __name__ == "__main__":
    main()
