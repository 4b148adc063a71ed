"""`search_track` against the lawnmower and against staring, in the `search` scenario.

Each run goes through the whole loop, with the same tracker, and is scored against truth: a vehicle
is held while a track is within the scenario's cut-off of it, one track to one vehicle.
"""

from collections.abc import Mapping
from functools import partial
from time import thread_time
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.seeded import TimedPipeline, over_seeds, parser_for, plan_times, with_error
from tracking_core.datatypes import Command
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import run_loop, warm_up
from tracking_core.simulation.scenario import load_scenario

POLICIES = {
    "search_track": {},
    "lawnmower": {"planner.mode": "lawnmower"},
    "wide_lanes": {"planner.mode": "lawnmower", "lawnmower.tilt": -0.35},
    "stare": {},
    "one_per_view": {"search.share_views": False},
}
"""`wide_lanes` looks far ahead, so that one lap fits in the run. `stare` searches as
`search_track` does, but pins the first track for as long as it lasts."""


class Staring(TimedPipeline):
    """Pins the first track for as long as it lasts."""

    _pinned: int | None = None

    def plan(self, stamp: float, expired: Any = None) -> Command | None:
        fresh = stamp - self.tracks.last_seen < self.settings.search.give_up
        ids = self.tracks.ids[fresh].tolist()
        if self._pinned not in ids:
            self._pinned = min(ids, default=None)
            self.pin(self._pinned)
        return super().plan(stamp, expired)


def matches(truth: np.ndarray, tracks: np.ndarray, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of `truth` and of `tracks`, paired so that the most are within `cutoff`."""
    gaps = np.linalg.norm(truth[:, None] - tracks, axis=-1)
    rows, columns = linear_sum_assignment(np.where(gaps <= cutoff, gaps, 1e3 * cutoff))
    near = gaps[rows, columns] <= cutoff
    return rows[near], columns[near]


def run(seed: int, policy: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Fly the scenario once.

    `stray` tracks hold no vehicle just then. `false` ones never did at one of their own detections.
    """
    scenario = load_scenario("search", {**overrides, **POLICIES[policy]})
    warm_up(scenario, seed)
    pipeline = (Staring if policy == "stare" else TimedPipeline)(scenario.settings)
    held, stray, ids, true, start = [], [], set(), set(), thread_time()
    for step in run_loop(scenario, seed, pipeline):
        if step.truth is not None:
            tracks = pipeline.tracks
            _, holding = matches(step.truth[1], tracks.states[:, :2], scenario.cutoff)
            held.append(len(holding))
            stray.append(len(tracks) - len(holding))
            ids.update(tracks.ids.tolist())
            true.update(tracks.ids[holding][tracks.seen[holding]].tolist())
    return {
        "held": np.mean(held),
        "late": np.mean(held[len(held) // 2 :]),
        "stray": np.mean(stray),
        "false": len(ids - true),
        "cpu": thread_time() - start,
        "plan_ms": np.round(pipeline.plan_ms, 2).tolist(),
    }


def row(policy: str, runs: list[dict[str, Any]]) -> str:
    """One line of the table: means over the seeds, with their standard errors."""
    column = {name: [run[name] for run in runs] for name in runs[0]}
    cells = [
        f"`{policy}`",
        with_error(column["held"]),
        with_error(column["late"]),
        f"{min(column['late']):.2f}",
        f"{np.mean(column['stray']):.2f}",
        f"{np.mean(column['false']):.1f}",
        plan_times(column["plan_ms"]),
        f"{np.mean(column['cpu']):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__)
    parser.add_argument("--policy", action="append", choices=POLICIES)
    arguments = parser.parse_args()
    overrides = parse_overrides(arguments.set)
    print(
        f"| {arguments.seeds} seeds | Vehicles held | In the second half | Its worst seed "
        "| Stray tracks | False tracks a run | Plan: median, 99% (ms) | CPU a run (s) |\n"
        + "|---" * 8
        + "|"
    )
    for policy in arguments.policy or list(POLICIES)[:4]:
        job = partial(run, policy=policy, overrides=overrides)
        print(row(policy, over_seeds(policy, job, arguments)), flush=True)


if __name__ == "__main__":
    main()
