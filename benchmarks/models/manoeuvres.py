"""The six aircraft scenarios of Aftab's chapter 10, by mean absolute error per axis.

The thesis gives no time step and no times of the turns. Here a step is 1 s, and a turn starts every
25 s from 15 s on, left and right in turn. Steps count from the eleventh.
"""

import argparse
from itertools import product
from time import thread_time

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.models.filtering import begin, fixes, make_model, table
from tracking_core.geometry.gaussians import discretised

STEPS, SIGMA, WINDOW = 100, 25.0, 10
THESIS = {"gp.kernel": "se", "gp.window": WINDOW}
NAMES = "straight", "turns", "sharp turns", "lazy Singer", "agile Singer", "GP path"
STAGES = "Predicted", "Filtered", "Smoothed"
PARTS = [f"{stage} {what}" for what in ("position (m)", "velocity (m/s)") for stage in STAGES]
PRINTED = {
    "gp": ([22, 72, 69, 27, 46, 43], [15, 20, 19, 16, 19, 18], None),
    "recursive_gp": (
        [28, 87, 79, 30, 55, 44],
        [17, None, 22, None, 19, 20],
        [None, 19, 19, 11, 14, 13],
    ),
    "recursive_gp, `fit`": ([17, 148, 82, 35, 69, 51], [12, 49, 22, 22, 29, 22], None),
}
"""Predicted, filtered and smoothed. Tables 10.2 and 10.3 each lost a column, so which is which is
inferred from the text."""
GRIDS = {
    "singer": {"motion.noise": [0.3, 10.0, 40.0, 80.0, 160.0], "motion.time": [2.0, 8.0]},
    "imm": {
        "motion.noise": [1.0, 4.0, 10.0, 25.0],
        "motion.turn_rate": [0.1, 0.26, 0.52],
        "motion.time": [5.0],
    },
}


def paths(scenario: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """(STEPS, count, 4): x, y, vx, vy."""
    t = np.arange(STEPS, dtype=float)
    if scenario == 5:
        values, axes = np.linalg.eigh(1e7 * np.exp(-0.5 * ((t[:, None] - t) / 10.0) ** 2))
        draws = rng.normal(size=(STEPS, 2 * count))
        places = (axes * np.sqrt(values.clip(0.0)) @ draws).reshape(STEPS, count, 2)
        return np.concatenate([places, CubicSpline(t, places)(t, 1)], axis=2)
    velocities = rng.uniform(150.0, 250.0, count) * np.exp(2j * np.pi * rng.random(count))
    if scenario < 3:
        rate, lasting = [(0.0, 0.0), (15.0, 10.0), (30.0, 9.0)][scenario]
        fine = np.arange(0.005, STEPS, 0.01)
        turn, within = np.divmod(fine - 15.0, 25.0)
        rates = np.radians(rate) * (-1.0) ** turn * ((turn >= 0) & (within < lasting))
        course = np.exp(0.01j * rates.cumsum())
        way = np.column_stack([0.01 * course.cumsum(), course])[::100]
        return (way[:, None] * velocities[:, None]).view(float)
    variance = (8.0, 50.0)[scenario - 3] ** 2 * (1.0 + 4.0 * 0.1 - 0.4) / 3.0
    drift = np.diag([1.0, 1.0], 1) - np.diag([0.0, 0.0, 1.0 / 8.0])
    motion, spread = discretised(drift, np.diag([0.0, 0.0, 2.0 * variance / 8.0]), 1.0)
    states, found = np.zeros((count, 2, 3)), []
    states[:, :, 1] = velocities[:, None].view(float)
    for _ in t:
        found.append(np.hstack([states[:, :, 0], states[:, :, 1]]))
        states = states @ motion.T + rng.multivariate_normal(np.zeros(3), spread, (count, 2))
    return np.array(found)


def errors(settings: dict, scenario: int, count: int, seed: int) -> np.ndarray:
    """Of the PARTS, and then ms a track and step. It smooths at the window's oldest sample."""
    rng = np.random.default_rng([seed, scenario])
    truth = paths(scenario, count, rng)
    measured = truth[..., :2] + rng.normal(0.0, SIGMA, (STEPS, count, 2))
    model = make_model("points", THESIS | settings)
    begin(model, measured[0], SIGMA, 300.0)
    found, start = [], thread_time()
    for k in range(1, STEPS):
        model.predict(1.0, np.ones(count))
        predicted = model.moments()[0] - truth[k]
        model.update(fixes(np.arange(count), measured[k], SIGMA))
        if k >= WINDOW:
            past, filtered = model.past(WINDOW - 1.0), model.moments()[0] - truth[k]
            smoothed = past[1] - truth[k - WINDOW + 1] if past else np.nan * filtered
            sizes = np.abs([predicted, filtered, smoothed])
            found.append([*sizes[..., :2].mean(axis=(1, 2)), *sizes[..., 2:].mean(axis=(1, 2))])
    return np.append(np.mean(found, axis=0), 1e3 * (thread_time() - start) / STEPS / count)


def tuned(name: str, scenario: int) -> dict:
    """The best of its grid at predicting this scenario, on other paths."""
    grid = GRIDS[name]
    options = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    options = [option | {"motion.model": name} for option in options]
    return min(options, key=lambda option: errors(option, scenario, 20, 100)[0])


def main() -> None:
    """Print a table each of the predicted, the filtered and the smoothed states."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100)
    parser.add_argument("--model", action="append")
    arguments = parser.parse_args()
    models = {
        "gp": {"motion.model": "gp"},
        **{
            f"gp, `{k}`": {"motion.model": "gp", "gp.kernel": k}
            for k in ("rq", "matern32", "matern52")
        },
        "recursive_gp": {"motion.model": "recursive_gp"},
        "recursive_gp, `fit`": {"motion.model": "recursive_gp", "gp.learning": "fit"},
        "recursive_derivative_gp": {"motion.model": "recursive_derivative_gp"},
        "singer": None,
        "imm": None,
    }
    results = {
        name: [errors(own or tuned(name, s), s, arguments.paths, 0) for s in range(len(NAMES))]
        for name, own in models.items()
        if name in (arguments.model or models)
    }
    for part, title in enumerate(PARTS):
        rows = []
        for name, found in results.items():
            printed = dict(enumerate(PRINTED.get(name, ()))).get(part) or [None] * len(NAMES)
            cells = [
                f"{f[part]:.0f}" + (f" ({p})" if p else "")
                for f, p in zip(found, printed, strict=True)
            ]
            if "Smoothed" not in title or name.startswith("recursive"):
                rows.append([name, *cells, f"{found[0][-1]:.2f}"])
        print(table([title, *NAMES, "ms"], rows))


if __name__ == "__main__":
    main()
