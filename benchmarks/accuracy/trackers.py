"""Every tracker.kind on the same scans, videos and points, as the table of docs/other-trackers.md.

Name kinds to run only those, as in `python -m benchmarks.accuracy.trackers lmb pda`.
"""

import sys
from importlib.util import find_spec

import cv2
import numpy as np

from benchmarks.accuracy.camera_data import (
    by_centre,
    frames_of,
    on_ground,
    rows_of,
    scores,
    truth_of,
)
from benchmarks.accuracy.laser_data import DATA, have_data, run, table
from tracking_core.common.arrays import Floats
from tracking_core.metrics.scoring import score
from tracking_core.trackers.settings import TRACKERS

KINDS = tuple(TRACKERS.builtin)
FILLED_ONLY = "convolution_particle"
"""It refuses a scanner's contours, and one detection fills no outline."""
CUTOFFS = {"crowd": 0.5, "points100": 5.0}


def scored(scene: str, rows: Floats, milliseconds: float) -> str:
    s = score(table(f"synthetic/{scene}/truth.csv"), rows, CUTOFFS[scene])
    figures = f"{s.mota:.3f} / {s.idf1:.3f} / {milliseconds:.1f}"
    return figures + (f" | {s.gospa:.2f} m" if scene == "points100" else "")


def synthetic(kind: str, scene: str, file: str, preset: str) -> str:
    result = run(f"synthetic/{scene}/{file}", preset, {"tracker.kind": kind})
    return scored(scene, result.rows, result.milliseconds)


def video(kind: str, file: str, preset: str, fps: float | None, costs, **camera: str) -> str:
    rows, total = [], 0.0
    overrides = {"tracker.kind": kind, "camera": camera}
    for frame, seconds in frames_of(DATA / "video" / file, preset, fps, overrides):
        rows.append(rows_of(len(rows) + 1, frame))
        total += seconds
    s = scores(truth_of(f"video/{file.partition('/')[0]}"), np.vstack(rows), costs)
    return f"{s['MOTA']:.3f} / {s['IDF1']:.3f} / {1e3 * total / len(rows):.1f}"


def row(kind: str) -> str:
    calibration, any_points = str(DATA / "video/pets09/View_001.xml"), kind != FILLED_ONLY
    cells = (
        f"`{kind}`",
        synthetic(kind, "crowd", "bag", "people") if any_points else "refused",
        video(kind, "pets09/video.avi", "people", 7.0, on_ground, calibration=calibration),
        video(kind, "zebrafish/video.mp4", "animals", None, by_centre(10.0)),
        synthetic(kind, "points100", "detections.csv", "points") if any_points else "not for it |",
    )
    return f"| {' | '.join(cells)} |"


def baseline() -> str:
    if find_spec("stonesoup") is None:
        return "No row for the baseline: pip install stonesoup."
    from benchmarks.accuracy import stone_soup

    crowd, points = stone_soup.crowd(), stone_soup.points100()
    laser = scored("crowd", crowd.rows, crowd.milliseconds)
    detections = scored("points100", points.rows, points.milliseconds)
    return f"| Stone Soup's GNN | {laser} | | | {detections} |"


def main(names: list[str]) -> None:
    if unknown := set(names) - set(KINDS):
        raise SystemExit(f"No such kind: {', '.join(unknown)}. Use any of {', '.join(KINDS)}.")
    cv2.setNumThreads(1)
    print("Each cell is MOTA / IDF1 / CPU ms per frame.\n")
    print("| Tracker | Laser: `crowd` | Video: `pets09` | Video: `zebrafish` |", end=" ")
    print("Points: `points100` | Its GOSPA |\n|---|---|---|---|---|---|")
    for kind in names or KINDS:
        print(row(kind), flush=True)
    if not names:
        print(baseline())


if __name__ == "__main__" and have_data():
    main(sys.argv[1:])
