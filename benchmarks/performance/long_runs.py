"""Time and peak memory of `keepsight track`, outputs and report included, on long and large input.

Start-up is measured on the first second of the same input, and taken off for the ratios.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.performance.speed_scenes import MOUNT, crowd, keepsight, write_swarm
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.settings import Settings


def write_crowd(path: Path, seconds: int) -> Path:
    with RunFolder(path, Settings(), report=False) as folder:
        for scan, _ in crowd(seconds):
            folder.add_message("scan", scan)
    return path / "bag"


def lengths(name: str, write: Callable[[int], Path], seconds: int, out: Path, *more: str) -> None:
    command = "track", "--out", out, *more
    keepsight(*command, source := write(1))
    idle, first = keepsight(*command, source).cpu, 0.0
    for length in (seconds, 10 * seconds):
        cost = keepsight(*command, write(length))
        first = first or cost.cpu - idle
        page = (out / "report.html").stat().st_size / 1e6
        print(
            f"| {name} | {length} s | {cost.cpu:.1f} s | {(cost.cpu - idle) / first:.1f} | "
            f"{cost.megabytes:.0f} MB | {page:.1f} MB |",
            flush=True,
        )


def main(scratch: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("bag", "table", "swarm"))
    only = parser.parse_args().only
    table, out, points = scratch / "detections.csv", scratch / "out", ("--config", "points")
    print("| Input | Length | CPU time | Ratio | Peak memory | Report |\n|---|---|---|---|---|---|")
    if only in (None, "bag"):
        mount = "--static-tf", MOUNT
        lengths("Bag, 20 people", lambda s: write_crowd(scratch / "crowd", s), 60, out, *mount)
    if only in (None, "table"):
        lengths("CSV, 100 targets", lambda s: write_swarm(table, 100, s), 1000, out, *points)
    if only in (None, "swarm"):
        lengths("CSV, 10,000 targets", lambda s: write_swarm(table, 10_000, s), 10, out, *points)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
