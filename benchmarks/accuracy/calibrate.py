"""The fitted beam model of each fixed scanner, and tracking with its file against the defaults.

Needs the recordings in KEEPSIGHT_DATA (default ../shared/data).
"""

import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from benchmarks.accuracy.laser_data import DATA, have_data
from tracking_core.cli.main import main as keepsight

BAGS = (
    "synthetic/waist/bag",
    *(f"laser/passers_by/example{number}" for number in (1, 2, 5, 7)),
    "laser/office/test.bag",
    "laser/office/neg.bag",
    "laser/room/demo_stationary_simple_environment.bag",
    "laser/two_scanners/scans_demo.bag",
    "laser/mir/mir_legs_test.bag",
)


def quietly(*words: object) -> str:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        if keepsight([str(word) for word in words]):
            raise RuntimeError(err.getvalue())
    return out.getvalue()


def tracked(bag: Path, config: object, run: Path) -> str:
    quietly("track", bag, "--config", config, "--out", run, "--no-report")
    return str(json.loads((run / "summary.json").read_text())["tracks"])


def compare(scratch: Path) -> None:
    print("| Bag | `sigma` | `occlusion` | `random` | Tracks, defaults | Tracks, with the file |")
    print("|---|---|---|---|---|---|")
    for name in BAGS:
        lines = quietly("calibrate", "laser", DATA / name, "--out", scratch / "laser.yaml")
        fitted = [line.split()[1] for line in lines.splitlines() if line.startswith("  laser.")]
        configs = "people", scratch / "laser.yaml"
        results = [tracked(DATA / name, config, scratch / "run") for config in configs]
        print("|", " | ".join([name, *fitted, *results]), "|")


if __name__ == "__main__" and have_data():
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder))
