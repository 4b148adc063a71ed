"""`explore` against the lawnmower: how soon 90% of the ground is triangulated to an accuracy.

Each run goes through the whole loop and is scored by `triangulation.py`. A seed sets the town, the
start, the marks and the noise. Both modes get the same of each.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from time import thread_time
from typing import Any

import numpy as np
from triangulation import Triangulation, scatter_marks

from tracking_core.geometry.areas import Area
from tracking_core.inputs import CameraInfo
from tracking_core.pipeline import Pipeline
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

ACCURACY = 1.5
"""Metres, in three dimensions: half a traffic lane and half a storey, so a mark is in the right one."""
ACCURACIES = 3.0, ACCURACY, 0.75
SHARE, MARKS = 0.9, 500
CHECKS = 1.04
"""The marks are placed again whenever the time has grown by this factor."""

DATA = Path(os.environ.get("KEEPSIGHT_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
ROADS = {"planner.area": "", "duration": 1800.0}
SCENES: dict[str, dict[str, Any]] = {
    "area": {},
    "aeroplane": {"vehicle.min_speed": 10.0, "vehicle.max_turn_rate": 0.3},
    "roads": ROADS,
    "kotka": {**ROADS, "map.file": str(DATA / "maps" / "kotka.osm")},
    "mast": {
        "scene.camera.mount": "mast",
        "scene.camera.position": [0.0, 0.0, 60.0],
        "vehicle.speed": 0.0,
        "map.file": "",
    },
}
POLICIES: dict[str, dict[str, Any]] = {
    "explore": {},
    "lawnmower": {"planner.mode": "lawnmower"},
    "trace": {"explore.criterion": "trace"},
}


@dataclass(frozen=True)
class Run:
    """One survey."""

    times: list[float]
    """When each of ACCURACIES was first reached; infinite if never."""
    duration: float
    plan_ms: np.ndarray
    path: np.ndarray
    shares: np.ndarray
    """(checks, 1 + accuracies): a time, and the share of the marks within each accuracy."""


def start(seed: int, half: float) -> dict[str, Any]:
    """A town, and a place on the edge of the square of side 2 `half`, facing roughly inwards."""
    rng = np.random.default_rng([seed, 1])
    place = complex(half, rng.uniform(-half, half)) * 1j ** int(rng.integers(4))
    yaw = float(np.angle(-place) + rng.uniform(-1.0, 1.0))
    aim = place + 50.0 * np.exp(1j * yaw)
    return {
        "map.file": f"town:{seed}",
        "scene.camera.position": [place.real, place.imag, 100.0],
        "scene.camera.yaw": yaw,
        "scene.camera.aim": [float(aim.real), float(aim.imag)],
    }


def survey(seed: int, overrides: Mapping[str, Any], finest: float = ACCURACIES[-1]) -> Run:
    """Fly until the `finest` accuracy is reached, or the scenario ends."""
    settings = load_scenario("explore", overrides).settings
    area = Area.parse(settings.planner.area) if settings.planner.area else None
    half = settings.map.size / 2.0 if area is None else float(np.abs(area.corners).max())
    scenario = load_scenario("explore", {**start(seed, half), **overrides})
    simulator, pipeline = Simulator(scenario, seed), Pipeline(scenario.settings)
    rng = np.random.default_rng([seed, 2])
    marks = scatter_marks(simulator.world, area, MARKS, rng)
    scorer = Triangulation(marks, simulator.world, scenario.scene, rng)
    plan_ms, path, shares, due = [], [], [], 2.0
    while not simulator.finished:
        for topic, message in simulator.step():
            if isinstance(message, CameraInfo):
                matrix = message.matrix
            for frame in pipeline.feed(topic, message):
                scorer.sight(simulator.camera_pose(), frame.observation.view.camera.pose, matrix)
        stamp = simulator.stamp
        if (stamp - simulator.period) * settings.planner.rate >= len(plan_ms) - 1e-6:
            before = thread_time()
            simulator.command(pipeline.plan(stamp))
            plan_ms.append(1e3 * (thread_time() - before))
            path.append(simulator.uav.position[:2])
        if stamp >= due or simulator.finished:
            errors, due = scorer.errors(flat=not settings.vehicle.speed), CHECKS * stamp
            shares.append([stamp, *(np.mean(errors <= accuracy) for accuracy in ACCURACIES)])
            if np.mean(errors <= finest) >= SHARE:
                break
    table = np.array(shares)
    times = [min(table[column >= SHARE, 0], default=np.inf) for column in table.T[1:]]
    return Run(times, scenario.duration, np.array(plan_ms), np.array(path), table)
