"""Localising from a belief that is far from Gaussian: a car parked in one of three streets.

An exact filter on a fixed set of places stands in for the tracker, so that only the planner
differs. Detections come from the true place of the car, past the true buildings.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np

from tracking_core.datatypes import Particles, Tracks
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.planner import Planner
from tracking_core.sensing.camera_view import CameraView
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

SCENE = {"duration": 60.0, "planner.rate": 5.0, "scene.state_rate": 5.0, "scene.camera.rate": 5.0}
STREETS, LENGTH, PLACES = 3, 40.0, 1500
RADIUS, START = 130.0, 250.0
"""Metres from the town's middle: within which the streets lie, and at which the UAV starts."""
CAR_RADIUS, FOUND = 1.2, 2.0


@dataclass(frozen=True)
class Search:
    """When the estimate was first sure and truly within FOUND metres; infinite if never."""

    time: float
    plan_ms: list[float]
    path: np.ndarray
    places: np.ndarray
    """Where the car might be. It is at the first."""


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
    places, sigma = parking_places(simulator, rng), scenario.scene.camera.pointing_noise
    weights, plan_ms, path, latest = np.full(PLACES, 1.0 / PLACES), [], [], {}
    while not simulator.finished:
        latest.update({type(message): message for _, message in simulator.step()})
        view = CameraView(latest[CameraInfo], simulator.camera_pose(), CAR_RADIUS)
        view.buildings = world.buildings
        chances = view.detection_probability(places)
        if rng.random() < chances[0]:
            lines = np.insert(places, 2, 0.0, axis=1) - view.origin
            lines /= np.linalg.norm(lines, axis=1, keepdims=True)
            seen = rng.normal(lines[0], sigma)
            misses = np.square(lines - seen / np.linalg.norm(seen)).sum(axis=1)
            weights = weights * chances * np.exp(-0.5 * misses / sigma**2)
        else:
            weights = weights * (1.0 - chances)
        weights /= weights.sum()
        tracks = as_track(simulator.stamp, places, weights)
        error = np.linalg.norm(tracks.states[0, :2] - places[0])
        if max(error, np.trace(tracks.covariances[0, :2, :2]) ** 0.5) < FOUND:
            return Search(simulator.stamp, plan_ms, np.array(path), places)
        before, states = thread_time(), [latest[k] for k in (VehicleState, GimbalState, CameraInfo)]
        simulator.command(planner.plan(simulator.stamp, tracks, *states))
        plan_ms.append(1e3 * (thread_time() - before))
        path.append(simulator.uav.position[:2])
    return Search(np.inf, plan_ms, np.array(path), places)
