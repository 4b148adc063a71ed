"""Runs keepsight on the rows, through its command line alone."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.scoreboard.processes import Outcome, execute
from benchmarks.scoreboard.rows import Row


@dataclass(frozen=True)
class Keepsight:
    """The command line of one checkout, with the settings that all runs get."""

    checkout: Path
    settings: Sequence[str]
    timeout: float

    def track(self, row: Row, out: Path) -> Outcome:
        return self._run(["track", str(row.input()), *row.options()], out)

    def refine(self, tracked: Path, method: str, out: Path) -> Outcome:
        return self._run(["refine", str(tracked), "--method", method], out)

    def commit(self) -> str:
        """Ends in `-dirty` if files have changed since."""
        command = ["git", "-C", str(self.checkout), "describe", "--always", "--dirty"]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    def _run(self, arguments: list[str], out: Path) -> Outcome:
        command = [sys.executable, "-m", "tracking_core.cli", *arguments, "--out", str(out)]
        command += ["--no-report", *(f"--set={setting}" for setting in self.settings)]
        return execute(command, self.checkout, out.with_name(f"{out.name}.log"), self.timeout)


def run_rows(
    rows: Sequence[Row], run: Callable[[Row], tuple[Path, Outcome]], jobs: int
) -> Iterator[tuple[Row, Path, Outcome]]:
    """Each row in order, with its run folder. Rows that share a run wait for the same one."""
    distinct: dict[str, Row] = {}
    for row in rows:
        distinct.setdefault(row.run_name, row)
    for row in distinct.values():
        row.input()  # A missing recording is reported before any time is spent.
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {name: pool.submit(run, row) for name, row in distinct.items()}
        for number, row in enumerate(rows, start=1):
            folder, outcome = futures[row.run_name].result()
            if row is not distinct[row.run_name]:
                outcome = replace(outcome, cpu=0.0)
            progress = f"{number}/{len(rows)} {row.name}: {outcome.status}, {outcome.cpu:.1f} s"
            print(progress, file=sys.stderr, flush=True)
            yield row, folder, outcome
    finally:
        pool.shutdown(cancel_futures=True)
