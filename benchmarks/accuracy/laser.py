"""What the scoreboard cannot tell of lasers, for docs/lasers.md.

That is whether the covariances are honest, and what is found where there are no labels.
"""

import numpy as np

from benchmarks.accuracy.laser_data import anees, have_data, run, table, track
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Transform
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast
from tracking_core.simulation.scene import ScannerScene

OTHERS = (
    "room/demo_stationary_simple_environment.bag",
    "office/test.bag",
    "mir/mir_legs_test.bag",
    "neato/person_follower_demo",
)


def consistency() -> None:
    print("| Scene | ANEES |\n|---|---|")
    for scene in ("waist", "legs", "crowd", "robot"):
        result, truth = run(f"synthetic/{scene}/bag"), table(f"synthetic/{scene}/truth.csv")
        print(f"| {scene} | {anees(result, truth, 0.5):.2f} |", flush=True)


def empty_room() -> str:
    """A robot loops past pillars and a table's legs for a minute, while its odometry drifts."""
    walls = np.array([[-7, -5, 7, -5], [7, -5, 7, 5], [7, 5, -7, 5], [-7, 5, -7, -5.0]])
    legs = [[x, y, 0.02] for x in (-0.4, 0.4) for y in (-0.3, 0.3)]
    furniture = raycast.circles(np.array([[4.5, 3.5, 0.25], [-4.0, -3.5, 0.2], *legs]))
    scanner, counts = ScannerScene(beams=1080), []
    for seed in range(6):
        rng, items = np.random.default_rng(seed), []
        radius, rate = rng.uniform(1.5, 3.0), rng.uniform(0.2, 0.4)
        drift = rng.normal(0.0, (0.02, 0.02, 0.0, 0.008))
        for t in np.arange(0.0, 60.0, 0.05):
            x, y, yaw = radius * np.cos(rate * t), radius * np.sin(rate * t), rate * t + np.pi / 2
            believed = pose_matrix(*drift * t) @ pose_matrix(x, y, 0.4, yaw)
            scan = raycast.simulate_scan(scanner, t, np.array([x, y, yaw]), walls, furniture, rng)
            items += [("tf", Transform(t, "odom", "laser", believed)), ("scan", scan)]
        counts.append(track(items, load_settings("people")).ids)
    return f"{sum(counts)} tracks in {len(counts)} drives"


def others() -> None:
    print("\n| Recording | Seconds | Ids |\n|---|---|---|")
    for name in OTHERS:
        result = run(f"laser/{name}")
        seconds = result.frames[-1].tracks.stamp - result.frames[0].tracks.stamp
        print(f"| {name} | {seconds:.0f} | {result.ids} |", flush=True)


def main() -> None:
    consistency()
    print(f"\nAn empty room: {empty_room()}")
    others()


if __name__ == "__main__" and have_data():
    main()
