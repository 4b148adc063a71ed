"""Accuracy of laser tracking on public recordings, for docs/benchmarks.md and docs/lasers.md."""

import numpy as np

from benchmarks.accuracy.laser_data import Run, anees, have_data, run, table, track
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Transform
from tracking_core.metrics.scoring import score
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast
from tracking_core.simulation.scene import ScannerScene

WHEELCHAIR = "laser/wheelchair/general_tracking_moving_1.bag"
CAR_MOUNT = {"input.static_tf": "-0.12 0 0 0 0 0 ego_pose laser"}
TWO_MOUNTS = {
    "input.static_tf": [
        "0.23565 -0.0005 0.06795 0 0 0 robot front_scanner",
        "-0.23832 0.00542 0.09888 3.14159 0 0 robot rear_scanner",
    ]
}
OTHERS = (
    "room/demo_stationary_simple_environment.bag",
    "office/test.bag",
    "mir/mir_legs_test.bag",
    "neato/person_follower_demo",
    "model_cars/intersection.bag",
    "room/negative_2.bag",
)


def synthetic() -> None:
    print("| Scene | Feedback | MOTA | IDF1 | Switches | Mean error | ANEES | ms per scan |")
    print("|---|---|---|---|---|---|---|---|")
    for scene in ("waist", "legs", "crowd", "robot"):
        truth = table(f"synthetic/{scene}/truth.csv")
        for feedback in (True, False):
            result = run(f"synthetic/{scene}/bag", overrides={"tracker.feedback": feedback})
            s = score(truth, result.rows, 0.5)
            print(
                f"| {scene} | {'on' if feedback else 'off'} | {s.mota:.3f} | {s.idf1:.3f} | "
                f"{s.switches} | {s.mean_error:.3f} m | {anees(result, truth, 0.5):.2f} | "
                f"{result.milliseconds:.1f} |"
            )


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


def passers_by() -> str:
    counts = [run(f"laser/passers_by/example{number}").ids for number in (1, 2, 5, 7)]
    return f"{counts} people; there are [1, 3, 2, 5]"


def office() -> str:
    rows = run("laser/office/neg.bag").rows
    farthest = np.hypot(rows[:, 2] - 2.0, rows[:, 3] + 4.5).max(initial=0.0)
    return f"no track farther than {farthest:.2f} m from the one thing that moves"


def following() -> str:
    bag, truth = (
        "laser/following/person_following_outdoor_1.bag",
        table("laser/following/truth.csv"),
    )
    results = []
    for background in ("none", "auto"):
        s = score(truth, run(bag, overrides={"laser.background": background}).rows, 0.75)
        results.append(
            f"{background}: {s.matched} of {len(truth)} matched, {s.switches} switches, "
            f"{s.mean_error:.3f} m"
        )
    return "; ".join(results)


def wheelchair() -> str:
    """Only scans 133 to 404, and bearings from -80 to 12 degrees, were labelled."""
    rows = []
    for frame in run(WHEELCHAIR).frames[133:405]:
        tracks = frame.tracks
        bearings = np.degrees(frame.observation.view.bearings(tracks.states[:, :2]))
        rows.append(Run([frame], 0.0).rows[(bearings >= -80.0) & (bearings <= 12.0)])
    truth = table("laser/wheelchair/truth.csv")
    s = score(truth, np.vstack(rows), 0.75)
    return (
        f"MOTA {s.mota:.2f}: {s.matched} of {len(truth)} matched, {s.false} false, {s.switches} "
        f"switches; {s.mota - s.unscored / len(truth):.2f} if scans with no label count too"
    )


def overtakes() -> str:
    result = run("laser/model_cars/overtakes.bag", "vehicles", CAR_MOUNT)
    truth, near = table("laser/model_cars/overtakes_truth.csv"), []
    for row, frame in zip(truth, result.nearest(truth[:, 0]), strict=True):
        returns = np.vstack([frame.observation.points, frame.observation.scenery])
        if (np.hypot(*(returns - row[2:]).T) < 0.3).any():
            near.append((np.hypot(*(frame.tracks.states[:, :2] - row[2:]).T) < 0.3).any())
    return f"a track within 0.3 m in {np.mean(near):.1%} of {len(near)} scans; {result.ids} ids"


def two_scanners() -> str:
    return f"{run('laser/two_scanners/scans_demo.bag', overrides=TWO_MOUNTS).ids} id"


def points100() -> str:
    result = run("synthetic/points100/detections.csv", "points")
    s = score(table("synthetic/points100/truth.csv"), result.rows, 5.0)
    return (
        f"MOTA {s.mota:.3f}, IDF1 {s.idf1:.3f}, {s.switches} switches, {s.mean_error:.2f} m, "
        f"{result.milliseconds:.1f} ms per frame"
    )


def others() -> None:
    print("\n| Recording | Seconds | Ids |\n|---|---|---|")
    for name in OTHERS:
        result = run(f"laser/{name}", *(("vehicles", CAR_MOUNT) if "cars" in name else ()))
        seconds = result.frames[-1].tracks.stamp - result.frames[0].tracks.stamp
        print(f"| {name} | {seconds:.0f} | {result.ids} |", flush=True)


def main() -> None:
    synthetic()
    print("\n| Recording | Result |\n|---|---|")
    real = passers_by, office, following, wheelchair, overtakes, two_scanners
    for check in (empty_room, *real, points100):
        print(f"| {check.__name__} | {check()} |", flush=True)
    others()


if __name__ == "__main__" and have_data():
    main()
