"""Seeded scenes of any size and length for the benchmarks of speed, and a meter for commands."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan
from tracking_core.simulation import raycast
from tracking_core.simulation.scene import ScannerScene

HALL = np.array([[-8, -6, 8, -6], [8, -6, 8, 6], [8, 6, -8, 6], [-8, 6, -8, -6]], float)
SCANNER, POSE = ScannerScene(beams=1080, field_of_view=1.5 * np.pi), np.array([0.0, -5.5, 1.57])
MOUNT = f"{POSE[0]} {POSE[1]} 1 {POSE[2]} 0 0 odom laser"
PERIOD = 0.05
TOUCHING = 0.55
AWAY = 5.0
"""Seconds between one person's leaving and the next one's coming."""


def swarm(targets: int, frames: int) -> Iterator[tuple[float, Floats, Floats]]:
    """The stamp, true positions (N, 2) and detections (M, 2) of each frame, a second apart.

    As in `points100`: 2,500 m² for each target, 1 m of noise, a chance of detection of 0.9, and
    one false detection for two targets. They turn back at the edge, so the density stays the same.
    """
    rng, side = np.random.default_rng(targets), 50.0 * np.sqrt(targets)
    places, velocities = rng.uniform(0.0, side, (targets, 2)), rng.normal(0.0, 2.0, (targets, 2))
    for t in range(frames):
        inward = 0.3 * np.sign(np.clip(places, 0.0, side) - places)
        velocities = 0.99 * velocities + inward + rng.normal(0.0, 0.3, places.shape)
        places = places + velocities
        found = (places + rng.normal(0.0, 1.0, places.shape))[rng.random(targets) < 0.9]
        false = rng.uniform(0.0, side, (rng.poisson(0.5 * targets), 2))
        yield float(t), places, rng.permutation(np.vstack([found, false]))


def write_swarm(path: Path, targets: int, frames: int) -> Path:
    with path.open("w") as stream:
        stream.write("t,x,y\n")
        for t, _, points in swarm(targets, frames):
            stream.writelines(f"{t:g},{x:.3f},{y:.3f}\n" for x, y in points.tolist())
    return path


def crowd(seconds: float, people: int = 20) -> Iterator[tuple[Scan, Floats]]:
    """Scans of a hall at 20 Hz, and who is in it, (N, 2). People cross it, pause and leave."""
    rng, inner = np.random.default_rng(0), np.array([7.5, 5.0])
    places, goals, velocities = np.zeros((3, people, 2))
    headings, speeds = np.zeros(people), rng.uniform(0.7, 1.4, people)
    waits, present = 1.0 + np.arange(people, dtype=float), np.zeros(people, bool)
    for step in range(round(seconds / PERIOD)):
        waits -= PERIOD
        arrived = present & (np.hypot(*(goals - places).T) < 0.4)
        for n in np.flatnonzero((arrived | ~present) & (waits < 0.0)):
            door = inner * (rng.choice((-1.0, 1.0)), rng.uniform(-0.8, 0.8))
            if not present[n]:
                present[n], places[n], velocities[n] = True, door, 0.0
            elif abs(goals[n, 0]) == inner[0]:
                present[n], waits[n] = False, AWAY
            elif rng.random() < 0.2:
                waits[n] = rng.uniform(1.0, 8.0)
            leaving = arrived[n] and rng.random() < 0.2
            goals[n] = door if leaving else 0.85 * rng.uniform(-inner, inner)
        ahead = goals - places
        wanted = (speeds * (waits < 0.0) / np.maximum(np.hypot(*ahead.T), 0.01))[:, None] * ahead
        velocities += (wanted - velocities) * PERIOD / 0.7
        away = places[:, None] - places
        gaps = np.linalg.norm(away, axis=2) + np.eye(people) + ~present
        push = (np.maximum(TOUCHING / gaps - 1.0, 0.0)[:, :, None] * away).sum(axis=1)
        places = np.clip(places + velocities * PERIOD + 0.3 * push, -inner, inner)
        turn = np.angle((velocities[:, 0] + 1j * velocities[:, 1]) * np.exp(-1j * headings))
        headings = headings + 0.15 * turn
        bodies = raycast.torsos(places[present], headings[present])
        scan = raycast.simulate_scan(SCANNER, step * PERIOD, POSE, HALL, bodies, rng)
        yield scan, places[present]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Seconds."""
    megabytes: float
    """Peak resident memory."""


METER = """
import os, sys
usage = os.wait4(os.posix_spawn(sys.executable, sys.argv[1:], os.environ), 0)
print(usage[1], usage[2].ru_utime + usage[2].ru_stime, usage[2].ru_maxrss / 1024)
"""
"""A child's peak memory starts at its parent's, so a small process stands between."""


def keepsight(*arguments: object) -> Cost:
    """Run the command in a new process, on one thread, with Python's own cache allowed."""
    command = [sys.executable, "-m", "tracking_core.cli", *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    start = perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", METER, *command],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    status, cpu, megabytes = map(float, done.stdout.splitlines()[-1].split())
    if status:
        raise RuntimeError(done.stderr)
    return Cost(perf_counter() - start, cpu, megabytes)
