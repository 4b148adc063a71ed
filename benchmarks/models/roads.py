"""The road trackers and their variants against truth, on simulated traffic.

All variants of a scene get the same messages. A car's error is the distance to the track that is
assigned to it, and CUTOFF if that is farther or there is none.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import thread_time
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.laser_data import DATA, have_data
from benchmarks.models import filtering
from benchmarks.models.road_scene import (
    MOUNT,
    OVERLOOK,
    ROAD,
    TOWN,
    detections,
    drive,
    flight,
    follow,
    overlook,
    tracker,
    world,
    write_corner,
)
from benchmarks.seeded import over_seeds, parser_for
from tracking_core.datatypes import Tracks
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.settings import parse_overrides
from tracking_core.trackers.registration.attitude import AttitudeBias

CUTOFF = 20.0
SETTLING = 5.0
"""Seconds at the start that are not scored."""
KOTKA = {**TOWN, "map.file": str(DATA / "maps" / "kotka.osm.pbf"), "map.size": 700.0}
RB, FEW = {**ROAD, "motion.model": "road_rb"}, {"tracker.particles": 50}
MISSES = {"`tracker.miss_trust=0`": {**ROAD, "tracker.miss_trust": 0.0}, "`road`": ROAD}
FOLDER = TemporaryDirectory()
Variants = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Trial:
    """One seed of a scene: cars' poses (T, N, 3), T lists of messages, and what counts.

    `scored` is (T,), or (T, N) where that differs between the cars.
    """

    poses: np.ndarray
    steps: list
    scored: np.ndarray
    settings: Mapping[str, Any] = field(default_factory=dict)
    bias: np.ndarray = field(default_factory=lambda: np.eye(3))


@dataclass(frozen=True)
class Scene:
    """The variants' settings lie over the scene's. The first variant is the one to beat."""

    title: str
    trial: Callable[[int], Trial]
    settings: Mapping[str, Any]
    variants: Variants


def radar(seed: int, place: Mapping[str, Any] = TOWN, dof: float = 0.0) -> Trial:
    """Four cars for 100 s, detected at 2 Hz with an error of 3 m."""
    poses = drive(place, seed, 100.0, 4, 2.0)
    steps = list(detections(poses, seed, 3.0, 2.0, dof=dof))
    return Trial(poses, steps, np.arange(len(poses)) >= 2.0 * SETTLING)


def glances(seed: int) -> Trial:
    """A UAV looks at one car for 3 s in every 13. The 10 s between are scored."""
    poses = drive(TOWN, seed, 78.0)
    away = np.arange(len(poses)) % 65 >= 15
    return Trial(poses, list(flight(TOWN, poses, seed, away, radius=50.0)), away)


def corner(seed: int) -> Trial:
    """A still camera overlooks a junction, which a building hides with one of its three arms."""
    place = write_corner(Path(FOLDER.name, "corner.geojson"))
    poses = drive(place, seed, 100.0)
    return Trial(poses, list(overlook(place, poses, seed)), _hidden(place, poses, OVERLOOK), place)


def shadows(seed: int) -> Trial:
    """A still camera overlooks the whole town, in which half of the streets are hidden."""
    poses, position = drive(TOWN, seed, 80.0, 4), (0.0, -650.0, 180.0)
    steps = list(overlook(TOWN, poses, seed, position, 4096, 0.0003))
    return Trial(poses, steps, _hidden(TOWN, poses, position))


def _hidden(place: Mapping[str, Any], poses: np.ndarray, camera: Sequence[float]) -> np.ndarray:
    """When (T, N) buildings hide a car that has been in sight."""
    clear = world(place).buildings.clear(camera, poses * (1.0, 1.0, 0.0))
    return ~clear & (clear.cumsum(axis=0) > 10)


def askew(seed: int) -> Trial:
    """A UAV circles one car for 90 s, with a gimbal that is mounted askew. The last 45 s count."""
    poses, bias = drive(TOWN, seed, 90.0), np.random.default_rng(seed).normal(0.0, 0.03, 3)
    steps = list(flight(TOWN, poses, seed, bias=bias))
    later = np.arange(len(poses)) >= len(poses) // 2
    return Trial(poses, steps, later, bias=pose_matrix(0, 0, 0, *bias)[:3, :3])


def free(*noises: float) -> Variants:
    """The Kalman filter at each motion noise. The first did best on seeds from 100 on."""
    return {f"`cv`, noise {noise:g}": {"motion.noise": noise} for noise in noises}


def speed_models(*names: str) -> Variants:
    """The road filter with each of them."""
    return {f"`road`, `{name}`": {**ROAD, "road.speed_model": name} for name in names}


NOISY = {**TOWN, "detections.sigma": 3.0}
SCENES = {
    "radar": Scene(
        "Noisy detections",
        radar,
        NOISY,
        {
            **free(1.5, 1.0, 2.0),
            "`cv`, `particle_gnn`": {"tracker.kind": "particle_gnn"},
            "`road`": ROAD,
            "`road`, `two_level`": {"motion.model": "road"},
            "`road_rb`": RB,
            **speed_models("constant", "factor", "second_order"),
        },
    ),
    "few": Scene(
        "50 particles", radar, NOISY, {"`road`": {**ROAD, **FEW}, "`road_rb`": {**RB, **FEW}}
    ),
    "kotka": Scene(
        "Noisy detections in Kotka",
        partial(radar, place=KOTKA),
        {**NOISY, **KOTKA},
        {**free(1.5), "`road`": ROAD, "`road_rb`": RB},
    ),
    "unmapped": Scene(
        "The map is of another town",
        partial(radar, place={**TOWN, "map.file": "town:7"}),
        NOISY,
        {
            **free(1.5),
            "`road`": ROAD,
            "`road`, `road.leave_rate=0`": {**ROAD, "road.leave_rate": 0.0},
        },
    ),
    "outliers": Scene(
        "Heavy-tailed noise",
        partial(radar, dof=3.0),
        {**NOISY, **ROAD},
        {f"`tracker.noise_dof={dof}`": {"tracker.noise_dof": dof} for dof in (0, 10, 3)},
    ),
    "glances": Scene(
        "Unwatched",
        glances,
        TOWN,
        {
            **free(1.0, 1.5),
            "`road`": ROAD,
            "`road_rb`": RB,
            **speed_models("constant", "factor", "second_order"),
        },
    ),
    "corner": Scene("Behind a building", corner, {"camera.pointing_sigma": 0.001}, MISSES),
    "shadows": Scene("Hidden in town", shadows, {**TOWN, "camera.pointing_sigma": 3e-4}, MISSES),
    "askew": Scene(
        "A gimbal mounted askew",
        askew,
        {**TOWN, **ROAD},
        {"Ignored": {}, "Learned": {"road.attitude_bias": True}, "Known": {}},
    ),
}


def scores(tracks: Sequence[Tracks], trial: Trial) -> list[float]:
    """Sums over what is scored: cars, squared errors, cars held and their NEES. Then ids a car."""
    total, ids = np.zeros(4), set()
    for now, cars, scored in zip(tracks, trial.poses, trial.scored, strict=True):
        ids.update(now.ids.tolist())
        scored = np.broadcast_to(scored, len(cars))
        misses = now.states[:, None, :2] - cars[:, :2]
        squares = np.minimum(np.square(misses).sum(axis=2), CUTOFF**2)
        rows, columns = linear_sum_assignment(squares)
        near = (squares[rows, columns] < CUTOFF**2) & scored[columns]
        misses = misses[rows[near], columns[near]]
        whitened = np.linalg.solve(now.covariances[rows[near], :2, :2], misses[:, :, None])
        squared = np.square(misses).sum() + (scored.sum() - near.sum()) * CUTOFF**2
        total += scored.sum(), squared, near.sum(), 0.5 * (whitened[:, :, 0] * misses).sum()
    return [*total, len(ids) / trial.poses.shape[1]]


def run(seed: int, name: str, overrides: Mapping[str, Any]) -> list:
    """For each variant, `scores`, milliseconds a frame and the error of attitude that is left."""
    scene, rows = SCENES[name], []
    trial = scene.trial(seed)
    for label, variant in scene.variants.items():
        pipeline = tracker(**{**scene.settings, **trial.settings, **variant, **overrides})
        if label == "Known":
            pipeline.attitude_bias = {MOUNT: AttitudeBias(0.0, MOUNT, trial.bias, np.zeros((3, 3)))}
        start = thread_time()
        tracks = follow(pipeline, trial.steps)
        milliseconds = 1e3 * (thread_time() - start) / len(tracks)
        bias = pipeline.attitude_bias.get(MOUNT)
        left = trial.bias if bias is None else trial.bias.T @ bias.rotation
        rows.append([*scores(tracks, trial), milliseconds, Rotation.from_matrix(left).magnitude()])
    return np.array(rows).tolist()


def table(title: str, labels: Sequence[str], runs: np.ndarray) -> str:
    """Markdown for `runs` (seeds, variants, 7). Errors of the RMSE are by the bootstrap."""
    cars, squares, held, nees, ids, milliseconds, left = runs.transpose(2, 0, 1)
    draws = np.random.default_rng(0).integers(len(runs), size=(1000, len(runs)))
    rmse = np.sqrt(squares.sum(axis=0) / cars.sum(axis=0))
    drawn = np.sqrt(squares[draws].sum(axis=1) / np.maximum(cars[draws].sum(axis=1), 1.0))
    gains = zip(rmse - rmse[0], (drawn - drawn[:, :1]).std(axis=0), strict=True)
    columns = {
        f"{title}, {len(runs)} seeds": labels,
        "RMSE (m)": [f"{value:.2f}" for value in rmse],
        "Against the first": [
            "",
            *(f"{gain:+.2f} ± {error:.2f}" for gain, error in list(gains)[1:]),
        ],
        "Held": [f"{value:.1%}" for value in held.sum(axis=0) / cars.sum(axis=0)],
        "ANEES": [f"{value:.2f}" for value in nees.sum(axis=0) / held.sum(axis=0)],
        "Ids a car": [f"{value:.2f}" for value in ids.mean(axis=0)],
        "ms a frame": [f"{value:.1f}" for value in np.median(milliseconds, axis=0)],
    }
    if left.any():
        columns["Bias left (mrad)"] = [f"{1e3 * value:.1f}" for value in np.median(left, axis=0)]
    return filtering.table(list(columns), list(zip(*columns.values(), strict=True)))


def main() -> None:
    """Print a table for each scene."""
    parser = parser_for(__doc__)
    parser.add_argument("--scene", action="append", choices=SCENES)
    arguments = parser.parse_args()
    for name in arguments.scene or SCENES:
        if name != "kotka" or have_data():
            job = partial(run, name=name, overrides=parse_overrides(arguments.set))
            runs = np.array(over_seeds(name, job, arguments))
            print(table(SCENES[name].title, list(SCENES[name].variants), runs), flush=True)


if __name__ == "__main__":
    main()
