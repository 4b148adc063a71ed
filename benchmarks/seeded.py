"""Options and bookkeeping for benchmarks that repeat one job over many seeds."""

import argparse
import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from time import thread_time
from typing import Any

import numpy as np

from tracking_core.datatypes import Command
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Settings
from tracking_core.simulation.monte_carlo import Failure, each_seed


class TimedPipeline(Pipeline):
    """Notes the processor time of each plan."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.plan_ms: list[float] = []

    def plan(self, stamp: float, expired: Callable[[], bool] | None = None) -> Command | None:
        start = thread_time()
        command = super().plan(stamp, expired)
        self.plan_ms.append(1e3 * (thread_time() - start))
        return command


def plan_times(runs: Iterable[Sequence[float]]) -> str:
    """The median and the 99th percentile of the `plan_ms` of all runs."""
    median, p99 = np.percentile([ms for run in runs for ms in run], [50, 99])
    return f"{median:.1f}, {p99:.1f}"


def parser_for(description: str | None, log: bool = True) -> argparse.ArgumentParser:
    """A parser with the options that `over_seeds` reads. Only that keeps a `log`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="first seed; tune from 100 on")
    parser.add_argument("--jobs", type=int, default=0, help="processes; 0 is one for each core")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    if log:
        text = "file that gets each run as it ends; runs in it are not repeated"
        parser.add_argument("--log", type=Path, help=text)
    return parser


def map_seeds(job: Callable[[int], Any], seeds: Iterable[int], jobs: int = 0) -> list[Any]:
    """`job(seed)` in the order of `seeds`, as `each_seed`. Raises RuntimeError if one fails."""
    seeds, results = list(seeds), {}
    with closing(each_seed(job, seeds, jobs)) as runs:
        for seed, result in runs:
            if isinstance(result, Failure):
                raise RuntimeError(f"Seed {seed} failed: {result.reason}\n{result.details}")
            results[seed] = result
    return [results[seed] for seed in seeds]


def over_seeds(name: str, job: Callable[[int], Any], arguments: argparse.Namespace) -> list[Any]:
    """`job(seed)` for each seed in order. Its results must be plain JSON values."""
    seeds, log = range(arguments.first, arguments.first + arguments.seeds), arguments.log
    key = {"name": name, "set": arguments.set}
    lines = map(json.loads, log.read_text().splitlines()) if log and log.exists() else ()
    results = {line["seed"]: line["result"] for line in lines if key.items() <= line.items()}
    with closing(each_seed(job, [s for s in seeds if s not in results], arguments.jobs)) as runs:
        for seed, result in runs:
            if isinstance(result, Failure):
                raise SystemExit(f"Seed {seed} failed: {result.reason}\n{result.details}")
            results[seed] = result
            if log:
                with log.open("a") as file:
                    print(json.dumps({**key, "seed": seed, "result": result}), file=file)
    return [results[seed] for seed in seeds]


def with_error(values: Sequence[float], digits: int = 2) -> str:
    """The mean, with its standard error."""
    if len(values) < 2:
        return f"{np.mean(values):.{digits}f}"
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"
