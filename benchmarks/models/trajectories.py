"""How well each motion model predicts real pedestrians, vessels and aircraft.

Each model is tuned on every third path, by its mean error one step ahead, and scored on the others
at two horizons. There is no truth, so errors include the sensor's own.
"""

import argparse
import copy
import csv
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from benchmarks.accuracy.laser_data import DATA, have_data
from benchmarks.models.filtering import begin, fixes, make_model, table
from benchmarks.seeded import map_seeds

EARTH = 6_371_000.0
SETTLED = 4
"""Positions of a path that are taken in before its predictions count."""
CHECKS = 5
"""Steps between the predictions that are scored."""


@dataclass(frozen=True)
class Data:
    """Paths of rows (step, x, y), on a grid of `step` seconds on which some are missing."""

    paths: list[np.ndarray]
    step: float
    far: int
    """The longer horizon, in steps."""
    preset: str
    sigma: float
    speed: float
    noises: tuple[float, ...]
    times: tuple[float, ...]
    turn_rate: float
    length: float


def pedestrians(name: str) -> Data:
    rows = np.loadtxt(DATA / "trajectories" / f"{name}.txt")[:, [0, 1, 2, 4]]
    paths = [rows[rows[:, 1] == number][:, [0, 2, 3]] for number in np.unique(rows[:, 1])]
    frames = np.median(np.concatenate([np.diff(path[:, 0]) for path in paths]))
    for path in paths:
        path[:, 0] = np.rint(path[0, 0] / frames) + np.rint((path[:, 0] - path[0, 0]) / frames)
    return Data(paths, 0.4, 6, "people", 0.04, 1.2, (0.05, 0.1, 0.2, 0.4), (0.3, 1.5), 0.3, 3.0)


def reported(name: str, columns: tuple[str, ...], step: float) -> list[np.ndarray]:
    """A report is moved to the nearest step along the line through its two predecessors."""
    with (DATA / "trajectories" / name).open(newline="") as file:
        rows = [[row[column] for column in columns] for row in csv.DictReader(file)]
    rows = [row for row in rows if all(row)]
    clock = float if rows[0][0][4] != "-" else lambda text: datetime.fromisoformat(text).timestamp()
    numbers = np.array([(clock(t), float(north), float(east)) for t, _, north, east in rows])
    numbers -= (numbers[:, 0].min(), 0.0, np.median(numbers[:, 2]))
    north, east, middle = *np.radians(numbers[:, 1:]).T, np.radians(np.median(numbers[:, 1]))
    x, y = EARTH * east * np.cos(north), EARTH * (north - middle)
    names, paths = np.array([row[1] for row in rows]), []
    for who in np.unique(names):
        own = np.column_stack([numbers[:, 0] / step, x, y])[names == who]
        own = own[own[:, 0].argsort(kind="stable")]
        own = own[np.unique(np.rint(own[:, 0]), return_index=True)[1]]
        velocities = np.diff(own[:, 1:], axis=0) / np.diff(own[:, :1], axis=0).clip(0.5)
        own = own[1:] + (np.rint(own[1:, :1]) - own[1:, :1]) * np.insert(velocities, 0, 1.0, axis=1)
        own[:, 0] = np.rint(own[:, 0])
        paths += np.split(own, np.flatnonzero(np.diff(own[:, 0]) > 18) + 1)
    return paths


def load(name: str) -> Data:
    if name == "vessels":
        columns = "Time", "MMSI", "Latitude_degrees", "Longitude_degrees"
        paths = reported("SolentAIS_20160112_130211.csv", columns, 10.0)
        paths = [p for p in paths if len(p) and 300.0 < np.ptp(p[:, 1:], axis=0).max() < 6e4]
        return Data(
            paths, 10.0, 6, "points", 4.0, 5.0, (0.03, 0.08, 0.2, 0.5), (5.0, 20.0), 0.015, 600.0
        )
    if name == "aircraft":
        paths = reported(
            "OpenSky_Plane_States.csv", ("lastposupdate", "icao24", "lat", "lon"), 10.0
        )
        return Data(
            paths, 10.0, 6, "points", 40.0, 200.0, (1.0, 2.5, 6.0, 15.0), (5.0, 20.0), 0.015, 4e4
        )
    return pedestrians(name)


def predict(data: Data, paths: list[np.ndarray], settings: dict, far: int) -> np.ndarray:
    """Mean errors one and `far` steps ahead, and the mean negative log density of the former."""
    model, live = make_model(data.preset, settings), []
    places = [{int(k): place for k, *place in path.tolist()} for path in paths]
    near, distant, costs = [], [], []

    def compare(moments: tuple, rows: list[int], k: int) -> tuple[np.ndarray, np.ndarray]:
        rows = [row for row in rows if k in places[live[row]]]
        true = np.reshape([places[live[row]][k] for row in rows], (-1, 2))
        return true - moments[0][rows, :2], moments[1][rows, :2, :2] + data.sigma**2 * np.eye(2)

    starts, ends = (np.array([int(path[end, 0]) for path in paths]) for end in (0, -1))
    for k in range(starts.min(), ends.max() + 1):
        if live:
            model.predict(data.step, np.ones(len(live)))
            ready = [row for row, n in enumerate(live) if paths[n][SETTLED - 1, 0] < k]
            ready = [row for row in ready if k - 1 in places[live[row]]]
            errors, spreads = compare(model.moments(), ready, k)
            near += np.hypot(*errors.T).tolist()
            squares = (errors * np.linalg.solve(spreads, errors[..., None])[..., 0]).sum(axis=1)
            # As Student's t with four degrees of freedom, since real reports have outliers.
            costs += (3.0 * np.log1p(squares / 4.0) + 0.5 * np.linalg.slogdet(spreads)[1]).tolist()
            if far and ready and k % CHECKS == 0:
                ahead = copy.deepcopy(model)
                for _ in range(far - 1):
                    ahead.predict(data.step, np.ones(len(live)))
                distant += np.hypot(*compare(ahead.moments(), ready, k + far - 1)[0].T).tolist()
            rows = np.array([row for row, n in enumerate(live) if k in places[n]], int)
            if len(rows):
                model.update(fixes(rows, np.array([places[live[r]][k] for r in rows]), data.sigma))
            model.keep(ends[live] > k)
            live = [n for n in live if ends[n] > k]
        if born := np.flatnonzero(starts == k).tolist():
            begin(model, np.array([places[n][k] for n in born]), data.sigma, data.speed)
            live += born
    return np.array([np.mean(near), np.mean(distant or [np.nan]), np.mean(costs)])


def variants(data: Data) -> dict[str, list[dict]]:
    """For each row of the table, the settings among which it is tuned."""
    points = np.vstack(data.paths)[:, 1:]
    hull = points[ConvexHull(points).vertices]
    walls = " ".join(map(str, (hull + 0.1 * (hull - hull.mean(axis=0))).ravel()))
    field = {"motion.model": "field", "field.length": data.length, "field.nodes": 400}
    own = {name: {"motion.model": name} for name in ("cv", "ca", "singer", "turn", "imm", "jump")}
    own["bounded"] = {"motion.model": "bounded", "bounded.walls": walls}
    own["field"] = field
    own["field, `acceleration`"] = field | {"field.kind": "acceleration"}
    own |= {n: {"motion.model": n} for n in ("gp", "recursive_gp", "recursive_derivative_gp")}
    own["gp, `se`"] = {"motion.model": "gp", "gp.kernel": "se"}
    common = {"motion.speed": data.speed, "motion.turn_rate": data.turn_rate}
    timed = "ca", "singer", "turn", "imm", "jump"
    return {
        name: [
            common | settings | {"motion.noise": noise, "motion.time": time}
            for noise, time in product(
                data.noises[1:2] if "gp" in name else data.noises,
                data.times if name in timed else data.times[:1],
            )
        ]
        for name, settings in own.items()
    }


def column(
    index: int, names: list[str], models: list[str] | None
) -> dict[str, tuple[np.ndarray, dict]]:
    data = load(names[index])
    paths = [path for path in data.paths if len(path) > SETTLED + 1]
    tuning, scored, found = paths[::3], [p for k, p in enumerate(paths) if k % 3], {}
    for name, options in variants(data).items():
        if models and name not in models:
            continue
        costs = [predict(data, tuning, each, 0)[0] for each in options] if options[1:] else [0]
        best = options[np.argmin(costs)]
        found[name] = predict(data, scored, best, data.far), best
    return found


def main() -> None:
    """Print the table, and the settings that were chosen."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", action="append")
    parser.add_argument("--model", action="append")
    arguments = parser.parse_args()
    names = arguments.data or ["eth", "hotel", "zara01", "vessels", "aircraft"]
    if not have_data():
        return
    columns = map_seeds(partial(column, names=names, models=arguments.model), range(len(names)), 0)
    for cell in (
        lambda errors, _: f"{errors[0]:.3g}, {errors[1]:.3g}",
        lambda errors, best: (
            f"{errors[2]:.2f} at {best['motion.noise']:g}, {best['motion.time']:g}"
        ),
    ):
        rows = [[model, *(cell(*each[model]) for each in columns)] for model in columns[0]]
        print(table(["Model", *names], rows))


if __name__ == "__main__":
    main()
