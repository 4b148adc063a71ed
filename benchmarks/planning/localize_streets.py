"""Localising from a belief that is far from Gaussian: a car parked in one of three streets.

An exact filter on a fixed set of places stands in for the tracker, so that only the planner
differs. Until the car is sighted the flight is the same wherever it is, so one flight without a
sighting scores all the places at once, from the true pose and past the true buildings.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from time import thread_time
from typing import Any

import numpy as np

from benchmarks.seeded import map_seeds, parser_for, plan_times
from tracking_core.datatypes import Particles, Tracks
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.planner import Planner
from tracking_core.sensing.camera.view import CameraView
from tracking_core.settings import parse_overrides
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

SCENE = {"duration": 60.0, "planner.rate": 2.5, "scene.state_rate": 5.0, "scene.camera.rate": 5.0}
METHODS = "estimate", "samples", "entropy"
STREETS, LENGTH, PLACES = 3, 40.0, 1500
RADIUS, START = 130.0, 250.0
"""Metres from the town's middle: within which the streets lie, and at which the UAV starts."""
CAR_RADIUS = 1.2
HOPELESS = 0.01
"""The flight ends once the car would have escaped it with less than this chance."""


@dataclass(frozen=True)
class Search:
    """One flight."""

    time: float
    """Until the first sighting, as a mean over the places, and at most the flight's duration."""
    missed: float
    """Chance that the car is still unseen at the end."""
    plan_ms: list[float]
    path: np.ndarray
    places: np.ndarray


def parking_places(simulator: Simulator, rng: np.random.Generator) -> np.ndarray:
    """(PLACES, 2), over stretches of different streets."""
    roads = simulator.world.roads
    on, along, places = roads.sample(10.0)
    near = rng.permutation(np.flatnonzero(np.linalg.norm(places, axis=1) < RADIUS))
    chosen = near[np.sort(np.unique(on[near], return_index=True)[1])[:STREETS]]
    rows = rng.choice(chosen, PLACES)
    middles = np.clip(along[rows], LENGTH / 2.0, roads.lengths[on[rows]] - LENGTH / 2.0)
    across = rng.uniform(-0.5, 0.5, PLACES) * roads.widths[on[rows]]
    return roads.locate(on[rows], middles + LENGTH * rng.uniform(-0.5, 0.5, PLACES), across)[0]


def as_track(stamp: float, places: np.ndarray, weights: np.ndarray) -> Tracks:
    """One track with these particles, and their mean and covariance."""
    states = np.column_stack([places, np.zeros_like(places)])
    covariance = np.cov(states.T, aweights=weights, ddof=0) + 0.01 * np.eye(4)
    one, outline = np.ones(1), np.empty((1, 0))
    moments = (weights @ states)[None], covariance[None]
    cloud = Particles(states[None], weights[None], one)
    return Tracks(
        stamp, np.array([1]), one, *moments, outline, outline, one > 0, stamp * one, particles=cloud
    )


def find_car(seed: int, overrides: Mapping[str, Any]) -> Search:
    """Fly the UAV of the `localize` scenario over the town of this seed."""
    rng = np.random.default_rng(seed)
    bearing = rng.uniform(-np.pi, np.pi)
    start = {
        "map.file": f"town:{seed}",
        "scene.camera.output": "boxes",
        "scene.camera.position": [-START * np.cos(bearing), -START * np.sin(bearing), 50.0],
        "scene.camera.yaw": bearing + rng.uniform(-1.0, 1.0),
    }
    scenario = load_scenario("localize", {**SCENE, **start, **overrides})
    settings, simulator = scenario.settings, Simulator(scenario, seed)
    groups, world = [group for _, group in settings], simulator.world
    devices = settings.planner, settings.gimbal, settings.vehicle, settings.camera
    planner = Planner(*devices, CAR_RADIUS, world, groups)
    places, unseen = parking_places(simulator, rng), np.full(PLACES, 1.0 / PLACES)
    time, plan_ms, path, latest = 0.0, [], [], {}
    while not simulator.finished and unseen.sum() > HOPELESS:
        latest.update({type(message): message for _, message in simulator.step()})
        time += simulator.period * unseen.sum()
        view = CameraView(latest[CameraInfo], simulator.camera_pose(), CAR_RADIUS)
        view = view.occluded_by(world.buildings)
        unseen = unseen * (1.0 - view.detection_probability(places))
        if (simulator.stamp - simulator.period) * settings.planner.rate < len(plan_ms) - 1e-6:
            continue
        tracks = as_track(simulator.stamp, places, unseen / unseen.sum())
        before, states = thread_time(), [latest[k] for k in (VehicleState, GimbalState, CameraInfo)]
        simulator.command(planner.plan(simulator.stamp, tracks, *states))
        plan_ms.append(1e3 * (thread_time() - before))
        path.append(simulator.uav.position[:2])
    return Search(time, unseen.sum(), plan_ms, np.array(path), places)


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__, log=False)
    parser.add_argument("--method", action="append", choices=METHODS)
    arguments = parser.parse_args()
    seeds, first = range(arguments.first, arguments.first + arguments.seeds), None
    print(
        f"| {len(seeds)} seeds | Time to the first sighting (s) | Against the first row (s) "
        "| Never sighted | Plan: median, 99% (ms) |\n" + "|---" * 5 + "|"
    )
    for method in arguments.method or METHODS:
        overrides = {**parse_overrides(arguments.set), "localize.method": method}
        runs = map_seeds(partial(find_car, overrides=overrides), seeds, arguments.jobs)
        times = np.array([run.time for run in runs])
        first = times if first is None else first
        gap, error = np.mean(times - first), np.std(times - first) / max(len(seeds) - 1, 1) ** 0.5
        plans = plan_times(run.plan_ms for run in runs)
        print(
            f"| `{method}` | {times.mean():.1f} | {gap:+.1f} ± {error:.1f} "
            f"| {np.mean([run.missed for run in runs]):.1%} | {plans} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
