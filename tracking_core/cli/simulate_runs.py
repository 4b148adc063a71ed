"""`keepsight simulate --runs N`."""

import json
from argparse import Namespace
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from tracking_core.cli.console import Progress, counted, printable
from tracking_core.cli.running import LOADING
from tracking_core.errors import KeepsightError
from tracking_core.geometry.maps.loading import load_world
from tracking_core.recordings.runs.staging import FORMAT_VERSION, SUMMARY, Staging, owned_files
from tracking_core.simulation.loop import warm_up
from tracking_core.simulation.monte_carlo import Failure, each_seed
from tracking_core.simulation.outcome import METRICS, Outcome, run_outcome, spreads
from tracking_core.simulation.scenario import Scenario
from tracking_core.version import VERSION


def run(scenario: Scenario, arguments: Namespace) -> None:
    """Run consecutive seeds, and write their figures. Those that ended outlive a failure."""
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    results: dict[int, Outcome | Failure] = {}
    staging = Staging(arguments.out, [SUMMARY])
    try:
        try:
            _collect(scenario, seeds, arguments.jobs or 0, results)
        finally:
            summary = _summary(scenario, seeds, results)
            if summary["runs"]:
                _report(summary, staging, arguments.out)
    finally:
        staging.discard()
    if failed := summary["failed"]:
        seed = failed[0]["seed"]
        raise KeepsightError(
            f"{len(failed)} of {counted(len(seeds), 'run')} failed. Seed {seed}: "
            f"{failed[0]['reason'].rstrip('.')}. To repeat it, give --seed {seed} without --runs."
        )


def _collect(
    scenario: Scenario, seeds: range, jobs: int, results: dict[int, Outcome | Failure]
) -> None:
    with Progress(len(seeds), "runs") as progress:
        for notice in load_world(scenario.settings.map).notices:
            progress.say(notice)
        progress.doing(LOADING)
        warm_up(scenario, seeds[0])  # Or each process would compile them.
        progress.doing()
        with closing(each_seed(partial(run_outcome, scenario), seeds, jobs)) as runs:
            for seed, result in runs:
                results[seed] = result
                if isinstance(result, Failure):
                    progress.say(f"Seed {seed} failed: {result.reason}")
                progress.advance()


def _summary(
    scenario: Scenario, seeds: range, results: Mapping[int, Outcome | Failure]
) -> dict[str, Any]:
    runs, failed = [], []
    for seed, result in sorted(results.items()):
        if isinstance(result, Failure):
            failed.append({"seed": seed, "reason": result.reason})
        else:
            runs.append({"seed": seed, **result})
    return {
        "format_version": FORMAT_VERSION,
        "keepsight": VERSION,
        "input": scenario.name,
        "duration": scenario.duration,
        "cutoff": scenario.cutoff,
        "figures": spreads(runs),
        "runs": runs,
        "failed": failed,
        "unfinished": [seed for seed in seeds if seed not in results],
        "scene": scenario.scene.model_dump(mode="json"),
        "settings": scenario.settings.model_dump(mode="json"),
        "files": [SUMMARY],
    }


def _report(summary: Mapping[str, Any], staging: Staging, folder: Path) -> None:
    """The table is printed even if the file cannot be written."""
    last = f"Nothing was written, since {folder} holds an earlier run."
    try:
        if not (summary["unfinished"] and owned_files(folder)):
            last = "Nothing was written."
            (staging.path / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
            staging.commit()
            last = f"Summary: {folder / SUMMARY}"
    finally:
        print("\n".join(map(printable, [*_table(summary), last])), flush=True)


def _table(summary: Mapping[str, Any]) -> list[str]:
    runs = counted(len(summary["runs"]), "run")
    lines = [
        f"{runs} of {summary['input']}, scored at cut-off {summary['cutoff']:g}:",
        f"  {'':22}{'mean':>9}{'± error':>9}{'least':>9}{'greatest':>9}",
    ]
    for name, spread in summary["figures"].items():
        values = (spread[key] for key in ("mean", "standard_error", "least", "greatest"))
        cells = "".join(f"{'':9}" if value is None else f" {value:8.3f}" for value in values)
        lines.append(f"  {METRICS[name]:22}{cells}")
    return lines
