"""`explore` against the lawnmower: how soon 90% of the ground is triangulated to an accuracy.

Each run goes through the whole loop and is scored by `triangulation.py`. A seed sets the town, the
start, the marks and the noise. Both modes get the same of each.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from benchmarks.accuracy.laser_data import DATA
from benchmarks.planning.triangulation import Triangulation, scatter_marks
from benchmarks.seeded import TimedPipeline, over_seeds, parser_for, plan_times, with_error
from tracking_core.geometry.areas import SQUARE, Area
from tracking_core.inputs import CameraInfo
from tracking_core.planning.coverage.lanes import lanes
from tracking_core.settings import parse_overrides
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

ACCURACY = 1.5
"""Metres, in three dimensions: half a traffic lane and half a storey."""
SHARE, MARKS = 0.9, 500
CHECKS = 1.04
"""The marks are placed again whenever the time has grown by this factor."""

BATTERY = {"duration": 1200.0}
ROADS = {"planner.area": ""}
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
    "lanes": {"explore.replan": 60.0},
    "trace": {"explore.criterion": "trace"},
}
"""`lanes` plans the gaze only. It flies lanes as far apart as it is high, to and fro."""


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


def survey(seed: int, policy: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Fly until the accuracy is reached, or the scenario ends.

    Each row of `checks` is a time, and the shares of the marks that are sighted, within twice the
    accuracy, and within it.
    """
    overrides = {**BATTERY, **POLICIES[policy], **overrides}
    settings = load_scenario("explore", {**overrides, "map.file": ""}).settings
    area = Area.parse(settings.planner.area) if settings.planner.area else None
    half = settings.map.size / 2.0 if area is None else float(np.abs(area.corners).max())
    scenario = load_scenario("explore", {**start(seed, half), **overrides})
    simulator, pipeline = Simulator(scenario, seed), TimedPipeline(scenario.settings)
    rng, uav = np.random.default_rng([seed, 2]), simulator.uav
    marks = scatter_marks(simulator.world, area, MARKS, rng)
    scorer = Triangulation(marks, simulator.world, scenario.scene, rng)
    corners = cycle(lane_ends(half, uav.position)) if policy == "lanes" else None
    path, checks, due, goal = [], [], 2.0, None
    while not simulator.finished:
        for topic, message in simulator.step():
            if isinstance(message, CameraInfo):
                matrix = message.matrix
            for frame in pipeline.feed(topic, message):
                scorer.sight(simulator.camera_pose(), frame.observation.view.camera.pose, matrix)
        stamp = simulator.stamp
        if (stamp - simulator.period) * settings.planner.rate >= len(pipeline.plan_ms) - 1e-6:
            command = pipeline.plan(stamp)
            if corners and command:
                if goal is None or np.linalg.norm(goal - uav.position) < settings.vehicle.speed:
                    goal = next(corners)
                way = (goal - uav.position) / np.linalg.norm(goal - uav.position)
                command = replace(command, velocity=settings.vehicle.speed * way)
            simulator.command(command)
            path.append(simulator.camera_pose()[:2, 3].round(1).tolist())
        if stamp >= due or simulator.finished:
            errors, due = scorer.errors(flat=not settings.vehicle.speed), CHECKS * stamp
            within = [float(np.mean(errors <= k * ACCURACY)) for k in (2.0, 1.0)]
            checks.append([stamp, scorer.sighted(), *within])
            if within[-1] >= SHARE:
                break
    return {"checks": checks, "plan_ms": np.round(pipeline.plan_ms, 1).tolist(), "path": path[::5]}


def lane_ends(half: float, position: np.ndarray) -> np.ndarray:
    """Waypoints (W, 3) over the square and back, from its corner nearest to `position` (3,)."""
    ends = lanes(half * SQUARE, position[2])
    ends[1::2] = ends[1::2, ::-1].copy()
    ends = ends.reshape(-1, 2) * np.sign(ends[0, 0]) * np.copysign(1.0, position[:2])
    return np.insert(np.vstack([ends, ends[-2:0:-1]]), 2, position[2], axis=1)


def reached(runs: list[dict[str, Any]], column: int) -> tuple[np.ndarray, int]:
    """When each run had the share in that column, or else ended; and how many only ended."""
    firsts = [
        next((c for c in run["checks"] if c[column] >= SHARE), run["checks"][-1]) for run in runs
    ]
    return np.array(firsts)[:, 0], sum(check[column] < SHARE for check in firsts)


def row(scene: str, policy: str, runs: list[dict[str, Any]]) -> str:
    """One line of the table. Where runs ended first, the mean time is a lower bound."""
    cells = [scene, f"`{policy}`"]
    for column in (1, 2, 3):
        times, short = reached(runs, column)
        cells.append(f"over {times.mean():.0f} ({short})" if short else with_error(times, 0))
    cells += [f"{times.min():.0f} to {times.max():.0f}", plan_times(run["plan_ms"] for run in runs)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = parser_for(__doc__)
    parser.add_argument("--scene", action="append", choices=SCENES, help="default: area")
    parser.add_argument("--policy", action="append", choices=POLICIES)
    arguments = parser.parse_args()
    print(
        f"| {arguments.seeds} seeds | Policy | Sighted (s) | Within {2 * ACCURACY:g} m (s) "
        f"| Within {ACCURACY:g} m (s) | By seed (s) | Plan: median, 99% (ms) |\n" + "|---" * 7 + "|"
    )
    for scene in arguments.scene or ["area"]:
        overrides = {**SCENES[scene], **parse_overrides(arguments.set)}
        for policy in arguments.policy or ["explore", "lawnmower"]:
            job = partial(survey, policy=policy, overrides=overrides)
            print(row(scene, policy, over_seeds(f"{scene} {policy}", job, arguments)), flush=True)


if __name__ == "__main__":
    main()
