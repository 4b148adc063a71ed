"""Time and memory of `keepsight score` on long runs: python -m benchmarks.performance.scoring.

Twenty people walk between random goals for ten minutes, and pause there. Some walk in pairs. Their
tracks, at 20 Hz on a time grid of their own, are noisy, drop out, break and swap, among false ones.
"""

import json
import os
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform

ROOT = Path(__file__).resolve().parents[2]
RATE, PEOPLE, SECONDS, EPOCH = 20, 20, 600, 1.7e9
COMPANIONS = 3
CASES = (
    ("hall", 14.0, 0.5, "auto"),
    ("hall", 14.0, 0.5, "admm"),
    ("hall", 14.0, 1.0, "auto"),
    ("room", 7.0, 0.5, "auto"),
    ("room", 7.0, 1.0, "auto"),
    ("room", 7.0, 2.0, "auto"),
)
"""A name, the side of the floor and the cut-off in metres, and the solver."""


def walks(rng, side):
    """Positions (K, PEOPLE, 2)."""
    places, goals = rng.uniform(0, side, (2, PEOPLE, 2))
    speeds, waits = rng.uniform(0.8, 1.5, (PEOPLE, 1)), np.zeros(PEOPLE)
    velocities, path = np.zeros((PEOPLE, 2)), []
    for _ in range(SECONDS * RATE):
        arrived = np.linalg.norm(goals - places, axis=1) < 0.3
        goals[arrived] = rng.uniform(0, side, (arrived.sum(), 2))
        waits = np.where(arrived, rng.uniform(0, 8, PEOPLE), waits - 1 / RATE)
        ahead = goals - places
        wanted = (
            speeds * ahead / np.linalg.norm(ahead, axis=1, keepdims=True) * (waits < 0)[:, None]
        )
        wanted[:COMPANIONS] = np.clip(places[-COMPANIONS:] + 0.4 - places[:COMPANIONS], -1, 1) * 2
        apart = places[:, None] - places
        gaps = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        wanted += (8 * np.maximum(0.5 - gaps, 0) * apart / gaps).sum(axis=1)
        velocities += (wanted - velocities) * 3 / RATE
        places = places + velocities / RATE
        path.append(places)
    return np.array(path)


def tracks_of(rng, path, side):
    """Rows of t, id, x, y, stamped 20 ms after the truth's."""
    fresh, rows, ghosts = count(PEOPLE), [], []
    ids, errors, lost = np.arange(PEOPLE), np.zeros((PEOPLE, 2)), np.zeros(PEOPLE)
    for step, places in enumerate(path[:-1] + 0.4 * np.diff(path, axis=0)):
        errors = rng.normal(0.9 * errors, 0.035)  # 0.08 m on each axis.
        for first, second in np.argwhere(np.triu(squareform(pdist(places) < 0.5))):
            if rng.random() < 0.1 / RATE:
                ids[[first, second]] = ids[[second, first]]
        for person in np.flatnonzero(rng.random(PEOPLE) < 1 / (30 * RATE)):
            lost[person] = step + rng.uniform(0.2, 2) * RATE
            ids[person] = next(fresh) if rng.random() < 0.5 else ids[person]
        if rng.random() < 0.5 / RATE:
            place = rng.normal(places[rng.integers(PEOPLE)], rng.choice([0.3, side / 4]))
            ghosts.append((step + rng.exponential(2 * RATE), next(fresh), *place))
        ghosts = [ghost for ghost in ghosts if ghost[0] > step]
        seen = np.column_stack([ids, places + errors])[lost <= step]
        seen = np.vstack([seen, *(ghost[1:] for ghost in ghosts)])
        rows.append(np.column_stack([np.full(len(seen), EPOCH + (step + 0.4) / RATE), seen]))
    return np.vstack(rows)


def scene(side):
    """Truth and tracks."""
    rng = np.random.default_rng(0)
    path = walks(rng, side)
    steps, people = np.indices(path.shape[:2]).reshape(2, -1)
    truth = np.column_stack([EPOCH + steps / RATE, people, path.reshape(-1, 2)])
    return truth, tracks_of(rng, path, side)


def measure(folder, cutoff, solver):
    """The whole command in a process of its own: its scores, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "tracking_core.cli", "score", folder, folder, "--json"]
    command += ["--cutoff", str(cutoff), "--solver", solver, "--plot", folder / "score.svg"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(printed), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main():
    print("| Floor | Cut-off | Solver | MOTA | Switches | Trajectory | Gap | CPU | Memory |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as top:
        for name, side, cutoff, solver in CASES:
            if not (folder := Path(top, name)).exists():
                folder.mkdir()
                for file, rows in zip(("truth.csv", "tracks.csv"), scene(side), strict=True):
                    np.savetxt(folder / file, rows, "%.3f,%d,%.4f,%.4f", header="t,id,x,y")
            found, seconds, megabytes = measure(folder, cutoff, solver)
            print(
                f"| {side:g} x {side:g} m | {cutoff:g} m | `{solver}` | {found['mota']:.3f} | "
                f"{found['switches']} | {found['trajectory']:.4f} | {found['trajectory_gap']:.4f} "
                f"| {seconds:.0f} s | {megabytes:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
