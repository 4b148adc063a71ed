"""`keepsight refine` on ray-cast walkers, and its cost. The scoreboard has the recordings.

Name parts to run only those, as in `python -m benchmarks.accuracy.refine cost`.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.accuracy import occlusions, pedestrians
from benchmarks.accuracy.laser_data import have_data
from benchmarks.performance import speed_scenes
from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import load_settings

METHODS = "rts", "fbs", "tfs", "em_lbp", "em_assign", "auto"


def ground(truth: Floats, cutoff: float = 0.5):
    def judge(folder: Path) -> str:
        s = score(truth, read_tracks(folder / "tracks.csv"), cutoff)
        return f"{s.mota:.3f} / {s.idf1:.3f} / {s.switches} / {s.mean_error:.4f}"

    return judge


def compare(title: str, run: Path, judge) -> None:
    print(f"{title}, causal: {judge(run)}")
    for method in ("rts", "auto"):
        fine = run.with_name("fine")
        speed_scenes.keepsight("refine", run, "--out", fine, "--method", method, "--no-report")
        print(f"{title}, {method}: {judge(fine)}", flush=True)


def scanned(run: Path, scans: Iterable[Scan], mount: str = "") -> Path:
    pipeline = Pipeline(load_settings("people", {"input.static_tf": mount}))
    with RunFolder(run, pipeline.settings, report=False) as folder:
        for scan in scans:
            for frame in pipeline.feed("scan", scan):
                folder.add_frame(frame, 0.0)
    return run


def walkers(run: Path) -> None:
    """The last seed was not used in setting any constant."""
    x, y, yaw = occlusions.POSE
    for seed in (0, 3):
        scans, truth, _ = occlusions.record(seed)
        scanned(run, scans, f"{x} {y} 1 {yaw} 0 0 odom laser")
        compare(f"five who touch, seed {seed}", run, ground(truth))
    scans, truth = pedestrians.record("zara01", legs=True)
    compare("zara01, legs", scanned(run, scans), ground(truth))


def cost(run: Path) -> None:
    """Ten minutes of up to 20 people at 20 Hz, with the report."""
    scanned(run, (scan for scan, _ in speed_scenes.crowd(600.0)), speed_scenes.MOUNT)
    for method in METHODS[::-1]:
        own = speed_scenes.keepsight(
            "refine", run, "--out", run.with_name("fine"), "--method", method
        )
        print(f"{method}: {own.cpu:.0f} s of CPU, {own.megabytes:.0f} MB", flush=True)


if __name__ == "__main__" and have_data():
    for part in (walkers, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with TemporaryDirectory() as scratch:
                part(Path(scratch, "run"))
