"""`keepsight refine` on the public recordings and on ray-cast scenes, and its cost.

Name parts to run only those, as in `python -m benchmarks.accuracy.refine cost`.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.accuracy import camera_data, occlusions, pedestrians
from benchmarks.accuracy.laser_data import DATA, have_data, table
from benchmarks.performance import speed_scenes
from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import load_settings

METHODS = "rts", "fbs", "tfs", "em_lbp", "em_assign", "auto"
PETS = "video/pets09/video.avi", "--fps", 7


def ground(truth: Floats, cutoff: float = 0.5):
    def judge(folder: Path) -> str:
        s = score(truth, read_tracks(folder / "tracks.csv"), cutoff)
        return f"{s.mota:.3f} / {s.idf1:.3f} / {s.switches} / {s.mean_error:.4f}"

    return judge


def boxes(name: str, costs=camera_data.by_overlap):
    def judge(folder: Path) -> str:
        rows = np.loadtxt(folder / "mot.txt", delimiter=",")
        rows[:, 2:4] -= 1.5
        rows[:, 4:6] += rows[:, 2:4]
        s = camera_data.scores(camera_data.truth_of(name), rows, costs)
        return f"{s['MOTA']:.3f} / {s['IDF1']:.3f} / {s['switches']:.0f}"

    return judge


def compare(title: str, run: Path, judge, methods: Iterable[str] = ("rts", "auto")) -> None:
    print(f"{title}, causal: {judge(run)}")
    for method in methods:
        fine = run.with_name("fine")
        speed_scenes.keepsight("refine", run, "--out", fine, "--method", method, "--no-report")
        print(f"{title}, {method}: {judge(fine)}", flush=True)


def tracked(run: Path, name: str, *options: object) -> Path:
    speed_scenes.keepsight("track", DATA / name, "--out", run, "--no-report", *options)
    return run


def scanned(run: Path, scans: Iterable[Scan], mount: str = "") -> Path:
    pipeline = Pipeline(load_settings("people", {"input.static_tf": mount}))
    with RunFolder(run, pipeline.settings, report=False) as folder:
        for scan in scans:
            for frame in pipeline.feed("scan", scan):
                folder.add_frame(frame, 0.0)
    return run


def synthetic(run: Path) -> None:
    for name in ("crowd", "legs"):
        judge = ground(table(f"synthetic/{name}/truth.csv"))
        compare(name, tracked(run, f"synthetic/{name}/bag"), judge, METHODS)
    tracked(run, "synthetic/points100/detections.csv", "--config", "points")
    compare("points100", run, ground(table("synthetic/points100/truth.csv"), 5.0), METHODS)


def cameras(run: Path) -> None:
    calibration, judge = DATA / "video/pets09/View_001.xml", boxes("video/pets09")
    compare("pets09", tracked(run, *PETS, "--calibration", calibration), judge, METHODS)
    compare("pets09, uncalibrated", tracked(run, *PETS), judge)
    tracked(run, "video/zebrafish/video.mp4", "--config", "animals")
    compare("zebrafish", run, boxes("video/zebrafish", camera_data.by_centre(10.0)))
    for name, fps in (("PETS09-S2L1", 7), ("TUD-Stadtmitte", 25), ("TUD-Campus", 25)):
        tracked(run, f"detections/{name}/det.txt", "--fps", fps)
        compare(name, run, boxes(f"detections/{name}"))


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
    for part in (synthetic, cameras, walkers, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with TemporaryDirectory() as scratch:
                part(Path(scratch, "run"))
