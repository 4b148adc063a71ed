"""Tracks real pedestrians' paths through a ray-cast scanner.

The paths are those of Pellegrini and others (2009) and of Lerner and others (2007). People appear
and vanish where their labels begin and end, often in plain view.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.accuracy.laser_data import DATA, anees, have_data, track
from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan
from tracking_core.metrics.scoring import score
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast
from tracking_core.simulation.scene import ScannerScene

SAMPLE, PERIOD, DURATION = 0.4, 0.1, 300.0
SCANNER = ScannerScene(beams=1080, field_of_view=1.5 * np.pi)
WALLS = np.array([[-1, -13, -1, 13], [-1, 13, 13, 13], [13, 13, 13, -13], [13, -13, -1, -13.0]])


def paths(name: str) -> list[CubicSpline]:
    """Each person's position over time, with the main flow along y and 5 m from the origin."""
    rows = np.loadtxt(DATA / f"trajectories/{name}.txt")
    people = [rows[:, 1] == person for person in np.unique(rows[:, 1])]
    times = (rows[:, 0] - rows[0, 0]) * SAMPLE / np.diff(rows[people[0], 0])[0]
    places = rows[:, [2, 4]] - rows[:, [2, 4]].mean(axis=0)
    places = places @ np.linalg.eigh(np.cov(places.T))[1] + (5.0, 0.0)
    return [CubicSpline(times[own], places[own]) for own in people if own.sum() > 2]


def record(name: str, legs: bool) -> tuple[list[Scan], Floats]:
    rng, people, scans, truth = np.random.default_rng(0), paths(name), [], []
    for t in np.arange(0.0, DURATION, PERIOD):
        present = [k for k, path in enumerate(people) if path.x[0] <= t <= path.x[-1]]
        places, steps = (np.reshape([people[k](t, n) for k in present], (-1, 2)) for n in (0, 1))
        headings = np.arctan2(steps[:, 1], steps[:, 0])
        swings = 0.25 * np.minimum(np.hypot(*steps.T), 1.0) * np.sin(5.5 * t + np.array(present))
        bodies = (
            raycast.legs(places, headings, swings) if legs else raycast.torsos(places, headings)
        )
        scans.append(raycast.simulate_scan(SCANNER, t, np.zeros(3), WALLS, bodies, rng))
        truth += [(t, k, *place) for k, place in zip(present, places, strict=True)]
    return scans, np.array(truth)


def row(name: str, legs: bool) -> str:
    scans, truth = record(name, legs)
    result = track([("scan", scan) for scan in scans], load_settings("people"))
    s = score(truth, result.rows, 0.5)
    return (
        f"| {name} | {'legs' if legs else 'torsos'} | {len(np.unique(truth[:, 1]))} | {s.mota:.3f} "
        f"| {s.idf1:.3f} | {s.switches} | {s.mean_error:.3f} m | {anees(result, truth, 0.5):.2f} |"
    )


def main() -> None:
    print("| Paths | Seen as | People | MOTA | IDF1 | Switches | Mean error | ANEES |")
    print("|---|---|---|---|---|---|---|---|")
    for name in ("eth", "hotel", "zara01"):
        for legs in (False, True):
            print(row(name, legs), flush=True)


if __name__ == "__main__" and have_data():
    main()
