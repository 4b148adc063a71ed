"""How many occlusions a track survives with its id, in a scene like De Laet's five people.

Five people walk for 4,752 scans in a room of 8 by 8 m. A third of the time they make for each
other until they touch. Now and then a small object lies about for a few seconds.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.laser_data import Run, pairings, track
from tracking_core.common.arrays import Bools, Floats
from tracking_core.inputs import Scan
from tracking_core.metrics.scoring import score
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast
from tracking_core.simulation.scene import ScannerScene

PEOPLE, SCANS, PERIOD = 5, 4752, 0.1
SEEDS = range(3)
WALLS = np.array([[-4, -4, 4, -4], [4, -4, 4, 4], [4, 4, -4, 4], [-4, 4, -4, -4]], float)
SCANNER, POSE = ScannerScene(beams=361, field_of_view=np.pi), np.array([0.0, -3.95, np.pi / 2])
TOUCHING = 0.46
HIDDEN_SCANS = 3
"""Scans in a row with no return from a person that make an occlusion."""
GRACE = 10
"""Scans before and after it in which the person's id is looked for."""


def walk(rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """Positions (5, 2) and headings (5,) at each scan."""
    positions = np.column_stack([np.linspace(-3.0, 3.0, PEOPLE), rng.uniform(-2.0, 3.0, PEOPLE)])
    goals, velocities, headings = positions.copy(), np.zeros((PEOPLE, 2)), np.zeros(PEOPLE)
    speeds, friends = rng.uniform(0.7, 1.3, PEOPLE), np.full(PEOPLE, -1)
    for _ in range(SCANS):
        goals = np.where(friends[:, None] < 0, goals, positions[friends])
        for person in np.flatnonzero(np.hypot(*(goals - positions).T) < TOUCHING + 0.05):
            goals[person] = rng.uniform((-3.4, -3.0), (3.4, 3.4))
            other = (person + rng.integers(1, PEOPLE)) % PEOPLE
            friends[person] = other if rng.random() < 1 / 3 else -1
        ahead = goals - positions
        wanted = speeds[:, None] * ahead / np.hypot(*ahead.T)[:, None]
        velocities += (wanted - velocities) * PERIOD / 0.7
        positions = positions + velocities * PERIOD
        for _ in range(3):  # Bodies push each other aside.
            away = positions[:, None] - positions
            gaps = np.linalg.norm(away, axis=2, keepdims=True) + np.eye(PEOPLE)[:, :, None]
            positions = positions + (0.5 * np.maximum(TOUCHING / gaps - 1.0, 0.0) * away).sum(
                axis=1
            )
        positions = np.clip(positions, (-3.6, -3.3), (3.6, 3.6))
        turn = np.angle(np.exp(1j * (np.arctan2(velocities[:, 1], velocities[:, 0]) - headings)))
        headings = headings + 0.3 * turn
        yield positions, headings


def record(seed: int) -> tuple[list[Scan], Floats, Bools]:
    """Scans, truth rows, and whether each person gives a return, (SCANS, 5)."""
    rng = np.random.default_rng(seed)
    scans, truth, visible, litter = [], [], [], np.empty((0, 5))
    for k, (positions, headings) in enumerate(walk(rng)):
        if k % 50 == 0:
            rows = [[*rng.uniform(-3.0, 3.0, 2), 0.02]] if rng.random() < 0.1 else np.empty((0, 3))
            litter = raycast.circles(np.array(rows))
        bodies = raycast.torsos(positions, headings)
        scan = raycast.simulate_scan(
            SCANNER, k * PERIOD, POSE, WALLS, np.vstack([bodies, litter]), rng
        )
        angles = POSE[2] + scan.angle_min + scan.angle_increment * np.arange(SCANNER.beams)
        own = np.array([raycast.cast(POSE[:2], angles, WALLS[:0], body) for body in bodies])
        visible.append((np.isfinite(own) & (own == own.min(axis=0))).any(axis=1))
        truth += [(scan.stamp, person, *place) for person, place in enumerate(positions)]
        scans.append(scan)
    return scans, np.array(truth), np.array(visible)


def occlusions(result: Run, truth: Floats, visible: Bools) -> list[bool]:
    """For each occlusion of a tracked person, whether the same id is there afterwards."""
    names = np.array(
        [np.append(f.tracks.ids, 0)[rows] for f, _, rows in pairings(result, truth, 0.5)]
    )
    survived = []
    for own, seen in zip(names.T, visible.T, strict=True):
        edges = np.flatnonzero(np.diff(np.concatenate([[1], seen, [1]])))
        for start, end in edges.reshape(-1, 2):
            before = own[max(start - GRACE, 0) : start]
            after = own[end : end + GRACE][seen[end : end + GRACE]]
            if end - start >= HIDDEN_SCANS and before.any() and after.any():
                survived.append(bool(before[before > 0][-1] == after[after > 0][-1]))
    return survived


def main() -> None:
    print("| Seed | Feedback | Occlusions survived | MOTA | Switches |\n|---|---|---|---|---|")
    for seed in SEEDS:
        scans, truth, visible = record(seed)
        for feedback in (True, False):
            mount = f"{POSE[0]} {POSE[1]} 1 {POSE[2]} 0 0 odom laser"
            overrides = {"tracker.feedback": feedback, "input.static_tf": mount}
            result = track([("scan", scan) for scan in scans], load_settings("people", overrides))
            survived, s = occlusions(result, truth, visible), score(truth, result.rows, 0.5)
            print(
                f"| {seed} | {'on' if feedback else 'off'} | {sum(survived)} of {len(survived)} "
                f"({np.mean(survived):.1%}) | {s.mota:.3f} | {s.switches} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
